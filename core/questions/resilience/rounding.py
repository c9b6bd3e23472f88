"""From fractional shares to one server, and one standby, for each point."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Floats, first_of_each, smallest
from ...programs.program import Builder
from ...search.run import Run
from .allocation import Shares, allocate, binding_periods, priced_columns
from .program import Columns, build

# The first dives only fix points, and the others also tighten the limits.
MOST_DIVES, FREE_DIVES = 10, 2
# If diving loses more than this share of the cost, an integer program tries to do better.
ACCEPTED_LOSS = 0.01
# That program has so many further columns for each server, and so many nodes.
ALTERNATIVES, ROUNDING_NODES = 25, 150


def rounded(shares: Shares, run: Run) -> Shares:
    """One column for each point. It is infeasible only if nothing better was found."""
    best = _dived(shares, run)
    if best.is_feasible and best.cost <= shares.cost * (1 + ACCEPTED_LOSS):
        return best
    return _by_program(shares, best, run)


def _dived(shares: Shares, run: Run) -> Shares:
    """Fixes the split points and solves again. Later rounds also leave room for rounding."""
    instance, relaxed, best = shares.instance, shares, rounded_greedily(shares)
    whole = best
    for attempt in range(MOST_DIVES):
        if best.is_feasible and (attempt > FREE_DIVES or best.cost <= 1.001 * shares.cost):
            break
        split = np.unique(relaxed.columns.point[relaxed.share < 1 - 1e-9])
        fixed, tighter = whole.columns.where(split), relaxed.instance
        cost, standbys = tighter.cost.copy(), tighter.may_stand_by
        cost[split] = np.inf
        cost[split, fixed.server] = instance.cost[split, fixed.server]
        if standbys is not None:
            standbys = standbys.copy()
            standbys[split] = np.arange(cost.shape[1]) == fixed.standby[:, None]
        tighter = replace(tighter, cost=cost, may_stand_by=standbys)
        if attempt >= FREE_DIVES:
            over, load = instance.overloads(whole.columns, whole.share), whole.workloads
            tighter = replace(
                tighter,
                capacity=tighter.capacity - np.maximum(over.max(axis=1, keepdims=True), 0),
                upper=tighter.upper - np.maximum(load - instance.upper, 0),
                lower=tighter.lower + np.maximum(instance.lower - load, 0),
            )
        found = allocate(tighter, whole.columns, relaxed.periods, run)
        if found is None or not found.is_feasible:
            break
        relaxed, whole = found, rounded_greedily(replace(found, instance=instance))
        best = min(best, whole, key=_rank)
    return best


def _by_program(shares: Shares, best: Shares, run: Run) -> Shares:
    """Among the columns of both, and those with the least reduced costs."""
    instance, n = shares.instance, len(shares.instance.loads)
    found, reduced = priced_columns(shares, np.inf, run, standbys=3)
    for count in ALTERNATIVES * len(instance.capacity) * np.array([1, 4]):
        columns = shares.columns.union(best.columns).union(
            found.where(smallest(reduced, n + count))
        )
        periods, more = np.arange(0), shares.periods
        while len(more):
            periods, builder = np.union1d(periods, more), Builder()
            build(instance, columns, periods, True, builder)
            values = run.solve(builder.program(ROUNDING_NODES, 2e-4)).values
            if values is None:
                break
            whole = _whole(replace(shares, periods=periods), columns, values[: len(columns.point)])
            best, more = min(best, whole, key=_rank), binding_periods(whole)
        if best.is_feasible:
            break
    return best


def rounded_greedily(shares: Shares) -> Shares:
    """Each split point, the largest first, goes to the cheapest server with room.

    With standbys, it takes its largest column.
    """
    instance, columns = shares.instance, shares.columns
    whole = _whole(shares, columns, shares.share)
    if instance.may_stand_by is not None:
        return whole
    split = np.unique(columns.point[shares.share < 1 - 1e-9])
    settled = ~np.isin(whole.columns.point, split)
    over = instance.overloads(whole.columns.where(settled), whole.share[settled])
    for point in split[np.argsort(-instance.loads[split].max(axis=1))].tolist():
        added = np.maximum((over + instance.loads[point]).max(axis=1), 0)
        added -= np.maximum(over.max(axis=1), 0)
        server = whole.columns.server[point] = (instance.cost[point] + 1e9 * added).argmin()
        over[server] += instance.loads[point]
    return whole


def _whole(shares: Shares, columns: Columns, share: Floats) -> Shares:
    largest = first_of_each(columns.point, -share)
    return replace(shares, columns=columns.where(largest), share=np.ones(len(largest)))


def _rank(shares: Shares) -> tuple[bool, float]:
    return not shares.is_feasible, shares.value
