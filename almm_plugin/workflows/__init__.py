"""One file-to-file job a module, and the steps that the jobs share. No qgis."""
