"""Joins points and sites to lines, and gives the costs and routes between them."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from ...arrays import Bools, Floats, Ints, row_labels
from ...errors import InputError
from ...pairs import distinct_pairs, with_stacks
from .. import earth
from ..costs import Coordinates, Costs, Matrix
from .contraction import contract, graph_of
from .costs import NetworkCosts
from .lines import Direction, Lines, nearest_places
from .scraps import off_scraps

# Up to this many pairs (48 MB), all costs are worked out at once.
TABLED_CELLS = 6_000_000


class NetworkCost(IntEnum):
    LENGTH = 0
    TIME = 1
    HOPS = 2
    MINUTES = 3

    @property
    def seconds(self) -> float | None:
        """In one unit of the cost, if it is a time."""
        return {NetworkCost.TIME: 1.0, NetworkCost.MINUTES: 60.0}.get(self)


class Network:
    """Travel is from point to site. `lines` must use the same axes as `straight`.

    Each point and site joins at the nearest place on a line, by a straight leg that is travelled
    at `leg_speed` and counts as no hop. A leg may be longer by `scrap_slack`, to pass over a scrap
    of lines that is cut off from the rest. That is one length, or one for each point and then site.
    """

    def __init__(
        self,
        lines: Lines,
        straight: Coordinates,
        kind: NetworkCost = NetworkCost.LENGTH,
        leg_speed: float = 1.0,
        scrap_slack: float | Floats = 0.0,
    ) -> None:
        if not len(lines.segments):
            raise InputError("The network has no line with a length.")
        self.straight, self.kind = straight, NetworkCost(kind)
        self._ends = ends = np.vstack([straight.points, straight.sites])
        spot = row_labels(ends)
        vertex, along = nearest_places(lines, ends[np.unique(spot, return_index=True)[1]])
        nearest = vertex = vertex[spot]
        along = along[spot]
        if np.any(scrap_slack):
            is_site = np.arange(len(ends)) >= len(straight.points)
            slack = np.broadcast_to(scrap_slack, len(ends))
            vertex, along = off_scraps(lines, ends, is_site, vertex, along, slack)
        #: For each point and then each site: it passes over a scrap.
        self.diverted = vertex != nearest
        joins = self._joins(lines, vertex, along)
        # The joins become vertices of their lines.
        position = np.vstack([lines.vertices, joins])
        after = np.concatenate([np.arange(len(lines.line)), vertex])
        order = np.lexsort((np.concatenate([np.full(len(lines.line), -1.0), along]), after))
        node = row_labels(position)
        self._nodes = node[len(lines.line) :]
        self._positions = np.empty((node.max() + 1, position.shape[1]))
        self._positions[node] = position
        #: The length of the straight leg of each point, and then of each site.
        self.leg_lengths = straight.length(np.linalg.norm(ends - joins, axis=1))
        self._legs: Floats = self.leg_lengths * float(kind != NetworkCost.HOPS)
        if self.kind.seconds:
            self._legs = self._legs / (leg_speed * self.kind.seconds)
        self._link(lines, node[order], lines.line[after[order]])

    def costs(self, poll: Callable[[], None] = lambda: None) -> Costs:
        """The costs between points and sites. `poll` is called often, and may raise to stop."""
        graph, nodes = contract(self._graph, self._nodes)
        points, sites = self.straight.points, self.straight.sites
        hops = self.kind == NetworkCost.HOPS
        costs = NetworkCosts(graph, nodes, self._legs, points, sites, hops, poll)
        if len(points) * len(sites) > TABLED_CELLS:
            return costs
        return Matrix(costs.block(np.arange(len(points)), np.arange(len(sites))), points, sites)

    def islanders(self) -> Bools:
        """For each point, it cannot get to where most are; then for each site, the reverse."""
        return self.islands >= 0

    @cached_property
    def islands(self) -> Ints:
        """A label that is equal for islanders with round trips between them; -1 for the others."""
        piece = connected_components(self._graph, connection="strong")[1][self._nodes]
        hub = self._nodes[piece == np.bincount(piece).argmax()][0]
        count = len(self.straight.points)
        there = dijkstra(self._reverse, indices=hub)[self._nodes[:count]]
        back = dijkstra(self._graph, indices=hub)[self._nodes[count:]]
        return np.where(np.isinf(np.append(there, back)), piece, -1)

    def neighbours(self) -> Ints:
        """(pairs, 2) points that follow each other along the lines, in either direction.

        Each node belongs to the point that joins nearest to it, and an edge pairs its two ends'.
        """
        nodes, edges = self._nodes[: len(self.straight.points)], self._graph.tocoo()
        step = np.linalg.norm(self._positions[edges.row] - self._positions[edges.col], axis=1)
        graph = graph_of(edges.row, edges.col, step + 1e-9 * step.mean(), self._graph.shape[0])
        source = dijkstra(
            graph, directed=False, indices=np.unique(nodes), min_only=True, return_predecessors=True
        )[2]
        pairs = np.column_stack([source[edges.row], source[edges.col]])
        return with_stacks(distinct_pairs(pairs[(pairs >= 0).all(axis=1)]), nodes)

    def routes(self, points: Ints, site: int, longest: float = np.inf) -> list[Floats]:
        """The vertices from each point to the site. No route may cost more than `longest`."""
        end = self.straight.shape[0] + site
        limit = longest * (1 + 1e-9) + (self.kind == NetworkCost.HOPS)
        onward = dijkstra(
            self._reverse, indices=self._nodes[end], limit=limit, return_predecessors=True
        )[1]
        steps = [self._nodes[points]]
        while (steps[-1] >= 0).any():
            steps.append(np.where(steps[-1] >= 0, onward[np.maximum(steps[-1], 0)], -1))
        routes = []
        for point, nodes in zip(points, np.array(steps).T):
            here = (self._ends[point] == self._ends[end]).all()
            way = self._positions[nodes[(nodes >= 0) & ~here]]
            routes.append(np.vstack([self._ends[point], way, self._ends[end]]))
        return routes

    def _joins(self, lines: Lines, vertex: Ints, along: Floats) -> Floats:
        start, end = lines.vertices[vertex], lines.vertices[vertex + 1]
        joins = start + along[:, None] * (end - start)
        if self.straight.on_earth:
            joins = earth.to_cartesian(earth.to_lonlat(joins))
        # A join that misses a vertex only by rounding must not land on a one-way line beside it.
        for corner in (start, end):
            slack = 2e-3 if self.straight.on_earth else 1e-9 * np.linalg.norm(end - start, axis=1)
            close = np.linalg.norm(joins - corner, axis=1) <= slack
            joins[close] = corner[close]
        return joins

    def _link(self, lines: Lines, node: Ints, line: Ints) -> None:
        """Build the graph from the nodes of all lines in order."""
        distinct = np.append(True, (node[1:] != node[:-1]) | (line[1:] != line[:-1]))
        node, line = node[distinct], line[distinct]
        first = np.flatnonzero(line[1:] == line[:-1])
        step = self._positions[node[first + 1]] - self._positions[node[first]]
        cost = self.straight.length(np.linalg.norm(step, axis=1))
        edges = []
        if self.kind.seconds:
            cost = cost / (lines.speed[line[first]] * self.kind.seconds)
        elif self.kind == NetworkCost.HOPS:
            # Each line gets nodes of its own. Boarding it costs a hop, and riding next to nothing.
            shared, node = node, len(self._positions) + np.arange(len(node))
            self._positions = np.vstack([self._positions, self._positions[shared]])
            cost = cost * 0.25 / cost.sum()
            edges = [(shared, node, np.ones(len(node))), (node, shared, np.zeros(len(node)))]
        direction = lines.direction[line[first]]
        ahead, back = direction != Direction.BACKWARD, direction != Direction.FORWARD
        edges.append((node[first[ahead]], node[first[ahead] + 1], cost[ahead]))
        edges.append((node[first[back] + 1], node[first[back]], cost[back]))
        tail, head, cost = (np.concatenate(part) for part in zip(*edges))
        self._graph = graph_of(tail, head, cost, len(self._positions))
        self._reverse = self._graph.T.tocsr()
