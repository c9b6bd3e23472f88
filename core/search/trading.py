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
from .borders import Moves, contested, moves_of
from .chains import KEPT, best_trades
from .draft import Draft
from .run import Run

# The points of an edge that are tried in every combination.
TIED = 10
# Rounds without a gain after which a draft that still breaks a limit is given up.
PATIENCE = 12
# Room left at a server that turns points away is fined at this share of a breach.
WASTE = 0.1
# A breach is mended within so many rings of neighbours, or about so many servers.
RINGS, AROUND = 6, 6


def trade(draft: Draft, run: Run, rounds: int, least_gain: float = 0.0) -> Draft:
    """A whole draft that is no worse. Its prices should be those of its fractional allocation.

    Trading ends once a valid draft has had `rounds` rounds that gained less than `least_gain` of
    the cost.
    """
    point, server = contested(draft, run)
    failures = idle = 0
    while len(point) and failures < PATIENCE and (idle < rounds or not draft.valid):
        if run.expired() and draft.valid:
            break
        near = _near_breaches(draft, point, server)
        found = _round(moves_of(draft, point[near], server[near], run), run)
        if not draft.valid:
            failures += found.rank[0] > 0.9 * draft.rank[0]
        elif found.rank[:3] >= draft.rank[:3]:
            idle += found.cost >= draft.cost * (1 - least_gain - 1e-9)
        draft = found if found.beats(draft) else draft
    return draft


def _near_breaches(draft: Draft, point: Ints, server: Ints) -> Bools:
    """Which moves to consider: while limits are broken, those of the servers around there."""
    k, broken = len(draft.sites), np.flatnonzero(draft.breaches)
    if not len(broken) or draft.missing.any():
        return np.ones(len(point), bool)
    home = np.zeros(draft.model.n, int)
    home[draft.point] = draft.server
    near = np.isin(np.arange(k + 1), broken)
    for _ in range(RINGS):
        if near.sum() < AROUND * max(len(broken), 8):
            near[server[near[home[point]]]] = True
    return near[home[point]] & near[server]


def _round(options: Moves, run: Run) -> Draft:
    draft, point, change = options.draft, options.point, options.change
    model, k, chance = draft.model, len(draft.sites), run.random
    source, target = options.source, options.target
    if not len(point):
        return draft
    # Each server has an "unserved" of its own, so that these never close a cycle.
    start, end = (
        np.where(source == k, k + target, source),
        np.where(target == k, k + source, target),
    )
    merit = change / model.workload[point] ** chance.uniform(0.3, 1.0)
    merit += np.abs(merit) * chance.uniform(0, 1.5, len(merit))
    ends, moves = _forest(start, end, point, merit, 2 * k, run)
    usable = moves >= 0
    flow = np.where(start[moves] == ends[0, :, None], 1, -1) * model.workload[point[moves]]
    flows, costs = (
        np.einsum("et,ts->es", v * usable, subsets(TIED)) for v in (flow, change[moves])
    )
    runs = np.argsort(flows, axis=1).reshape(len(flows), KEPT, -1)
    edge = np.arange(len(flows))[:, None]
    best = np.take_along_axis(runs, costs[edge[:, :, None], runs].argmin(axis=2)[:, :, None], 2)
    trades = np.column_stack([0 * edge, best[:, :, 0]])
    chosen = best_trades(ends, flows[edge, trades], costs[edge, trades], 2 * k, _Fines(draft))
    run.work += 1.5e-3 + 2e-4 * len(flows) + 4e-7 * len(point) + 5e-8 * model.n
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

    def __init__(self, draft: Draft) -> None:
        model, self.prices = draft.model, draft.prices.tolist()
        slack = 1e-10 * np.maximum(draft.loads, 1)
        self.least = (model.lower[draft.sites] - draft.loads - slack).tolist()
        self.most = (model.upper[draft.sites] - draft.loads + slack).tolist()
        self.fine = model.breach_penalty * (100 if model.allow_unserved else 1)
        self.turns_away = 0.5 * model.penalty if model.allow_unserved else np.inf

    def __call__(self, server: int, added: Floats) -> Floats:
        if server >= len(self.prices):
            return np.zeros(added.shape)
        price, least, most = self.prices[server], self.least[server], self.most[server]
        breach = np.abs(added - np.minimum(np.maximum(added, least), most))
        amount = self.fine * breach * (1 + 1e-3 * breach) - price * added
        if price > self.turns_away and most < np.inf:
            amount += WASTE * self.fine * np.maximum(most - added, 0)
        return amount
