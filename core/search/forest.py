"""Exchanges of points between neighbouring servers, along a whole spanning forest at once.

On each edge of the forest, a few points may change sides in any combination. Dynamic programming
from the leaves finds the best combinations for all edges together, so load can pass along a row of
full servers. It is a very large-scale neighbourhood in the sense of Ahuja et al. (2002).

Server k stands for "unserved". In a forest each server s has its own such node, k + s, so that
these close no cycle. Those nodes have no limits.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from ..arrays import Bools, Floats, Ints, first_of_each, pair_keys, ranks, smallest, subsets
from .run import Run

# The moves on an edge that are tried in every combination.
EDGE_MOVES = 10

#: What it costs that a server's loads change by each of these (..., d) amounts.
LoadPenalty = Callable[[int, Floats], Floats]


@dataclass(frozen=True)
class ForestParams:
    """The states that the dynamic program keeps at a server, beside the one without change."""

    #: Those that are best for the server as they are.
    best_states: int
    #: Cheap ones, spread over the range of the change in load.
    spread_states: int
    #: That range is the range of so many of the cheapest.
    cheapest: int


@dataclass(frozen=True, eq=False)
class Exchanges:
    """The choices on each edge of a forest. Choice 0 changes nothing."""

    #: (edges, 2)
    ends: Ints
    #: (edges, choices, d) the loads that go from the first end to the second.
    flow: Floats
    #: (edges, choices)
    cost: Floats
    allowed: Bools | None = None


def borders_of(source: Ints, target: Ints, k: int) -> tuple[Ints, Ints]:
    """(borders, 2) the sorted pairs of nodes that moves join, and each move's border."""
    low, high = np.minimum(source, target), np.maximum(source, target)
    keys = pair_keys(low, np.where(high == k, k + low, high), 2 * k)
    keys, border = np.unique(keys, return_inverse=True)
    return np.column_stack(np.divmod(keys, 2 * k)), border


def spanning_forest(
    ends: Ints, length: Floats, border: Ints, point: Ints, merit: Floats
) -> tuple[Ints, Ints]:
    """(edges, 2) the borders of a minimum spanning forest, and (edges, EDGE_MOVES) their moves.

    `ends` and `length` are the borders', the rest the moves'. Each point keeps one move, and each
    edge those of least `merit`; -1 fills the rest.
    """
    size = int(ends.max()) + 1
    tree = minimum_spanning_tree(sparse.csr_matrix((length, tuple(ends.T)), (size, size)))
    low, high = np.sort(tree.nonzero(), axis=0)
    chosen = np.searchsorted(pair_keys(ends[:, 0], ends[:, 1], size), pair_keys(low, high, size))
    edge = np.full(len(ends), -1)
    edge[chosen] = np.arange(len(chosen))
    edge = edge[border]
    used = np.flatnonzero(edge >= 0)
    used = used[first_of_each(point[used], merit[used])]
    used = used[np.lexsort((merit[used], edge[used]))]
    used = used[ranks(edge[used]) < EDGE_MOVES]
    moves = np.full((len(chosen), EDGE_MOVES), -1)
    moves[edge[used], ranks(edge[used])] = used
    return ends[chosen], moves


def subset_sums(values: Floats, moves: Ints) -> Floats:
    """(edges, subsets) the sum of a value of each move, over every subset of an edge's moves."""
    return np.einsum("et,ts->es", np.where(moves >= 0, values[moves], 0.0), subsets(EDGE_MOVES))


def moves_in(moves: Ints, subset: Ints) -> Ints:
    """The moves of one subset on each edge."""
    return moves[(moves >= 0) & (subsets(EDGE_MOVES).T[subset] > 0)]


@dataclass(frozen=True, eq=False)
class _States:
    """Ways to settle a branch: (states, d) what flows in from it, and (states,) at what cost."""

    inflow: Floats
    cost: Floats
    #: The states that these were made of, each with the one that was taken.
    parts: tuple[tuple[_States, Ints], ...] = ()
    #: The edge that was settled last, and each state's choice on it.
    edge: int = -1
    choice: Ints | None = None


def best_exchanges(
    exchanges: Exchanges,
    penalty: LoadPenalty,
    params: ForestParams,
    run: Run,
    prices: Floats | None = None,
) -> Ints:
    """(edges,) the choice on each, for the least cost and penalties. It is no worse than none.

    `prices` (k, d) are the duals of the loads, where the costs do not hold them already. They
    only decide which states are kept.
    """
    ends, (choices, d) = exchanges.ends, exchanges.flow.shape[1:]
    axis = run.random.normal(size=d) if d > 1 else np.ones(1)

    def kept(server: int, inflow: Floats, cost: Floats) -> Ints:
        best, spread = params.best_states, params.spread_states
        if len(cost) <= 1 + best + spread:
            return np.arange(len(cost))
        suited = smallest(cost + penalty(server, inflow), best) if best else np.zeros(0, int)
        if prices is not None and server < len(prices):
            cost = cost + inflow @ prices[server]
        cheap = smallest(cost, min(params.cheapest, len(cost) // spread * spread))
        runs = cheap[np.argsort(inflow[cheap] @ axis)].reshape(spread, -1)
        return np.concatenate([[0], suited, runs[np.arange(spread), cost[runs].argmin(axis=1)]])

    nothing, states = _States(np.zeros((1, d)), np.zeros(1)), dict[int, _States]()
    for edge, leaf, stem in _from_the_leaves(ends):
        below, options = states.pop(leaf, nothing), np.arange(choices)
        options = options if exchanges.allowed is None else options[exchanges.allowed[edge]]
        sent = exchanges.flow[edge, options] * (1 if ends[edge, 0] == leaf else -1)
        table = penalty(leaf, below.inflow - sent[:, None]) + below.cost
        reply = table.argmin(axis=1)
        cost = exchanges.cost[edge, options] + table[np.arange(len(options)), reply]
        keep = kept(stem, sent, cost)
        branch = _States(sent[keep], cost[keep], ((below, reply[keep]),), edge, options[keep])
        if stem in states:
            other = states[stem]
            inflow = (other.inflow[:, None] + branch.inflow).reshape(-1, d)
            cost = (other.cost[:, None] + branch.cost).ravel()
            keep = kept(stem, inflow, cost)
            first, second = np.divmod(keep, len(branch.cost))
            branch = _States(inflow[keep], cost[keep], ((other, first), (branch, second)))
        states[stem] = branch
    run.work += 1.5e-3 + 2.5e-4 * len(ends)
    chosen = np.zeros(len(ends), int)
    taken = [(s, (s.cost + penalty(root, s.inflow)).argmin()) for root, s in states.items()]
    while taken:
        state, number = taken.pop()
        if state.choice is not None:
            chosen[state.edge] = state.choice[number]
        taken += [(part, which[number]) for part, which in state.parts]
    return chosen


def _from_the_leaves(ends: Ints) -> list[tuple[int, int, int]]:
    """Each edge with its outer and its inner end, after all the edges beyond it."""
    edges: dict[int, dict[int, int]] = {}
    for edge, (first, second) in enumerate(ends.tolist()):
        edges.setdefault(first, {})[second] = edges.setdefault(second, {})[first] = edge
    order, leaves = [], [server for server, own in edges.items() if len(own) == 1]
    for leaf in leaves:
        if edges[leaf]:
            stem, edge = edges[leaf].popitem()
            del edges[stem][leaf]
            order.append((edge, leaf, stem))
            leaves += [stem] * (len(edges[stem]) == 1)
    return order
