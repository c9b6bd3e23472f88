"""Numbers the servers of exact_finish plans, and ranks such plans."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, totals
from ...model.checks.territories import extra_breach, extras_of, moved_points, owners
from ...model.checks.validity import breach, check, unserved_worth
from ...model.plan import Plan
from ...model.problem import Problem


class Finding(NamedTuple):
    #: The best plan, which may break the rules.
    plan: Plan | None
    #: It is proved that no plan keeps the rules and the limits.
    impossible: bool = False
    #: (n,) the locked points that could not be connected, where that left no plan.
    cut_off: Bools | None = None


def numbered(problem: Problem, sites: Ints, point: Ints, server: Ints, share: Floats) -> Plan:
    """The plan with these shares."""
    order = server_order(problem, sites)
    return Plan.of(problem, sites[order], point, np.argsort(order)[server], share)


def server_order(problem: Problem, sites: Ints) -> Ints:
    """Existing servers come first, and the others by group and site."""
    seniority = np.full(problem.costs.shape[1], len(problem.existing))
    seniority[problem.existing] = np.arange(len(problem.existing))
    return np.lexsort((sites, problem.groups.site[sites], seniority[sites]))


def within_limits(problem: Problem, plan: Plan) -> bool:
    """Of the loads and the extra quantities, whether they are soft or not."""
    return not (breach(problem, plan.sites, plan.loads).any() or extra_breach(problem, plan).any())


def moved_load(problem: Problem, plan: Plan) -> float:
    return float(problem.workload[moved_points(problem, plan.sites, owners(problem, plan))].sum())


def rank(problem: Problem, plan: Plan) -> tuple[float, ...]:
    """The aims in their order. Less is better."""
    means = np.column_stack([problem.workload, extras_of(problem)]).mean(axis=0)
    beyond = np.column_stack([breach(problem, plan.sites, plan.loads), extra_breach(problem, plan)])
    beyond = np.abs(beyond) / np.where(means > 0, means, 1.0)
    worth, moved = problem.workload + problem.priority, 0.0
    if problem.rules is not None and problem.rules.max_moved is None:
        moved = moved_load(problem, plan)
    missing = worth @ (problem.copies - totals(plan.point, plan.share, len(worth)))
    loads = np.array([unserved_worth(problem, plan), missing, moved]) / worth.mean()
    breaches = np.column_stack([beyond.sum(axis=0), (beyond**2).sum(axis=0)]).ravel()
    # Sums of the same points differ in their last digits.
    faults = np.round([*breaches, *loads], 8)
    return (bool(check(problem, plan)), *faults.tolist(), plan.objective)
