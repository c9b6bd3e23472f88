"""Lines as a directed graph, whose nodes are their junctions and the places where trips join."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, first_of_each, pair_keys, row_labels, totals
from ...errors import InputError
from .. import earth
from ..prepared import Progress, no_progress
from .contraction import Hierarchy, contract, graph_of
from .lines import Direction, Lines

# With hops, following all the lines of a network adds this much. Such a trace of length makes
# routes short among those of equal hops, and is rounded away.
HOP_TRACE = 0.25


class NetworkCost(IntEnum):
    """What a trip costs.

    LENGTH: in the unit of the coordinates, or metres on the Earth.
    TIME, MINUTES: seconds or minutes, at the lines' speeds.
    HOPS: the number of lines that it follows, wholly or in part.
    FIELD: each line's own `cost`, or the share of it that the trip follows.
    """

    LENGTH = 0
    TIME = 1
    HOPS = 2
    MINUTES = 3
    FIELD = 4

    @property
    def seconds(self) -> float | None:
        """In one unit of the cost, if it is a time."""
        return {NetworkCost.TIME: 1.0, NetworkCost.MINUTES: 60.0}.get(self)


@dataclass(frozen=True, eq=False)
class Links:
    """Directed edges between stops. A stop is a junction or a joining place on one line."""

    #: For each stop, in the order of the lines: the vertex at or before it, and how far beyond.
    vertex: Ints
    along: Floats
    #: For each edge: the stops and the nodes at its two ends, its length and its cost.
    start: Ints
    end: Ints
    tail: Ints
    head: Ints
    length: Floats
    cost: Floats
    size: int

    @cached_property
    def graph(self) -> sparse.csr_matrix:
        return graph_of(self.tail, self.head, self.cost, self.size)

    @cached_property
    def reverse(self) -> sparse.csr_matrix:
        return self.graph.T.tocsr()

    def cheapest(self, tail: Ints, head: Ints) -> Ints:
        """For each pair of adjacent nodes, the cheapest edge from the first to the second."""
        keys, edges = self._by_key
        return edges[np.searchsorted(keys, pair_keys(tail, head, self.size))]

    @cached_property
    def _by_key(self) -> tuple[Ints, Ints]:
        keys = pair_keys(self.tail, self.head, self.size)
        edges = first_of_each(keys, self.cost)
        return keys[edges], edges


class RoadGraph:
    """All that can be worked out before any point is known."""

    def __init__(
        self, lines: Lines, kind: NetworkCost, on_earth: bool, junction: Ints | None = None
    ) -> None:
        if not len(lines.segments):
            raise InputError("The network has no line with a length.")
        if kind == NetworkCost.FIELD and lines.cost is None:
            raise InputError("The network cost FIELD needs lines that have a `cost`.")
        self.lines, self.kind, self.on_earth = lines, kind, on_earth
        #: For each vertex, the number of its junction, or -1 if it only shapes a line.
        self.junction = _junctions(lines) if junction is None else junction
        steps = np.diff(lines.vertices, axis=0)
        chords = np.sqrt(np.einsum("ij,ij->i", steps, steps)) * (np.diff(lines.line) == 0)
        #: For each vertex, the length of its line from there to the next one.
        self.lengths = np.append(self.length(chords), 0.0)
        #: That of `links`, once it is built.
        self.hierarchy: Hierarchy | None = None

    @cached_property
    def links(self) -> Links:
        """Between the junctions alone."""
        return self.with_stops(np.zeros(0, int), np.zeros(0))[0]

    def length(self, chord: Floats) -> Floats:
        return earth.arc_length(chord) if self.on_earth else chord

    def contracted(self, progress: Progress = no_progress) -> Hierarchy:
        if self.hierarchy is None:
            self.hierarchy = contract(self.links.graph, progress)
        return self.hierarchy

    def with_stops(self, vertex: Ints, along: Floats) -> tuple[Links, Ints]:
        """The graph with a node at each of these places, and those nodes. New ones come last.

        A place is a vertex, and a share below 1 of the length to the next one.
        """
        corners = np.flatnonzero(self.junction >= 0)
        junctions, is_hops = int(self.junction.max()) + 1, self.kind == NetworkCost.HOPS
        # With hops, each stop also has a node of its own on its line, which costs a hop to enter.
        known = junctions + len(corners) * is_hops
        nodes = np.where(along == 0, self.junction[vertex], -1)
        new = np.flatnonzero(nodes < 0)
        label = row_labels(np.column_stack([along[new], vertex[new]]))
        nodes[new] = known + label
        new = new[first_of_each(label)]
        place = np.searchsorted(corners, vertex[new], side="right")
        shared = np.insert(self.junction[corners], place, nodes[new])
        own = np.insert(junctions + np.arange(len(corners)), place, nodes[new] + len(new))
        links = self._link(
            np.insert(corners, place, vertex[new]),
            np.insert(np.zeros(len(corners)), place, along[new]),
            shared,
            own if is_hops else shared,
            known + len(new) * (1 + is_hops),
        )
        return links, nodes

    def _link(self, vertex: Ints, along: Floats, shared: Ints, own: Ints, size: int) -> Links:
        first = np.flatnonzero(np.diff(self.lines.line[vertex]) == 0)
        beyond = along * self.lengths[vertex]
        between = np.add.reduceat(self.lengths, vertex)[first] * (np.diff(vertex)[first] > 0)
        length = between - beyond[first] + beyond[first + 1]
        line = self.lines.line[vertex[first]]
        cost, direction = self._cost(line, length), self.lines.direction[line]
        ahead = (direction != Direction.BACKWARD) & np.isfinite(cost)
        back = (direction != Direction.FORWARD) & np.isfinite(cost)
        start = np.append(first[ahead], first[back] + 1)
        end = np.append(first[ahead] + 1, first[back])
        both = np.append(np.flatnonzero(ahead), np.flatnonzero(back))
        edges = [(start, end, own[start], own[end], length[both], cost[both])]
        if self.kind == NetworkCost.HOPS:
            stop, none = np.arange(len(vertex)), np.zeros(len(vertex))
            edges += [
                (stop, stop, shared, own, none, none + 1),
                (stop, stop, own, shared, none, none),
            ]
        start, end, tail, head, length, cost = map(np.concatenate, zip(*edges))
        return Links(vertex, along, start, end, tail, head, length, cost, size)

    def _cost(self, line: Ints, length: Floats) -> Floats:
        if self.kind.seconds:
            speed = self.lines.speed[line] * self.kind.seconds
            return np.divide(length, speed, out=np.full(len(line), np.inf), where=speed > 0)
        if self.kind == NetworkCost.HOPS:
            return length * (HOP_TRACE / length.sum())
        if self.kind == NetworkCost.FIELD and self.lines.cost is not None:
            whole = totals(line, length, len(self.lines.cost))[line]
            return self.lines.cost[line] * (length / np.where(whole > 0, whole, 1.0))
        return length


def _junctions(lines: Lines) -> Ints:
    """Vertices where a line ends, or that share their position with another."""
    position, changes = row_labels(lines.vertices), np.diff(lines.line) != 0
    is_junction = np.bincount(position) > 1
    is_junction[position[np.append(True, changes) | np.append(changes, True)]] = True
    return np.where(is_junction[position], (np.cumsum(is_junction) - 1)[position], -1)
