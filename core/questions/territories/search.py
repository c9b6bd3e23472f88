"""The metaheuristic: local search from each start, then the operator loop on the best result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...search.budget import Budget
from ...search.operators import Operator, improve
from ...search.run import Run
from .columns.branch_and_price import NEAR, branch_and_price, can_prove
from .columns.diving import ColumnGeneration, suits_column_generation
from .large_neighbourhood import Reoptimisation
from .local_search import LongDescent, descend, rebalance, relocate
from .params import TerritoryParams
from .partition import Partition, better
from .recombination import TreeRecombination

# Soft limits are widened to this share around their middle: a narrower window bends the borders.
MIN_WINDOW = 1e-3
# The narrower window is still met where that adds no more than this share to the cost.
MAX_WINDOW_COST = 5e-3
# A start that breaks the limits by less than this share of all load gets exchanges first.
SMALL_BREACH = 0.03
# A map of fewer points has so few plans that it gets less work.
SMALL_MAP = 30

Gap = Callable[[Partition], float]


def search(
    starts: list[Partition],
    params: TerritoryParams,
    run: Run,
    relaxed_cost: float = 0.0,
    report: Callable[[Partition], None] = lambda solution: None,
) -> Partition:
    """The best solution found. `relaxed_cost` is that of the plan without the rules, or 0."""

    def gap(solution: Partition) -> float:
        if not solution.valid:
            return np.inf
        if solution is starts[0] and solution.instance.move_cost.any() and not solution.moved:
            return 0.0
        return np.inf if solution.cost > relaxed_cost * (1 + params.target_gap) else 0.0

    best = origin = _widened(starts[0])
    with run.stage(0.0, 0.5):
        for start in map(_widened, starts):
            found = local_optimum(start, params, run, gap)
            if found.beats(best) or best is origin:
                best, origin = better(found, best), start
            report(best)
    with run.stage(0.5, 0.95):
        if best.k > 1:
            best = _improved(best, origin, params, run, gap, report)
    strict = replace(best, instance=starts[0].instance)
    if best.valid and not strict.valid:
        found = descend(strict, params.local, run)
        if found.valid and found.cost <= strict.cost * (1 + MAX_WINDOW_COST):
            return found
    return strict


def local_optimum(
    start: Partition, params: TerritoryParams, run: Run, gap: Gap = lambda solution: np.inf
) -> Partition:
    """Exchanges, border shifts and, while a limit is broken, recombination."""
    best = better(start, relocate(start, run))
    if np.abs(best.excess).sum() < SMALL_BREACH * best.instance.n:
        best = descend(best, params.local, run)
        if not gap(best) or (best.valid and run.expired()):
            return best
    run.advance(0.4)
    best = better(best, descend(rebalance(best, params.local, run), params.local, run))
    if best.instance.graph is None or not best.excess.any():
        return best
    repaired = improve(
        best,
        [TreeRecombination(best)],
        params.loop,
        Budget(run, params.work * max(1, best.k / 10), timed=best.instance.problem.soft_limits),
        gap=lambda solution: np.inf if solution.excess.any() else 0.0,
    )
    return best if repaired is best else descend(repaired, params.local, run)


def _improved(
    start: Partition,
    origin: Partition,
    params: TerritoryParams,
    run: Run,
    gap: Gap,
    report: Callable[[Partition], None],
) -> Partition:
    """`start` is the local optimum that `origin` has led to."""
    best, work = start, params.work * min(1.0, start.instance.n / SMALL_MAP) ** 2
    if suits_column_generation(best):
        budget = Budget(run, work * min(best.k**2 / 8, params.columns.whole_map_factor))
        best = _by_columns(best, params, budget, gap, report)
        is_settled = best.valid or not best.instance.problem.soft_limits
        if is_settled and best.lower_bound >= NEAR * best.value * (1 - 1e-5):
            return best
        work = min(work, budget.left) if best.valid else work
    budget = Budget(run, params.local.repair_factor * work)
    usual = Budget(run, work)
    operators: list[Operator[Partition]] = [
        Reoptimisation(best, origin, params),
        LongDescent(params.local, usual),
    ]
    best = improve(
        best,
        operators,
        params.loop,
        budget,
        gap=lambda solution: 0.0 if solution.valid and usual.exhausted() else gap(solution),
        report=report,
    )
    return best if best is start else descend(best, params.local, run, params.local.patience // 2)


def _by_columns(
    best: Partition,
    params: TerritoryParams,
    budget: Budget,
    gap: Gap,
    report: Callable[[Partition], None],
) -> Partition:
    """Dives until a solution is valid, and then branch and price, where that applies."""
    provable = can_prove(best)
    best = improve(
        best,
        [ColumnGeneration(best, params.columns, budget)],
        params.loop,
        budget,
        gap=lambda solution: 0.0 if provable and solution.valid else gap(solution),
        report=report,
    )
    if provable and gap(best) and not budget.expired():
        best = branch_and_price(
            best, params.columns, Budget(budget.run, max(0.8 * budget.left, 2 * params.work))
        )
        report(best)
    return best


def _widened(solution: Partition) -> Partition:
    instance = solution.instance
    if not instance.problem.soft_limits or instance.problem.allow_unserved:
        return solution
    middle = (instance.lower + np.minimum(instance.upper, 1e300)) / 2
    narrow = instance.upper - instance.lower < 2 * MIN_WINDOW * middle
    narrow &= np.isfinite(instance.upper)
    if not narrow.any():
        return solution
    lower = np.where(narrow, middle * (1 - MIN_WINDOW), instance.lower)
    upper = np.where(narrow, middle * (1 + MIN_WINDOW), instance.upper)
    return replace(solution, instance=replace(instance, lower=lower, upper=upper))
