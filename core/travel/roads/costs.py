"""Shortest-path costs, worked out when they are asked for."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ...arrays import Floats, Ints, first_of_each, row_labels
from ..costs import Costs
from ..prepared import Progress
from ..searched import SearchedCosts
from .contraction import edges_of, sorted_graph
from .searches import Dijkstra, Phast, Search

# Setting up a sweep takes about as long as running it for this many origins.
SWEEP_SETUP = 20


class NetworkCosts(SearchedCosts):
    """A straight leg to the graph, the shortest path, and a straight leg from it.

    `nodes` and `legs` list the points first and then the sites. With `whole`, costs are rounded
    down, as hops must be. With a `level` for each node, the graph is that of a `Hierarchy`, and
    `extent` should come from the plain graph, where it is tighter.
    """

    def __init__(
        self,
        graph: sparse.csr_matrix,
        nodes: Ints,
        legs: Floats,
        points: Floats,
        sites: Floats,
        whole: bool,
        poll: Callable[[], None] = lambda: None,
        *,
        level: Ints | None = None,
        extent: tuple[bool, float] | None = None,
    ) -> None:
        self.graph, self.nodes, self.legs, self.whole, self.poll = graph, nodes, legs, whole, poll
        super().__init__(points, sites)
        self._reverse = reverse = graph.T.tocsr()
        self.level, self.extent = level, extent or extent_of(graph, reverse, nodes)
        self.complete, self.longest = self.extent[0], self.extent[1] + 2 * float(legs.max())
        self._from_points: Search = (
            Dijkstra(graph) if level is None else Phast(level, graph, reverse)
        )
        self._from_sites: Search = (
            Dijkstra(reverse) if level is None else Phast(level, reverse, graph)
        )
        self.search_work = self._from_sites.seconds
        self._spot = row_labels(np.vstack([points, sites]))

    def table(self, progress: Progress) -> Floats:
        """All the costs."""
        return self._search(np.arange(self.shape[0]), np.arange(self.shape[1]), np.inf, progress)

    def nearest(self, sites: Ints) -> tuple[Ints, Floats]:
        n = self.shape[0]
        origins, legs = self.nodes[n + sites], self.legs[n + sites]
        index, cost = self._from_sites.nearest(origins, legs, self._to_all_points)
        cost = cost + self.legs[:n]
        here = np.full(len(self._spot), -1)
        here[self._spot[n + sites]] = np.arange(len(sites))
        here = here[self._spot[:n]]
        cost = np.where(here < 0, np.floor(cost) if self.whole else cost, 0.0)
        return np.where(here < 0, index, here), cost

    def arguments(self) -> dict[str, Any]:
        names = ("graph", "nodes", "legs", "points", "sites", "whole", "level", "extent")
        return {name: getattr(self, name) for name in names}

    def _subset(self, points: Ints, sites: Ints, *positions: Any) -> Costs:
        ends = np.append(points, self.shape[0] + sites)
        changes = {"nodes": self.nodes[ends], "legs": self.legs[ends], "poll": self.poll}
        changes.update(zip(("points", "sites"), positions))
        return NetworkCosts(**{**self.arguments(), **changes})

    @cached_property
    def _to_all_points(self) -> Any:
        return self._from_sites.towards(self.nodes[: self.shape[0]])

    def _search(
        self, points: Ints, sites: Ints, limit: float, progress: Progress | None = None
    ) -> Floats:
        """(points, sites) costs, by searches from whichever are fewer."""
        if len(points) < len(sites):
            return self._between(points, self.shape[0] + sites, limit, progress).T
        return self._between(self.shape[0] + sites, points, limit, progress)

    def _between(
        self, origins: Ints, targets: Ints, limit: float, progress: Progress | None = None
    ) -> Floats:
        """(targets, origins) costs. Both are indices into `nodes`."""
        n, table = self.shape[0], np.empty((len(targets), len(origins)))
        if not table.size:
            return table
        search = self._from_points if origins[0] < n else self._from_sites
        # For a few sites, sweeping to all points is quicker than finding the way to many of them.
        to_all = origins[0] >= n and (n - len(targets)) * len(origins) <= SWEEP_SETUP * len(targets)
        way = self._to_all_points if to_all else search.towards(self.nodes[targets])
        for batch, cost in search.tables(self.nodes[origins], way, limit + self.whole):
            if progress is None:
                self.poll()
            else:
                progress(batch.start / len(origins))
            cost = cost.take(targets, 0) if to_all else cost
            cost += self.legs[targets, None]
            cost += self.legs[origins[batch]]
            cost[self._spot[targets, None] == self._spot[origins[batch]]] = 0.0
            table[:, batch] = np.floor(cost) if self.whole else cost
        return table


def extent_of(
    graph: sparse.csr_matrix, reverse: sparse.csr_matrix, nodes: Ints
) -> tuple[bool, float]:
    """Whether all these nodes reach each other, and a cost that no path between them exceeds.

    A path can be led through one hub in each strong component, and passes each link between two
    components at most once.
    """
    component = connected_components(graph, connection="strong")[1]
    if (component[nodes] == component[nodes[0]]).all():
        there, back = (dijkstra(each, indices=nodes[0])[nodes].max() for each in (reverse, graph))
        return True, float(there + back) * (1 + 1e-9)
    on_a_path = np.ones(len(component), bool)
    for each in (graph, reverse):
        on_a_path &= np.isfinite(dijkstra(each, indices=np.unique(nodes), min_only=True))
    tail, head, cost = edges_of(graph)
    inside = component[tail] == component[head]
    total = float(cost[on_a_path[tail] & on_a_path[head] & ~inside].sum())
    within = sorted_graph(tail[inside], head[inside], cost[inside], len(component))
    hubs = first_of_each(component)
    for each in (within, within.T.tocsr()):
        reach = dijkstra(each, indices=hubs[on_a_path[hubs]], min_only=True)[on_a_path]
        total += float(reach[first_of_each(component[on_a_path], -reach)].sum())
    return False, total * (1 + 1e-9)
