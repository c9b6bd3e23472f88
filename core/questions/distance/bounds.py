"""What may be claimed for a plan: a bound on its objective, and one on its unserved load."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.checks.validity import unserved_worth
from ...model.plan import GAP_TOLERANCE, Plan
from ...model.problem import Problem
from ...model.settings import Settings
from ...search.instance import Scale
from ...search.run import Run
from ...search.solution import Solution
from .bound.unserved import least_unserved
from .params import PARAMS
from .result import Result


def with_bounds(
    problem: Problem,
    plan: Plan,
    solution: Solution,
    found: Result,
    scale: Scale,
    settings: Settings,
    run: Run,
) -> Plan:
    unserved = unserved_worth(problem, plan)
    if found.proved:
        return replace(plan, lower_bound=plan.objective, unserved_bound=unserved)
    least = unserved
    if solution.rank[1] > 0:
        least = min(unserved, _least_unserved(problem, solution, scale, settings, run))
        least = unserved if least >= unserved * (1 - 1e-8) else least
    # With load unserved, the bound is for the plans that serve as much. The best plan is among
    # them, unless it would trade backups for first copies.
    comparable = not solution.missing.any() or solution.instance.most_copies == 1
    bound = _on_objective(plan, found.lower, scale) if comparable else None
    return replace(plan, lower_bound=bound, unserved_bound=least)


def _least_unserved(
    problem: Problem, solution: Solution, scale: Scale, settings: Settings, run: Run
) -> float:
    instance = solution.instance
    least = least_unserved(solution, run, PARAMS[settings.effort].scaled_to(instance).bound)
    beyond_reach = np.delete(problem.workload + problem.priority, instance.rows).sum()
    return least * scale.worth + float(beyond_reach)


def _on_objective(plan: Plan, lower: float | None, scale: Scale) -> float | None:
    if plan.objective == 0:
        return 0.0
    # The instance's numbers are rounded in their eleventh digit.
    bound = None if lower is None else (lower - scale.noise) * scale.cost * (1 - 1e-9)
    if bound is None or bound <= 0:
        return None
    # A bound clearly above the objective is a fault, and is left for the check to report.
    return min(bound, plan.objective) if bound <= plan.objective * (1 + GAP_TOLERANCE) else bound
