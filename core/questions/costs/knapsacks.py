"""The Lagrangian subproblems: a continuous knapsack for each option, all solved at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, group_order, totals

# Gives a point without workload a place in the order of cost per workload.
TINY_LOAD = 1e-14


@dataclass(frozen=True, eq=False)
class Knapsacks:
    #: For each option: the least reduced cost of any load within its limits.
    value: Floats
    #: For each option: what a unit of load costs there; above 0 where full, below where short.
    price: Floats
    #: For each pair: the share taken.
    taken: Floats


def solve_knapsacks(
    option: Ints, reduced: Floats, workload: Floats, lower: Floats, upper: Floats, subsidy: float
) -> Knapsacks:
    """The first three describe pairs: their option, reduced cost and workload.

    They must include every pair whose `reduced` is below `subsidy` times its workload. An option
    that is still short of its lower limit then buys the rest at that rate.
    """
    count = len(lower)
    taken = (reduced < 0).astype(float)
    value, load = totals(option, reduced * taken, count), totals(option, workload * taken, count)
    price, full, short = np.zeros(count), load > upper, load < lower
    tight = np.flatnonzero(full | short)
    if not len(tight):
        return Knapsacks(value, price, taken)
    ratio = reduced / (workload + TINY_LOAD)
    item = np.flatnonzero(ratio < np.where(full, 0.0, np.where(short, subsidy, -np.inf))[option])
    item = item[np.argsort(ratio[item])]
    item = item[group_order(option[item], count)]
    owner, weight = option[item], workload[item]
    start, end = np.searchsorted(owner, tight), np.searchsorted(owner, tight, side="right")
    before = np.concatenate([[0.0], np.cumsum(weight)])
    target = np.where(full, upper, lower)[tight]
    last = np.clip(np.searchsorted(before, before[start] + target, side="right") - 1, start, end)
    beyond = np.where(full[tight], 0.0, subsidy)
    price[tight] = -np.where(last < end, np.append(ratio[item], 0.0)[last], beyond)
    # In its dual form the value is a true bound at any price, whatever the rounding above.
    gains = np.minimum(reduced[item] + price[owner] * weight, 0.0)
    value[tight] = totals(owner, gains, count)[tight] - price[tight] * target
    stop = np.zeros(count)
    stop[tight] = before[start] + target
    taken[item] = np.clip((stop[owner] - before[:-1]) / (weight + TINY_LOAD), 0.0, 1.0)
    return Knapsacks(value, price, taken)
