"""The least distance at sites that were chosen for another reason, such as coverage."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, totals
from ..errors import InfeasibleError
from ..model.checks.validity import FRACTIONAL_TOLERANCE, breach
from ..model.nearest import nearest_shares
from ..model.plan import Plan, longest_trip
from ..model.problem import Problem
from ..model.settings import Settings
from ..travel.costs import PairList
from .covering.pairs import ROUNDING, distances_within
from .planner import Planner
from .run import Run


def plan_at(
    problem: Problem,
    sites: Ints,
    settings: Settings,
    run: Run,
    planner: Planner,
    longest: float = math.inf,
) -> Plan:
    """The best plan with servers at these sites, where no point with weight travels further than
    `longest`. It has no bound. Under limits, it raises as the planner does."""
    sites, (n, k) = sites[_plan_order(problem, sites)], (len(problem.workload), len(sites))
    lower, upper = problem.limits.lower[sites], problem.limits.upper[sites]
    plan = nearest_plan(problem, sites)
    short = longest_trip(problem, plan) <= longest * ROUNDING
    complete = problem.allow_unserved or plan.share.sum() >= problem.copies.sum() - 1e-9
    if short and complete and not breach(problem, sites, plan.loads).any():
        return plan
    point, server, cost = _pairs(problem, sites, longest, run)
    if not len(cost):
        raise InfeasibleError("No point is within reach of these servers.")
    costs, positions = problem.costs, problem.place[sites, None]
    positions = positions if costs.sites is None else costs.sites[sites]
    inner = replace(
        problem,
        costs=PairList((n, k), point, server, cost, costs.points, positions),
        server_count=k,
        existing=np.arange(k),
        site_min_load=lower,
        site_max_load=upper,
        site_names=None if problem.site_names is None else [problem.site_names[s] for s in sites],
        min_load=None,
        max_load=None,
        balance=None,
        max_distance=None,
    )
    with run.unreported():
        plan = planner(inner, settings, run)
    return plan_of(problem, sites, plan.point, plan.sites[plan.server], plan.share)


def nearest_plan(problem: Problem, sites: Ints) -> Plan:
    """Every point at its nearest servers within reach, whatever the limits."""
    sites, everyone = sites[_plan_order(problem, sites)], np.arange(len(problem.workload))
    reach, single = problem.reach.max_distance * ROUNDING, problem.copies == 1
    server, cost = problem.costs.nearest(sites)
    served = np.flatnonzero(single & np.isfinite(cost) & (cost <= reach))
    rows = (served, server[served], np.ones(len(served)))
    critical = nearest_shares(problem, sites, everyone[~single], reach)
    return Plan.of(problem, sites, *(np.concatenate(part) for part in zip(rows, critical)))


def plan_of(problem: Problem, sites: Ints, point: Ints, server: Ints, share: Floats) -> Plan:
    """The plan with these shares. Points that use no capacity take their nearest servers."""
    order, busy = _plan_order(problem, sites), problem.workload[point] > 0
    rows = (point[busy], np.argsort(order)[server[busy]], share[busy])
    idle = np.flatnonzero(problem.workload == 0)
    nearest = nearest_shares(problem, sites[order], idle, problem.reach.max_distance * ROUNDING)
    return Plan.of(problem, sites[order], *(np.concatenate(part) for part in zip(rows, nearest)))


def shortfall(problem: Problem, plan: Plan) -> tuple[float, float, float]:
    """The breach, and the worth of unserved first copies and backups: in order of importance.

    They are rounded shares of the whole, so that two plans tie where only rounding differs.
    """
    held = totals(plan.point, plan.share, len(problem.workload))
    missing = np.where(problem.copies - held > FRACTIONAL_TOLERANCE, problem.copies - held, 0.0)
    backups, worth = np.minimum(missing, problem.copies - 1), problem.workload + problem.priority
    beyond = np.abs(breach(problem, plan.sites, plan.loads)).sum()
    amounts = (beyond, (worth * (missing - backups)).sum(), (worth * backups).sum())
    digits = 6 if problem.fractional else 12
    first, second, third = (round(float(amount / worth.sum()), digits) for amount in amounts)
    return first, second, third


def _pairs(problem: Problem, sites: Ints, longest: float, run: Run) -> tuple[Ints, Ints, Floats]:
    found, reach = [], problem.reach.max_distance
    for which, radius in ((problem.weight > 0, min(reach, longest)), (problem.weight == 0, reach)):
        points = np.flatnonzero(which)
        pairs = distances_within(problem.costs, points, sites, radius, run)
        found.append((points[pairs.row], pairs.col, pairs.data))
    point, server, cost = (np.concatenate(part) for part in zip(*found))
    return point, server, cost


def _plan_order(problem: Problem, sites: Ints) -> Ints:
    """The order of a plan's servers: the existing ones as given, then the others by site."""
    rank = np.full(problem.costs.shape[1], len(problem.existing))
    rank[problem.existing] = np.arange(len(problem.existing))
    return np.lexsort((sites, rank[sites]))
