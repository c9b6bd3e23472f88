"""Joins points and sites to lines, and gives the costs and routes between them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from ...arrays import Bools, Floats, Ints, first_of_each, spans
from ...errors import InputError
from ...pairs import distinct_pairs, with_stacks
from .. import earth
from ..arguments import as_indices
from ..costs import Coordinates, Costs, Matrix
from ..prepared import Progress, part_of
from .contraction import graph_of
from .costs import NetworkCosts, extent_of
from .graph import NetworkCost, RoadGraph
from .lines import Lines
from .searches import restricted
from .snapping import Snapper

# Up to this many pairs (48 MB), all costs are worked out at once.
TABLED_CELLS = 6_000_000
# Building a hierarchy takes about as long as this many plain searches.
HIERARCHY_SEARCHES = 50
# Further from any line than this, a point is probably outside the network's area.
FAR_METRES, FAR_SHARE_OF_EXTENT = 500.0, 0.05


def far_from_roads(straight: Coordinates) -> float:
    """The length of a leg that is suspiciously long."""
    return FAR_METRES if straight.on_earth else FAR_SHARE_OF_EXTENT * straight.longest


class Network:
    """Travel along lines, from point to site.

    Each point and site joins at the nearest place on a line, by a straight leg. The leg counts in
    a length or a time, and not in hops or the lines' own costs.

    lines: The network, on the same axes as `straight`.
    straight: The positions of the points and the sites.
    kind: What a trip costs, a `NetworkCost`.
    leg_speed: On the legs, in lengths a second.
    scrap_slack: How much longer a leg may be, to pass over a small piece of the network that is
        cut off from the rest. One length, or one for each point and then each site.
    crossing: For each point and then each site, or for all: it joins the piece of the network
        that most other points are on, however far that is.
    graph: That of these lines and this kind of cost, where it is prepared already.
    """

    def __init__(
        self,
        lines: Lines,
        straight: Coordinates,
        kind: NetworkCost = NetworkCost.LENGTH,
        leg_speed: float = 1.0,
        scrap_slack: float | Floats = 0.0,
        *,
        crossing: Bools | bool = False,
        graph: RoadGraph | None = None,
    ) -> None:
        _refuse_misfits(lines, straight, kind, leg_speed)
        self.straight, self.kind = straight, NetworkCost(kind)
        self._roads = graph or RoadGraph(lines, self.kind, straight.on_earth)
        self._ends = ends = np.vstack([straight.points, straight.sites])
        snaps = Snapper(self._roads, ends, np.arange(len(ends)) >= straight.shape[0]).snap(
            far_from_roads(straight),
            _for_each_end(scrap_slack, float, len(ends), "scrap_slack"),
            _for_each_end(crossing, bool, len(ends), "crossing"),
        )
        #: For each point and then each site: it passes over a line that is cut off from the rest.
        self.diverted = snaps.diverted
        self._vertex, self._along, self._joins = self._places(snaps.vertex, snaps.along)
        self._links, self._nodes = self._roads.with_stops(self._vertex, self._along)
        #: The length of the straight leg of each point, and then of each site.
        self.leg_lengths = straight.length(np.linalg.norm(ends - self._joins, axis=1))
        self._legs: Floats = self.leg_lengths * float(self.kind == NetworkCost.LENGTH)
        if self.kind.seconds:
            self._legs = self.leg_lengths / (leg_speed * self.kind.seconds)

    def costs(
        self, poll: Callable[[], None] = lambda: None, *, progress: Progress | None = None
    ) -> Costs:
        """The costs between points and sites. A large table is worked out as it is asked for.

        poll: Is called often while costs are worked out, now or later. It may raise, to stop.
        progress: In place of `poll` until this returns, and is told the share that is done.
        """
        progress = progress or (lambda _share: poll())
        links, (n, m) = self._links, self.straight.shape
        graph, nodes, level = links.graph, self._nodes, None
        is_built, is_tabled = self._roads.hierarchy is not None, n * m <= TABLED_CELLS
        if is_built or min(n, m) > HIERARCHY_SEARCHES:
            hierarchy = self._roads.contracted(part_of(progress, 0.0, 0.5)).with_stops(graph)
            progress(0.0)
            hierarchy, nodes = restricted(hierarchy, nodes)
            graph, level = hierarchy.graph, hierarchy.level
        # A table tells its own extent.
        extent = (
            (False, np.inf) if is_tabled else extent_of(links.graph, links.reverse, self._nodes)
        )
        ends, is_hops = (self.straight.points, self.straight.sites), self.kind == NetworkCost.HOPS
        costs = NetworkCosts(
            graph, nodes, self._legs, *ends, is_hops, poll, level=level, extent=extent
        )
        if not is_tabled:
            return costs
        table = costs.table(part_of(progress, 0.5 * (not is_built), 1.0))
        return Matrix(table, *ends)

    def islanders(self) -> Bools:
        """For each point, it cannot get to where most are; then for each site, the reverse."""
        return self.islands >= 0

    @cached_property
    def islands(self) -> Ints:
        """A label that is equal for islanders with round trips between them; -1 for the others."""
        piece = connected_components(self._links.graph, connection="strong")[1][self._nodes]
        hub = self._nodes[piece == np.bincount(piece).argmax()][0]
        if (piece == piece[0]).all():
            return np.full(len(piece), -1)
        count = len(self.straight.points)
        there = dijkstra(self._links.reverse, indices=hub)[self._nodes[:count]]
        back = dijkstra(self._links.graph, indices=hub)[self._nodes[count:]]
        return np.where(np.isinf(np.append(there, back)), piece, -1)

    def neighbours(self) -> Ints:
        """(pairs, 2) points that follow each other along the lines, in either direction.

        Each node belongs to the point that joins nearest to it, and an edge pairs its two ends'.
        """
        nodes, links = self._nodes[: len(self.straight.points)], self._links
        step = links.length + 1e-9 * links.length.mean()
        graph = graph_of(links.tail, links.head, step, links.size)
        source = dijkstra(
            graph, directed=False, indices=np.unique(nodes), min_only=True, return_predecessors=True
        )[2]
        pairs = np.column_stack([source[links.tail], source[links.head]])
        return with_stacks(distinct_pairs(pairs[(pairs >= 0).all(axis=1)]), nodes)

    def roadside(self) -> Floats:
        """(v, d) the vertices of the lines at which a trip may start, unlike a bridge's."""
        lines = self._roads.lines
        return (
            lines.vertices if lines.joinable is None else lines.vertices[lines.joinable[lines.line]]
        )

    def routes(self, points: Ints, site: int, longest: float = np.inf) -> list[Floats]:
        """The vertices of the way from each point to the site.

        points: Indices of points.
        site: The index of a site.
        longest: No route costs more. It only shortens the search.
        """
        (n, m), links = self.straight.shape, self._links
        points, end = as_indices(points, "points", n), n + as_indices([site], "site", m)[0]
        limit = longest * (1 + 1e-9) + (self.kind == NetworkCost.HOPS)
        onward = dijkstra(
            links.reverse, indices=self._nodes[end], limit=limit, return_predecessors=True
        )[1]
        is_here = (self._ends[points] == self._ends[end]).all(axis=1)
        steps = [np.where(is_here, -1, self._nodes[points])]
        while (steps[-1] >= 0).any():
            steps.append(np.where(steps[-1] >= 0, onward[np.maximum(steps[-1], 0)], -1))
        nodes = np.array(steps).T
        route, step = np.nonzero(nodes[:, 1:] >= 0)
        edge = links.cheapest(nodes[route, step], nodes[route, step + 1])
        vertices, at = self._stop_vertices
        start, span = at[links.start[edge]], at[links.end[edge]] - at[links.start[edge]]
        owner, offset = spans(np.ones(len(edge), int), np.abs(span))
        way = vertices.take(start[owner] + offset * np.sign(span)[owner], axis=0)
        # Each route starts with its point and the point's join, and ends with the site.
        every = np.arange(len(points))
        last = np.broadcast_to(self._ends[end], (len(points), way.shape[1]))
        route = np.concatenate([every, every[~is_here], route[owner], every])
        parts = np.vstack([self._ends[points], self._joins[points[~is_here]], way, last])
        ordered = parts.take(np.argsort(route, kind="stable"), axis=0)
        return np.split(ordered, np.cumsum(np.bincount(route)))[:-1]

    @cached_property
    def _stop_vertices(self) -> tuple[Floats, Ints]:
        """The lines' vertices with the joins among them, and the index there of each stop."""
        inner = np.flatnonzero(self._along > 0)
        inner = inner[first_of_each(self._nodes[inner])]
        vertices = np.insert(
            self._roads.lines.vertices, self._vertex[inner] + 1, self._joins[inner], axis=0
        )
        return vertices, self._links.vertex + np.cumsum(self._links.along > 0)

    def _places(self, vertex: Ints, along: Floats) -> tuple[Ints, Floats, Floats]:
        """From shares of segments to places for `RoadGraph.with_stops`, and their positions."""
        vertices = self._roads.lines.vertices
        start, end = vertices[vertex], vertices[vertex + 1]
        joins = start + along[:, None] * (end - start)
        if self.straight.on_earth:
            joins = earth.to_cartesian(earth.to_lonlat(joins))
        before, after = (np.linalg.norm(joins - corner, axis=1) for corner in (start, end))
        # A join that misses a vertex only by rounding must not land on a one-way line beside it.
        slack = 2e-3 if self.straight.on_earth else 1e-9 * (before + after)
        vertex, at_vertex = vertex + (after <= slack), np.minimum(before, after) <= slack
        joins[at_vertex] = vertices[vertex[at_vertex]]
        before, after = self.straight.length(before), self.straight.length(after)
        return vertex, np.where(at_vertex, 0.0, before / np.maximum(before + after, 1e-300)), joins


def _refuse_misfits(lines: Any, straight: Any, kind: Any, leg_speed: Any) -> None:
    if not isinstance(lines, Lines) or not isinstance(straight, Coordinates):
        raise InputError("A network needs `Lines`, and then `Coordinates` of the points and sites.")
    if lines.vertices.shape[1] != straight.points.shape[1]:
        raise InputError("The lines and the points need the same number of coordinates.")
    if not isinstance(kind, (int, np.integer)) or kind not in list(NetworkCost):
        raise InputError(f"`kind` must be a NetworkCost, not {kind!r}.")
    if not isinstance(leg_speed, (int, float, np.number)) or not leg_speed > 0:
        raise InputError("`leg_speed` must be a number above 0.")


def _for_each_end(value: Any, kind: type, count: int, name: str) -> np.ndarray:
    try:
        return np.broadcast_to(np.asarray(value, kind), count)
    except (TypeError, ValueError):
        raise InputError(
            f"`{name}` must be one value, or one for each point and then each site."
        ) from None
