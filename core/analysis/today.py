"""Today's assignment as a plan for the problem at hand, so that the two can be compared."""

from __future__ import annotations

import numpy as np

from ..arrays import Ints, smallest
from ..errors import InputError
from ..model.plan import Plan
from ..model.problem import Problem

# The centre of a territory is sought among this many sites around its centre of gravity.
CENTRE_SITES = 100


def todays_plan(problem: Problem, territory: Ints) -> Plan:
    """(n,) `territory` numbers each point's from 0, with -1 for none. It is measured, not checked.

    The first numbers are the existing servers, in their order. Each other territory is served
    from the site that suits it best, so that only the assignment is judged.
    """
    named = np.unique(territory[territory >= len(problem.existing)])
    centres = [_centre(problem, np.flatnonzero(territory == each)) for each in named.tolist()]
    sites = np.append(problem.existing, centres).astype(int)
    point = np.flatnonzero(territory >= 0)
    if not len(point):
        raise InputError("No point has a server today: the field is empty.")
    numbers = np.append(np.arange(len(problem.existing)), named)
    server = np.searchsorted(numbers, territory[point])
    linked = np.isfinite(problem.costs.pairs(point, sites[server]))
    return Plan.of(problem, sites, point[linked], server[linked], np.ones(int(linked.sum())))


def _centre(problem: Problem, points: Ints) -> int:
    costs, weight = problem.costs, problem.weight[points] + 1e-9 * problem.weight.mean() + 1e-300
    sites = np.arange(costs.shape[1])
    if costs.points is not None and costs.sites is not None:
        middle = np.average(costs.points[points], axis=0, weights=weight)
        sites = np.sort(smallest(np.linalg.norm(costs.sites - middle, axis=1), CENTRE_SITES))
    cost = costs.block(points, sites)
    cut_off = ~np.isfinite(cost)
    total = weight @ np.where(cut_off, 0.0, cost) ** (2 if problem.squared else 1)
    return int(sites[np.lexsort((total, weight @ cut_off))[0]])
