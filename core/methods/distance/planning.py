"""Runs the chosen way to the least distance, and says what is proved about its plan."""

from __future__ import annotations

from dataclasses import replace

from ...checks.diagnosis import refuse_if_impossible
from ...engine.bound.ascent import CLOSED
from ...engine.draft import Draft, better
from ...engine.finishing import to_plan
from ...engine.model import Model, Scale, build_model
from ...engine.postmortem import failure
from ...engine.run import Run
from ...model.errors import InputError
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.settings import Method, Settings
from . import exact
from .paper import best_of_starts
from .search.driver import has_bound, search, try_bound
from .search.efforts import RECIPES, Recipe

# When a heuristic ends without a plan, the exact program decides problems up to this many pairs.
RESCUE_PAIRS = 12_000
# The nodes that the exact program gets when it only finishes a heuristic's work.
FINISHING_NODES = 3_000


def plan_least_distance(problem: Problem, settings: Settings, run: Run) -> Plan:
    refuse_if_impossible(problem)
    model, scale = build_model(problem)
    run.watch(problem, model, scale)
    draft, lower, proved = _run_method(model, run, settings)
    if draft is None or not draft.valid:
        raise failure(problem, model, scale, draft, proved, run)
    plan = to_plan(problem, draft)
    return replace(plan, lower_bound=_stated_bound(plan, draft, scale, lower, proved))


def _run_method(
    model: Model, run: Run, settings: Settings
) -> tuple[Draft | None, float | None, bool]:
    """The best draft, a bound on the value of any, and whether the draft is proved the best."""
    recipe, pairs = RECIPES[settings.effort], exact.pair_count(model)
    if settings.method == Method.EXACT:
        if pairs > exact.MOST_PAIRS:
            raise InputError(
                f"The exact method takes up to {exact.MOST_PAIRS:,} pairs of a point and a "
                f"possible server, and this problem has {pairs:,}. Use the search, which also "
                "proves how good its plan is, or fewer candidate sites."
            )
        found, proved = exact.solve_exactly(model, run)
        return found, None if proved or found is None else _bound_alone(found, run, recipe), proved
    if settings.method == Method.PAPER:
        with run.stage(0.0, 0.9):
            draft = best_of_starts(model, run, settings.starts)
        with run.stage(0.9, 1.0):
            lower = _bound_alone(draft, run, recipe) if draft.valid else None
        finish = False
    else:
        draft, lower = search(model, run, recipe)
        closed = lower is not None and draft.value - lower <= CLOSED * draft.cost
        finish = pairs <= recipe.exact_pairs and (not closed or bool(draft.missing.any()))
    if not finish and (draft.valid or pairs > RESCUE_PAIRS):
        return draft, lower, False
    found, proved = exact.solve_exactly(model, run, FINISHING_NODES)
    # A verdict that the draft contradicts proves nothing.
    trusted = not draft.valid or (found is not None and found.value <= draft.value * (1 + CLOSED))
    return better(draft, found), lower, proved and trusted


def _bound_alone(draft: Draft, run: Run, recipe: Recipe) -> float | None:
    relaxation = try_bound(draft, run, recipe) if has_bound(draft.model, recipe) else None
    return None if relaxation is None else relaxation.bound


def _stated_bound(
    plan: Plan, draft: Draft, scale: Scale, lower: float | None, proved: bool
) -> float | None:
    if proved:
        return plan.objective
    # With load unserved, distance is only comparable once that amount is proved the least.
    if draft.missing.any():
        return None
    if plan.objective == 0:
        return 0.0
    # The model's numbers are rounded in their eleventh digit.
    bound = None if lower is None else (lower - scale.noise) * scale.cost * (1 - 1e-9)
    if bound is None or bound <= 0:
        return None
    # A bound clearly above the objective is a fault, and is left for the check to report.
    return min(bound, plan.objective) if bound <= plan.objective * (1 + CLOSED) else bound
