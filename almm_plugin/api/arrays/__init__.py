"""Jobs on arrays, in the groups of the toolbox. They need no GDAL."""
