"""A friction raster as a kind of prepared travel."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ...arrays import Bools, Floats, Ints, first_of_each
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
from .costs import TerrainCosts
from .grid import KNOTS, Grid
from .search import MOVES, Steps

MOST_CELLS = 50_000_000
#: The friction of a cell that cannot be entered.
BARRIER = -1.0
# Cells between two reports of progress.
CELLS_AT_ONCE = 200_000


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
        steps = self._steps(part_of(progress, 0, 0.8))
        piece = ndimage.label(is_open, np.ones((3, 3)))[0].ravel()
        progress(0.8)
        on_barrier = inside & ~is_open.ravel()[cell]
        moved, gap = on_barrier | ~inside, np.zeros(len(ends))
        gap[moved], cell[moved] = self._nearest(is_open, ends[moved], part_of(progress, 0.8, 1))
        main = np.bincount(piece[cell[: len(straight.points)]]).argmax()
        remarks = (
            self._moved(on_barrier, gap, "on a barrier of the friction raster", "open cell"),
            self._moved(~inside, gap, "outside the friction raster", "open cell"),
        )

        def poll() -> None:
            progress(0.0)

        def joined(crossing: Bools) -> Joined:
            at, way, mainland = cell.copy(), np.zeros(len(ends)), piece == main
            way[crossing], at[crossing] = self._nearest(mainland, ends[crossing], lambda _: poll())
            label = np.where(piece[at] == main, -1, piece[at])
            poll()
            # No trip is longer than one by way of any cell of its island.
            radius = steps.from_nearest(at[first_of_each(label)], at, poll)[1].max()
            costs = TerrainCosts(
                steps,
                at,
                straight.points,
                straight.sites,
                open_cells=int(is_open.sum()),
                complete=bool((label < 0).all()),
                longest=2 * float(radius) * (1 + 1e-9),
                poll=poll,
            )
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
        if not len(positions):
            return gap, nearest
        among = among.reshape(self.friction.shape)
        framed = np.pad(among, 1)
        inner = framed[:-2, 1:-1] & framed[2:, 1:-1] & framed[1:-1, :-2] & framed[1:-1, 2:]
        for top, bottom in self._strips(progress):
            edge = among[top:bottom] & ~inner[top:bottom]
            if edge.any():
                far, at = cKDTree(self.grid.centres(top, bottom)[edge]).query(positions)
                found = top * among.shape[1] + np.flatnonzero(edge)[at]
                gap, nearest = np.minimum(gap, far), np.where(far < gap, found, nearest)
        return gap, nearest

    def _steps(self, progress: Progress) -> Steps:
        height, width = self.friction.shape
        minutes = np.empty((height, width, len(MOVES)), np.float32)
        for top, bottom in self._strips(progress):
            # The moves right and down, which reach one row further, also give their reverses.
            rows = slice(top, min(bottom + 1, height))
            centre, strip = self.grid.centres(rows.start, rows.stop), minutes[rows]
            strip[int(top > 0) :] = np.inf
            friction = np.where(self.friction[rows] >= 0, self.friction[rows].astype(float), np.nan)
            for move, (down, right) in enumerate(MOVES[4:], 4):
                tail = np.s_[: len(strip) - down, max(0, -right) : width - max(0, right)]
                head = np.s_[down:, max(0, right) : width - max(0, -right)]
                step = centre[head] - centre[tail]
                length = np.sqrt(np.einsum("ijk,ijk->ij", step, step))
                cost = length * (friction[tail] + friction[head]) / 2
                cost = np.where(np.isnan(cost), np.inf, np.minimum(cost, 1e30))
                strip[..., move][tail] = strip[..., -1 - move][head] = cost
        return Steps(minutes.reshape(-1, len(MOVES)), width)
