"""Finds the boxes that overlap, among many of very different sizes."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints


def overlapping(first: Floats, second: Floats) -> Ints:
    """(pairs, 2) rows of the two (boxes, 4) arrays of lower and upper corners that meet."""
    found = [np.zeros((0, 2), int)]
    others = _by_size(second)
    for rows, tree, radius in _by_size(first):
        for columns, other, reach in others:
            near = tree.sparse_distance_matrix(
                other, (radius + reach) * (1 + 1e-9), np.inf, output_type="ndarray"
            )
            a, b = rows[near["i"]], columns[near["j"]]
            meet = ((first[a, :2] <= second[b, 2:]) & (second[b, :2] <= first[a, 2:])).all(axis=1)
            found.append(np.column_stack([a[meet], b[meet]]))
    return np.vstack(found)


def boxes_of(segments: Floats) -> Floats:
    return np.hstack([segments.min(axis=1), segments.max(axis=1)])


def _by_size(boxes: Floats) -> list[tuple[Ints, cKDTree, float]]:
    """Classes of like size: their rows, a tree of their centres, and their largest half-width."""
    if not len(boxes):
        return []
    centre, radius = (boxes[:, :2] + boxes[:, 2:]) / 2, (boxes[:, 2:] - boxes[:, :2]).max(1) / 2
    level = np.ceil(np.log2(np.maximum(radius, np.median(radius) or 1e-300)) / 2)
    classes = (np.flatnonzero(level == each) for each in np.unique(level))
    return [(rows, cKDTree(centre[rows]), float(radius[rows].max())) for rows in classes]
