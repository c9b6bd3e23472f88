"""Lines as arrays, and the nearest place on them."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from itertools import chain

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints, first_of_each, spans


class Direction(IntEnum):
    """Numbered as in QGIS's network algorithms."""

    FORWARD = 0
    BACKWARD = 1
    BOTH = 2


@dataclass(frozen=True, eq=False)
class Lines:
    """Lines connect wherever they have a vertex at the same position."""

    #: (v, d) the vertices of all lines end to end, and (v,) the line of each.
    vertices: Floats
    line: Ints
    #: For each line, a `Direction`, and a speed in lengths a second.
    direction: Ints
    speed: Floats

    @property
    def segments(self) -> Ints:
        """The first vertex of every segment that has a length."""
        return segments_of(self.vertices, self.line)


def segments_of(vertices: Floats, line: Ints) -> Ints:
    moves = (vertices[1:] != vertices[:-1]).any(axis=1)
    return np.flatnonzero((line[1:] == line[:-1]) & moves)


class SegmentIndex:
    """Finds places on segments. A place is a segment's first vertex, and how far along (0 to 1)."""

    def __init__(self, vertices: Floats, first: Ints) -> None:
        self._first, self._start = first, vertices[first]
        self._step = vertices[first + 1] - self._start
        self._squares = (self._step**2).sum(axis=1)
        length = np.sqrt(self._squares)
        # Every place on a segment is within half the spacing of one of its samples.
        self._spacing = float(length.mean())
        pieces = np.ceil(length / self._spacing).astype(int)
        self._sampled, piece = spans(np.zeros(len(first), int), pieces)
        part = ((piece + 0.5) / pieces[self._sampled])[:, None]
        samples = self._start[self._sampled] + self._step[self._sampled] * part
        self._tree = cKDTree(samples, balanced_tree=False)

    def around(
        self, positions: Floats, radius: Floats | float
    ) -> tuple[Ints, Ints, Floats, Floats]:
        """A position's number, a place and their distance: for all within the radius, and more."""
        found = self._tree.query_ball_point(positions, radius + 0.5001 * self._spacing)
        owner = np.repeat(np.arange(len(positions)), [len(near) for near in found])
        near = self._sampled[np.fromiter(chain.from_iterable(found), int, len(owner))]
        offset, step = positions[owner] - self._start[near], self._step[near]
        along = np.clip((offset * step).sum(axis=1) / self._squares[near], 0, 1)
        gap = np.linalg.norm(offset - along[:, None] * step, axis=1)
        return owner, self._first[near], along, gap

    def nearest(self, positions: Floats) -> tuple[Ints, Floats]:
        segments, alongs = [], []
        for some in np.array_split(positions, 1 + len(positions) // 20_000):
            owner, segment, along, gap = self.around(some, self._tree.query(some)[0])
            best = first_of_each(owner, gap, segment)
            segments.append(segment[best])
            alongs.append(along[best])
        return np.concatenate(segments), np.concatenate(alongs)


def nearest_places(lines: Lines, positions: Floats) -> tuple[Ints, Floats]:
    """For each position, the first vertex of the nearest segment, and how far along it (0 to 1)."""
    return SegmentIndex(lines.vertices, lines.segments).nearest(positions)


def snap_vertices(vertices: Floats, tolerance: float) -> Floats:
    """The vertices, each moved onto an earlier one within the tolerance, if there is one."""
    tree, target = cKDTree(vertices), np.full(len(vertices), -1)
    crowded = tree.query(vertices, [2], distance_upper_bound=tolerance * (1 + 1e-9))[0][:, 0]
    for vertex in np.flatnonzero(np.isfinite(crowded)).tolist():
        if target[vertex] < 0:
            near = np.array(tree.query_ball_point(vertices[vertex], tolerance))
            target[near[target[near] < 0]] = vertex
    return vertices[np.where(target < 0, np.arange(len(vertices)), target)]
