"""Polygons that share a stretch of border, however untidily it was digitised.

Edges that two polygons have in common settle most of a layer at once. Only where an edge has no
twin are gaps and overlaps measured.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Floats, Ints, pair_keys, row_labels
from ..pairs import distinct_pairs
from .boxes import overlapping
from .shapes import Shape, lines_of, segments_of, valid_area, within_box

# In shares of the smaller polygon's width: a gap up to the first is a sliver, and lines within the
# second of each other are one line.
SLIVER, HAIR = 0.01, 1e-6
# A contact is a stretch of border, and not a corner, if it is this many times as long as wide.
STRETCH = 3.0
# An overlap of this share of the smaller polygon is no corner, whatever its shape.
COVERED = 0.25


def polygon_neighbours(shapes: Sequence[Shape], poll: Callable[[], None] = lambda: None) -> Ints:
    """(pairs, 2) of the `shapes` that touch: Shapely polygons in a plane.

    They may be invalid, or have several parts. `poll` is called often, and may raise to cancel.
    """
    n, found = len(shapes), []
    for start in range(0, n, 500):
        poll()
        edges, owner = segments_of(shapes[start : start + 500])
        found.append((edges, owner + start))
    edges, owner = (np.concatenate(part) for part in zip(*found))
    pairs, lone = _twins(edges, owner)
    poll()
    edges, owner = edges[lone], owner[lone]
    starts = np.searchsorted(owner, np.arange(n + 1))
    areas = _Areas(shapes)
    near = _near(shapes, edges, owner)
    known = pair_keys(pairs[:, 0], pairs[:, 1], n)
    near = near[~np.isin(pair_keys(near.min(axis=1), near.max(axis=1), n), known)]
    touching = []
    for one, other in near.tolist():
        poll()
        if _adjoins(edges[starts[one] : starts[one + 1]], areas[one], areas[other]):
            touching.append((one, other))
    return distinct_pairs(np.vstack([pairs, np.array(touching, int).reshape(-1, 2)]))


class _Areas:
    """Valid polygons, made only for those that need measuring."""

    def __init__(self, shapes: Sequence[Shape]) -> None:
        self._shapes = shapes
        self._made: dict[int, Shape] = {}

    def __getitem__(self, at: int) -> Shape:
        if at not in self._made:
            self._made[at] = valid_area(self._shapes[at])
        return self._made[at]


def _twins(edges: Floats, owner: Ints) -> tuple[Ints, Ints]:
    """The (pairs, 2) that have an edge in common, and the edges that no other polygon has."""
    if not len(edges):
        return np.zeros((0, 2), int), np.zeros(0, int)
    # Neighbours run along their border in opposite directions, or in the same.
    step = edges[:, 1] - edges[:, 0]
    back = (step[:, 0] < 0) | ((step[:, 0] == 0) & (step[:, 1] < 0))
    label = row_labels(np.where(back[:, None, None], edges[:, ::-1], edges).reshape(-1, 4))
    order = np.lexsort((owner, label))
    label, whose, found = label[order], owner[order], [np.zeros((0, 2), int)]
    shared = np.zeros(len(label), bool)
    # Copies of a polygon share their edges with a neighbour too. A few steps join any stack.
    for apart in range(1, 5):
        first = np.flatnonzero(
            (label[apart:] == label[:-apart]) & (whose[apart:] != whose[:-apart])
        )
        found.append(np.column_stack([whose[first], whose[first + apart]]))
        shared[first] = shared[first + apart] = True
    return distinct_pairs(np.vstack(found)), np.sort(order[~shared])


def _near(shapes: Sequence[Shape], edges: Floats, owner: Ints) -> Ints:
    """(pairs, 2) a polygon, and a larger one whose box comes near the box of its lone edges."""
    if not len(edges):
        return np.zeros((0, 2), int)
    real = np.array([at for at, shape in enumerate(shapes) if not shape.is_empty])
    bounds = np.zeros((len(shapes), 4))
    bounds[real] = [shapes[at].bounds for at in real.tolist()]
    size = (bounds[:, 2:] - bounds[:, :2]).sum(axis=1)
    loose, starts = np.unique(owner, return_index=True)
    margin = SLIVER * size[loose, None]
    low = np.minimum.reduceat(edges.min(axis=1), starts) - margin
    high = np.maximum.reduceat(edges.max(axis=1), starts) + margin
    one, other = overlapping(np.hstack([low, high]), bounds[real]).T
    one, other = loose[one], real[other]
    smaller = (size[one] < size[other]) | ((size[one] == size[other]) & (one < other))
    return np.column_stack([one[smaller], other[smaller]])


def _adjoins(edges: Floats, small: Shape, large: Shape) -> bool:
    """`edges` are those of the smaller polygon that have no twin."""
    if large.is_empty:
        return False
    width = float(np.sqrt(min(small.area, large.area))) or float(np.ptp(edges, axis=(0, 1)).max())
    gap, bounds = SLIVER * width, np.array(large.bounds)
    close = (edges.max(axis=1) >= bounds[:2] - gap) & (edges.min(axis=1) <= bounds[2:] + gap)
    if not close.all(axis=1).any():
        return False
    border = lines_of(edges[close.all(axis=1)])
    large = within_box(large, border.bounds, 2 * gap)
    if not large.area or (distance := border.distance(large)) > gap:
        return False
    overlap = 0.0 if distance or small.is_empty else small.intersection(large).area
    if overlap >= COVERED * small.area:
        return True
    small = within_box(small, large.bounds, 2 * gap)
    grown = [part.simplify(gap / 10).buffer(gap / 2, 2) for part in (small, large)]
    contact = grown[0].intersection(grown[1])
    # The sides of the rectangle with the contact's area and perimeter.
    half = contact.length / 4
    spread = np.sqrt(max(half**2 - contact.area, 0.0))
    if half + spread >= STRETCH * (half - spread + gap):
        return bool(border.intersection(grown[1].buffer(gap / 2, 2)).length >= STRETCH * gap)
    hair = HAIR * width
    if (
        distance > hair
        or overlap > hair * gap * 10
        or large.geom_type not in ("Polygon", "MultiPolygon")
    ):
        return False
    # A short border counts if it is exact, as where a corner of one lies on an edge of the other.
    return bool(border.intersection(large.boundary.buffer(hair, 1)).length > 200 * hair)
