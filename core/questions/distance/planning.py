"""Runs the chosen way to the least distance, with hard limits or soft ones."""

from __future__ import annotations

from ...model.checks.diagnosis import refuse_if_impossible
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.settings import Settings
from ...search.infeasibility import failure
from ...search.instance import build_instance
from ...search.postprocessing import from_plan, to_plan
from ...search.run import Run
from .bounds import with_bounds
from .methods import attempt
from .soft.nearest import nearest


def plan_least_distance(problem: Problem, settings: Settings, run: Run) -> Plan:
    refuse_if_impossible(problem)
    instance, scale = build_instance(problem)
    if problem.soft_limits:
        found = nearest(problem, instance, scale, settings, run)
    else:
        run.report_on(problem, instance, scale)
        found = attempt(
            instance, settings, run, initial=from_plan(instance, run.initial_plan(problem))
        )
    if found.solution is None or not (found.solution.valid or problem.soft_limits):
        raise failure(problem, instance, scale, found.solution, found.proved, run)
    plan = to_plan(problem, found.solution)
    return with_bounds(problem, plan, found.solution, found, scale, settings, run)
