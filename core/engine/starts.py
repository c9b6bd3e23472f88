"""First sites: k-means++ (Arthur and Vassilvitskii 2007) on any costs, or a split by load."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Ints, chunks, totals
from .model import Model
from .nearby import cheapest
from .run import Run

# With more of the load than this beyond the limits, a k-means++ start is not worth repairing.
MISFIT = 0.3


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
    sites = spread_sites(model, run)
    if not model.limited or not model.complete or model.slots.sum() == model.k:
        return sites
    server = cheapest(model, sites, np.zeros(model.k), 1)[0][:, 0]
    loads = totals(server, model.workload * model.copies, model.k)
    beyond = np.maximum(np.maximum(model.lower[sites] - loads, loads - model.upper[sites]), 0)
    even = even_sites(model) if beyond.sum() > MISFIT * loads.sum() else None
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
    open_centres = np.array(centres)
    sites = np.flatnonzero(model.fixed).tolist()
    for site in sites:
        away = np.linalg.norm(open_centres - model.site_positions[site], axis=1)
        open_centres = np.delete(open_centres, away.argmin(), axis=0)
    free = model.slots - model.fixed
    for centre in open_centres:
        away = cdist(centre[None], model.site_positions)[0]
        sites.append(int(np.where(free > 0, away, np.inf).argmin()))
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
