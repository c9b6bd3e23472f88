"""Collects the pairs that can matter to the bound, with a proof that the others cannot."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ....arrays import Floats, Ints, chunks, group_order, totals
from ....search.instance import Instance
from ....search.nearby import pairs_below
from ....search.run import Run
from ....travel.costs import Coordinates
from .knapsack import PROHIBITIVE, Pairs

# A site is given pairs for this many times its lower limit, so that it keeps a choice.
SURPLUS = 1.5


def gather_pairs(instance: Instance, ceiling: Floats, floor: Floats, run: Run) -> Pairs:
    """Every pair that can matter while no multiplier is above its ceiling.

    A pair is left out only if `cost >= ceiling + floor * workload`. The knapsacks treat all such
    pairs as unlimited load at the site's floor, so any floor gives a true bound.
    """
    sites = np.arange(instance.m)
    point, site, cost = pairs_below(instance, sites, ceiling, floor if floor.any() else None)
    order = group_order(site, instance.m)
    point, site = point[order], site[order]
    starts = np.searchsorted(site, np.arange(instance.m + 1))
    run.work += 1e-3 + 1.5e-7 * len(point) + 1e-8 * instance.n * min(instance.m, 400)
    return Pairs(point, site, cost[order], instance.workload[point], floor, starts)


def floors_for(
    instance: Instance, multipliers: Floats, run: Run, sites: Ints | None = None
) -> Floats:
    """Floors that leave each site, or each of some, a choice of points."""
    sites = np.arange(instance.m) if sites is None else sites
    floor = np.zeros(len(sites))
    if instance.lower[sites].any():
        # To reach a lower limit, a site may have to take points of positive reduced cost.
        point, site, _ = pairs_below(instance, sites, multipliers)
        attractive = totals(site, instance.workload[point], len(sites))
        needy = np.flatnonzero(attractive < SURPLUS * instance.lower[sites])
        floor[needy] = _floors(instance, sites[needy], multipliers, run)
        run.work += 1e-3 + 2e-7 * len(point) + 1.5e-8 * instance.n * min(len(sites), 400)
    return floor


def choice_of(pairs: Pairs, multipliers: Floats) -> Floats:
    """(m,) the load that each site finds below its floor."""
    reduced = pairs.cost - multipliers.take(pairs.point)
    return pairs.sums(pairs.workload * (reduced < pairs.floor.take(pairs.site) * pairs.workload))


def _floors(instance: Instance, sites: Ints, multipliers: Floats, run: Run) -> Floats:
    """For each site, a reduced cost per workload below which it finds load enough."""
    floors, waiting = np.full(len(sites), PROHIBITIVE), np.arange(len(sites))
    load = SURPLUS * instance.lower[sites]
    count = int(2 * load.max(initial=0.0) / instance.workload.mean()) + 20
    tree = None
    if instance.dense is None and isinstance(instance.costs, Coordinates):
        tree = cKDTree(instance.costs.points[instance.rows])
    while len(waiting):
        count = min(count, instance.n)
        for some in chunks(waiting, instance.n if tree is None else 4 * count):
            run.poll()
            if tree is None or instance.site_positions is None:
                cost = instance.block(np.arange(instance.n), sites[some]).T
                ratio = (cost - multipliers) / (instance.workload + 1e-30)
                near = np.argpartition(ratio, count - 1, axis=1)[:, :count]
                cost = np.take_along_axis(cost, near, 1)
            else:
                near = tree.query(instance.site_positions[sites[some]], list(range(1, count + 1)))[
                    1
                ]
                cost = instance.pairs(near.ravel(), np.repeat(sites[some], count)).reshape(
                    near.shape
                )
            workload = instance.workload[near]
            ratio = (cost - multipliers[near]) / (workload + 1e-30)
            order = np.argsort(ratio, axis=1)
            gathered = np.cumsum(np.take_along_axis(workload, order, 1), axis=1)
            beyond = (gathered < load[some, None]).sum(axis=1) + 2
            row = np.flatnonzero(beyond < near.shape[1])
            floors[some[row]] = np.clip(ratio[row, order[row, beyond[row]]], 0.0, PROHIBITIVE)
        if count == instance.n:
            break
        waiting, count = waiting[floors[waiting] >= PROHIBITIVE], 3 * count
    return floors
