"""What each algorithm does, from its inputs to its outputs. No qgis."""
