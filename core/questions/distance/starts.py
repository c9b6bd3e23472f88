"""First sites: k-means++ (Arthur and Vassilvitskii 2007) on any costs, or a split by load."""

from __future__ import annotations

from typing import cast

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Floats, Ints, chunks, totals
from ...search.aggregation import group_points, merged
from ...search.instance import Instance
from ...search.nearby import cheapest
from ...search.run import Run
from ...travel.costs import Coordinates

# With more of the load than this beyond the limits, a start is not worth repairing: one that
# was drawn, and one that was cut, whose misfit is that of whole regions.
MISFIT = (0.3, 0.03)
# Drawing sites one by one looks at points x servers pairs. Beyond this many, groups are cut.
MOST_DRAWN_CELLS = 2_000_000


def spread_sites(instance: Instance, run: Run) -> Ints:
    """(k,) sites: draw a point by its cost to the sites so far, and open its cheapest free site."""
    everyone, all_sites = np.arange(instance.n), np.arange(instance.m)
    sites = np.flatnonzero(instance.fixed).tolist()
    free = instance.slots - instance.fixed
    cost = instance.first_penalty.copy()
    for fixed in chunks(np.flatnonzero(instance.fixed), instance.n):
        run.poll()
        cost = np.minimum(cost, instance.block(everyone, fixed).min(axis=1))
    while len(sites) < instance.k:
        run.poll()
        rng = cost / cost.sum() if cost.sum() > 0 else None
        point = run.random.choice(instance.n, size=1, p=rng)
        row = np.minimum(instance.block(point, all_sites)[0], 1e300)
        site = int(np.where(free > 0, row, np.inf).argmin())
        column = instance.block(everyone, np.array([site]))[:, 0]
        # An island attracts the draw, but may be too small for a server.
        starved = instance.workload[np.isfinite(column)].sum() < instance.lower[site] * (1 - 1e-9)
        if starved and free.sum() - free[site] >= instance.k - len(sites):
            free[site], cost[point] = 0, 0.0
            cost[np.isfinite(column)] = 0.0
            continue
        sites.append(site)
        free[site] -= 1
        cost = np.minimum(cost, column)
    return workable(instance, np.array(sites))


def first_sites(instance: Instance, run: Run) -> Ints:
    """(k,) k-means++ sites or, where the limits would pull those far off, sites of equal load."""
    cut = instance.n * instance.k > MOST_DRAWN_CELLS and isinstance(instance.costs, Coordinates)
    if cut:
        groups = merged(
            instance, group_points(instance, instance.k, run, np.zeros(instance.n, int))
        )
        sites = _sites_at(
            instance, cast(Floats, groups.point_positions)[np.arange(instance.k) % groups.n]
        )
    else:
        sites = spread_sites(instance, run)
    if not instance.limited or not instance.complete or instance.slots.sum() == instance.k:
        return sites
    server = cheapest(instance, sites, np.zeros(instance.k), 1)[0][:, 0]
    loads = totals(server, instance.workload * instance.copies, instance.k)
    beyond = np.maximum(np.maximum(instance.lower[sites] - loads, loads - instance.upper[sites]), 0)
    even = even_sites(instance) if beyond.sum() > MISFIT[cut] * loads.sum() else None
    return sites if even is None else even


def even_sites(instance: Instance) -> Ints | None:
    """(k,) sites at the centres of a recursive split into equal loads. Needs positions."""
    if instance.costs.points is None or instance.site_positions is None:
        return None
    positions, load = (
        instance.costs.points[instance.rows],
        instance.workload * instance.copies + 1e-9,
    )
    centres, waiting = [], [(np.arange(instance.n), load, instance.k)]
    while waiting:
        points, share, count = waiting.pop()
        centre = np.average(positions[points], axis=0, weights=share)
        if count == 1:
            centres.append(centre)
            continue
        offsets = positions[points] - centre
        along = offsets @ np.linalg.eigh((offsets.T * share) @ offsets)[1][:, -1]
        order = np.argsort(along, kind="stable")
        points, share = points[order], share[order]
        cut = share.sum() * (count // 2) / count
        before = np.clip(cut - (np.cumsum(share) - share), 0, share)
        for part, servers in ((before, count // 2), (share - before, count - count // 2)):
            waiting.append((points[part > 0], part[part > 0], servers))
    return _sites_at(instance, np.array(centres))


def _sites_at(instance: Instance, centres: Floats) -> Ints:
    """(k,) the existing servers, and free sites near those of k centres that these leave over."""
    positions, sites = (
        cast(Floats, instance.site_positions),
        np.flatnonzero(instance.fixed).tolist(),
    )
    for site in sites:
        centres = np.delete(centres, cdist(positions[[site]], centres).argmin(), axis=0)
    free = instance.slots - instance.fixed
    for centre, site in zip(centres, instance.site_tree.query(centres)[1].tolist()):
        taken = not free[site]
        sites.append(
            int(np.where(free > 0, cdist([centre], positions), np.inf).argmin()) if taken else site
        )
        free[sites[-1]] -= 1
    return workable(instance, np.array(sites))


def workable(instance: Instance, sites: Ints) -> Ints:
    """The sites, with a few exchanged if their limits or places could not hold the load."""
    sites = sites.copy()
    load = float((instance.workload * instance.copies).sum())
    upper = np.minimum(instance.upper, load)
    for _ in range(len(sites)):
        free = np.flatnonzero(instance.slots > np.bincount(sites, minlength=instance.m))
        movable = np.flatnonzero(~instance.fixed[sites])
        if not len(free) or not len(movable):
            break
        crowd = np.bincount(instance.place[sites], minlength=instance.place.max() + 1)[
            instance.place
        ]
        if len(np.unique(instance.place[sites])) < instance.most_copies:
            merit, margin = -crowd.astype(float), 1.0
        elif instance.lower[sites].sum() > load * (1 + 1e-9):
            merit, margin = -instance.lower, 0.0
        elif upper[sites].sum() < load * (1 - 1e-9):
            merit, margin = upper, 0.0
        else:
            break
        worst, best = movable[merit[sites[movable]].argmin()], free[merit[free].argmax()]
        if merit[best] <= merit[sites[worst]] + margin:
            break
        sites[worst] = best
    return sites
