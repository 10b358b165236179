"""Reading and writing rasters, libraries, dictionaries and reports. No solver."""
