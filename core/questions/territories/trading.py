"""Trades whole points across all borders of a random spanning forest of the territories.

A few points on each border may change sides in any combination that keeps both territories in one
piece. The best combinations for the whole forest are found together, so load can pass along a row
of full territories, and a narrow window can be hit.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from ...arrays import Bools, Floats, Ints, first_of_each, pair_keys, ranks, subsets
from ...search.run import Run
from .borders import Moves, moves_at_hand
from .forest import Trades, best_trades
from .layout import Layout

# The moves of a border that are tried in every combination.
TIED = 10
# They are drawn by merit times chance. The best few gain soonest, so only this many idle rounds
# raise the power of chance by one, up to the widest.
STUCK, WIDEST = 15, 3
_SUBSETS = np.arange(2**TIED, dtype=np.int16)
_MEMBERS = subsets(TIED)


def trade(layout: Layout, run: Run, idle: int) -> Layout:
    """One round, after `idle` that gained nothing. The result is no worse."""
    ground, k = layout.ground, layout.k
    moves = moves_at_hand(layout, 2, TIED + 4)
    run.work += 2e-3 + 1.2e-6 * ground.n
    if not len(moves):
        return layout
    ends, moves, border, slot = _forest(layout, moves, run, min(1 + idle // STUCK, WIDEST))
    allowed = _connected(layout, moves, border, slot, len(ends), run)

    def summed(values: Floats) -> Floats:
        table = np.zeros((len(ends), TIED))
        table[border, slot] = values
        return table @ _MEMBERS

    sign = np.where(moves.source == np.minimum(ends[border, 0], k), 1.0, -1.0)
    flow = np.stack([summed(sign * values) for values in ground.amounts[moves.point].T], axis=2)
    cost = summed(moves.change)
    if np.isfinite(ground.cap):
        moved = layout.moved_at(moves.point, moves.target)
        moved = summed(moved - layout.moved_at(moves.point, moves.source))
        room = (ground.cap - layout.moved) * run.random.dirichlet(np.full(len(ends), 0.3))
        cost += layout.cap_fine * np.maximum(moved - room[:, None], 0.0)
    chosen = best_trades(layout, Trades(ends, flow, cost, allowed), run)
    made = _MEMBERS[slot, chosen[border]] > 0
    owner = layout.owner.copy()
    owner[moves.point[made]] = moves.target[made]
    return replace(layout, owner=owner) if made.any() else layout


def _forest(layout: Layout, moves: Moves, run: Run, spread: int) -> tuple[Ints, Moves, Ints, Ints]:
    """(borders, 2) a forest of busy borders, their moves, and each move's border and place in it.

    Each server has an "unserved" of its own, numbered from k, so that these close no cycle.
    """
    k, chance = layout.k, run.random
    low, high = np.minimum(moves.source, moves.target), np.maximum(moves.source, moves.target)
    keys, border = np.unique(
        pair_keys(low, np.where(high == k, k + low, high), 2 * k), return_inverse=True
    )
    # Moves that would gain in both directions count as level, lest one direction take all places.
    side = 2 * border + (moves.source == low)
    order = np.lexsort((moves.hurdle, side))
    rank = np.empty(len(moves))
    rank[order] = ranks(side[order])
    bulk = layout.ground.bulk[moves.point]
    lean = np.exp(0.5 * chance.normal(size=2 * len(keys)))[side]
    merit = (rank + 1.5) * lean * bulk ** chance.uniform(0, 0.5)
    merit *= chance.uniform(1, 2, len(moves)) ** spread
    length = np.exp(chance.normal(size=len(keys))) / np.bincount(border)
    faulty = np.append(layout.excess.any(axis=1), np.zeros(k, bool))
    first, second = np.divmod(keys, 2 * k)
    length[faulty[first] | faulty[second]] *= 0.2
    tree = minimum_spanning_tree(sparse.csr_matrix((length, (first, second)), (2 * k, 2 * k)))
    ends = np.sort(np.column_stack(tree.nonzero()), axis=1)
    number = np.full(len(keys), -1)
    number[np.searchsorted(keys, pair_keys(ends[:, 0], ends[:, 1], 2 * k))] = np.arange(len(ends))
    border = number[border]
    used = np.flatnonzero(border >= 0)
    used = used[first_of_each(moves.point[used], merit[used])]
    used = used[np.lexsort((merit[used], border[used]))]
    used = used[ranks(border[used]) < TIED]
    used = used[np.lexsort((moves.hurdle[used], border[used]))]
    return ends, moves[used], border[used], ranks(border[used])


def _connected(
    layout: Layout, moves: Moves, border: Ints, slot: Ints, size: int, run: Run
) -> Bools:
    """(borders, subsets) the trades that keep territories in one piece, whatever others are made.

    A territory's points are put in an order from its root, newcomers last. It is connected if each
    has an earlier neighbour in it. For a point whose earlier neighbours may all move, that is a
    clause: one of some moves is made, or one of some others is not.
    """
    ground, owner = layout.ground, layout.owner
    allowed = np.bincount(border, minlength=size)[:, None] >= np.log2(_SUBSETS + 1.0)
    if ground.graph is None:
        return allowed
    tail, head = ground.edges
    bit, at, going = np.zeros(ground.n, np.int16), np.full(ground.n, -1), np.full(ground.n, -1)
    bit[moves.point], at[moves.point], going[moves.point] = 1 << slot, border, moves.target
    # A toll puts the moving points late, so that few others depend on them.
    toll = np.ones(ground.n)
    toll[moves.point] = ground.n * (1 + (TIED - slot) * run.random.uniform(0.2, 1, len(slot)))
    inside = owner[tail] == owner[head]
    graph = ground.with_lengths(np.where(inside, toll[head], np.inf))
    depth, parent, _ = dijkstra(
        graph, indices=layout.roots, min_only=True, return_predecessors=True
    )

    def mask(number: Ints, bits: Ints, count: int) -> Ints:
        return np.bincount(number, bits, count).astype(np.int16)

    staying = np.flatnonzero((parent >= 0) & (at[np.maximum(parent, 0)] >= 0))
    where = at[parent[staying]]
    number, other = ground.around(staying)
    earlier = (owner[other] == owner[staying[number]]) & (depth[other] < depth[staying[number]])
    safe = mask(number, earlier & (at[other] < 0), len(staying)) > 0
    unmade = mask(number, bit[other] * (earlier & (at[other] == where[number])), len(staying))
    clauses = [(where[~safe], (bit[staying] * (at[staying] == where))[~safe], unmade[~safe])]

    number, other = ground.around(moves.point)
    there, tied = owner[other] == moves.target[number], at[other] == border[number]
    safe = (mask(number, there & (at[other] < 0), len(moves)) > 0) | (moves.target == layout.k)
    ahead = tied & (going[other] == moves.target[number]) & (bit[other] < bit[moves.point[number]])
    unmade = bit[moves.point] + mask(number, bit[other] * (there & tied), len(moves))
    clauses.append(
        (border[~safe], mask(number, bit[other] * ahead, len(moves))[~safe], unmade[~safe])
    )

    where, made, unmade = (np.concatenate(part) for part in zip(*clauses))
    order = np.argsort(where, kind="stable")
    where, made, unmade = where[order], made[order, None], unmade[order, None]
    starts = np.flatnonzero(ranks(where) == 0)
    if len(starts):
        holds = ((_SUBSETS & made) | (~_SUBSETS & unmade)) != 0
        allowed[where[starts]] &= np.logical_and.reduceat(holds, starts)
    return allowed
