"""Gives small problems to the exact program, and says what that has proved."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import InputError
from ...model.checks.validity import check
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.settings import Effort, Method, Settings
from ...search.run import Run
from .exact import is_exact, solve_exactly
from .ground import Ground
from .plans import rank, within_limits

# In pairs of a point and a site: the exact program finishes the search's work up to the first,
# decides what the search left without a plan up to the second, and runs when asked up to the third.
# With backups, a program of the second size takes minutes, so the first holds for both.
FINISHING_PAIRS, RESCUE_PAIRS, MOST_PAIRS = 150, 700, 5_000
FINISHING_NODES = 2_000


def refuse_if_too_large_to_prove(problem: Problem, settings: Settings) -> None:
    if settings.method == Method.EXACT and _pairs(problem) > MOST_PAIRS:
        raise InputError(
            f"For territories, the exact method takes up to {MOST_PAIRS:,} pairs of a point and a "
            f"site. This problem has {_pairs(problem):,} pairs. Use the search."
        )


def finished(
    ground: Ground, plan: Plan | None, settings: Settings, run: Run
) -> tuple[Plan | None, bool]:
    """A plan that is no worse, and whether it is proved that none keeps the rules and limits."""
    problem, asked = ground.problem, settings.method == Method.EXACT
    nodes, small = 0 if asked else FINISHING_NODES, asked or _pairs(problem) <= FINISHING_PAIRS
    if plan is not None and not check(problem, plan) and within_limits(problem, plan):
        if not (asked or (small and settings.effort != Effort.QUICK)):
            return plan, False
    elif not (small or (_pairs(problem) <= RESCUE_PAIRS and (problem.copies == 1).all())):
        return plan, False
    found, proved = solve_exactly(ground, run, nodes)
    proved = proved and is_exact(ground)
    if found is None and problem.soft_limits:
        found, proved = solve_exactly(ground, run, nodes, soft=True)[0] if small else None, False
    if found is None or check(problem, found):
        return plan, proved and found is None
    if proved and within_limits(problem, found) and not ground.moving.any():
        return replace(found, lower_bound=found.objective), False
    return found if plan is None else min(plan, found, key=partial(rank, problem)), False


def _pairs(problem: Problem) -> int:
    return len(problem.workload) * int(np.count_nonzero(problem.slots))
