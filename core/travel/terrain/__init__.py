"""Travel across a raster that says how slow each cell is."""
