"""Lines and areas that part the points on their two sides."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints
from .boxes import boxes_of, overlapping
from .shapes import Shape, segments_of

# Ways that are tested in one go, to keep the candidates few enough for memory.
AT_ONCE = 50_000


class Barriers:
    """The `shapes` are Shapely lines or polygons, in the plane of the (n, 2) places `xy`."""

    def __init__(self, shapes: Sequence[Shape], xy: Floats) -> None:
        self._edges, self._xy = segments_of(shapes)[0], xy

    def between(self, pairs: Ints) -> Bools:
        """(pairs,) the straight way from one point to the other crosses a line or a shore.

        A point right on a line counts as being on one side of it.
        """
        crossed, boxes = np.zeros(len(pairs), bool), boxes_of(self._edges)
        for start in range(0, len(pairs), AT_ONCE):
            ways = self._xy[pairs[start : start + AT_ONCE]]
            way, edge = overlapping(boxes_of(ways), boxes).T
            ways, edges = ways[way], self._edges[edge]
            sides = _side(edges, ways) > 0
            ends = _side(ways, edges)
            crossed[start + way[(sides[:, 0] != sides[:, 1]) & (ends.prod(axis=1) <= 0)]] = True
        return crossed


def _side(lines: Floats, places: Floats) -> Floats:
    """(rows, 2) positive where a place lies to the left of its row's line."""
    along, off = (lines[:, 1] - lines[:, 0])[:, None], places - lines[:, :1]
    return np.sign(along[..., 0] * off[..., 1] - along[..., 1] * off[..., 0])
