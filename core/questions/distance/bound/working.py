"""The working sites of an ascent: a few for each server, renewed towards the best of all."""

from __future__ import annotations

import numpy as np

from ....arrays import Floats, Ints, first_of_each, row_labels, smallest, spans, totals
from ....search.instance import Instance
from ....search.location import shortlist
from ....search.run import Run
from ....search.solution import Solution
from .ascent import Relaxation

# A site that is open this far stays.
KEPT = 0.005
# The best sites whose clusters' centres are tried, for each server and at least.
CENTRED_PER_SERVER, LEAST_CENTRED = 4, 40
# With no more sites than this for each server, or in all, every site works.
SITES_PER_SERVER, LEAST_SITES = 14, 150


def all_work(instance: Instance) -> bool:
    return instance.m <= max(LEAST_SITES, SITES_PER_SERVER * instance.k)


def working_sites(instance: Instance, *parts: Ints) -> Ints:
    """These sites and the existing servers, in order; or all sites, where that is little more."""
    sites = np.unique(np.concatenate([np.flatnonzero(instance.fixed), *parts]))
    few = (
        all_work(instance)
        or 4 * len(sites) > 3 * instance.m
        or instance.slots[sites].sum() < instance.k
    )
    return np.arange(instance.m) if few else sites


def promising_sites(instance: Instance, relaxation: Relaxation) -> Ints:
    """Sites that are partly open, and better ones for their clusters."""
    kept = np.flatnonzero(relaxation.openness > KEPT)
    if relaxation.cuts.counts:
        # These alone keep the limits of the branch.
        kept = np.union1d(kept, relaxation.iterates[-1][-1])
    if instance.costs.search_work or relaxation.complete:
        return kept
    pairs, knapsacks = relaxation.pairs, relaxation.knapsacks
    good = np.sort(smallest(knapsacks.value, max(LEAST_CENTRED, CENTRED_PER_SERVER * instance.k)))
    server, at = spans(pairs.starts[good], np.diff(pairs.starts)[good])
    server, at, sites = (
        server[knapsacks.taken[at] > 0],
        at[knapsacks.taken[at] > 0],
        relaxation.sites[good],
    )
    clusters = Solution(
        instance, sites, pairs.point[at], server, knapsacks.taken[at], np.zeros(len(sites))
    )
    listed, cost = shortlist(clusters, ~instance.fixed)
    best = np.take_along_axis(listed, cost.argmin(axis=1)[:, None], 1)[:, 0]
    return np.union1d(kept, best[cost.min(axis=1) < totals(server, clusters.costs, len(sites))])


def best_of_cells(sites: Ints, values: Floats, cell: Ints, extra: int = 0) -> Ints:
    """The site of least value in each cell, so that every district has one, and the best."""
    return sites[np.append(first_of_each(cell[sites], values), smallest(values, extra))]


def spread_sample(instance: Instance, count: int, run: Run) -> Ints:
    """About so many sites, as evenly over the ground as they allow."""
    if instance.m <= count:
        return np.arange(instance.m)
    if instance.site_positions is None:
        return run.random.permutation(instance.m)[:count]
    offsets = instance.site_positions - instance.site_positions.min(axis=0)
    side = offsets.max() / np.sqrt(count) + 1e-300
    for _ in range(4):
        sites = np.unique(row_labels(np.floor(offsets / side)), return_index=True)[1]
        side *= max(len(sites) / count, 0.1) ** 0.6
    return sites
