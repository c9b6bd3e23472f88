"""Demand aggregation on a grid, for instances with too many pairs within reach."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints, first_of_each, row_labels, totals
from ...travel.costs import Costs
from ..run import Run
from .instance import Points, Sites
from .pairs import distances_within

# The number of pairs is estimated from this many sites.
SAMPLED_SITES = 200
# Halvings in the search for the side of a cell, which end within a tenth of it.
HALVINGS = 7
# Points get finer cells than sites: a merged point's error counts, while a site is only missed.
POINT_CELL = 0.6
# Around each chosen site, the fine level has at most this many others.
MOST_AROUND = 60


@dataclass(frozen=True, eq=False)
class Aggregation:
    points: Points
    sites: Sites
    #: (n,) the merged point of each real one.
    group: Ints
    #: The side of the sites' cells, in the unit of the positions.
    side: float


def aggregated(
    costs: Costs, points: Points, sites: Sites, radius: float, most_pairs: int, run: Run
) -> Aggregation | None:
    """None if the pairs are few enough as they are, or if the positions are not known."""
    n, m = len(points.rows), len(sites.columns)
    if n * m <= most_pairs or costs.points is None or costs.sites is None:
        return None
    sample = np.linspace(0, m - 1, min(m, SAMPLED_SITES)).astype(int)
    pairs = distances_within(costs, points.rows, sites.columns[sample], radius, run)
    if pairs.nnz * m / len(sample) <= most_pairs:
        return None
    here, there = costs.points[points.rows], costs.sites[sites.columns]
    high = float(np.ptp(np.vstack([here, there]), axis=0).max()) or 1.0
    low = high * 1e-5
    for _ in range(HALVINGS):
        run.poll()
        side = (low * high) ** 0.5
        group, cell = cells(here, side * POINT_CELL), cells(there, side)
        sizes = np.bincount(group)[group[pairs.row]] * np.bincount(cell)[cell[sample[pairs.col]]]
        fits = (1 / sizes).sum() * m / len(sample) <= most_pairs
        low, high = (low, side) if fits else (side, high)
    group = row_labels(np.column_stack([cells(here, high * POINT_CELL), points.copies]))
    merged = points.merged(group, central(here, group, points.first))
    kept = central(there, cells(there, high), np.ones(m), sites.cost, -sites.upper)
    return Aggregation(
        merged, sites.take(np.union1d(kept, np.flatnonzero(sites.fixed))), group, high
    )


def cells(positions: Floats, side: float) -> Ints:
    """(n,) labels 0, 1, ... that are equal within a cell."""
    corner = np.floor((positions - positions.min(axis=0)) / side)
    sizes = np.cumprod(np.append(1.0, corner.max(axis=0)[:-1] + 1))
    return np.unique((corner * sizes).sum(axis=1), return_inverse=True)[1]


def central(positions: Floats, cell: Ints, weight: Floats, *first: Floats) -> Ints:
    """Of each cell, the member nearest its centre among those that are least by `first`."""
    sums = np.column_stack([totals(cell, weight * axis, 0) for axis in positions.T])
    centre = sums / totals(cell, weight, 0)[:, None]
    return first_of_each(cell, *first, np.linalg.norm(positions - centre[cell], axis=1))


def evenly(positions: Floats | None, size: int, count: int, run: Run) -> Ints:
    """At most `count` of `size` places, spread over the area where their positions are known."""
    if size <= count:
        return np.arange(size)
    if positions is None:
        return np.sort(run.random.choice(size, count, replace=False))
    high = 2 * float(np.ptp(positions, axis=0).max()) or 1.0
    low = high * 1e-5
    for _ in range(HALVINGS + 1):
        side = (low * high) ** 0.5
        low, high = (low, side) if cells(positions, side).max() < count else (side, high)
    return np.sort(central(positions, cells(positions, high), np.ones(size)))


def around(positions: Floats, chosen: Ints, side: float, count: int, run: Run) -> Ints:
    """The chosen places, and up to `count` others within `side` of each."""
    found = cKDTree(positions, balanced_tree=False).query_ball_point(positions[chosen], side)
    some = [run.random.permutation(sorted(near))[: min(count, MOST_AROUND)] for near in found]
    return np.unique(np.concatenate([chosen, *some])).astype(int)
