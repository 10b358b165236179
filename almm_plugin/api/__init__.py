"""The Python API. `arrays` needs numpy alone; `files` also needs GDAL. Neither needs QGIS."""
