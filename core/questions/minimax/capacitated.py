"""The capacitated p-centre problem: a start by powers of the distance, and its improvement."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...arrays import Ints
from ...errors import InfeasibleError, NoPlanError
from ...model.plan import Plan, longest_trip
from ...model.problem import Problem
from ...model.settings import Effort, Method, Settings
from ...search.centring import recentred
from ...search.covering.instance import CoveringInstance, Sites
from ...search.covering.pairs import ROUNDING
from ...search.fixed_sites import plan_at, plan_of, shortfall
from ...search.planner import Planner
from ...travel.costs import Matrix
from .trips import LongestTrips, just_below

# The sum of this power of the distances is ruled by the longest, and still suits the solvers.
POWER = 6
# The most costs that are raised to that power. Beyond, squares have to do.
MOST_CELLS = 6_000_000
# Where whole points do not fit at the radius of shares, these parts of the way back are tried.
RETREATS = (0.0, 0.1, 0.4)
# The largest linear program for the radius of shares, in pairs.
MOST_SHARES = 100_000


def rank(problem: Problem, plan: Plan) -> tuple[float, ...]:
    """The less, the better."""
    return (*shortfall(problem, plan), float(f"{longest_trip(problem, plan):.10g}"), plan.objective)


def power_plan(trips: LongestTrips, radius: float, settings: Settings, planner: Planner) -> Plan:
    """A valid plan that shuns trips far beyond the radius. It raises as the planner does."""
    problem, run = trips.problem, trips.run
    costs, (n, m) = problem.costs, problem.costs.shape
    even = replace(problem, own_weight=(problem.weight > 0) * 1.0, squared=True)
    even = even if problem.allow_unserved else replace(even, priority=np.zeros(n))
    if n * m <= MOST_CELLS and 0 < radius < math.inf:
        with suppress(InfeasibleError, NoPlanError), run.unreported():
            table = costs.block(np.arange(n), np.arange(m))
            table[~problem.reach.allows(table / ROUNDING)] = math.inf
            # Far out the power gives way to a square, so that the numbers stay in range.
            table = table / radius * np.minimum(table / radius, 3.0) ** (POWER / 2 - 1)
            steep = Matrix(table, costs.points, costs.sites)
            plan = planner(replace(even, costs=steep, max_distance=None), settings, run)
            return plan_of(problem, plan.sites, plan.point, plan.server, plan.share)
    with run.unreported():
        plan = planner(even, settings, run)
    return plan_of(problem, plan.sites, plan.point, plan.server, plan.share)


def shortened(
    trips: LongestTrips, plan: Plan, rounds: int, settings: Settings, planner: Planner
) -> Plan:
    """In turn, the shortest radius at the sites, and the best sites for the servers' points."""
    problem, run = trips.problem, trips.run
    for number in range(rounds):
        before = plan
        moved = recentred(problem, plan, run, longest_trip(problem, plan), for_longest=True)
        if number and np.array_equal(moved.sites, plan.sites):
            break
        plan = tightened(trips, moved.sites, moved, settings, planner)
        run.advance((number + 1) / rounds)
        if rank(problem, plan) > rank(problem, before):
            return before
    return plan


def tightened(
    trips: LongestTrips, sites: Ints, best: Plan, settings: Settings, planner: Planner
) -> Plan:
    """A plan on these sites with a shorter longest trip than `best`, or else that."""
    problem, run = trips.problem, trips.run
    high = longest_trip(problem, best)
    low = fractional_radius(trips, sites, high)
    quick = replace(settings, method=Method.SEARCH, effort=Effort.QUICK)
    for retreat in RETREATS:
        if low >= just_below(high) or run.expired():
            break
        with suppress(InfeasibleError, NoPlanError):
            plan = plan_at(problem, sites, quick, run, planner, low + retreat * (high - low))
            if rank(problem, plan) < rank(problem, best):
                return plan
    return best


def fractional_radius(trips: LongestTrips, sites: Ints, high: float) -> float:
    """No plan on these sites has a shorter longest trip, even if points may be shared."""
    problem, low = trips.problem, float(trips.to(sites)[1].max())
    if low >= high:
        return high
    points = np.flatnonzero((problem.workload > 0) & (trips.need > 0))
    pairs = trips.pairs(points, sites, high)
    radii = np.unique(np.append(pairs.data[(pairs.data > low) & (pairs.data < high)], [low, high]))
    servers = trips.sites.take(np.searchsorted(trips.sites.columns, sites))
    first, last = -1, len(radii) - 1
    while last - first > 1 and not trips.run.expired():
        middle = (first + last) // 2
        cover = trips.cover(points, servers, pairs, radii[middle]).condensed()
        first, last = (first, middle) if _may_fit(trips, cover, servers) else (middle, last)
    return float(radii[first + 1])


def _may_fit(trips: LongestTrips, cover: CoveringInstance, servers: Sites) -> bool:
    """False if the load cannot flow from the points to servers in reach, within their limits."""
    pairs, points, limits = cover.reach.tocoo(), cover.points, trips.problem.limits
    if pairs.nnz > MOST_SHARES:
        return True
    unit, flow, ones = points.workload.mean(), np.arange(pairs.nnz), np.ones(pairs.nnz)
    given = sparse.csr_matrix((ones, (pairs.row, flow)), (cover.n, pairs.nnz))
    taken = sparse.csr_matrix((ones, (pairs.col, flow)), (cover.m, pairs.nnz))
    upper = np.minimum(limits.upper[servers.columns], points.workload.sum())
    result = linprog(
        np.zeros(pairs.nnz),
        sparse.vstack([taken, -taken]),
        np.append(upper, -limits.lower[servers.columns]) / unit + 1e-7,
        given,
        points.workload * points.copies / unit,
        np.column_stack([0 * ones, points.workload[pairs.row] / unit]),
        method="highs",
    )
    trips.run.work += 3e-3 + 1e-5 * pairs.nnz
    return bool(result.status != 2)
