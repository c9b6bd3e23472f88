"""A plan from an assignment that someone already has. It is measured, not checked."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, chunks
from ..plan import Plan
from ..problem import Problem


def given_plan(problem: Problem, server: Ints | None = None) -> Plan:
    """Assign each point to the existing server `server[i]`, or to none where that is -1.

    Without `server`, each point takes its nearest, and a critical point its nearest few. A pair
    without a cost stays unassigned; limits and the maximum distance are not enforced.
    """
    sites = problem.existing
    if server is not None:
        point = np.flatnonzero(server >= 0)
        point = point[np.isfinite(problem.costs.pairs(point, sites[server[point]]))]
        return Plan.of(problem, sites, point, server[point], np.ones(len(point)))
    return Plan.of(
        problem, sites, *nearest_shares(problem, sites, np.arange(len(problem.workload)))
    )


def nearest_shares(
    problem: Problem, sites: Ints, points: Ints, reach: float | None = None
) -> tuple[Ints, Ints, Floats]:
    """Point, server and share when these points take their nearest servers at different places."""
    rows, place = [(points[:0], points[:0], np.zeros(0))], problem.place[sites]
    for some in chunks(points, len(sites)):
        cost = problem.costs.block(some, sites)
        if reach is not None:
            cost[cost > reach] = np.inf
        for held in range(min(int(np.ceil(problem.copies[some].max())), len(sites))):
            best = cost.argmin(axis=1)
            share = np.minimum(problem.copies[some] - held, 1.0)
            used = (share > 0) & np.isfinite(cost.min(axis=1))
            rows.append((some[used], best[used], share[used]))
            cost[place == place[best, None]] = np.inf
    point, server, share = (np.concatenate(part) for part in zip(*rows))
    return point, server, share
