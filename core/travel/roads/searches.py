"""Two ways to a table of shortest paths: plain searches, and sweeps of a hierarchy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from ...arrays import Bools, Floats, Ints, spans
from .contraction import Hierarchy, edges_of, sorted_graph

# A batch has so many origins that its sweep holds about this many costs (16 MB), within limits.
BATCH_CELLS, LEAST_BATCH, MOST_BATCH = 2_000_000, 16, 256
# About the seconds that a search takes to settle one node, and a sweep to pass one.
SETTLING_SECONDS, SWEEPING_SECONDS = 2e-7, 1e-8
# Nodes that the searches of one batch may settle: about a tenth of a second.
SETTLED_AT_ONCE = 500_000
# Edges in one step of a sweep, whose costs for a batch should stay in the processor's cache.
STEP_EDGES = 2048


class Search(Protocol):
    #: About what one origin takes.
    seconds: float

    def towards(self, targets: Ints) -> Any:
        """What `tables` needs to know of the targets. It may be used again."""

    def tables(self, origins: Ints, towards: Any, limit: float) -> Iterator[tuple[slice, Floats]]:
        """For one batch of the origins after another, the (targets, batch) costs.

        A cost above the limit may be too high.
        """

    def nearest(self, origins: Ints, legs: Floats, towards: Any) -> tuple[Ints, Floats]:
        """For each target, the cheapest origin as an index and its cost, its leg included."""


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

    def nearest(self, origins: Ints, legs: Floats, towards: Ints) -> tuple[Ints, Floats]:
        index, cost = _from_all(self._graph, origins, legs)
        return index[towards], cost[towards]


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
            nodes, part = self._above(origins[batch])
            climbed = dijkstra(part, indices=np.searchsorted(nodes, origins[batch]), limit=limit)
            yield batch, _descend(nodes, climbed.T, towards)

    def nearest(self, origins: Ints, legs: Floats, towards: Sweep) -> tuple[Ints, Floats]:
        nodes, part = self._above(origins)
        index, cost = _from_all(part, np.searchsorted(nodes, origins), legs)
        # NumPy orders complex numbers by their real parts, so the imaginary can name the origin.
        found = _descend(nodes, (cost + 1j * index)[:, None], towards)[:, 0]
        return found.imag.astype(int), found.real

    def _above(self, origins: Ints) -> tuple[Ints, sparse.csr_matrix]:
        """The core and the nodes above the origins, and their edges that do not descend."""
        graph, keep = self._up_and_across, self._is_core | _reached(self._up, origins)
        nodes, number = np.flatnonzero(keep), np.empty(len(keep), np.int32)
        number[nodes] = np.arange(len(nodes))
        tail, edge = spans(graph.indptr[nodes], graph.indptr[nodes + 1] - graph.indptr[nodes])
        return nodes, sorted_graph(tail, number[graph.indices[edge]], graph.data[edge], len(nodes))


def _descend(nodes: Ints, climbed: Floats, sweep: Sweep) -> Floats:
    """From the (nodes, origins) costs of climbing to the (targets, origins) costs."""
    shared = np.flatnonzero(sweep.row[nodes] >= 0)
    table = np.full((sweep.rows, climbed.shape[1]), np.inf, climbed.dtype)
    table[sweep.row[nodes[shared]]] = climbed[shared]
    for first, above, cost in sweep.steps:
        ways = table.take(above, 0)
        ways += cost
        own = table[first : first + above.shape[1]]
        np.minimum(own, np.minimum.reduce(ways), out=own)
    return table.take(sweep.targets, 0)


def _upward(level: Ints, graph: sparse.csr_matrix, with_core: bool) -> sparse.csr_matrix:
    tail, head, cost = edges_of(graph)
    keep = level[head] + with_core > level[tail]
    return sorted_graph(tail[keep], head[keep], cost[keep], len(level))


def _reached(graph: sparse.csr_matrix, starts: Ints) -> Bools:
    size = graph.shape[0]
    rooted = _with_nodes(graph, np.array([len(starts)]), starts, np.ones(len(starts)))
    reached = np.zeros(size + 1, bool)
    reached[breadth_first_order(rooted, size, return_predecessors=False)] = True
    return reached[:size]


def _from_all(graph: sparse.csr_matrix, origins: Ints, legs: Floats) -> tuple[Ints, Floats]:
    """For each node, the cheapest origin as an index and its cost. One search serves them all."""
    size, own = graph.shape[0], np.arange(len(origins))
    cost, _, source = dijkstra(
        _with_nodes(graph, own + 1, origins, legs),
        indices=size + own,
        min_only=True,
        return_predecessors=True,
    )
    return np.maximum(source[:size] - size, 0), cost[:size]


def _with_nodes(
    graph: sparse.csr_matrix, ends: Ints, head: Ints, cost: Floats
) -> sparse.csr_matrix:
    """With further nodes and edges out of them. `ends` tells where each node's edges end."""
    kind, size = graph.indices.dtype, graph.shape[0] + len(ends)
    heads = np.append(graph.indices, head.astype(kind))
    starts = np.append(graph.indptr, (graph.nnz + ends).astype(kind))
    return sparse.csr_matrix((np.append(graph.data, cost), heads, starts), (size, size))
