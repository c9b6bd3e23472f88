"""The nearest standbys that have room, for a plan whose points stay with their servers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints
from ...model.plan import Plan
from ...model.problem import Problem
from ...search.run import Run
from .allocation import allocate, cheapest_columns
from .program import LoadInstance
from .rounding import rounded, rounded_greedily


@dataclass(frozen=True, eq=False)
class Failover:
    """(rows,) this share of a point goes to the `standby` when the server `failed` does."""

    point: Ints
    failed: Ints
    standby: Ints
    share: Floats
    distance: Floats


def nearest_standbys(
    problem: Problem, plan: Plan, loads: Floats, capacity: Floats, reach: float, run: Run
) -> Failover:
    """With the least overload, and then the least distance.

    No other point moves, so each failure is an allocation of its own. A point has no row if it has
    no load, or no standby in reach.
    """
    k, place = len(plan.sites), problem.place[plan.sites]
    unit = float(loads.sum(axis=0).max()) / len(loads)
    normal = sparse.csr_matrix((plan.share, (plan.server, plan.point)), (k, len(loads))) @ loads
    room = np.maximum(capacity[plan.sites, None] - normal, 0.0) / unit
    distances = problem.costs.block(np.arange(len(loads)), plan.sites)
    parts, none = [(*np.zeros((3, 0), int), np.zeros(0), np.zeros(0))], np.zeros(k)
    for failed in range(k):
        rows = np.flatnonzero((plan.server == failed) & loads.any(axis=1)[plan.point])
        distance = distances[plan.point[rows]]
        distance[(distance > reach) | (place == place[failed])] = np.inf
        rows, distance = (each[np.isfinite(distance).any(axis=1)] for each in (rows, distance))
        if not len(rows):
            continue
        own = loads[plan.point[rows]] * plan.share[rows, None] / unit
        cost = own.mean(axis=1)[:, None] * distance / (distance.min(axis=1).mean() or 1.0)
        instance = LoadInstance(cost, None, own, room, 0.0 * rows, none, none + np.inf, place)
        busiest = np.array([own.sum(axis=0).argmax()])
        shares = allocate(instance, cheapest_columns(instance, run)[0], busiest, run)
        if shares is None:
            continue
        if not problem.fractional:
            quick = rounded_greedily(shares)
            shares = quick if quick.is_feasible or not shares.is_feasible else rounded(shares, run)
        at, standby = shares.columns.point, shares.columns.server
        share = plan.share[rows[at]] * shares.share
        parts.append(
            (plan.point[rows[at]], np.full(len(at), failed), standby, share, distance[at, standby])
        )
    return Failover(*map(np.concatenate, zip(*parts)))
