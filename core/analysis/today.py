"""Today's assignment as a plan for the problem at hand, so that the two can be compared."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, pair_keys, smallest, totals
from ..errors import InputError
from ..model.checks.territories import successions
from ..model.plan import Plan
from ..model.problem import Problem
from .trips import SLACK, Trips

# The centre of a territory is sought among this many sites around its centre of gravity.
CENTRE_SITES = 100


@dataclass(frozen=True, eq=False)
class Moves:
    """What goes from each of today's servers to each of the plan's, the heaviest first."""

    source: Ints
    server: Ints
    points: Ints
    workload: Floats


@dataclass(frozen=True, eq=False)
class Today:
    """The current map, or else each point at its nearest existing server, beside a plan."""

    is_map: bool
    #: (n,) each point's server today and the cost to it, or -1 and NaN.
    server: Ints
    distance: Floats
    #: The load of each of today's servers.
    loads: Floats
    trips: Trips
    #: (k,) today's server that each of the plan's continues, or -1 for a new one.
    continued: Ints
    #: (n,) the point has a server both today and in the plan, and not the same.
    moved: Bools
    moves: Moves


def measure_today(problem: Problem, plan: Plan, existing: Ints) -> Today | None:
    """`existing` are the sites of today's servers, also of those that the plan closes."""
    workload, k = problem.workload, len(plan.sites)
    primary, planned = plan.primary(len(workload))
    current = None if problem.rules is None else problem.rules.current
    if current is not None and (current >= 0).any():
        server, count = current, max(int(current.max()) + 1, len(existing))
        distance = todays_plan(problem, current).primary(len(workload))[1]
        continued = successions(problem, plan.sites, primary)
    elif len(existing):
        (server, distance), count = problem.costs.nearest(existing), len(existing)
        number = {site: at for at, site in enumerate(existing.tolist())}
        continued = np.array([number.pop(site, -1) for site in plan.sites.tolist()], int)
        # Of equally near servers, the point has the one that it keeps.
        kept = np.append(continued, -1)[primary]
        server = np.where((kept >= 0) & (planned <= distance * (1 + SLACK)), kept, server)
        reached = np.isfinite(distance)
        server, distance = np.where(reached, server, -1), np.where(reached, distance, np.nan)
    else:
        return None
    moved = (server >= 0) & (primary >= 0) & (continued[primary] != server)
    keys, move = np.unique(pair_keys(server[moved], primary[moved], k), return_inverse=True)
    amounts = totals(move, workload[moved], 0)
    order = np.argsort(-amounts, kind="stable")
    source, target = np.divmod(keys[order], k)
    point = np.flatnonzero(np.isfinite(distance))
    return Today(
        current is not None,
        server,
        distance,
        totals(server + 1, workload, count + 1)[1:],
        Trips(float(workload.sum()), point, workload[point], distance[point]),
        continued,
        moved,
        Moves(source, target, np.bincount(move)[order], amounts[order]),
    )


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
