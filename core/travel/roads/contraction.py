"""Contraction hierarchies (Geisberger, Sanders, Schultes and Delling 2008), built in rounds.

Each round removes an independent set of nodes of low degree, and adds a shortcut for every way
through one of them. What is left at the end is the core. Every shortest path then has an equal
that first climbs the levels, may cross the core, and then descends.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, pair_keys, spans
from ..prepared import Progress, no_progress

# So few nodes are left as the core: searching them is quicker than sweeping their many levels.
CORE_NODES = 100
# A node stays in the core if its shortcuts would outnumber its own edges by more than this.
MOST_GROWTH = 300
# A round may remove this share of the nodes: those that need the fewest shortcuts.
ELIGIBLE_SHARE = 0.5
# Rounds end when one removes a smaller share of the nodes than this.
LEAST_PROGRESS = 0.01
# Needless edges are looked for whenever the mean degree has grown by this factor.
PRUNING_GROWTH = 1.1
# Paths of two edges that are tested at a time.
PATHS_AT_ONCE = 1_000_000

Edges = tuple[Ints, Ints, Floats]


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Only the core, which is the highest level, has edges within a level."""

    #: For each node, the round in which it was removed.
    level: Ints
    #: The edges that were left at each node when it was removed, and those of the core.
    graph: sparse.csr_matrix

    def with_stops(self, graph: sparse.csr_matrix) -> Hierarchy:
        """For a `graph` that has further nodes, numbered last, which divide this one's edges."""
        known, size = len(self.level), graph.shape[0]
        tail, head, cost = edges_of(graph)
        touches = np.maximum(tail, head) >= known
        nodes, ends = np.unique(np.append(tail[touches], head[touches]), return_inverse=True)
        rest = graph_of(ends[: len(ends) // 2], ends[len(ends) // 2 :], cost[touches], len(nodes))
        level, edges = np.append(self.level, np.zeros(size - known, int)), [edges_of(self.graph)]
        rounds = []
        # The shortcuts that remain between known nodes are edges that the hierarchy has already.
        while (nodes >= known).any():
            removed = _independent_set(rest, nodes >= known)
            rounds.append(nodes[removed])
            edges.append(_edges_at(rest, removed, nodes))
            rest, nodes = _without(rest, removed), nodes[~removed]
        level += len(rounds)
        for number, removed in enumerate(rounds):
            level[removed] = number
        return Hierarchy(level, graph_of(*_together(edges), size))


def contract(graph: sparse.csr_matrix, progress: Progress = no_progress) -> Hierarchy:
    """The hierarchy of a graph without loops or parallel edges."""
    size = graph.shape[0]
    level, nodes = np.zeros(size, int), np.arange(size)
    edges: list[Edges] = []
    pruned_degree = graph.nnz / size
    while len(nodes) > CORE_NODES:
        done = 1 - (len(nodes) / size) ** 0.5
        progress(done)
        if graph.nnz / len(nodes) > PRUNING_GROWTH * pruned_degree:
            graph = _pruned(graph, lambda _, done=done: progress(done))  # type: ignore[misc]
            pruned_degree = graph.nnz / len(nodes)
        growth = _growth(graph)
        most = min(MOST_GROWTH, float(np.quantile(growth, ELIGIBLE_SHARE)))
        removed = _independent_set(graph, growth <= most)
        if not LEAST_PROGRESS * len(nodes) <= removed.sum() < len(nodes):
            break
        edges.append(_edges_at(graph, removed, nodes))
        graph, nodes = _without(graph, removed), nodes[~removed]
        level[nodes] += 1
    edges.append(_edges_at(graph, np.ones(len(nodes), bool), nodes))
    return Hierarchy(level, graph_of(*_together(edges), size))


def graph_of(tail: Ints, head: Ints, cost: Floats, size: int) -> sparse.csr_matrix:
    """A graph without loops, with the cheapest of any parallel edges."""
    keep = tail != head
    key, cost = pair_keys(tail[keep], head[keep], size), cost[keep]
    order = np.argsort(key, kind="stable")
    key = key[order]
    starts = np.flatnonzero(np.diff(key, prepend=-1))
    least = np.minimum.reduceat(cost[order], starts) if len(starts) else cost
    return sorted_graph(*np.divmod(key[starts], size), least, size)


def sorted_graph(tail: Ints, head: Ints, cost: Floats, size: int) -> sparse.csr_matrix:
    """From edges in the order of their tails. Unlike SciPy's indexing, it keeps costs of 0."""
    starts = np.append(0, np.cumsum(np.bincount(tail, minlength=size)))
    return sparse.csr_matrix((cost, head, starts), (size, size))


def edges_of(graph: sparse.csr_matrix) -> Edges:
    """The tails, in order, with the heads and the costs."""
    return np.repeat(np.arange(graph.shape[0]), np.diff(graph.indptr)), graph.indices, graph.data


def _together(parts: list[Edges]) -> Edges:
    tail, head, cost = (np.concatenate(each) for each in zip(*parts))
    return tail, head, cost


def _growth(graph: sparse.csr_matrix) -> Ints:
    """For each node, at most how many more edges the graph has without it."""
    leaving = np.diff(graph.indptr).astype(np.int64)
    entering = np.bincount(graph.indices, minlength=graph.shape[0])
    return entering * leaving - entering - leaving


def _independent_set(graph: sparse.csr_matrix, eligible: Bools) -> Bools:
    """Eligible nodes, no two of them adjacent, by three steps of Luby's algorithm."""
    tail, head, _ = edges_of(graph)
    priority = _growth(graph) + np.random.default_rng(0).random(len(eligible))
    free, found = eligible.copy(), np.zeros(len(eligible), bool)
    for _step in range(3):
        both = free[tail] & free[head]
        tail, head = tail[both], head[both]
        chosen = free.copy()
        chosen[np.where(priority[tail] > priority[head], tail, head)] = False
        found |= chosen
        free[chosen] = free[head[chosen[tail]]] = free[tail[chosen[head]]] = False
    return found


def _edges_at(graph: sparse.csr_matrix, which: Bools, names: Ints) -> Edges:
    tail, head, cost = edges_of(graph)
    touches = which[tail] | which[head]
    return names[tail[touches]], names[head[touches]], cost[touches]


def _without(graph: sparse.csr_matrix, removed: Bools) -> sparse.csr_matrix:
    """With shortcuts in place of an independent set of nodes. The others keep their order."""
    tail, head, cost = edges_of(graph)
    first, second = _onward(graph, np.flatnonzero(removed[head]))
    stay, number = ~removed[tail] & ~removed[head], np.cumsum(~removed) - 1
    return graph_of(
        number[np.concatenate([tail[stay], tail[first]])],
        number[np.concatenate([head[stay], head[second]])],
        np.concatenate([cost[stay], cost[first] + cost[second]]),
        int(number[-1]) + 1,
    )


def _onward(graph: sparse.csr_matrix, edges: Ints) -> tuple[Ints, Ints]:
    """The first and the second edge of every path of two that starts with one of `edges`."""
    middle = graph.indices[edges]
    first, second = spans(graph.indptr[middle], graph.indptr[middle + 1] - graph.indptr[middle])
    return edges[first], second


def _pruned(graph: sparse.csr_matrix, progress: Progress) -> sparse.csr_matrix:
    """Without the edges that have a witness: a path of two cheaper edges that is no dearer."""
    size, (tail, head, cost) = graph.shape[0], edges_of(graph)
    keys, needed = pair_keys(tail, head, size), np.ones(len(tail), bool)
    for edges in _batches(np.diff(graph.indptr)[head]):
        progress(0.0)
        first, second = _onward(graph, edges)
        wanted = pair_keys(tail[first], head[second], size)
        # Searching only the edges of these tails keeps the search within the processor's cache.
        start, end = graph.indptr[tail[edges[0]]], graph.indptr[tail[edges[-1]] + 1]
        direct = start + np.minimum(np.searchsorted(keys[start:end], wanted), end - start - 1)
        found = np.flatnonzero(keys[direct] == wanted)
        one, other, direct = cost[first[found]], cost[second[found]], direct[found]
        beaten = (one + other <= cost[direct]) & (np.maximum(one, other) < cost[direct])
        needed[direct[beaten]] = False
    return sorted_graph(tail[needed], head[needed], cost[needed], size)


def _batches(paths: Ints) -> Iterator[Ints]:
    """Runs of edges, given how many paths start with each."""
    ends = np.flatnonzero(np.diff(np.cumsum(paths, dtype=np.int64) // PATHS_AT_ONCE)) + 1
    return iter(np.split(np.arange(len(paths)), ends))
