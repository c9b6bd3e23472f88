"""A friction raster as a kind of prepared travel."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ...arrays import Bools, Floats, Ints
from ...errors import InputError
from ..costs import Coordinates
from ..prepared import (
    Islands,
    Joined,
    Progress,
    Remark,
    Stored,
    Travel,
    no_progress,
    part_of,
    require,
)
from ..roads.costs import NetworkCosts
from .grid import KNOTS, Grid

MOST_CELLS = 25_000_000
#: The friction of a cell that cannot be entered.
BARRIER = -1.0
# Cells between two reports of progress.
CELLS_AT_ONCE = 200_000
# To the eight neighbours, in rows and columns.
MOVES = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]


@dataclass(frozen=True, eq=False)
class Terrain(Travel):
    """A step to one of eight neighbours costs its length times the mean friction of both cells."""

    KIND = "terrain"

    #: (rows, columns) minutes a metre, or `BARRIER`.
    friction: Floats
    grid: Grid
    on_earth: bool = True

    @property
    def unit(self) -> str:
        return "min"

    @property
    def manner(self) -> str:
        return "across the terrain"

    def join(self, straight: Coordinates, progress: Progress = no_progress) -> Joined:
        ends = np.vstack([straight.points, straight.sites])
        cell, inside = self.grid.cells(ends)
        if not inside[: len(straight.points)].any():
            raise InputError(
                "No point lies within the friction raster. Check the CRS of both, and that the "
                "travel was prepared for this area."
            )
        is_open = self.friction >= 0
        node = np.where(is_open, is_open.cumsum(dtype=np.int32).reshape(is_open.shape) - 1, -1)
        graph = self._graph(node, part_of(progress, 0, 0.8))
        piece = connected_components(graph, connection="strong")[1]
        on_barrier = inside & ~is_open.ravel()[cell]
        moved, gap = on_barrier | ~inside, np.zeros(len(ends))
        gap[moved], cell[moved] = self._nearest(is_open, ends[moved], part_of(progress, 0.8, 1))
        main = np.bincount(piece[node.ravel()[cell[: len(straight.points)]]]).argmax()
        remarks = (
            self._moved(on_barrier, gap, "on a barrier of the friction raster", "open cell"),
            self._moved(~inside, gap, "outside the friction raster", "open cell"),
        )

        def poll() -> None:
            progress(0.0)

        def joined(crossing: Bools) -> Joined:
            at, way, mainland = cell.copy(), np.zeros(len(ends)), is_open & (piece == main)[node]
            way[crossing], at[crossing] = self._nearest(mainland, ends[crossing], lambda _: poll())
            nodes, legs = node.ravel()[at], np.zeros(len(ends))
            label = np.where(piece[nodes] == main, -1, piece[nodes])
            costs = NetworkCosts(graph, nodes, legs, straight.points, straight.sites, False, poll)
            own = (
                self._moved(crossing, way, "on small islands", "cell of the mainland"),
                Remark(label >= 0, "cut off from the rest by barriers of the friction raster"),
            )
            return Joined(costs, remarks + own, Islands(label, joined))

        return joined(np.zeros(len(ends), bool))

    def stored(self) -> dict[str, Any]:
        return {"on_earth": self.on_earth, "friction": self.friction, "knots": self.grid.knots}

    @classmethod
    def restored(cls, stored: Stored) -> Terrain:
        on_earth = stored.value("on_earth", bool)
        friction = stored.array("friction", np.float32, (None, None), (BARRIER, 1e38))
        require(friction.size <= MOST_CELLS and (friction >= 0).any(), "friction")
        knots = stored.array("knots", float, (KNOTS, KNOTS, 3 if on_earth else 2), (-1e15, 1e15))
        return cls(friction, Grid((friction.shape[0], friction.shape[1]), knots), on_earth)

    def _moved(self, about: Bools, gap: Floats, where: str, target: str) -> Remark:
        furthest = f"{gap[about].max(initial=0):,.0f} {'m' if self.on_earth else 'map units'}"
        return Remark(about, f"{where}, and joined to the nearest {target}, up to {furthest} away")

    def _strips(self, progress: Progress) -> Iterator[tuple[int, int]]:
        height, width = self.friction.shape
        step = max(1, CELLS_AT_ONCE // width)
        for top in range(0, height, step):
            progress(top / height)
            yield top, min(top + step, height)

    def _nearest(self, among: Bools, positions: Floats, progress: Progress) -> tuple[Floats, Ints]:
        """For positions outside the cells `among`: how far the nearest of those is, and which."""
        gap, nearest = np.full(len(positions), np.inf), np.zeros(len(positions), np.int64)
        framed = np.pad(among, 1)
        inner = framed[:-2, 1:-1] & framed[2:, 1:-1] & framed[1:-1, :-2] & framed[1:-1, 2:]
        for top, bottom in self._strips(progress):
            edge = among[top:bottom] & ~inner[top:bottom]
            if len(positions) and edge.any():
                far, at = cKDTree(self.grid.centres(top, bottom)[edge]).query(positions)
                found = top * among.shape[1] + np.flatnonzero(edge)[at]
                gap, nearest = np.minimum(gap, far), np.where(far < gap, found, nearest)
        return gap, nearest

    def _graph(self, node: Ints, progress: Progress) -> sparse.csr_matrix:
        """Of the open cells, which `node` numbers. It is -1 at a barrier."""
        height, width = node.shape
        heads, minutes, degrees = [], [], []
        for top, bottom in self._strips(progress):
            # With a frame of one cell: the next rows, or barriers at the raster's edge.
            first, last = max(top - 1, 0), min(bottom + 1, height)
            frame = ((int(top == 0), int(bottom == height)), (1, 1))
            number = np.pad(node[first:last], frame, constant_values=-1).ravel()
            friction = np.pad(self.friction[first:last], frame).ravel().astype(float)
            centre = np.pad(self.grid.centres(first, last), (*frame, (0, 0)))
            centre = centre.reshape(len(number), -1)
            own = width + 2 + np.flatnonzero(number[width + 2 : -width - 2] >= 0)
            other = own[:, None] + [down * (width + 2) + right for down, right in MOVES]
            is_open = number[other] >= 0
            degree = is_open.sum(axis=1)
            tail, head = np.repeat(own, degree), other[is_open]
            step = centre.take(head, 0) - centre.take(tail, 0)
            length = np.sqrt(np.einsum("ij,ij->i", step, step))
            minutes.append(length * (friction[tail] + friction[head]) / 2)
            heads.append(number[head])
            degrees.append(degree)
        starts = np.append(0, np.cumsum(np.concatenate(degrees))).astype(np.int32)
        size = len(starts) - 1
        return sparse.csr_matrix((np.hstack(minutes), np.hstack(heads), starts), (size, size))
