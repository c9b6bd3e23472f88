"""First sites: k-means++ (Arthur and Vassilvitskii 2007) on any costs, or a split by load."""

from __future__ import annotations

from typing import cast

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Floats, Ints, chunks, totals
from ..travel.costs import Coordinates
from .coarsening import group_points, merged
from .model import Model
from .nearby import cheapest
from .run import Run

# With more of the load than this beyond the limits, a start is not worth repairing: one that
# was drawn, and one that was cut, whose misfit is that of whole regions.
MISFIT = (0.3, 0.03)
# Drawing sites one by one looks at points x servers pairs. Beyond this many, groups are cut.
MOST_DRAWN_CELLS = 2_000_000


def spread_sites(model: Model, run: Run) -> Ints:
    """(k,) sites: draw a point by its cost to the sites so far, and open its cheapest free site."""
    everyone, all_sites = np.arange(model.n), np.arange(model.m)
    sites = np.flatnonzero(model.fixed).tolist()
    free = model.slots - model.fixed
    cost = model.first_penalty.copy()
    for fixed in chunks(np.flatnonzero(model.fixed), model.n):
        run.poll()
        cost = np.minimum(cost, model.block(everyone, fixed).min(axis=1))
    while len(sites) < model.k:
        run.poll()
        chance = cost / cost.sum() if cost.sum() > 0 else None
        point = run.random.choice(model.n, size=1, p=chance)
        row = np.minimum(model.block(point, all_sites)[0], 1e300)
        site = int(np.where(free > 0, row, np.inf).argmin())
        column = model.block(everyone, np.array([site]))[:, 0]
        # An island attracts the draw, but may be too small for a server.
        starved = model.workload[np.isfinite(column)].sum() < model.lower[site] * (1 - 1e-9)
        if starved and free.sum() - free[site] >= model.k - len(sites):
            free[site], cost[point] = 0, 0.0
            cost[np.isfinite(column)] = 0.0
            continue
        sites.append(site)
        free[site] -= 1
        cost = np.minimum(cost, column)
    return workable(model, np.array(sites))


def first_sites(model: Model, run: Run) -> Ints:
    """(k,) k-means++ sites or, where the limits would pull those far off, sites of equal load."""
    cut = model.n * model.k > MOST_DRAWN_CELLS and isinstance(model.costs, Coordinates)
    if cut:
        groups = merged(model, group_points(model, model.k, run, np.zeros(model.n, int)))
        sites = _sites_at(
            model, cast(Floats, groups.point_positions)[np.arange(model.k) % groups.n]
        )
    else:
        sites = spread_sites(model, run)
    if not model.limited or not model.complete or model.slots.sum() == model.k:
        return sites
    server = cheapest(model, sites, np.zeros(model.k), 1)[0][:, 0]
    loads = totals(server, model.workload * model.copies, model.k)
    beyond = np.maximum(np.maximum(model.lower[sites] - loads, loads - model.upper[sites]), 0)
    even = even_sites(model) if beyond.sum() > MISFIT[cut] * loads.sum() else None
    return sites if even is None else even


def even_sites(model: Model) -> Ints | None:
    """(k,) sites at the centres of a recursive split into equal loads. Needs positions."""
    if model.costs.points is None or model.site_positions is None:
        return None
    positions, load = model.costs.points[model.rows], model.workload * model.copies + 1e-9
    centres, waiting = [], [(np.arange(model.n), load, model.k)]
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
    return _sites_at(model, np.array(centres))


def _sites_at(model: Model, centres: Floats) -> Ints:
    """(k,) the existing servers, and free sites near those of k centres that these leave over."""
    positions, sites = cast(Floats, model.site_positions), np.flatnonzero(model.fixed).tolist()
    for site in sites:
        centres = np.delete(centres, cdist(positions[[site]], centres).argmin(), axis=0)
    free = model.slots - model.fixed
    for centre, site in zip(centres, model.site_tree.query(centres)[1].tolist()):
        taken = not free[site]
        sites.append(
            int(np.where(free > 0, cdist([centre], positions), np.inf).argmin()) if taken else site
        )
        free[sites[-1]] -= 1
    return workable(model, np.array(sites))


def workable(model: Model, sites: Ints) -> Ints:
    """The sites, with a few exchanged if their limits or places could not hold the load."""
    sites = sites.copy()
    load = float((model.workload * model.copies).sum())
    upper = np.minimum(model.upper, load)
    for _ in range(len(sites)):
        free = np.flatnonzero(model.slots > np.bincount(sites, minlength=model.m))
        movable = np.flatnonzero(~model.fixed[sites])
        if not len(free) or not len(movable):
            break
        crowd = np.bincount(model.place[sites], minlength=model.place.max() + 1)[model.place]
        if len(np.unique(model.place[sites])) < model.most_copies:
            merit, margin = -crowd.astype(float), 1.0
        elif model.lower[sites].sum() > load * (1 + 1e-9):
            merit, margin = -model.lower, 0.0
        elif upper[sites].sum() < load * (1 - 1e-9):
            merit, margin = upper, 0.0
        else:
            break
        worst, best = movable[merit[sites[movable]].argmin()], free[merit[free].argmax()]
        if merit[best] <= merit[sites[worst]] + margin:
            break
        sites[worst] = best
    return sites
