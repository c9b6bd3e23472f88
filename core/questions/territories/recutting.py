"""Merges two territories, and cuts a random spanning tree of them anew (DeFord et al. 2021).

Whole branches change sides at once. That is the only way where neighbours are few, as along dead
ends and between barriers, because there one point cannot move without those behind it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree

from ...arrays import Floats, Ints
from ...search.run import Run
from .layout import Layout, better
from .settling import relocate

TREES = 4


def recut(pair: Layout, run: Run) -> Layout:
    """For a layout of two servers that serve all its points. The result is no worse."""
    ground, everyone, best = pair.ground, np.arange(pair.ground.n), pair
    if ground.graph is None:
        return pair
    cost = np.column_stack([pair.cost_at(everyone, np.full(ground.n, s)) for s in (0, 1)])
    held = ground.locked.copy()
    held[pair.roots[ground.fixed[pair.sites]] if len(pair.roots) == 2 else pair.roots] = True
    cost[held, 1 - pair.owner[held]] += ground.forbidden
    moved = pair.moved_at(everyone, np.ones(ground.n, int)) - pair.moved_at(everyone, 0 * everyone)
    values = np.column_stack([cost[:, 1] - cost[:, 0], moved, ground.amounts])
    tail, head = ground.edges
    across = pair.owner[tail] != pair.owner[head]
    for _ in range(TREES):
        # Edges that run along the border to be are dear, so that the tree can be cut along it.
        lean = values[:, 0] / ground.weight
        slope = np.abs(lean[tail] - lean[head]) / ground.graph.data
        length = run.random.uniform(0.1, 1, len(tail)) * (1 + across * run.random.choice([0, 3]))
        length *= 1 + run.random.choice([0, 5]) * slope / (np.median(slope) + slope + 1e-12)
        tree = minimum_spanning_tree(ground.with_lengths(np.where(tail < head, length, np.inf)))
        order, parent = depth_first_order(tree, 0, directed=False)
        run.work += 1.5e-3 + 4e-6 * ground.n
        if len(order) < ground.n:
            break
        best = better(best, _best_cut(pair, order, parent, values, run))
    return best


def _best_cut(pair: Layout, order: Ints, parent: Ints, values: Floats, run: Run) -> Layout | None:
    """`values` (n, 2 + d) is what a point adds at the second server: cost, moves and amounts."""
    ground, size = pair.ground, [1] * len(order)
    for point, above in zip(order[:0:-1].tolist(), parent[order[:0:-1]].tolist()):
        size[above] += size[point]
    # In depth-first order, each branch is a run.
    start = np.arange(1, len(order))
    end = start + np.array(size)[order[1:]]
    sums = np.vstack([np.zeros(values.shape[1]), np.cumsum(values[order], axis=0)])
    second = np.vstack([sums[end] - sums[start], sums[-1] - sums[end] + sums[start]])
    loads = np.stack([sums[-1, 2:] - second[:, 2:], second[:, 2:]], axis=1) + pair.base
    fines = ground.fines(loads, ground.lower[pair.sites], ground.upper[pair.sites]).sum(axis=1)
    moved = second[:, 1] + pair.moved - values[pair.owner == 1, 1].sum()
    cut = int((second[:, 0] + fines + pair.cap_fine * np.maximum(moved - ground.cap, 0)).argmin())
    flipped, cut = divmod(cut, len(start))
    owner = np.full(len(order), flipped)
    owner[order[start[cut] : end[cut]]] = 1 - flipped
    if (owner != pair.owner)[ground.locked].any():
        return None
    sites = pair.sites.copy()
    for server in np.flatnonzero(owner[ground.home[sites]] != (0, 1)):
        seats = np.flatnonzero(ground.free & (ground.home >= 0) & (owner[ground.home] == server))
        if ground.fixed[sites[server]] or not len(seats):
            return None
        sites[server] = seats[0]
    return relocate(replace(pair, sites=sites, owner=owner), run)
