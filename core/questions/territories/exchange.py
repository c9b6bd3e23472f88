"""Exchanges along a random spanning forest of the territories, under contiguity.

The kit's dynamic program picks a subset of moves on each border. This module draws the forest and
the moves, and rules out the subsets that would disconnect a territory.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Bools, Floats, Ints, ranks
from ...search.forest import (
    EDGE_MOVES,
    Exchanges,
    LoadPenalty,
    best_exchanges,
    borders_of,
    moves_in,
    spanning_forest,
    subset_sums,
)
from ...search.run import Run
from .moves import CandidateMoves, candidate_moves
from .params import LocalSearchParams
from .partition import Partition

_SUBSETS = np.arange(2**EDGE_MOVES, dtype=np.int16)


def exchange(solution: Partition, params: LocalSearchParams, run: Run, idle: int) -> Partition:
    """One round, after `idle` that gained nothing. The result is no worse."""
    instance, moves = solution.instance, candidate_moves(solution, 2, EDGE_MOVES + 4)
    run.work += 1.2e-6 * instance.n
    if not len(moves):
        return solution
    ends, table = _random_forest(solution, moves, run, min(1 + idle // params.diversify_after, 3))
    allowed = _contiguous_subsets(solution, moves, table, run)
    sign = np.where(moves.source < moves.target, 1.0, -1.0)
    flows = [subset_sums(sign * values, table) for values in instance.amounts[moves.point].T]
    cost = subset_sums(moves.change, table)
    if np.isfinite(instance.max_moved):
        # The borders are chosen apart, so each gets a random share of what may still move.
        moved = subset_sums(moves.moved_load(solution), table)
        room = (instance.max_moved - solution.moved) * run.random.dirichlet(np.full(len(ends), 0.3))
        cost += instance.move_penalty * np.maximum(moved - room[:, None], 0.0)
    choices = Exchanges(ends, np.stack(flows, axis=2), cost, allowed)
    chosen = best_exchanges(choices, _load_penalty(solution), params.forest, run, solution.duals)
    made, owner = moves_in(table, chosen), solution.owner.copy()
    owner[moves.point[made]] = moves.target[made]
    return replace(solution, owner=owner) if len(made) else solution


def _load_penalty(solution: Partition) -> LoadPenalty:
    instance = solution.instance
    least = instance.lower[solution.sites] - solution.loads
    most = instance.upper[solution.sites] - solution.loads
    now = instance.penalties(np.zeros_like(most), least, most)

    def penalty(server: int, added: Floats) -> Floats:
        if server >= len(now):
            return np.zeros(added.shape[:-1])
        return instance.penalties(added, least[server], most[server]) - now[server]

    return penalty


def _random_forest(
    solution: Partition, moves: CandidateMoves, run: Run, noise: int
) -> tuple[Ints, Ints]:
    """The forest's edges and their moves, as `spanning_forest` gives them, in border order.

    It prefers borders with many moves, and those of territories that break a limit.
    """
    k, rng = solution.k, run.random
    ends, border = borders_of(moves.source, moves.target, k)
    # Moves are ranked within each direction, lest one direction take all the places.
    side = 2 * border + (moves.source < moves.target)
    order, rank = np.lexsort((moves.bottleneck, side)), np.empty(len(moves))
    rank[order] = ranks(side[order])
    bias = np.exp(0.5 * rng.normal(size=2 * len(ends)))[side]
    merit = (rank + 1.5) * bias * solution.instance.volume[moves.point] ** rng.uniform(0, 0.5)
    merit *= rng.uniform(1, 2, len(moves)) ** noise
    length = np.exp(rng.normal(size=len(ends))) / np.bincount(border)
    length[np.append(solution.excess.any(axis=1), np.zeros(k, bool))[ends].any(axis=1)] *= 0.2
    ends, table = spanning_forest(ends, length, border, moves.point, merit)
    order = np.argsort(np.append(moves.bottleneck, np.inf)[table], axis=1, kind="stable")
    return ends, np.take_along_axis(table, order, axis=1)


def _contiguous_subsets(solution: Partition, moves: CandidateMoves, table: Ints, run: Run) -> Bools:
    """(edges, subsets) those that keep territories connected, whatever is chosen on other edges.

    Order a territory's points from its root, newcomers last. It is connected if each point has an
    earlier neighbour in it. For a point whose earlier neighbours may all move, that is a Boolean
    clause: one of some moves is made, or one of some others is not.
    """
    instance, owner = solution.instance, solution.owner
    allowed = 2 ** (table >= 0).sum(axis=1)[:, None] > _SUBSETS
    if instance.graph is None:
        return allowed
    border, slot = np.nonzero(table >= 0)
    point, target = moves.point[table[border, slot]], moves.target[table[border, slot]]
    bit, (at, going) = np.zeros(instance.n, np.int16), np.full((2, instance.n), -1)
    bit[point], at[point], going[point] = 1 << slot, border, target
    # Long edges into the moving points put them late in the order, so that few depend on them.
    length, (tail, head) = np.ones(instance.n), instance.edges
    length[point] = instance.n * (1 + (EDGE_MOVES - slot) * run.random.uniform(0.2, 1, len(slot)))
    graph = instance.with_lengths(np.where(owner[tail] == owner[head], length[head], np.inf))
    depth, parent, _ = dijkstra(
        graph, indices=solution.roots, min_only=True, return_predecessors=True
    )

    def mask(number: Ints, bits: Ints, count: int) -> Ints:
        return np.bincount(number, bits, count).astype(np.int16)

    # A point that stays needs an earlier neighbour that stays.
    staying = np.flatnonzero((parent >= 0) & (at[np.maximum(parent, 0)] >= 0))
    where = at[parent[staying]]
    number, other = instance.neighbours_of(staying)
    earlier = (owner[other] == owner[staying[number]]) & (depth[other] < depth[staying[number]])
    safe = mask(number, earlier & (at[other] < 0), len(staying)) > 0
    unmade = mask(number, bit[other] * (earlier & (at[other] == where[number])), len(staying))
    clauses = [(where[~safe], (bit[staying] * (at[staying] == where))[~safe], unmade[~safe])]

    # A point that moves needs a neighbour that stays in its target, or arrives before it.
    number, other = instance.neighbours_of(point)
    there, same_edge = owner[other] == target[number], at[other] == border[number]
    safe = (mask(number, there & (at[other] < 0), len(point)) > 0) | (target == solution.k)
    ahead = same_edge & (going[other] == target[number]) & (bit[other] < bit[point[number]])
    made = mask(number, bit[other] * ahead, len(point))
    unmade = bit[point] + mask(number, bit[other] * (there & same_edge), len(point))
    clauses.append((border[~safe], made[~safe], unmade[~safe]))

    where, made, unmade = (np.concatenate(part) for part in zip(*clauses))
    order = np.argsort(where, kind="stable")
    where, made, unmade = where[order], made[order, None], unmade[order, None]
    starts = np.flatnonzero(ranks(where) == 0)
    if len(starts):
        holds = ((_SUBSETS & made) | (~_SUBSETS & unmade)) != 0
        allowed[where[starts]] &= np.logical_and.reduceat(holds, starts)
    return allowed
