"""Which points are neighbours, from their shapes and places. Only this folder uses Shapely."""

from .shapes import Shape, from_wkb

__all__ = ["Shape", "from_wkb"]
