"""ALMM: the paper's Algorithms 1 and 2, and what is learned from a library."""
