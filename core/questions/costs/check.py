"""The rules of the questions about costs and sizes, and why such a question is impossible."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Ints
from ...errors import InfeasibleError, counted, figure, rounded_up
from ...model.checks.diagnosis import UNSERVED_HINT, refuse_if_impossible
from ...model.checks.size import MOST_SERVERS
from ...model.problem import Problem
from .question import CostAnswer, LeastCost
from .sizes import NO_SIZE, Size, SizedAnswer, WithSizes, widest


def size_faults(question: WithSizes | LeastCost, answer: SizedAnswer) -> list[str]:
    """`check` holds the plan to the answer's problem. This holds that problem to the question."""
    asked, stated, sites = question.problem, answer.problem, answer.plan.sites
    sized = ~asked.is_existing[sites] & bool(question.sizes)
    if answer.size.shape != sites.shape or ((answer.size != NO_SIZE) != sized).any():
        return ["a new server lacks a size, or another has one"]
    kinds = [*question.sizes, Size("", math.inf)]
    upper = np.minimum(asked.limits.upper[sites], [kinds[at].max_load for at in answer.size])
    lower = np.maximum(asked.limits.lower[sites], [kinds[at].min_load for at in answer.size])
    used = np.bincount(answer.size[sized], minlength=len(question.sizes))
    exact = not isinstance(question, LeastCost) or question.exact_count
    staying = question.staying if isinstance(question, LeastCost) else asked.existing
    faults = {
        "its limits are not those of its sites and sizes": (
            stated.limits.upper[sites] > upper
        ).any()
        or (not asked.soft_limits and (stated.limits.lower[sites] < lower).any()),
        "a size is used too often": any(
            size.count is not None and times > size.count for size, times in zip(kinds, used)
        ),
        "the number of servers is wrong": len(sites) > asked.server_count
        or (exact and len(sites) < asked.server_count),
        "an existing server that must stay is gone": not np.isin(staying, sites).all(),
        "a new server stands on an existing one's site": (
            asked.is_existing[sites] & ~stated.is_existing[sites]
        ).any(),
    }
    return [fault for fault, found in faults.items() if found]


def cost_faults(question: LeastCost, answer: CostAnswer) -> list[str]:
    broken = size_faults(question, answer)
    if broken:
        return broken
    extra = np.array([*(size.cost for size in question.sizes), 0.0])[answer.size]
    cost = np.nan_to_num(question.open_cost[answer.plan.sites]) + extra
    budget = math.inf if question.budget is None else question.budget
    faults = {
        "its stated costs are wrong": not np.allclose(cost, answer.cost, 1e-12, 0)
        or answer.travel_cost != question.travel_cost,
        "it is over the budget": cost.sum() > budget * (1 + 1e-9),
        "its bound is above its cost": (answer.lower_bound or 0.0) > answer.objective,
    }
    return [fault for fault, found in faults.items() if found]


def refuse_impossible_sizes(question: WithSizes) -> None:
    problem = question.problem
    _refuse_too_few_sizes(problem, question.sizes, problem.existing, problem.server_count)
    refuse_if_impossible(widest(problem, question.sizes))


def refuse_impossible_costs(question: LeastCost) -> None:
    """Raise for what counting alone shows. Advice on a small budget takes a search."""
    problem, staying, count = question.problem, question.staying, question.problem.server_count
    if len(staying) > count:
        raise InfeasibleError(
            f"{counted(len(staying), 'existing server')} must stay, but the number of servers is "
            f"{count}. Ask for at least {len(staying)}, or say what closing them would save."
        )
    if question.exact_count:
        _refuse_too_few_sizes(problem, question.sizes, problem.existing, count)
    # With the existing servers that may close as ordinary sites.
    loose = replace(widest(problem, question.sizes), existing=staying)
    if not question.exact_count:
        room = int(loose.slots.sum())
        _refuse_too_little_room(loose, question.sizes, problem.existing)
        lower = np.where(loose.is_existing, loose.limits.lower, 0.0)
        loose = replace(loose, server_count=min(count, room), min_load=None, site_min_load=lower)
    refuse_if_impossible(loose)


def _refuse_too_few_sizes(problem: Problem, sizes: Sequence[Size], existing: Ints, k: int) -> None:
    stock = sum(math.inf if size.count is None else size.count for size in sizes)
    if sizes and stock < k - len(existing):
        raise InfeasibleError(
            f"The counts of the sizes allow {counted(int(stock), 'new server')}, but "
            f"{k - len(existing):,} are needed. Ask for at most {int(stock) + len(existing):,} "
            "servers, or raise a count."
        )
    if sizes and len(existing) <= k:
        _refuse_small_stock(problem, sizes, existing, k - len(existing))


def _refuse_too_little_room(problem: Problem, sizes: Sequence[Size], existing: Ints) -> None:
    """Even with a server on every site."""
    if sizes:
        new = min(int(problem.slots.sum()), MOST_SERVERS) - len(existing)
        _refuse_small_stock(problem, sizes, existing, new)
    usable = problem.slots > 0
    room = float(problem.limits.upper[usable] @ problem.slots[usable])
    if room < problem.total_load * (1 - 1e-12) and _must_carry_all(problem):
        raise InfeasibleError(
            f"With a server on every site, the limits add up to {figure(room)}, but the total load "
            f"is {figure(problem.total_load)}. Add sites or raise the limits, by at least "
            f"{rounded_up(problem.total_load - room)} in all, {UNSERVED_HINT}."
        )


def _refuse_small_stock(problem: Problem, sizes: Sequence[Size], existing: Ints, new: int) -> None:
    if not _must_carry_all(problem) or all(size.count is None for size in sizes):
        return
    room, left = float(problem.limits.upper[existing].sum()), new
    ranked = sorted(sizes, key=lambda size: -size.max_load)
    for size in ranked:
        taken = left if size.count is None else min(size.count, left)
        room, left = room + (taken and taken * size.max_load), left - taken
    short = problem.total_load - room
    if short > 1e-12 * problem.total_load and ranked[0].count is not None and ranked[0].count < new:
        raise InfeasibleError(
            f"With the counts of the sizes, the servers can carry {figure(room)}, but the total "
            f"load is {figure(problem.total_load)}, a shortfall of {figure(short)}. "
            f"{_larger_count(problem, ranked, existing, new)}, {UNSERVED_HINT}."
        )


def _larger_count(problem: Problem, ranked: Sequence[Size], existing: Ints, new: int) -> str:
    """The least count of the largest size with which the limits add up to the load."""
    largest, needed = ranked[0], problem.total_load - float(problem.limits.upper[existing].sum())
    others = [
        s.max_load for s in ranked[1:] for _ in range(new if s.count is None else min(s.count, new))
    ]
    rest = np.cumsum([0.0, *others])
    for count in range((largest.count or 0) + 1, new + 1):
        if count * largest.max_load + rest[min(new - count, len(others))] >= needed * (1 - 1e-12):
            return f"Raise the count of “{largest.name}” to at least {count:,}"
    return "Add a larger size"


def _must_carry_all(problem: Problem) -> bool:
    return not problem.allow_unserved and not problem.soft_limits
