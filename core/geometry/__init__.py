"""Which points are neighbours, from their shapes and places. Only this folder uses Shapely."""
