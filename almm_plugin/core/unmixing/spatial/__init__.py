"""Unmixing with the help of neighbouring pixels."""
