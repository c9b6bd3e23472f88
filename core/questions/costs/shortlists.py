"""Where there are too many sites to look at all at once: the candidate lists."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints, chunks, ranks, totals
from ...search.instance import Instance
from ...search.nearby import apart
from ...search.run import Run
from .facilities import Facilities

# Sites for each server, and in all at the least. Up to twice as many are simply all taken.
SITES_EACH, FEWEST_SITES = 10, 160
# An option that a relaxation opens this far is always looked at.
OPEN = 0.03
# Points that no server reaches bring in the sites nearest to this many of them.
SAMPLED_POINTS = 60
# The most costs that are kept for the sites of a network: 320 MB.
MOST_ROUTED_CELLS = 40_000_000


def homes(facilities: Facilities, choice: Ints) -> Ints:
    """For each option, the server of the choice that is nearest to it."""
    instance, servers = facilities.instance, facilities.site[choice]
    if instance.site_positions is not None:
        positions = instance.site_positions
        return cKDTree(positions[servers]).query(positions)[1][facilities.site]
    return apart(instance, servers, np.arange(instance.m)).argmin(axis=0)[facilities.site]


def shortlist(
    facilities: Facilities, among: Ints, home: Ints, kept: Ints, score: Floats, run: Run
) -> Ints:
    """The `kept` options, and for each server the best of those near it and some at random."""
    starts = np.flatnonzero(np.diff(facilities.site[among], prepend=-1))
    if not len(starts):
        return np.unique(kept)
    sites, cell = facilities.site[among[starts]], home[among[starts]]
    wanted = max(SITES_EACH * len(np.unique(cell)), FEWEST_SITES)
    if len(sites) > 2 * wanted:
        noise, least = run.random.random(len(sites)), np.minimum.reduceat(score[among], starts)
        by_merit, rank = np.lexsort((noise, least, cell)), np.zeros(len(sites))
        rank[by_merit] = ranks(cell[by_merit])
        # The best sites of a cell stand side by side, so the draw favours them only mildly.
        order = np.lexsort((noise * (1 + rank) ** 0.7, cell))
        each = wanted / len(np.unique(cell))
        sites = sites[order[ranks(cell[order]) < each]]
    return np.union1d(
        among[np.isin(facilities.site[among], np.append(sites, facilities.site[kept]))], kept
    )


def options_near(facilities: Facilities, points: Ints, run: Run) -> Ints:
    """The options at the nearest sites of some of these points."""
    instance, near = facilities.instance, [np.zeros(0, int)]
    usable = np.unique(facilities.site)
    for some in chunks(run.random.permutation(points)[:SAMPLED_POINTS], len(usable)):
        near.append(
            usable[np.argsort(instance.block(some, usable))[:, : instance.most_copies]].ravel()
        )
    return np.flatnonzero(np.isin(facilities.site, np.concatenate(near)))


def routed(instance: Instance, site_cost: Floats, most: int, run: Run) -> tuple[Instance, Ints]:
    """On a network, where each site takes a search: a table for some of the sites, and which.

    They are drawn where the weight is and where they are cheap, and every point reaches one.
    """
    sites, most = np.arange(instance.m), min(most, MOST_ROUTED_CELLS // instance.n)
    if instance.m > most:
        near = instance.costs.nearest(instance.columns)[0][instance.rows]
        pull = totals(near, instance.weight, instance.m) + 0.1 * instance.n / instance.m
        pull = pull ** (2 / 3) / (np.nan_to_num(site_cost) + np.nanmean([*site_cost, 1e-300]))
        noise = run.random.exponential(size=instance.m) / pull * ~instance.fixed
        sites = np.sort(np.argsort(noise)[: max(most, int(instance.fixed.sum()))])
        while not instance.complete:
            cost = instance.unit_cost(
                instance.costs.nearest(instance.columns[sites])[1][instance.rows]
            )
            new = np.setdiff1d(near[np.isinf(cost)], sites)
            if not len(new):
                break
            sites = np.union1d(sites, run.random.permutation(new)[: 1 + len(new) // 4])
    part = instance.subset(np.arange(instance.n), sites)
    trips = np.empty((part.n, part.m))
    for some in chunks(np.arange(part.m), part.n):
        run.poll()
        run.advance(some[0] / part.m)
        block = part.costs.block_within(part.rows, part.columns[some], part.max_distance)
        trips[:, some] = part.unit_cost(block)
    return part.tabulated(trips), sites
