"""Points whose Voronoi cells share an edge."""

from __future__ import annotations

import numpy as np
from scipy.spatial import Delaunay

from ..arrays import Floats, Ints, first_of_each, row_labels
from ..pairs import with_stacks
from .shapes import Shape, holds, meets

# An edge shorter than this share of the way between its two points is a corner, as in a grid.
CORNER = 1e-3


def cell_neighbours(xy: Floats, outline: Shape | None = None) -> Ints:
    """(pairs, 2) of the (n, 2) places `xy` in a plane whose Voronoi cells touch.

    Edges count only inside a Shapely `outline`.
    Points at one place are neighbours, and share their cell's neighbours.
    """
    box = xy if outline is None else np.vstack([xy, np.reshape(outline.bounds, (2, 2))])
    centre = (xy.min(axis=0) + xy.max(axis=0)) / 2
    reach = float(np.linalg.norm(np.ptp(box, axis=0))) or 1.0
    unit = (xy - centre) / reach
    spot = row_labels(np.round(unit, 10))
    seeds = unit[first_of_each(spot)]
    mesh, corners, pairs, ends = voronoi_edges(seeds)
    real = (pairs < len(seeds)).all(axis=1)
    pairs, ends = pairs[real], ends[real]
    length = np.linalg.norm(corners[ends[:, 0]] - corners[ends[:, 1]], axis=1)
    keep = length > CORNER * np.linalg.norm(seeds[pairs[:, 0]] - seeds[pairs[:, 1]], axis=1)
    pairs, ends = pairs[keep], ends[keep]
    if outline is not None and len(pairs):
        corners = corners * reach + centre
        keep = holds(outline, corners)[ends].any(axis=1)
        keep[~keep] = meets(outline, corners[ends[~keep]])
        pairs = pairs[keep]
    # Qhull leaves out a point that it cannot tell from another.
    twin = np.arange(len(mesh.points))
    twin[mesh.coplanar[:, 0]] = mesh.coplanar[:, 2]
    return with_stacks(pairs, twin[spot])


def voronoi_edges(seeds: Floats) -> tuple[Delaunay, Floats, Ints, Ints]:
    """For distinct (n, 2) places within 1 of the origin: the mesh and the cells' corners, and for
    each edge the two seeds that it parts and its two corners. Seeds from n up are a far ring.
    """
    # The ring closes every cell, also for one point or points on a line.
    angle = np.arange(8) * np.pi / 4 + 0.1
    mesh = Delaunay(np.vstack([seeds, 4 * np.column_stack([np.cos(angle), np.sin(angle)])]))
    # From the lifted planes, so that triangles on one circle get exactly the same centre.
    corners = -mesh.equations[:, :2] / (2 * mesh.paraboloid_scale * mesh.equations[:, 2:3])
    triangle, side = np.nonzero(mesh.neighbors > np.arange(len(corners))[:, None])
    pairs = np.column_stack([mesh.simplices[triangle, (side + i) % 3] for i in (1, 2)])
    return mesh, corners, pairs, np.column_stack([triangle, mesh.neighbors[triangle, side]])
