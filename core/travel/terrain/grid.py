"""Where the cells of a raster lie, in any CRS, without a projection library."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.spatial import cKDTree

from ...arrays import Bools, Floats, Ints

# Control points along each side. Cubic splines through them are right to a millimetre across a
# country, and to ten metres across the globe.
KNOTS = 65
NEWTON_STEPS = 4
# Positions come rounded to a millimetre, which must not move one on an edge to the cell before it.
ROUNDING_METRES = 2e-3


@dataclass(frozen=True, eq=False)
class Grid:
    """A place is a row and a column, counted in cells from the raster's first corner."""

    shape: tuple[int, int]
    #: (KNOTS, KNOTS, d) positions of evenly spaced places, from corner to corner.
    knots: Floats

    @classmethod
    def of(cls, shape: tuple[int, int], positions: Callable[[Floats], Floats]) -> Grid:
        """`positions` turns (n, 2) places into Earth-centred metres, or a plane's coordinates."""
        places = np.stack(np.meshgrid(*_knot_lines(shape), indexing="ij"), axis=-1)
        return cls(shape, positions(places.reshape(-1, 2)).reshape(KNOTS, KNOTS, -1))

    def centres(self, top: int, bottom: int) -> Floats:
        """(rows, columns, d) positions of the middles of the cells in these rows."""
        rows, columns = np.arange(top, bottom) + 0.5, np.arange(self.shape[1]) + 0.5
        return np.stack([spline(rows, columns) for spline in self._splines], axis=-1)

    def cells(self, positions: Floats) -> tuple[Ints, Bools]:
        """Each position's cell, counted row by row, and whether it lies in the raster at all."""
        knots = self.knots.reshape(KNOTS**2, -1)
        nearest = np.divmod(cKDTree(knots).query(positions)[1], KNOTS)
        places = np.column_stack([line[at] for line, at in zip(_knot_lines(self.shape), nearest)])
        for _ in range(NEWTON_STEPS):
            slopes = np.stack([self._at(places, dx=1), self._at(places, dy=1)], axis=-1)
            step = np.linalg.pinv(slopes) @ (positions - self._at(places))[..., None]
            places = np.clip(places + step[..., 0], 0, self.shape)
        size = np.maximum(np.linalg.norm(slopes, axis=1), 1e-12)
        inside = np.linalg.norm(positions - self._at(places), axis=1) <= 0.01 * size.max(axis=1)
        places += ROUNDING_METRES / size if positions.shape[1] == 3 else 1e-9
        row, column = np.minimum(places, np.subtract(self.shape, 1)).astype(np.int64).T
        return row * self.shape[1] + column, inside

    def _at(self, places: Floats, dx: int = 0, dy: int = 0) -> Floats:
        return np.column_stack([spline.ev(*places.T, dx, dy) for spline in self._splines])

    @cached_property
    def _splines(self) -> list[RectBivariateSpline]:
        lines = _knot_lines(self.shape)
        return [RectBivariateSpline(*lines, axis) for axis in np.moveaxis(self.knots, -1, 0)]


def _knot_lines(shape: tuple[int, int]) -> list[Floats]:
    return [np.linspace(0, cells, KNOTS) for cells in shape]
