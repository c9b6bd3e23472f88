"""Which points are neighbours, and blocks of a raster's cells. Only this folder uses Shapely."""

from .blocks import Blocks, Tile, merge_cells
from .parents import parent_problem
from .shapes import Shape, from_wkb

__all__ = ["Blocks", "Shape", "Tile", "from_wkb", "merge_cells", "parent_problem"]
