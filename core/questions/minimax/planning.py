"""Finds sites as if there were no limits, then meets the limits, and then shortens all trips."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...arrays import Ints, totals
from ...errors import InfeasibleError, NoPlanError
from ...model.checks.diagnosis import refuse_if_impossible
from ...model.checks.validity import check, unserved_worth
from ...model.plan import Plan, longest_trip
from ...model.problem import Problem
from ...model.settings import Effort, Method, Settings
from ...search.centring import padded, recentred
from ...search.covering.instance import Sites
from ...search.covering.params import CoveringParams
from ...search.fixed_sites import nearest_plan, plan_at
from ...search.planner import Planner
from ...search.run import Run
from .capacitated import fractional_radius, power_plan, rank, shortened, tightened
from .exact import proved
from .question import Minimax, MinimaxAnswer
from .radius_search import MANY_POINTS, RadiusSearch
from .trips import LongestTrips, just_below

# Servers move to the middle of their points this often, at the start and at the end.
CENTRINGS = 4
# Under limits: rounds of moving servers and sharing out anew, by effort.
ROUNDS = {Effort.QUICK: 2, Effort.NORMAL: 6, Effort.THOROUGH: 15}


def least_longest(
    question: Minimax, settings: Settings, run: Run, planner: Planner
) -> MinimaxAnswer:
    problem, params = question.problem, CoveringParams.of(settings)
    inner = replace(settings, method=Method.SEARCH)
    try:
        hard = replace(problem, soft_limits=False) if problem.soft_limits else problem
        plan, bound = _solved(hard, params, inner, run, planner)
    except (InfeasibleError, NoPlanError):
        if not problem.soft_limits:
            raise
        refuse_if_impossible(problem)
        trips = _trips(problem, run)
        plan = power_plan(trips, math.inf, inner, planner)
        plan = recentred(problem, plan, run, longest_trip(problem, plan), for_longest=True)
        bound = float(trips.to(trips.sites.columns)[1].max()) if _serves(trips, plan) else None
    longest, unserved = longest_trip(problem, plan), unserved_worth(problem, plan)
    if bound is not None and math.isclose(bound, longest, rel_tol=1e-9):
        bound = longest
    plan = replace(plan, unserved_bound=None if bound is None else unserved)
    run.report_plan(problem, plan)
    return MinimaxAnswer(problem, plan, bound)


def _solved(
    problem: Problem, params: CoveringParams, settings: Settings, run: Run, planner: Planner
) -> tuple[Plan, float | None]:
    refuse_if_impossible(problem)
    trips = _trips(problem, run)
    limited = bool(problem.limits.lower.any() or np.isfinite(problem.limits.upper).any())
    with run.stage(0.0, 0.3 if limited else 0.9):
        brief = params.share(0.25) if limited else params
        free = _least_radius(trips, _first_sites(trips), brief)
    plan = nearest_plan(problem, free.sites)
    bound: float | None = free.bound
    if free.longest == math.inf or check(problem, plan):
        with run.stage(0.3, 0.9):
            plan, bound = _constrained(trips, free, params, settings, planner)
        if bound is None or bound < just_below(longest_trip(problem, plan)):
            plan, bound = proved(trips, plan, bound, params)
    with run.stage(0.9, 1.0):
        return _nearer(problem, plan, settings, run, planner), bound


def _trips(problem: Problem, run: Run) -> LongestTrips:
    if not problem.allow_unserved:
        return LongestTrips(problem, problem.copies, run)
    return LongestTrips(
        problem, problem.servable_copies * (problem.workload + problem.weight > 0), run
    )


def _serves(trips: LongestTrips, plan: Plan) -> bool:
    return bool((totals(plan.point, plan.share, len(trips.need)) >= trips.need - 1e-6).all())


def _first_sites(trips: LongestTrips) -> Ints:
    """Each at the farthest point. That looks at all points, so among many most come from a grid."""
    problem, sites = trips.problem, trips.problem.existing
    if (given := trips.run.initial_plan(problem)) is not None:
        new = np.setdiff1d(np.intersect1d(given.sites, trips.sites.columns), sites)
        sites = np.append(sites, new[: problem.server_count - len(sites)])
    if len(trips.need) > MANY_POINTS and len(sites) < problem.server_count:
        columns, points = trips.sites.columns, trips.spread(problem.server_count - len(sites))
        sites = np.append(sites, np.setdiff1d(columns[trips.to(columns)[0][points]], sites))
    return padded(problem, sites, (trips.need > 0) * 1.0, trips.run)


def _least_radius(trips: LongestTrips, sites: Ints, params: CoveringParams) -> RadiusSearch:
    problem, run = trips.problem, trips.run
    longest = trips.to(sites)[1].max()
    for _ in range(CENTRINGS):
        moved = recentred(problem, nearest_plan(problem, sites), run, for_longest=True).sites
        shorter = trips.to(moved)[1].max()
        if shorter >= longest or problem.starved[moved].any():
            break
        sites, longest = moved, shorter
    search = RadiusSearch(trips, sites, params)
    if problem.slots.sum() == problem.server_count:
        search.bound = search.longest
    with run.stage(0.0, 0.9):
        search.search()
    search.prove()
    return search


def _constrained(
    trips: LongestTrips,
    free: RadiusSearch,
    params: CoveringParams,
    settings: Settings,
    planner: Planner,
) -> tuple[Plan, float | None]:
    """Where the nearest servers at the best sites break limits, or leave points out."""
    problem, run = trips.problem, trips.run
    with run.stage(0.0, 0.5):
        plan = power_plan(trips, free.longest, settings, planner)
    bound: float | None = free.bound
    if not _serves(trips, plan) or free.bound == math.inf:
        # The points that this plan serves stay served.
        held = totals(plan.point, plan.share, len(trips.need))
        trips, bound = LongestTrips(problem, np.where(held > 1e-6, held, 0.0), run), None
    elif problem.slots.sum() == problem.server_count:
        bound = max(free.bound, fractional_radius(trips, plan.sites, longest_trip(problem, plan)))
    if not Sites.of(problem).limited:
        again = nearest_plan(problem, _least_radius(trips, plan.sites, params).sites)
        return min(plan, again, key=lambda each: rank(problem, each)), bound
    with run.stage(0.5, 1.0):
        plan = shortened(trips, plan, ROUNDS[settings.effort], settings, planner)
        other = plan
        if not np.array_equal(np.sort(free.sites), np.sort(plan.sites)):
            other = tightened(trips, free.sites, plan, settings, planner)
        if other is not plan:
            plan = shortened(trips, other, ROUNDS[settings.effort], settings, planner)
    return plan, bound


def _nearer(problem: Problem, plan: Plan, settings: Settings, run: Run, planner: Planner) -> Plan:
    """The least total distance that leaves the longest trip as it is."""
    for _ in range(CENTRINGS):
        moved = recentred(problem, plan, run, longest_trip(problem, plan))
        nearest = nearest_plan(problem, moved.sites)
        if check(problem, nearest):
            plan = min(plan, moved, key=lambda each: rank(problem, each))
            break
        if rank(problem, nearest) >= rank(problem, plan):
            break
        plan = nearest
    with suppress(InfeasibleError, NoPlanError):
        least = plan_at(problem, plan.sites, settings, run, planner, longest_trip(problem, plan))
        plan = min(plan, least, key=lambda each: rank(problem, each))
    return plan
