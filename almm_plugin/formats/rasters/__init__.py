"""Reading, writing and styling rasters."""
