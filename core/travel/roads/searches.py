"""Two ways to a table of shortest paths: plain searches, and sweeps of a hierarchy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ...arrays import Bools, Floats, Ints, spans
from .contraction import Hierarchy, edges_of, sorted_graph

# A batch has so many origins that its sweep holds about this many costs (16 MB), within limits.
BATCH_CELLS, LEAST_BATCH, MOST_BATCH = 2_000_000, 16, 256
# About the seconds that a search takes to settle one node, and a sweep to pass one.
SETTLING_SECONDS, SWEEPING_SECONDS = 2e-7, 1e-8
# Nodes that the searches of one batch may settle: about a tenth of a second.
SETTLED_AT_ONCE = 500_000
# Edges in one step of a sweep, whose costs for a batch should stay in the processor's cache.
STEP_EDGES = 1024


class Search(Protocol):
    #: About what one origin takes.
    seconds: float

    def towards(self, targets: Ints) -> Any:
        """What `tables` needs to know of the targets. It may be used again."""

    def tables(self, origins: Ints, towards: Any, limit: float) -> Iterator[tuple[slice, Floats]]:
        """For one batch of the origins after another, the (targets, batch) costs.

        A cost above the limit may be too high.
        """


class Dijkstra:
    def __init__(self, graph: sparse.csr_matrix) -> None:
        self._graph, self.seconds = graph, SETTLING_SECONDS * (graph.shape[0] + 500)

    def towards(self, targets: Ints) -> Ints:
        return targets

    def tables(self, origins: Ints, towards: Ints, limit: float) -> Iterator[tuple[slice, Floats]]:
        size = max(1, SETTLED_AT_ONCE // self._graph.shape[0])
        for start in range(0, len(origins), size):
            batch = slice(start, start + size)
            yield batch, dijkstra(self._graph, indices=origins[batch], limit=limit).T[towards]


def restricted(hierarchy: Hierarchy, terminals: Ints) -> tuple[Hierarchy, Ints]:
    """The part that paths between the terminals need, and their numbers in it."""
    level, graph = hierarchy.level, hierarchy.graph
    keep = level == level.max()
    for directed in (graph, graph.T.tocsr()):
        keep |= _reached(_upward(level, directed, False), terminals)
    tail, head, cost = edges_of(graph)
    inside, number = keep[tail] & keep[head], np.cumsum(keep) - 1
    part = sorted_graph(number[tail[inside]], number[head[inside]], cost[inside], int(keep.sum()))
    return Hierarchy(level[keep], part), number[terminals]


@dataclass(frozen=True, eq=False)
class Sweep:
    """The way down to some targets. Rows are the nodes that they need, from the top down."""

    #: Each node's row, or -1; the number of rows; and each target's row.
    row: Ints
    rows: int
    targets: Ints
    #: A first row, and for it and the next ones: (degree, count) rows above, and the costs down.
    steps: list[tuple[int, Ints, Floats]]


class Phast:
    """RPHAST (Delling, Goldberg and Werneck 2011), along the edges of a hierarchy's `graph`.

    Dijkstra's algorithm climbs from each origin and crosses the core. One sweep down the levels
    then serves a batch of origins at once, and visits only the nodes that the targets need.
    """

    def __init__(self, level: Ints, graph: sparse.csr_matrix, reverse: sparse.csr_matrix) -> None:
        self._level, self._is_core = level, level == level.max()
        self._up = _upward(level, graph, False)
        self._up_and_across = _upward(level, graph, True)
        self._down_reversed = _upward(level, reverse, False)
        # A node of the core has about twice the edges of a junction.
        core = 2 * int(self._is_core.sum()) + 500
        self.seconds = SETTLING_SECONDS * core + SWEEPING_SECONDS * len(level)

    def towards(self, targets: Ints) -> Sweep:
        graph = self._down_reversed
        nodes = np.flatnonzero(_reached(graph, targets))
        degree = graph.indptr[nodes + 1] - graph.indptr[nodes]
        # Nodes of one level and a like degree form a step. The last edge is repeated as padding.
        width = np.where(degree <= 4, degree, -(-degree // 4) * 4)
        order = np.lexsort((width, -self._level[nodes]))
        nodes, degree, width = nodes[order], degree[order], width[order]
        row = np.full(graph.shape[0], -1)
        row[nodes] = np.arange(len(nodes))
        owner, slot = spans(np.zeros(len(nodes), int), width)
        edge = graph.indptr[nodes][owner] + np.minimum(slot, degree[owner] - 1)
        above, cost = row[graph.indices[edge]], graph.data[edge]
        first_edge = np.append(0, np.cumsum(width))
        changes = np.diff(width) | np.diff(self._level[nodes])
        changes = changes | np.diff(first_edge[:-1] // STEP_EDGES)
        bounds = [0, *(np.flatnonzero(changes) + 1).tolist(), len(nodes)]
        offsets, steps = first_edge[bounds].tolist(), []
        for start, end, low, high in zip(bounds, bounds[1:], offsets, offsets[1:]):
            if high > low:
                rows, costs = (part[low:high].reshape(end - start, -1).T for part in (above, cost))
                steps.append((start, rows.copy(), costs[:, :, None].copy()))
        return Sweep(row, len(nodes), row[targets], steps)

    def tables(self, origins: Ints, towards: Sweep, limit: float) -> Iterator[tuple[slice, Floats]]:
        size = int(np.clip(BATCH_CELLS // max(1, towards.rows), LEAST_BATCH, MOST_BATCH))
        size = max(1, min(size, SETTLED_AT_ONCE // int(self._is_core.sum())))
        for start in range(0, len(origins), size):
            batch = slice(start, start + size)
            nodes, climbed = self._climb(origins[batch], limit)
            shared = np.flatnonzero(towards.row[nodes] >= 0)
            table = np.full((towards.rows, len(climbed)), np.inf)
            table[towards.row[nodes[shared]]] = climbed.T[shared]
            for first, above, cost in towards.steps:
                ways = table.take(above, 0)
                ways += cost
                own = table[first : first + above.shape[1]]
                np.minimum(own, ways.min(0), out=own)
            yield batch, table.take(towards.targets, 0)

    def _climb(self, origins: Ints, limit: float) -> tuple[Ints, Floats]:
        """The core and the nodes above the origins, and the (origins, nodes) costs up to them."""
        graph, keep = self._up_and_across, self._is_core | _reached(self._up, origins)
        nodes, number = np.flatnonzero(keep), np.cumsum(keep) - 1
        tail, edge = spans(graph.indptr[nodes], graph.indptr[nodes + 1] - graph.indptr[nodes])
        part = sorted_graph(tail, number[graph.indices[edge]], graph.data[edge], len(nodes))
        return nodes, dijkstra(part, indices=number[origins], limit=limit)


def _upward(level: Ints, graph: sparse.csr_matrix, with_core: bool) -> sparse.csr_matrix:
    tail, head, cost = edges_of(graph)
    keep = level[head] + with_core > level[tail]
    return sorted_graph(tail[keep], head[keep], cost[keep], len(level))


def _reached(graph: sparse.csr_matrix, starts: Ints) -> Bools:
    """By a breadth-first search, which takes few steps in a hierarchy."""
    reached, front = np.zeros(graph.shape[0], bool), starts
    while len(front):
        front = np.unique(front)
        reached[front] = True
        edges = spans(graph.indptr[front], graph.indptr[front + 1] - graph.indptr[front])[1]
        front = graph.indices[edges]
        front = front[~reached[front]]
    return reached
