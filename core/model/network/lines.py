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
        moves = (self.vertices[1:] != self.vertices[:-1]).any(axis=1)
        return np.flatnonzero((self.line[1:] == self.line[:-1]) & moves)


def nearest_places(lines: Lines, positions: Floats) -> tuple[Ints, Floats]:
    """For each position, the first vertex of the nearest segment, and how far along it (0 to 1)."""
    first = lines.segments
    start, step = lines.vertices[first], lines.vertices[first + 1] - lines.vertices[first]
    length = np.linalg.norm(step, axis=1)
    # Every place on a segment is within half the spacing of one of its samples.
    spacing = float(length.mean())
    pieces = np.ceil(length / spacing).astype(int)
    sampled, piece = spans(np.zeros(len(first), int), pieces)
    samples = start[sampled] + step[sampled] * ((piece + 0.5) / pieces[sampled])[:, None]
    tree = cKDTree(samples, balanced_tree=False)
    segment, along = [], []
    for some in np.array_split(positions, 1 + len(positions) // 20_000):
        found = tree.query_ball_point(some, tree.query(some)[0] + 0.5001 * spacing)
        owner = np.repeat(np.arange(len(some)), [len(near) for near in found])
        near = sampled[np.fromiter(chain.from_iterable(found), int, len(owner))]
        offset = some[owner] - start[near]
        part = np.clip((offset * step[near]).sum(axis=1) / length[near] ** 2, 0, 1)
        best = first_of_each(
            owner, np.linalg.norm(offset - part[:, None] * step[near], axis=1), near
        )
        segment.append(near[best])
        along.append(part[best])
    return first[np.concatenate(segment)], np.concatenate(along)


def snap_vertices(vertices: Floats, tolerance: float) -> Floats:
    """The vertices, each moved onto an earlier one within the tolerance, if there is one."""
    tree, target = cKDTree(vertices), np.full(len(vertices), -1)
    crowded = tree.query(vertices, [2], distance_upper_bound=tolerance * (1 + 1e-9))[0][:, 0]
    for vertex in np.flatnonzero(np.isfinite(crowded)).tolist():
        if target[vertex] < 0:
            near = np.array(tree.query_ball_point(vertices[vertex], tolerance))
            target[near[target[near] < 0]] = vertex
    return vertices[np.where(target < 0, np.arange(len(vertices)), target)]
