"""From a raster or an array to a scene that is ready to be unmixed."""
