"""A site's home is the nearest point of its group. The territory of its server must hold it."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints, chunks, ranks, row_labels
from ..travel.costs import Coordinates, Costs, Matrix, PairList
from .groups import majority_groups
from .rules import TerritoryRules


def homes(costs: Costs, existing: Ints, rules: TerritoryRules | None, workload: Floats) -> Ints:
    """(m,) each site's home. The site's group is its home's."""
    home = _nearest_points(costs, existing)
    if rules is None or rules.groups is None:
        return home
    group = rules.groups[home]
    if rules.current is not None:
        today = majority_groups(rules.groups, rules.current, workload, len(existing))
        group[existing[today >= 0]] = today[today >= 0]
    if rules.site_groups is not None:
        group = np.where(rules.site_groups >= 0, rules.site_groups, group)
    for site in np.flatnonzero(group != rules.groups[home]):
        points = np.flatnonzero(rules.groups == group[site])
        home[site] = points[costs.block(points, np.array([site]))[:, 0].argmin()]
    return home


def _nearest_points(costs: Costs, existing: Ints) -> Ints:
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
