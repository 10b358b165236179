"""The mathematics: arrays in, arrays out, bands first. No files and no GDAL."""
