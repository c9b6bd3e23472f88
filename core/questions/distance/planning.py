"""Runs the chosen way to the least distance, with hard limits or soft ones."""

from __future__ import annotations

from ...model.checks.diagnosis import refuse_if_impossible
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.settings import Settings
from ...search.finishing import to_plan
from ...search.model import build_model
from ...search.postmortem import failure
from ...search.run import Run
from .claims import with_bounds
from .soft.nearest import nearest
from .ways import attempt


def plan_least_distance(problem: Problem, settings: Settings, run: Run) -> Plan:
    refuse_if_impossible(problem)
    model, scale = build_model(problem)
    if problem.soft_limits:
        found = nearest(problem, model, scale, settings, run)
    else:
        run.watch(problem, model, scale)
        found = attempt(model, settings, run)
    if found.draft is None or not (found.draft.valid or problem.soft_limits):
        raise failure(problem, model, scale, found.draft, found.proved, run)
    plan = to_plan(problem, found.draft)
    return with_bounds(problem, plan, found.draft, found, scale, settings, run)
