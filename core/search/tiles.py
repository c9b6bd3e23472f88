"""Compact groups of points, so that distant sites can be ruled out for many points at once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints

# A large tile holds about this many small ones.
PARTS = 24


@dataclass(frozen=True, eq=False)
class PointTile:
    points: Ints
    centre: Floats
    radius: float
    #: The smaller tiles within it, if any.
    parts: list[PointTile]


def tile(positions: Floats, size: int) -> list[PointTile]:
    """Large tiles, made of small ones with at most `size` points."""

    def tiles_under(root: Any, most: int) -> list[PointTile]:
        waiting, tiles = [root], []
        while waiting:
            node = waiting.pop()
            if node.lesser is not None and node.children > most:
                waiting += [node.lesser, node.greater]
                continue
            points = np.array(node.indices)
            inside = positions[points]
            centre = (inside.min(axis=0) + inside.max(axis=0)) / 2
            radius = float(np.linalg.norm(inside - centre, axis=1).max()) * (1 + 1e-9)
            parts = [] if node.lesser is None else tiles_under(node, size)
            tiles.append(PointTile(points, centre, radius, parts))
        return tiles

    return tiles_under(cKDTree(positions, leafsize=size).tree, PARTS * size)
