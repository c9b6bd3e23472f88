"""Shortest-path costs, worked out when they are asked for."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ...arrays import Floats, Ints, first_of_each, row_labels
from ..costs import Costs
from .contraction import graph_of

# Sites whose costs are remembered, and the most memory that they may take (480 MB).
CACHED_SITES, CACHED_CELLS = 600, 60_000_000
# Nodes settled in one call of Dijkstra's algorithm: about a tenth of a second.
NODES_AT_ONCE = 500_000


class NetworkCosts(Costs):
    """A straight leg to the graph, the shortest path, and a straight leg from it.

    `nodes` and `legs` list the points first and then the sites. With `whole`, costs are rounded
    down: hops carry a trace of length, which only makes routes sensible.
    """

    cheap_cells = 0

    def __init__(
        self,
        graph: sparse.csr_matrix,
        nodes: Ints,
        legs: Floats,
        points: Floats,
        sites: Floats,
        whole: bool,
        poll: Callable[[], None] = lambda: None,
    ) -> None:
        self.graph, self.nodes, self.legs, self.whole, self.poll = graph, nodes, legs, whole, poll
        self.shape = (len(points), len(sites))
        self._locate(points, sites)
        self._reverse = graph.T.tocsr()
        self.search_work = (graph.shape[0] + 500) * 0.1 / NODES_AT_ONCE
        self._spot = row_labels(np.vstack([points, sites]))
        self._columns: OrderedDict[int, Floats] = OrderedDict()
        self._lock = threading.Lock()
        component = connected_components(graph, connection="strong")[1]
        self.complete = len(np.unique(component[nodes])) == 1
        self.longest = _longest_path(graph, component) + 2 * float(legs.max())

    def block(self, points: Ints, sites: Ints) -> Floats:
        if 4 * len(points) < sum(site not in self._columns for site in sites.tolist()):
            return self._between(points, self.shape[0] + sites, self.graph)
        if len(sites) > CACHED_SITES:
            return self._between(self.shape[0] + sites, points, self._reverse).T
        table = np.empty((len(points), len(sites)))
        for at, column in enumerate(self._remembered(sites)):
            table[:, at] = column[points]
        return table

    def block_within(self, points: Ints, sites: Ints, radius: float) -> Floats:
        limit = radius + self.whole
        if len(points) < len(sites):
            return self._between(points, self.shape[0] + sites, self.graph, limit)
        return self._between(self.shape[0] + sites, points, self._reverse, limit).T

    def pairs(self, points: Ints, sites: Ints) -> Floats:
        order = np.argsort(sites, kind="stable")
        distinct, starts = np.unique(sites[order], return_index=True)
        rows, cost = np.split(order, starts[1:]), np.empty(len(points))
        for start in range(0, len(distinct), 50):
            for at, column in zip(rows[start:], self._remembered(distinct[start : start + 50])):
                cost[at] = column[points[at]]
        return cost

    def nearest(self, sites: Ints) -> tuple[Ints, Floats]:
        """One search from all the sites at once, each as a node of its own."""
        n, size, edges = self.shape[0], self.graph.shape[0], self._reverse.tocoo()
        own = size + np.arange(len(sites))
        graph = graph_of(
            np.concatenate([edges.row, own]),
            np.concatenate([edges.col, self.nodes[n + sites]]),
            np.concatenate([edges.data, self.legs[n + sites]]),
            size + len(sites),
        )
        cost, _, source = dijkstra(graph, indices=own, min_only=True, return_predecessors=True)
        cost, index = (
            cost[self.nodes[:n]] + self.legs[:n],
            np.maximum(source[self.nodes[:n]] - size, 0),
        )
        here = np.full(len(self._spot), -1)
        here[self._spot[n + sites]] = np.arange(len(sites))
        here = here[self._spot[:n]]
        cost = np.where(here < 0, np.floor(cost) if self.whole else cost, 0.0)
        return np.where(here < 0, index, here), cost

    def arguments(self) -> dict[str, Any]:
        names = ("graph", "nodes", "legs", "points", "sites", "whole")
        return {name: getattr(self, name) for name in names}

    def _subset(self, points: Ints, sites: Ints, *positions: Any) -> Costs:
        ends, (at_points, at_sites) = np.append(points, self.shape[0] + sites), positions
        nodes, legs = self.nodes[ends], self.legs[ends]
        return NetworkCosts(self.graph, nodes, legs, at_points, at_sites, self.whole, self.poll)

    def _remembered(self, sites: Ints) -> list[Floats]:
        with self._lock:
            new = np.array([s for s in np.unique(sites).tolist() if s not in self._columns], int)
            found = self._between(self.shape[0] + new, np.arange(self.shape[0]), self._reverse)
            self._columns.update((site, row.copy()) for site, row in zip(new.tolist(), found))
            columns = [self._columns[site] for site in sites.tolist()]
            for site in sites.tolist():
                self._columns.move_to_end(site)
            while len(self._columns) > min(CACHED_SITES, CACHED_CELLS // self.shape[0]):
                self._columns.popitem(last=False)
            return columns

    def _between(
        self, origins: Ints, targets: Ints, graph: sparse.csr_matrix, limit: float = np.inf
    ) -> Floats:
        table = np.empty((len(origins), len(targets)))
        step = max(1, NODES_AT_ONCE // graph.shape[0])
        for start in range(0, len(origins), step):
            self.poll()
            some = origins[start : start + step]
            cost = dijkstra(graph, indices=self.nodes[some], limit=limit)[:, self.nodes[targets]]
            cost += self.legs[some, None] + self.legs[targets]
            cost[self._spot[some, None] == self._spot[targets]] = 0.0
            table[start : start + step] = np.floor(cost) if self.whole else cost
        return table


def _longest_path(graph: sparse.csr_matrix, component: Ints) -> float:
    """No shortest path is longer: through a hub in every strong component, and over all links."""
    edges = graph.tocoo()
    inside = component[edges.row] == component[edges.col]
    within = graph_of(edges.row[inside], edges.col[inside], edges.data[inside], graph.shape[0])
    hubs, total = first_of_each(component), float(edges.data[~inside].sum())
    for directed in (within, within.T.tocsr()):
        cost = dijkstra(directed, indices=hubs, min_only=True)
        total += float(cost[first_of_each(component, -cost)].sum())
    return total * (1 + 1e-9)
