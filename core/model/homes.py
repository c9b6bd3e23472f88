"""A site's home is the point nearest to it: its server's territory grows from there."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Ints, chunks, ranks, row_labels
from ..travel.costs import Coordinates, Costs, Matrix, PairList


def homes(costs: Costs, existing: Ints) -> Ints:
    """(m,) the point that costs least from each site. Ties go to different points if they can."""
    n, m = costs.shape
    home = _twins(costs, existing)
    if isinstance(costs, (Matrix, PairList)):
        home[costs.pairs(np.maximum(home, 0), np.arange(m)) > 0] = -1
    rest = np.flatnonzero(home < 0)
    if len(rest) and isinstance(costs, Coordinates):
        home[rest] = cKDTree(costs.points).query(costs.sites[rest])[1]
    else:
        for some in chunks(rest, n):
            home[some] = costs.block(np.arange(n), some).argmin(axis=0)
    taken = np.bincount(home[existing], minlength=n)
    for site in existing[taken[home[existing]] > 1].tolist():
        cost = costs.block(np.arange(n), np.array([site]))[:, 0]
        tied = np.flatnonzero((cost <= cost[home[site]] * (1 + 1e-12)) & (taken == 0))
        if len(tied) and taken[home[site]] > 1:
            taken[[home[site], tied[0]]] += (-1, 1)
            home[site] = tied[0]
    return home


def _twins(costs: Costs, existing: Ints) -> Ints:
    """(m,) the point at each site's own position, or -1. Stacks are paired off in order."""
    n, m = costs.shape
    if costs.points is None or costs.sites is None:
        return np.arange(m) if n == m else np.full(m, -1)
    spot = row_labels(np.vstack([costs.points, costs.sites]))
    stacked = np.argsort(spot[:n], kind="stable")
    size = np.bincount(spot[:n], minlength=int(spot.max()) + 1)
    stack = 2 * spot[n:] + np.isin(np.arange(m), existing)
    order, rank = np.argsort(stack, kind="stable"), np.zeros(m, int)
    rank[order] = ranks(stack[order])
    at = (np.cumsum(size) - size)[spot[n:]] + rank % np.maximum(size[spot[n:]], 1)
    return np.where(size[spot[n:]] > 0, stacked[np.minimum(at, n - 1)], -1)
