"""Jobs from file to file, in the groups of the toolbox. Each imports its job as it runs, so help needs no GDAL."""
