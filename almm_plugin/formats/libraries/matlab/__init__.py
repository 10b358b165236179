"""Libraries in MATLAB files."""
