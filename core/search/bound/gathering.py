"""Collects the pairs that can matter to the bound, with a proof that the others cannot."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints, chunks, group_order, totals
from ...travel.costs import Coordinates
from ..model import Model
from ..nearby import pairs_below
from ..run import Run
from .knapsack import PROHIBITIVE, Pairs

# A site is given pairs for this many times its lower limit, so that it keeps a choice.
SURPLUS = 1.5


def gather_pairs(model: Model, ceiling: Floats, floor: Floats, run: Run) -> Pairs:
    """Every pair that can matter while no payment is above its ceiling.

    A pair is left out only if `cost >= ceiling + floor * workload`. The knapsacks treat all such
    pairs as unlimited load at the site's floor, so any floor gives a true bound.
    """
    sites = np.arange(model.m)
    point, site, cost = pairs_below(model, sites, ceiling, floor if floor.any() else None)
    order = group_order(site, model.m)
    point, site = point[order], site[order]
    starts = np.searchsorted(site, np.arange(model.m + 1))
    run.work += 1e-3 + 1.5e-7 * len(point) + 1e-8 * model.n * min(model.m, 400)
    return Pairs(point, site, cost[order], model.workload[point], floor, starts)


def floors_for(model: Model, payments: Floats, run: Run, sites: Ints | None = None) -> Floats:
    """Floors that leave each site, or each of some, a choice of points."""
    sites = np.arange(model.m) if sites is None else sites
    floor = np.zeros(len(sites))
    if model.lower[sites].any():
        # To reach a lower limit, a site may have to take points that do not pay their way.
        point, site, _ = pairs_below(model, sites, payments)
        paying = totals(site, model.workload[point], len(sites))
        needy = np.flatnonzero(paying < SURPLUS * model.lower[sites])
        floor[needy] = _floors(model, sites[needy], payments, run)
        run.work += 1e-3 + 2e-7 * len(point) + 1.5e-8 * model.n * min(len(sites), 400)
    return floor


def choice_of(pairs: Pairs, payments: Floats) -> Floats:
    """(m,) the load that each site finds below its floor."""
    reduced = pairs.cost - payments.take(pairs.point)
    return pairs.sums(pairs.workload * (reduced < pairs.floor.take(pairs.site) * pairs.workload))


def _floors(model: Model, sites: Ints, payments: Floats, run: Run) -> Floats:
    """For each site, a reduced cost per workload below which it finds load enough."""
    floors, waiting = np.full(len(sites), PROHIBITIVE), np.arange(len(sites))
    load = SURPLUS * model.lower[sites]
    count = int(2 * load.max(initial=0.0) / model.workload.mean()) + 20
    tree = None
    if model.dense is None and isinstance(model.costs, Coordinates):
        tree = cKDTree(model.costs.points[model.rows])
    while len(waiting):
        count = min(count, model.n)
        for some in chunks(waiting, model.n if tree is None else 4 * count):
            run.poll()
            if tree is None or model.site_positions is None:
                cost = model.block(np.arange(model.n), sites[some]).T
                ratio = (cost - payments) / (model.workload + 1e-30)
                near = np.argpartition(ratio, count - 1, axis=1)[:, :count]
                cost = np.take_along_axis(cost, near, 1)
            else:
                near = tree.query(model.site_positions[sites[some]], list(range(1, count + 1)))[1]
                cost = model.pairs(near.ravel(), np.repeat(sites[some], count)).reshape(near.shape)
            workload = model.workload[near]
            ratio = (cost - payments[near]) / (workload + 1e-30)
            order = np.argsort(ratio, axis=1)
            gathered = np.cumsum(np.take_along_axis(workload, order, 1), axis=1)
            beyond = (gathered < load[some, None]).sum(axis=1) + 2
            row = np.flatnonzero(beyond < near.shape[1])
            floors[some[row]] = np.clip(ratio[row, order[row, beyond[row]]], 0.0, PROHIBITIVE)
        if count == model.n:
            break
        waiting, count = waiting[floors[waiting] >= PROHIBITIVE], 3 * count
    return floors
