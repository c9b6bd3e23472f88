"""Builds the facility options from a question's costs, sizes and counts."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, common_step, in_steps
from ...model.problem import Problem
from ...search.instance import Instance, Scale
from .facilities import Facilities
from .sizes import NO_SIZE, Size

# The penalty for leaving out the point of least worth, in costs of the dearest server.
SERVICE_FIRST = 30.0


@dataclass(frozen=True, eq=False)
class FacilitySpec:
    """A question about costs or sizes, as far as it concerns the choice of servers."""

    #: (m,) in units of the problem's objective; NaN where an existing server must stay.
    site_cost: Floats
    sizes: tuple[Size, ...]
    #: (sizes,) in the same units.
    size_cost: Floats
    count: int
    exact_count: bool
    budget: float | None


def build_facilities(
    problem: Problem, spec: FacilitySpec, instance: Instance, scale: Scale, origin: Ints
) -> Facilities:
    """`origin` has the problem's site for each of the instance's."""
    site, size = _options(problem, spec, origin)
    at = origin[site]
    lower, upper = problem.limits.lower[at], problem.limits.upper[at]
    lower = np.maximum(lower, np.array([*(s.min_load for s in spec.sizes), 0.0])[size])
    upper = np.minimum(upper, np.array([*(s.max_load for s in spec.sizes), math.inf])[size])
    fixed = np.isnan(spec.site_cost[at])
    cost = (np.nan_to_num(spec.site_cost[at]) + np.append(spec.size_cost, 0.0)[size]) / scale.cost
    possible = fixed | (lower <= upper)
    lower, upper = _whole_limits(problem, lower, upper)
    lower, upper = lower / scale.load, upper / scale.load
    upper = np.where(upper >= instance.workload.sum() * (1 - 1e-12), np.inf, upper)
    if not problem.soft_limits:
        possible &= fixed | (lower <= upper)
    load = float((instance.workload * instance.copies).sum())
    slots = instance.slots[site]
    if not spec.exact_count:
        # Two servers at one site that are less than half full could be one.
        slots = np.minimum(slots, 1 + 2 * np.ceil(load / np.maximum(upper, 1e-9))).astype(int)
    rules = [(size == i, float(s.count)) for i, s in enumerate(spec.sizes) if s.count is not None]
    if spec.budget is not None:
        rules.append((cost, spec.budget / scale.cost))
    penalty = max(
        instance.penalty, SERVICE_FIRST * float(cost.max(initial=0.0) / instance.worth.min())
    )
    fewest = spec.count if spec.exact_count else max(1, int(fixed.sum()))
    if not spec.exact_count and not problem.allow_unserved:
        fewest = min(max(fewest, instance.most_copies), spec.count)
    facilities = Facilities(
        replace(instance, penalty=penalty),
        *(site, at, size, cost, np.minimum(lower, upper), upper, slots, fixed),
        fewest,
        spec.count,
        np.array([row for row, _ in rules], float).reshape(len(rules), len(site)),
        np.array([most for _, most in rules], float),
        0.0 if problem.allow_unserved else load,
    )
    return facilities.part(np.flatnonzero(possible))


def _options(problem: Problem, spec: FacilitySpec, origin: Ints) -> tuple[Ints, Ints]:
    kinds = np.array([i for i, size in enumerate(spec.sizes) if size.count != 0], int)
    sized = ~problem.is_existing[origin] & bool(spec.sizes)
    plain, new = np.flatnonzero(~sized), np.flatnonzero(sized)
    site = np.concatenate([plain, np.repeat(new, len(kinds))])
    size = np.concatenate([np.full(len(plain), NO_SIZE), np.tile(kinds, len(new))])
    order = np.argsort(site, kind="stable")
    return site[order], size[order]


def _whole_limits(problem: Problem, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Whole points can only add up to multiples of their common step."""
    step = None if problem.fractional else common_step(problem.workload)
    if step is None:
        return lower, upper
    least, most = in_steps(lower, upper, step)
    return least * step, most * step
