"""The exact finish: which problems go to the integer program, and what its outcome proves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.checks.validity import check
from ...model.problem import Problem
from ...search.exact import ExactParams
from ...search.run import Run
from .formulation import is_exact, solve_exactly
from .instance import TerritoryInstance
from .plans import Finding, rank, within_limits

# Backups, or a breach to minimise, make a program as slow as one of this many times its size.
HARDER = 2


def pair_count(problem: Problem) -> int:
    return len(problem.workload) * int(np.count_nonzero(problem.slots))


def exact_finish(
    instance: TerritoryInstance, given: Finding, params: ExactParams, to_the_end: bool, run: Run
) -> Finding:
    """With a plan that is no worse."""
    problem, plan, impossible = instance.problem, given.plan, given.impossible
    feasible = plan is not None and not check(problem, plan) and within_limits(problem, plan)
    is_harder = not feasible and (problem.soft_limits or (problem.copies > 1).any())
    size = int(pair_count(problem) * (HARDER if is_harder else 1))
    nodes = 0 if to_the_end else params.node_limit(size, feasible)
    if nodes is None or (plan is not None and plan.gap == 0):
        return given
    found, proved = (None, True) if impossible else solve_exactly(instance, run, nodes)
    proved = impossible or (proved and is_exact(instance))
    if found is None and problem.soft_limits:
        found, proved = solve_exactly(instance, run, nodes, soft=True)[0], False
    if found is None or check(problem, found):
        return given._replace(impossible=proved and found is None)
    if proved and within_limits(problem, found) and not instance.move_cost.any():
        return Finding(replace(found, lower_bound=found.objective))
    if plan is None or rank(problem, found) < rank(problem, plan):
        bound = None if plan is None else plan.lower_bound
        return Finding(replace(found, lower_bound=bound and min(bound, found.objective)))
    return given
