"""Where points and sites join the lines.

Each takes the nearest place on a line, with two exceptions. It passes over a line that cannot be
entered along its way, such as a tunnel. And it passes over a minor component: a path or yard that
the map leaves unconnected to the rest.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from ...arrays import Bools, Floats, Ints, row_labels, totals
from .graph import RoadGraph
from .lines import SegmentIndex

# A minor component has less than this share of the length of the largest strong component.
MINOR_SHARE = 0.05


@dataclass(eq=False)
class Snaps:
    """For each point and then each site."""

    #: The first vertex of the segment that it joins, how far along (0 to 1), and how far away.
    vertex: Ints
    along: Floats
    gap: Floats
    #: It passes over a nearer line that is cut off from the rest.
    diverted: Bools


class Snapper:
    def __init__(self, graph: RoadGraph, ends: Floats, is_site: Bools) -> None:
        self._graph, self._ends, self._is_site = graph, ends, is_site
        self._segments = segments = graph.lines.segments
        joinable = graph.lines.joinable
        self._is_joinable = np.ones(len(segments), bool)
        if joinable is not None:
            self._is_joinable = joinable[graph.lines.line[segments]]
        # The junctions before and after each vertex, on its line.
        stops = graph.junction[graph.junction >= 0]
        before = np.cumsum(graph.junction >= 0) - 1
        self._before, self._after = stops[before], stops[np.minimum(before + 1, len(stops) - 1)]
        self._spot = row_labels(ends)

    def snap(self, entry_slack: float, component_slack: Floats, crossing: Bools) -> Snaps:
        """The slacks are how much longer a leg may be, to pass over each kind of line.

        Ends that are `crossing` join a line that is connected to another point, however far.
        """
        count = len(self._ends)
        snaps = Snaps(
            np.zeros(count, int), np.zeros(count), np.full(count, np.inf), np.zeros(count, bool)
        )
        self._move(snaps, np.arange(count), self._is_joinable, np.full(count, np.inf))
        self._move(snaps, np.arange(count), ~self._is_joinable, np.full(count, -entry_slack))
        if component_slack.any():
            self._connect(snaps, self._major_nodes(), component_slack)
        others = ~crossing & ~self._is_site
        if crossing.any() and others.any():
            junctions = np.append(*(at[snaps.vertex[others]] for at in (self._before, self._after)))
            self._connect(snaps, self._shared_by_most(junctions), np.where(crossing, np.inf, 0.0))
        return snaps

    def _major_nodes(self) -> Ints:
        count, component = connected_components(self._graph.links.graph, connection="strong")
        start, end = (component[at[self._segments]] for at in (self._before, self._after))
        size = totals(start, self._graph.lengths[self._segments] * (start == end), count)
        return np.flatnonzero((size >= MINOR_SHARE * size.max())[component])

    def _shared_by_most(self, junctions: Ints) -> Ints:
        """The nodes of the strong component that has the most of these junctions."""
        component = connected_components(self._graph.links.graph, connection="strong")[1]
        return np.flatnonzero(component == np.bincount(component[junctions]).argmax())

    def _connect(self, snaps: Snaps, anchors: Ints, slack: Floats) -> None:
        """Move the points that have no way to an anchor, and the sites that have none from one."""
        links = self._graph.links
        for role, graph in ((self._is_site, links.graph), (~self._is_site, links.reverse)):
            reached = np.isfinite(dijkstra(graph, indices=anchors, min_only=True))
            is_linked = reached[self._before] & reached[self._after]
            rows = np.flatnonzero(role & ~is_linked[snaps.vertex] & (slack > 0))
            for entry in (self._is_joinable, ~self._is_joinable):
                moved = self._move(snaps, rows, is_linked[self._segments] & entry, slack[rows])
                snaps.diverted[rows[moved]] = True
                rows = rows[~moved]

    def _move(self, snaps: Snaps, rows: Ints, allowed: Bools, slack: Floats) -> Bools:
        """To the nearest allowed segment, where that adds at most the slack to the leg."""
        if not len(rows) or not allowed.any():
            return np.zeros(len(rows), bool)
        _, first, back = np.unique(self._spot[rows], return_index=True, return_inverse=True)
        index = SegmentIndex(self._graph.lines.vertices, self._segments[allowed])
        vertex, along, gap = (part[back] for part in index.nearest(self._ends[rows[first]]))
        moved = gap <= snaps.gap[rows] + slack
        rows = rows[moved]
        snaps.vertex[rows], snaps.along[rows] = vertex[moved], along[moved]
        snaps.gap[rows] = gap[moved]
        return moved
