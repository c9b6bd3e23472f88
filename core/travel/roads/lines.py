"""Lines as arrays, and the nearest place on them."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import chain

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Bools, Floats, Ints, first_of_each, spans
from ...errors import InputError
from ..arguments import as_indices, as_numbers
from ..prepared import Progress, no_progress


class Direction(IntEnum):
    """Which way a line may be followed: as it is drawn, against that, or both.

    Numbered as in QGIS's network algorithms.
    """

    FORWARD = 0
    BACKWARD = 1
    BOTH = 2


@dataclass(frozen=True, eq=False)
class Lines:
    """The lines of a network. They connect wherever they have a vertex at the same position.

    vertices: (v, d) the vertices of all lines, end to end.
    line: (v,) the index of each vertex's line.
    direction: For each line, a `Direction`.
    speed: For each line, in lengths a second. Only times depend on it.
    cost: For each line, what following all of it costs, for `NetworkCost.FIELD`.
    joinable: For each line, whether a trip may start or end along it, unlike in a tunnel. A line
        that is not joinable is joined only where no other is near.
    """

    vertices: Floats
    line: Ints
    direction: Ints
    speed: Floats
    cost: Floats | None = None
    joinable: Bools | None = None

    def __post_init__(self) -> None:
        vertices = as_numbers(self.vertices, "vertices")
        if vertices.ndim != 2 or not np.isfinite(vertices).all():
            raise InputError("`vertices` must be an array with one row of finite coordinates each.")
        direction = as_indices(self.direction, "direction", len(Direction))
        line = as_indices(self.line, "line", len(direction))
        if len(line) != len(vertices):
            raise InputError("`line` must have one index for each vertex.")
        checked = {"vertices": vertices, "line": line, "direction": direction}
        for name, kind in (("speed", float), ("cost", float), ("joinable", bool)):
            if name == "speed" or getattr(self, name) is not None:
                values = as_numbers(getattr(self, name), name)
                if values.shape != direction.shape or not (values >= 0).all():
                    raise InputError(f"`{name}` must have one value of 0 or more for each line.")
                checked[name] = values.astype(kind, copy=False)
        for name, values in checked.items():
            object.__setattr__(self, name, values)

    @cached_property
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
        self._tree = cKDTree(samples, balanced_tree=False, compact_nodes=False)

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

    def nearest(self, positions: Floats) -> tuple[Ints, Floats, Floats]:
        """For each position, the nearest place and its distance."""
        found = []
        for some in np.array_split(positions, 1 + len(positions) // 20_000):
            owner, segment, along, gap = self.around(some, self._tree.query(some)[0])
            best = first_of_each(owner, gap, segment)
            found.append((segment[best], along[best], gap[best]))
        segment, along, gap = map(np.concatenate, zip(*found))
        return segment, along, gap


def cut_lines(vertices: Floats, line: Ints, at: Bools, gap: float) -> tuple[Floats, Ints, Ints]:
    """Lines that stop short of the vertices `at` by the gap, so that nothing passes those.

    Returns the vertices, their new lines, and for each new line the one that it is a piece of.
    """
    is_first = np.append(True, np.diff(line) != 0)
    is_last = np.append(is_first[1:], True)
    # An inner vertex stands twice: as the end of one piece, and as the start of the next.
    origin = np.repeat(np.arange(len(line)), 1 + (at & ~is_first & ~is_last))
    starts = is_first[origin] | np.append(False, np.diff(origin) == 0)
    moved = np.flatnonzero(at[origin])
    step = vertices[origin[moved] + np.where(starts[moved], 1, -1)] - vertices[origin[moved]]
    cut = vertices[origin]
    cut[moved] += step * (gap / np.maximum(np.linalg.norm(step, axis=1), 3 * gap))[:, None]
    return cut, np.cumsum(starts) - 1, line[origin[starts]]


def snap_vertices(vertices: Floats, tolerance: float, progress: Progress = no_progress) -> Floats:
    """The vertices, each moved onto an earlier one within the tolerance, if there is one."""
    tree, target = cKDTree(vertices), np.full(len(vertices), -1)
    crowded = tree.query(vertices, [2], distance_upper_bound=tolerance * (1 + 1e-9))[0][:, 0]
    for vertex in np.flatnonzero(np.isfinite(crowded)).tolist():
        if target[vertex] < 0:
            progress(0.0)
            near = np.array(tree.query_ball_point(vertices[vertex], tolerance))
            target[near[target[near] < 0]] = vertex
    return vertices[np.where(target < 0, np.arange(len(vertices)), target)]
