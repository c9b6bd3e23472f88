"""The exact finish: which problems go to the integer program, and what its outcome proves."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...model.checks.validity import check
from ...model.plan import Plan
from ...model.problem import Problem
from ...search.exact import ExactParams
from ...search.run import Run
from .formulation import is_exact, solve_exactly
from .instance import TerritoryInstance
from .plans import rank, within_limits

# Backups, and a breach to minimise, each make a program as slow as one of this many times its size.
HARDER = 3.5


def pair_count(problem: Problem) -> int:
    return len(problem.workload) * int(np.count_nonzero(problem.slots))


def exact_finish(
    instance: TerritoryInstance, plan: Plan | None, params: ExactParams, to_the_end: bool, run: Run
) -> tuple[Plan | None, bool]:
    """A plan that is no worse, and whether it is proved that none keeps the rules and limits."""
    problem = instance.problem
    feasible = plan is not None and not check(problem, plan) and within_limits(problem, plan)

    def node_limit(is_harder: bool) -> int | None:
        size = int(pair_count(problem) * (HARDER if is_harder and not feasible else 1))
        return 0 if to_the_end else params.node_limit(size, feasible)

    if (nodes := node_limit(bool((problem.copies > 1).any()))) is None:
        return plan, False
    found, proved = solve_exactly(instance, run, nodes)
    proved = proved and is_exact(instance)
    if found is None and problem.soft_limits:
        nodes, proved = node_limit(True), False
        found = None if nodes is None else solve_exactly(instance, run, nodes, soft=True)[0]
    if found is None or check(problem, found):
        return plan, proved and found is None
    if proved and within_limits(problem, found) and not instance.move_cost.any():
        return replace(found, lower_bound=found.objective), False
    return found if plan is None else min(plan, found, key=partial(rank, problem)), False
