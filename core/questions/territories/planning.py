"""Plans a problem with territory rules: without them first, then by search, then by proof."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...model.checks.diagnosis import refuse_if_impossible
from ...model.checks.territories import extra_breach, moved_points, owners
from ...model.checks.territory_diagnosis import parts_of, refuse_impossible_rules
from ...model.checks.validity import check
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.rules import TerritoryRules
from ...model.settings import Method, Settings
from ...search.planner import Planner
from ...search.run import Run
from .drafting import drafted
from .ground import build_ground
from .messages import failure, warn_of_extras, warn_of_heavy_points
from .plain import plain_plan, with_bounds
from .plans import within_limits
from .proving import finished, refuse_if_too_large_to_prove
from .starts import from_plan, from_today

# Where today's map holds less than this share of the workload, a start from scratch is tried too.
WELL_MAPPED = 0.5


def plan_territories(problem: Problem, settings: Settings, run: Run, planner: Planner) -> Plan:
    refuse_if_impossible(problem)
    refuse_impossible_rules(problem)
    refuse_if_too_large_to_prove(problem, settings)
    warn_of_heavy_points(problem, run)
    rules, parts = problem.rules or TerritoryRules(), parts_of(problem)
    least_moves = rules.current is not None and rules.max_moved is None
    starts = [] if rules.current is None else [from_today(problem, parts)]
    mapped = 0.0 if rules.current is None else np.average(rules.current >= 0, 0, problem.workload)
    plain = plan = cut_off = None
    if not least_moves or mapped < WELL_MAPPED:
        with run.unreported(), run.stage(0.0, 0.5):
            plain = plain_plan(problem, parts, settings, run, planner)
        if _will_do(problem, plain, least_moves):
            run.report_plan(problem, plain)
            if settings.method != Method.EXACT or plain.gap == 0 or (plain.share != 1).any():
                return plain
            plan = plain
        starts.append(from_plan(problem, parts, plain))
    if (problem.copies % 1).any():
        raise InputError("Extra quantities and today's territories need whole numbers of copies.")
    ground = build_ground(problem, starts[-1].sites, least_moves)
    if plan is None:
        with run.stage(0.0 if plain is None else 0.5, 1.0):
            plan, cut_off = drafted(ground, starts, plain, settings, run)
    plan, impossible = finished(ground, plan, settings, run)
    if plan is None or check(problem, plan):
        raise failure(problem, plan, cut_off, impossible, run)
    warn_of_extras(problem, plan, run)
    return plan if plan.gap == 0 else with_bounds(problem, plan, plain)


def _will_do(problem: Problem, plain: Plan, least_moves: bool) -> bool:
    """The plan without the rules happens to keep them."""
    if check(problem, plain) or extra_breach(problem, plain).any():
        return False
    if least_moves and moved_points(problem, plain.sites, owners(problem, plain)).any():
        return False
    return problem.fractional or within_limits(problem, plain)
