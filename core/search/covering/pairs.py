"""Finds the pairs of a point and a site that are within a radius of each other."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...arrays import Bools, Floats, Ints, chunks
from ...travel.costs import Coordinates, Costs
from ..run import Run
from ..tiles import tile

# Sites that look for their points together: fewer rule out more points, more need fewer calls.
TILE_SITES = 128
# Two ways to work out one distance may differ in the last bits.
ROUNDING = 1 + 2e-13


def distances_within(
    costs: Costs, points: Ints, sites: Ints, radius: float, run: Run
) -> sparse.coo_matrix:
    """(points, sites) the costs up to the radius. A cost of zero is an entry too."""
    found = [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))]
    for rows, columns, block, inside in _blocks(costs, points, sites, radius, run):
        row, column = np.nonzero(inside)
        cost = costs.length(block[inside]) if isinstance(costs, Coordinates) else block[inside]
        found.append((rows[row].astype(np.int32), columns[column].astype(np.int32), cost))
    row, column, cost = (np.concatenate(part) for part in zip(*found))
    return sparse.coo_matrix((cost, (row, column)), (len(points), len(sites)))


def reach_within(
    costs: Costs, points: Ints, sites: Ints, radius: float, run: Run
) -> sparse.csc_matrix:
    """(points, sites) ones where the site is within the radius."""
    pairs = distances_within(costs, points, sites, radius, run)
    pairs.data[:] = 1.0
    return pairs.tocsc()


def sums_within(
    costs: Costs, points: Ints, sites: Ints, radius: float, values: Floats, run: Run
) -> Floats:
    """(sites,) the sum of the points' values within the radius. It keeps no pair in memory."""
    sums = np.zeros(len(sites))
    for rows, columns, _, inside in _blocks(costs, points, sites, radius, run):
        sums[columns] += np.einsum("ij,i->j", inside, values[rows])
    return sums


def _blocks(
    costs: Costs, points: Ints, sites: Ints, radius: float, run: Run
) -> Iterator[tuple[Ints, Ints, Floats, Bools]]:
    """Indices into the points and the sites, their costs or chords, and which are within."""
    every_point, every_site = np.arange(len(points)), np.arange(len(sites))
    radius = min(radius, costs.longest * 2) * ROUNDING
    if not len(points) or not len(sites):
        return
    if not isinstance(costs, Coordinates):
        # A network is searched once from each place on the shorter side.
        few_points = len(points) < len(sites)
        runs = chunks(every_point, len(sites)) if few_points else chunks(every_site, len(points))
        for some in runs:
            run.poll()
            rows, columns = (some, every_site) if few_points else (every_point, some)
            block = costs.block_within(points[rows], sites[columns], radius)
            yield rows, columns, block, block <= radius
        return
    chord, here, there = _chord(costs, radius), costs.points[points], costs.sites[sites]
    tree = cKDTree(here, balanced_tree=False)
    for group in (part for large in tile(there, TILE_SITES) for part in large.parts or [large]):
        run.poll()
        columns = group.points
        near = np.array(
            tree.query_ball_point(group.centre, (chord + group.radius) * (1 + 1e-9)), int
        )
        for rows in chunks(near, len(columns)):
            block = cdist(here[rows], there[columns])
            yield rows, columns, block, block <= chord


def _chord(costs: Coordinates, radius: float) -> float:
    """The longest straight line between positions whose cost is within the radius."""
    if not costs.on_earth:
        return radius
    if radius >= costs.longest:
        return math.inf
    low, high = 0.0, radius
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if costs.length(np.asarray(middle)) <= radius else (low, middle)
    return low
