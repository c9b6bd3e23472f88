"""A diving heuristic: fixes heavy split points to one server each, and allocates the rest again.

Rounding a heavy point shifts more load than a local search can pass on through a row of full
servers. The linear program can.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import first_of_each
from .allocation import allocate
from .run import Run
from .solution import Solution
from .subproblem import cut_out

# A point is heavy with this many times the mean workload, and this share of a mean load.
HEAVY_WORKLOADS, HEAVY_SHARE = 2.0, 0.04
# A point goes to its largest share at 0, and at random in proportion to its shares at 1.
TEMPERATURE = 0.4
MOST_ROUNDS = 6


def fix_heavy_points(solution: Solution, run: Run) -> Solution:
    """A fractional solution in which few heavy points are split."""
    instance, workload = solution.instance, solution.instance.workload
    heavy = workload > max(HEAVY_WORKLOADS * workload.mean(), HEAVY_SHARE * solution.loads.mean())
    heavy &= instance.copies == 1
    fixed = np.zeros(instance.n, bool)
    for _ in range(MOST_ROUNDS if solution.valid and not solution.missing.any() else 0):
        point, server, share = solution.point, solution.server, solution.share
        rows = np.flatnonzero(heavy[point] & (share < 1))
        if not len(rows) or run.expired():
            break
        score = np.log(share[rows]) + TEMPERATURE * run.random.gumbel(size=len(rows))
        rows = rows[first_of_each(point[rows], -score)]
        rows = rows[np.argsort(-workload[point[rows]], kind="stable")][: 1 + len(rows) // 2]
        fixed[point[rows]] = True
        if fixed.all():
            break
        share = np.where(np.isin(point, point[rows]), 0.0, share)
        share[rows] = 1.0
        used = share > 0
        moved = replace(solution, point=point[used], server=server[used], share=share[used])
        part = cut_out(moved, held=fixed)
        rest = part.solution
        found = part.merged(allocate(rest.instance, rest.sites, run, rest, 3e-4))
        if not found.valid or found.missing.any():
            break
        solution = found
    return solution
