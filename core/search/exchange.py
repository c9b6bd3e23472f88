"""Improves whole assignments by trading border points between all neighbours at once.

Each round joins the servers into a random spanning forest. On each edge, a few contested points
may change sides in any combination, and the best combinations for the whole forest are found
together. So load can pass along a row of full servers, and a narrow window can be hit.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from ..arrays import Bools, Floats, Ints, first_of_each, pair_keys, ranks, subsets
from .borders import BorderMoves, contested, moves_of
from .forest import KEPT, best_trades
from .run import Run
from .solution import Solution

# The points of an edge that are tried in every combination.
TIED = 10
# Rounds without a gain after which a solution that still breaks a limit is given up.
PATIENCE = 12
# Room left at a server that turns points away is fined at this share of a breach.
WASTE = 0.1
# A breach is mended within so many rings of neighbours, or about so many servers.
RINGS, AROUND = 6, 6


def exchange_points(solution: Solution, run: Run, rounds: int, least_gain: float = 0.0) -> Solution:
    """A whole solution that is no worse. Its prices should be those of its fractional allocation.

    Trading ends once a valid solution has had `rounds` rounds that gained less than `least_gain` of
    the cost.
    """
    point, server = contested(solution, run)
    failures = idle = 0
    while len(point) and failures < PATIENCE and (idle < rounds or not solution.valid):
        if run.expired() and solution.valid:
            break
        near = _near_breaches(solution, point, server)
        found = _round(moves_of(solution, point[near], server[near], run), run)
        if not solution.valid:
            failures += found.rank[0] > 0.9 * solution.rank[0]
        elif found.rank[:3] >= solution.rank[:3]:
            idle += found.cost >= solution.cost * (1 - least_gain - 1e-9)
        solution = found if found.beats(solution) else solution
    return solution


def _near_breaches(solution: Solution, point: Ints, server: Ints) -> Bools:
    """Which moves to consider: while limits are broken, those of the servers around there."""
    k, broken = len(solution.sites), np.flatnonzero(solution.breaches)
    if not len(broken) or solution.missing.any():
        return np.ones(len(point), bool)
    home = np.zeros(solution.instance.n, int)
    home[solution.point] = solution.server
    near = np.isin(np.arange(k + 1), broken)
    for _ in range(RINGS):
        if near.sum() < AROUND * max(len(broken), 8):
            near[server[near[home[point]]]] = True
    return near[home[point]] & near[server]


def _round(options: BorderMoves, run: Run) -> Solution:
    solution, point, change = options.solution, options.point, options.change
    instance, k, chance = solution.instance, len(solution.sites), run.random
    source, target = options.source, options.target
    if not len(point):
        return solution
    # Each server has an "unserved" of its own, so that these never close a cycle.
    start, end = (
        np.where(source == k, k + target, source),
        np.where(target == k, k + source, target),
    )
    merit = change / instance.workload[point] ** chance.uniform(0.3, 1.0)
    merit += np.abs(merit) * chance.uniform(0, 1.5, len(merit))
    ends, moves = _forest(start, end, point, merit, 2 * k, run)
    usable = moves >= 0
    flow = np.where(start[moves] == ends[0, :, None], 1, -1) * instance.workload[point[moves]]
    flows, costs = (
        np.einsum("et,ts->es", v * usable, subsets(TIED)) for v in (flow, change[moves])
    )
    runs = np.argsort(flows, axis=1).reshape(len(flows), KEPT, -1)
    edge = np.arange(len(flows))[:, None]
    best = np.take_along_axis(runs, costs[edge[:, :, None], runs].argmin(axis=2)[:, :, None], 2)
    trades = np.column_stack([0 * edge, best[:, :, 0]])
    chosen = best_trades(ends, flows[edge, trades], costs[edge, trades], 2 * k, _Fines(solution))
    run.work += 1.5e-3 + 2e-4 * len(flows) + 4e-7 * len(point) + 5e-8 * instance.n
    made = moves[usable & (subsets(TIED).T[trades[edge[:, 0], chosen]] > 0)]
    return options.made(made)


def _forest(
    start: Ints, end: Ints, point: Ints, merit: Floats, size: int, run: Run
) -> tuple[Ints, Ints]:
    """(2, edges) a spanning forest of busy borders, and (edges, TIED) their best moves, or -1."""
    keys = pair_keys(np.minimum(start, end), np.maximum(start, end), size)
    keys, border = np.unique(keys, return_inverse=True)
    order = np.lexsort((merit, border))
    rank = ranks(border[order])
    second = order[(rank == np.minimum(np.bincount(border) - 1, 1)[border[order]])]
    length = np.maximum(merit[second], 0) + 0.1 * np.abs(merit[second]).min() + 1e-12
    length *= np.exp(1.5 * run.random.normal(size=len(keys)))
    tree = minimum_spanning_tree(sparse.csr_matrix((length, np.divmod(keys, size)), (size, size)))
    ends = np.sort(tree.nonzero(), axis=0)
    edge_of = np.full(len(keys), -1)
    edge_of[np.searchsorted(keys, pair_keys(ends[0], ends[1], size))] = np.arange(ends.shape[1])
    on_tree = np.flatnonzero(edge_of[border] >= 0)
    used = np.zeros(len(point), bool)
    used[on_tree[first_of_each(point[on_tree], merit[on_tree])]] = True
    order = order[used[order]]
    rank = ranks(border[order])
    moves = np.full((ends.shape[1], TIED), -1)
    moves[edge_of[border[order[rank < TIED]]], rank[rank < TIED]] = order[rank < TIED]
    return ends, moves


class _Fines:
    """What a change of load costs at a server: the price that the moves paid, and any breach."""

    def __init__(self, solution: Solution) -> None:
        instance, self.prices = solution.instance, solution.prices.tolist()
        slack = 1e-10 * np.maximum(solution.loads, 1)
        self.least = (instance.lower[solution.sites] - solution.loads - slack).tolist()
        self.most = (instance.upper[solution.sites] - solution.loads + slack).tolist()
        self.fine = instance.breach_penalty * (100 if instance.allow_unserved else 1)
        self.turns_away = 0.5 * instance.penalty if instance.allow_unserved else np.inf

    def __call__(self, server: int, added: Floats) -> Floats:
        if server >= len(self.prices):
            return np.zeros(added.shape)
        price, least, most = self.prices[server], self.least[server], self.most[server]
        breach = np.abs(added - np.minimum(np.maximum(added, least), most))
        amount = self.fine * breach * (1 + 1e-3 * breach) - price * added
        if price > self.turns_away and most < np.inf:
            amount += WASTE * self.fine * np.maximum(most - added, 0)
        return amount
