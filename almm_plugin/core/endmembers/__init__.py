"""Counting, finding and refining endmembers, and checking a library."""
