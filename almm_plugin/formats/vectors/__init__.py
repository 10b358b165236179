"""Reading and writing points, polygons and tables."""
