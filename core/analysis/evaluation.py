"""A plan from an assignment that someone already has. It is measured, not checked."""

from __future__ import annotations

import numpy as np

from ..arrays import Ints
from ..model.nearest import nearest_shares
from ..model.plan import Plan
from ..model.problem import Problem


def given_plan(problem: Problem, server: Ints | None = None) -> Plan:
    """Assign each point to the problem's existing server `server[i]`, or to none where that is -1.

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
