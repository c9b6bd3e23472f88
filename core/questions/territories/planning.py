"""Districting with centres (Hess et al. 1965): the model of `Problem`, under `TerritoryRules`.

The aims are lexicographic: the least breach of the workload's limits, then of each extra
quantity's, the least unserved load, the fewest missing backups, the least moved load, and the least
distance. The problem without the rules gives a start and a bound, a heuristic gives the plan, and
an exact method finishes small problems.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...model.checks.diagnosis import refuse_if_impossible
from ...model.checks.territories import extra_breach, most_moved, moved_points, owners
from ...model.checks.territory_diagnosis import parts_of, refuse_impossible_rules
from ...model.checks.validity import check
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.rules import TerritoryRules
from ...model.settings import Method, Settings
from ...search.planner import Planner
from ...search.run import Run
from .exact import exact_finish, pair_count
from .heuristic import heuristic_plan, wants_proof
from .instance import territory_instance
from .messages import failure, warn_of_extras, warn_of_heavy_points
from .params import PARAMS
from .plans import Finding, moved_load, within_limits
from .relaxation import relaxed_plan, with_bounds
from .starts import from_plan, from_today

# Where today's map holds less than this share of the workload, a start from scratch is tried too.
WELL_MAPPED = 0.5


def plan_territories(problem: Problem, settings: Settings, run: Run, planner: Planner) -> Plan:
    refuse_if_impossible(problem)
    refuse_impossible_rules(problem)
    if settings.method == Method.EXACT:
        PARAMS[settings.effort].exact.refuse_if_too_large(pair_count(problem))
    warn_of_heavy_points(problem, run)
    rules = problem.rules or TerritoryRules()
    if rules.current is not None and rules.move_slack:
        plan = _with_move_slack(problem, rules, settings, run, planner)
    else:
        plan = _solved(problem, settings, run, planner)
    warn_of_extras(problem, plan, run)
    return plan


def _with_move_slack(
    problem: Problem, rules: TerritoryRules, settings: Settings, run: Run, planner: Planner
) -> Plan:
    """The epsilon-constraint method: the least moved load, and then distance under a cap on it."""

    def capped(percent: float | None) -> Problem:
        return replace(problem, rules=replace(rules, max_moved=percent))

    with run.unreported(), run.stage(0.0, 0.5):
        least = _solved(capped(None), settings, run, planner)
    moved = moved_load(problem, least)
    cap = moved * (1 + rules.move_slack / 100)
    with run.stage(0.5, 1.0):
        if moved > most_moved(problem):
            return _solved(problem, settings, run, planner)
        if not moved or run.expired():
            return least
        percent = 100 * cap / problem.workload.sum()
        plan = _solved(capped(min(percent, rules.max_moved or np.inf)), settings, run, None, least)
    # A bound would hold for this cap only, and the cap comes from a heuristic.
    return replace(plan, lower_bound=None)


def _solved(
    problem: Problem,
    settings: Settings,
    run: Run,
    planner: Planner | None,
    initial: Plan | None = None,
) -> Plan:
    """Without a `planner`, the problem without the rules is not solved."""
    rules, parts = problem.rules or TerritoryRules(), parts_of(problem)
    params, is_exact = PARAMS[settings.effort], settings.method == Method.EXACT
    least_moves = rules.current is not None and rules.max_moved is None
    starts = [] if rules.current is None else [from_today(problem, parts)]
    mapped = 0.0 if rules.current is None else np.average(rules.current >= 0, 0, problem.workload)
    relaxed = found = None
    if planner is not None and (not least_moves or mapped < WELL_MAPPED):
        with run.unreported(), run.stage(0.0, 0.5):
            relaxed = relaxed_plan(problem, parts, settings, run, planner)
        if _keeps_the_rules(problem, relaxed, least_moves):
            run.report_plan(problem, relaxed)
            goes_on = is_exact or wants_proof(problem, relaxed)
            if not goes_on or relaxed.gap == 0 or (relaxed.share != 1).any():
                return relaxed
            found = Finding(relaxed) if is_exact else None
        starts.append(from_plan(problem, parts, relaxed))
    if (problem.copies % 1).any():
        raise InputError("Extra quantities and today's territories need whole numbers of copies.")
    initial = initial or run.initial_plan(problem)
    if initial is not None and not check(problem, initial):
        starts.append(from_plan(problem, parts, initial))
    instance = territory_instance(problem, starts[-1].sites, least_moves)
    if found is None:
        with run.stage(0.0 if relaxed is None else 0.5, 1.0):
            found = heuristic_plan(instance, starts, relaxed, params, run)
    plan, impossible, cut_off = exact_finish(instance, found, params.exact, is_exact, run)
    if plan is None or check(problem, plan):
        raise failure(problem, plan, cut_off, impossible, run)
    return plan if plan.gap == 0 else with_bounds(problem, plan, relaxed)


def _keeps_the_rules(problem: Problem, relaxed: Plan, least_moves: bool) -> bool:
    if check(problem, relaxed) or extra_breach(problem, relaxed).any():
        return False
    if least_moves and moved_points(problem, relaxed.sites, owners(problem, relaxed)).any():
        return False
    return problem.fractional or within_limits(problem, relaxed)
