"""One module per algorithm, from file to file."""
