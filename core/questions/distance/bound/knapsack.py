"""The best cluster of every site, at given multipliers: many knapsacks at once.

Every value is a lower bound on the true knapsack's. That is what makes the plan's bound true.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....arrays import Floats, Ints, group_order, spans, subsets
from ....search.instance import Instance

# The price of load that does not exist. Large, but its sums stay finite.
PROHIBITIVE = 1e30
# Limits are widened by this much, which exceeds the rounding in running sums of workloads.
LOAD_SLACK = 1e-8
# Gives a point without workload a place in the order of cost per workload.
TINY_WORKLOAD = 1e-14


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of a point and a site, and a bound on those that are left out."""

    point: Ints
    site: Ints
    cost: Floats
    workload: Floats
    #: Per site: no pair left out has a smaller (cost - multiplier) / workload.
    floor: Floats
    #: (m + 1,) pairs are sorted by site, and each site's begin here.
    starts: Ints

    def sums(self, values: Floats) -> Floats:
        """(m,) totals of a value of each pair; several times faster than `totals`."""
        sums, used = np.zeros(len(self.floor)), np.flatnonzero(np.diff(self.starts))
        if len(used):
            sums[used] = np.add.reduceat(values, self.starts[used])
        return sums

    def of(self, sites: Ints) -> tuple[Pairs, Ints]:
        """The pairs of some sites, which are numbered anew, and where each stands among these."""
        counts = np.diff(self.starts)[sites]
        site, at = spans(self.starts[sites], counts)
        rest = self.cost[at], self.workload[at], self.floor[sites], np.append(0, np.cumsum(counts))
        return Pairs(self.point[at], site, *rest), at


@dataclass(frozen=True, eq=False)
class SiteKnapsacks:
    #: Per site: the cost less the multipliers of its best cluster.
    value: Floats
    #: Per site: the cost less the multiplier, per workload, of the last load it takes or refuses.
    margin: Floats
    #: Per pair: the share taken.
    taken: Floats


def limits_of(instance: Instance) -> tuple[Floats, Floats]:
    """(m,) the limits that the knapsacks keep: a little wider, and finite."""
    return instance.lower - LOAD_SLACK, np.minimum(
        instance.upper, instance.workload.sum()
    ) + LOAD_SLACK


def dual_values(instance: Instance, pairs: Pairs, multipliers: Floats, margin: Floats) -> Floats:
    """(m,) values that `pack` cannot undercut, without a sort. Its own margins make them exact."""
    price, (lower, upper) = np.minimum(margin, pairs.floor), limits_of(instance)
    reduced_cost = np.repeat(price, np.diff(pairs.starts))
    reduced_cost *= pairs.workload
    reduced_cost += multipliers.take(pairs.point)
    np.subtract(pairs.cost, reduced_cost, out=reduced_cost)
    return pairs.sums(np.minimum(reduced_cost, 0, out=reduced_cost)) + price * np.where(
        price > 0, lower, upper
    )


def pack(
    instance: Instance, pairs: Pairs, multipliers: Floats, core: int = 0, sites: Ints | None = None
) -> SiteKnapsacks:
    """Fill every site between its limits, in order of reduced cost per workload.

    With `core` above 0, that many points around the last one must be taken whole or not at all:
    all their subsets are tried, and only the rest may be split. The pairs may be those of some
    `sites` only.
    """
    count = len(pairs.floor)
    reduced = pairs.cost - multipliers.take(pairs.point)
    taken = (reduced < 0).astype(float)
    value = pairs.sums(reduced * taken)
    margin = np.zeros(count)
    if not instance.limited:
        return SiteKnapsacks(value, margin, taken)
    lower, upper = (limit if sites is None else limit[sites] for limit in limits_of(instance))
    load = pairs.sums(pairs.workload * taken)
    is_full = (load > upper) | (pairs.floor < 0)
    is_tight = is_full | (load < lower)
    tight = np.flatnonzero(is_tight)
    if not len(tight):
        return SiteKnapsacks(value, margin, taken)

    counts = np.diff(pairs.starts)
    limit = np.repeat(np.where(is_tight, pairs.floor, -np.inf), counts)
    weight = pairs.workload + TINY_WORKLOAD
    item = np.flatnonzero(reduced < limit * weight)
    ratio = reduced[item] / weight[item]
    order = np.argsort(ratio)
    order = order[group_order(pairs.site[item[order]], count)]
    item, ratio = item[order], np.append(ratio[order], 0.0)
    site, weight, cost = pairs.site[item], np.append(weight[item], 1), np.append(reduced[item], 0)
    start, end = np.searchsorted(site, tight), np.searchsorted(site, tight, side="right")
    weights, costs = np.cumsum(weight) - weight, np.cumsum(cost) - cost
    lower, upper, floor = lower[tight], upper[tight], pairs.floor[tight]

    target = np.where(is_full[tight], upper, lower)
    last = np.clip(np.searchsorted(weights, weights[start] + target, side="right") - 1, start, end)
    margin[tight] = np.where(last < end, ratio[last], floor)
    share = np.zeros(len(item) + 1)
    if core:
        first = np.maximum(np.minimum(last - core // 2, end - core), start)
        window = first[:, None] + np.arange(core)
        inside = window < end[:, None]
        window = np.where(inside, window, len(item))
        after = np.minimum(first + core, end)
        dearer = np.where(after < end, ratio[after], floor)
        cheaper = np.where(first > start, ratio[first - 1], -PROHIBITIVE)
        # What the rest of the knapsack would do with a subset: top it up, or make room for it.
        base = weights[first] - weights[start]
        fill = (np.where(dearer < 0, upper, lower) - base)[:, None]
        trim = (np.where(cheaper > 0, lower, upper) - base)[:, None]
        loads = (weight[window] * inside) @ subsets(core)
        values = cost[window] @ subsets(core)
        values += dearer[:, None] * np.maximum(fill - loads, 0)
        values -= cheaper[:, None] * np.maximum(loads - trim, 0)
        best, row = values.argmin(axis=1), np.arange(len(tight))
        value[tight] = costs[first] - costs[start] + values[row, best]
        chosen = loads[row, best]
        stop = np.zeros(count, int)
        stop[tight] = first
        share[:-1] = np.arange(len(item)) < stop[site]
        share[window] = subsets(core).T[best]
        more, less = after < end, first > start
        share[after[more]] = np.clip((fill[:, 0] - chosen)[more] / weight[after[more]], 0, 1)
        removed = (chosen - trim[:, 0])[less] / weight[first[less] - 1]
        share[first[less] - 1] = 1 - np.clip(removed, 0, 1)
    else:
        rest = np.maximum(target - (weights[last] - weights[start]), 0)
        value[tight] = costs[last] - costs[start] + margin[tight] * rest
        stop = np.zeros(count, int)
        stop[tight] = last
        share[:-1] = np.arange(len(item)) < stop[site]
        split = last < end
        share[last[split]] = rest[split] / weight[last[split]]
    taken[item] = share[:-1]
    return SiteKnapsacks(value, margin, taken)
