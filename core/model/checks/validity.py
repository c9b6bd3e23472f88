"""The one check of a plan against its problem. It trusts nothing that a solver computed."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Bools, Floats, Ints, pair_keys, totals
from ..plan import Plan
from ..problem import Problem
from .territories import broken_rules

# Linear programs meet their rows to about 1e-7; whole assignments only suffer rounding in sums.
FRACTIONAL_TOLERANCE = 1e-6
HARD_TOLERANCE = 1e-9


def check(problem: Problem, plan: Plan) -> list[str]:
    """Every constraint of the problem that the plan breaks, in words. Empty for a valid plan."""
    n, m = problem.costs.shape
    k = len(plan.sites)
    for values, size in ((plan.sites, m), (plan.point, n), (plan.server, k)):
        if ((values < 0) | (values >= size)).any():
            return ["it refers to a point, site or server that does not exist"]
    slack = FRACTIONAL_TOLERANCE if problem.fractional else HARD_TOLERANCE
    site = plan.sites[plan.server]
    opened = np.bincount(plan.sites, minlength=m)
    served = totals(plan.point, plan.share, n)
    at_place = np.unique(pair_keys(plan.point, problem.place[site], m), return_inverse=True)
    distance = problem.costs.pairs(plan.point, site)
    reach = math.inf if problem.max_distance is None else problem.max_distance * (1 + 1e-12)
    loads = totals(plan.server, problem.workload[plan.point] * plan.share, k)
    under, over = breaches(problem, plan.sites, loads)
    with np.errstate(invalid="ignore"):
        cost = problem.weight[plan.point] * plan.share * distance ** (2 if problem.squared else 1)
    faults = {
        "the number of servers is wrong": k != problem.server_count,
        "a site holds too many servers": (opened > problem.slots).any(),
        "an existing server is gone": (opened[problem.existing] != 1).any(),
        "a share is not positive": not (plan.share > 0).all(),
        "a point is split": not problem.fractional and (plan.share != 1).any(),
        "a point is served too often": (served > problem.copies + slack).any(),
        "a point is not fully served": not problem.allow_unserved
        and (served < problem.copies - slack).any(),
        "copies of a point are at one place": (
            totals(at_place[1], plan.share, 0) > 1 + slack
        ).any(),
        "a forbidden pair is used": not np.isfinite(distance).all() or (distance > reach).any(),
        "a load is below its lower limit": under.any() and not problem.soft_limits,
        "a load is above its upper limit": over.any()
        and (problem.allow_unserved or not problem.soft_limits),
        "its stated loads or distances are wrong": not (
            np.allclose(loads, plan.loads, 1e-9, 0) and np.allclose(distance, plan.distance, 1e-9)
        ),
        "its stated objective is wrong": not math.isclose(
            np.nansum(cost), plan.objective, rel_tol=1e-9
        ),
        "its bound is above its objective": (plan.lower_bound or 0.0) > plan.objective,
        "its bound is above its unserved load": (plan.unserved_bound or 0.0)
        > unserved_worth(problem, plan),
    }
    broken = [] if problem.rules is None else broken_rules(problem, plan)
    return [fault for fault, found in faults.items() if found] + broken


def breaches(problem: Problem, sites: Ints, loads: Floats) -> tuple[Bools, Bools]:
    """(k,) which servers are below their lower limit, and which above their upper limit."""
    tolerance = FRACTIONAL_TOLERANCE if problem.fractional else HARD_TOLERANCE
    slack = tolerance * np.maximum(loads, problem.workload.mean())
    return loads < problem.limits.lower[sites] - slack, loads > problem.limits.upper[sites] + slack


def breach(problem: Problem, sites: Ints, loads: Floats) -> Floats:
    """(k,) each server's load above its upper limit or, negative, missing to its lower one."""
    under, over = breaches(problem, sites, loads)
    lower, upper = problem.limits.lower[sites], problem.limits.upper[sites]
    return np.where(over, loads - upper, np.where(under, loads - lower, 0.0))


def unserved_worth(problem: Problem, plan: Plan) -> float:
    """The workload and priority of the first copies that no server holds."""
    missing = 1 - totals(plan.point, plan.share, len(problem.workload))
    missing[missing < FRACTIONAL_TOLERANCE] = 0.0
    return float(((problem.workload + problem.priority) * missing).sum())
