"""Recombination (DeFord, Duchin and Solomon 2021): merges two territories, and cuts a random
spanning tree of them anew.

Whole branches change sides at once. That is the only way to repair loads where neighbours are few,
as along dead ends and between barriers: there a point cannot move without those behind it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree

from ...arrays import Floats, Ints
from ...search.operators import Operator
from ...search.run import Run
from .local_search import relocate
from .moves import shared_borders
from .partition import Partition, better

# The trees that are tried for a pair of territories.
TREES = 4


class TreeRecombination(Operator[Partition]):
    """Recombines a territory that breaks a limit with one of its neighbours."""

    def __init__(self, solution: Partition) -> None:
        faulty = np.count_nonzero(solution.excess.any(axis=1))
        super().__init__(expected_gain=0.01, expected_work=0.01, coverage=1 / faulty)
        self.failures = np.zeros(solution.k)

    def apply(self, incumbent: Partition, run: Run) -> Partition | None:
        borders = shared_borders(incumbent)
        odds = np.abs(incumbent.excess).sum(axis=1) * 0.7**self.failures
        odds *= np.diff(borders.indptr) > 0
        if not odds.any():
            self.expected_gain = 0.0
            return None
        first = int(run.random.choice(incumbent.k, p=odds / odds.sum()))
        servers = np.array([first, run.random.choice(borders[first].indices)])
        pair, merged = incumbent.subproblem(servers)
        found = _recombined(pair, run)
        self.failures[first] += 1
        if found is pair:
            return None
        self.failures[servers] *= found.penalty > 0.999 * pair.penalty
        return merged(found)


def _recombined(pair: Partition, run: Run) -> Partition:
    instance, everyone, best = pair.instance, np.arange(pair.instance.n), pair
    sides = [np.full(instance.n, server) for server in (0, 1)]
    cost = np.column_stack([pair.cost_at(everyone, side) for side in sides])
    held, home = instance.locked.copy(), instance.home[pair.sites]
    held[home[(home >= 0) & instance.fixed[pair.sites]]] = True
    cost[held, 1 - pair.owner[held]] += instance.forbidden
    moved = pair.moved_at(everyone, sides[1]) - pair.moved_at(everyone, sides[0])
    values = np.column_stack([cost[:, 1] - cost[:, 0], moved, instance.amounts])
    tail, head = instance.edges
    across = pair.owner[tail] != pair.owner[head]
    # Where the preference for a server changes fast, an edge crosses the border to be. A tree with
    # few such edges can be cut along that border.
    preference = values[:, 0] / instance.weight
    slope = np.abs(preference[tail] - preference[head]) / instance.edge_lengths
    for _ in range(TREES):
        length = run.random.uniform(0.1, 1, len(tail)) * (1 + across * run.random.choice([0, 3]))
        length *= 1 + run.random.choice([0, 5]) * slope / (np.median(slope) + slope + 1e-12)
        tree = minimum_spanning_tree(instance.with_lengths(np.where(tail < head, length, np.inf)))
        order, parent = depth_first_order(tree, 0, directed=False)
        run.work += 1.5e-3 + 4e-6 * instance.n
        if len(order) < instance.n:
            break
        found = _best_cut(pair, order, parent, values)
        best = better(best, found and relocate(found, run))
    return best


def _best_cut(pair: Partition, order: Ints, parent: Ints, values: Floats) -> Partition | None:
    """`values` (n, 2 + d) is what a point adds at the second server: cost, moved load, amounts."""
    instance, size = pair.instance, [1] * len(order)
    for point, above in zip(order[:0:-1].tolist(), parent[order[:0:-1]].tolist()):
        size[above] += size[point]
    # In depth-first order, each subtree is a range.
    start = np.arange(1, len(order))
    end = start + np.array(size)[order[1:]]
    sums = np.vstack([np.zeros(values.shape[1]), np.cumsum(values[order], axis=0)])
    second = np.vstack([sums[end] - sums[start], sums[-1] - sums[end] + sums[start]])
    loads = np.stack([sums[-1, 2:] - second[:, 2:], second[:, 2:]], axis=1) + pair.backup_loads
    penalty = instance.penalties(loads, instance.lower[pair.sites], instance.upper[pair.sites])
    moved = second[:, 1] + pair.moved - values[pair.owner == 1, 1].sum()
    over_cap = instance.move_penalty * np.maximum(moved - instance.max_moved, 0)
    flipped, cut = divmod(int((second[:, 0] + penalty.sum(axis=1) + over_cap).argmin()), len(start))
    owner = np.full(len(order), flipped)
    owner[order[start[cut] : end[cut]]] = 1 - flipped
    return None if (owner != pair.owner)[instance.locked].any() else _with_homes(pair, owner)


def _with_homes(solution: Partition, owner: Ints) -> Partition | None:
    """With this assignment. A server that has lost its home takes any site in its territory."""
    instance, sites = solution.instance, solution.sites.copy()
    home = instance.home[sites]
    for server in np.flatnonzero((home >= 0) & (owner[home] != np.arange(solution.k))):
        options = instance.free & (instance.home >= 0) & (owner[instance.home] == server)
        if instance.fixed[sites[server]] or not options.any():
            return None
        sites[server] = options.argmax()
    return replace(solution, sites=sites, owner=owner)
