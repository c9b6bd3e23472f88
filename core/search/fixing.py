"""Pins heavy split points to one server each, and lets the light ones flow around them.

Rounding a heavy point shifts more load than a local search can pass on through a row of full
servers. The linear program can, so it runs again after each pinning.
"""

from __future__ import annotations

import numpy as np

from ..arrays import first_of_each
from .allocation import allocate
from .fringe import holding
from .run import Run
from .solution import Solution

# A point is heavy with this many times the mean workload, and this share of a mean load.
HEAVY_WORKLOADS, HEAVY_SHARE = 2.0, 0.04
# A point goes to its largest share at 0, and in proportion to its shares at 1.
BOLDNESS = 0.4
MOST_ROUNDS = 6


def fix_heavy_points(solution: Solution, run: Run) -> Solution:
    """A fractional solution in which few heavy points are split."""
    instance = solution.instance
    heavy = instance.workload > max(
        HEAVY_WORKLOADS * instance.workload.mean(), HEAVY_SHARE * solution.loads.mean()
    )
    heavy &= instance.copies == 1
    pinned = np.zeros(instance.n, bool)
    for _ in range(MOST_ROUNDS if solution.valid and not solution.missing.any() else 0):
        rows = np.flatnonzero(heavy[solution.point] & (solution.share < 1))
        if not len(rows) or run.expired():
            break
        liking = np.log(solution.share[rows]) + BOLDNESS * run.random.gumbel(size=len(rows))
        rows = rows[first_of_each(solution.point[rows], -liking)]
        rows = rows[np.argsort(-instance.workload[solution.point[rows]], kind="stable")]
        rows = rows[: 1 + len(rows) // 2]
        pinned[solution.point[rows]] = True
        share = np.where(np.isin(solution.point, solution.point[rows]), 0.0, solution.share)
        share[rows] = 1.0
        point, server = solution.point[share > 0], solution.server[share > 0]
        rest = holding(
            Solution(instance, solution.sites, point, server, share[share > 0], solution.prices),
            pinned,
        )
        if not len(rest.points):
            break
        found = rest.merged(
            allocate(rest.solution.instance, rest.solution.sites, run, rest.solution, 3e-4)
        )
        if not found.valid or found.missing.any():
            break
        solution = found
    return solution
