"""Counting, finding and refining endmembers."""
