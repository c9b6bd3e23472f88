"""Where a server may stand: a plane or the Earth's surface, or the polygons of a boundary on it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints, chunks, spans
from ..errors import InputError
from ..travel import earth
from ..travel.costs import Coordinates

# Edges are cut to this share of the boundary's size, so that the nearest has a near midpoint.
LONGEST_EDGE = 0.002
NEAR_EDGES = 8
# Vertices in one horizontal band of the index: fewer take more memory, more take more time.
BAND_VERTICES = 16


class Area:
    """No boundary. Positions are (n, d), as those of the costs."""

    def __init__(self, costs: Coordinates) -> None:
        self.on_earth = costs.on_earth

    def on_ground(self, positions: Floats) -> Floats:
        """A mean of positions on the Earth lies underground."""
        return earth.to_surface(positions) if self.on_earth else positions

    def contains(self, positions: Floats) -> Bools:
        return np.ones(len(positions), bool)

    def nearest(self, positions: Floats) -> Floats:
        """The nearest places in the area, to positions on the ground."""
        return positions


class Polygons(Area):
    """What lies inside an odd number of rings. The Earth is flattened stereographically."""

    def __init__(self, costs: Coordinates, rings: Sequence[Floats]) -> None:
        super().__init__(costs)
        rings = [np.asarray(ring, float) for ring in rings]
        if not rings or not all(_is_ring(ring) for ring in rings):
            raise InputError("A boundary needs rings of three or more pairs of coordinates each.")
        if self.on_earth:
            self._axes = np.linalg.svd(costs.points.mean(axis=0, keepdims=True))[2]
            self._axes[0] *= np.sign(self._axes[0] @ costs.points.mean(axis=0)) or 1.0
            rings = [self._flat(earth.to_cartesian(ring)) for ring in rings]
        start, end = np.vstack(rings), np.vstack([np.roll(ring, -1, axis=0) for ring in rings])
        step = end - start
        self._size = float(np.linalg.norm(np.ptp(start, axis=0)))
        if not self._size:
            raise InputError("The boundary has no area.")
        pieces = np.ceil(np.linalg.norm(step, axis=1) / (LONGEST_EDGE * self._size)).astype(int)
        edge, piece = spans(np.zeros(len(start), int), pieces)
        self._start = start[edge] + step[edge] * (piece / pieces[edge])[:, None]
        self._step = step[edge] / pieces[edge, None]
        self._tree = cKDTree(self._start + self._step / 2)
        # Whole edges, by the horizontal bands that they cross.
        self._ends = np.stack([start, end])
        self._levels = np.unique(start[:, 1])[::BAND_VERTICES]
        low, high = (self._band(y) for y in np.sort(self._ends[:, :, 1], axis=0))
        edge, band = spans(low, high - low + 1)
        self._banded = edge[np.argsort(band, kind="stable")]
        self._counts = np.bincount(band, minlength=len(self._levels) + 1)

    def contains(self, positions: Floats) -> Bools:
        """The boundary itself counts as inside."""
        flat = self._flat(positions)
        inside = self._encloses(flat)
        away = np.linalg.norm(self._on_edge(flat[~inside]) - flat[~inside], axis=1)
        inside[~inside] = away <= 1e-10 * self._size + 1e-14 * np.abs(flat[~inside]).sum(axis=1)
        return inside

    def nearest(self, positions: Floats) -> Floats:
        flat, positions = self._flat(positions), positions.copy()
        outside = ~self._encloses(flat)
        positions[outside] = self._lifted(self._on_edge(flat[outside]))
        return positions

    def _band(self, y: Floats) -> Ints:
        return np.searchsorted(self._levels, y, "right")

    def _encloses(self, flat: Floats) -> Bools:
        inside, firsts = np.zeros(len(flat), bool), np.cumsum(self._counts) - self._counts
        for some in chunks(np.arange(len(flat)), int(self._counts.max())):
            band = self._band(flat[some, 1])
            row, entry = spans(firsts[band], self._counts[band])
            a, b = self._ends[:, self._banded[entry]] - flat[some[row]]
            to_the_right = (a[:, 0] * b[:, 1] > a[:, 1] * b[:, 0]) == (b[:, 1] > 0)
            crossed = ((a[:, 1] > 0) != (b[:, 1] > 0)) & to_the_right
            inside[some] = np.bincount(row[crossed], minlength=len(some)) % 2
        return inside

    def _on_edge(self, flat: Floats) -> Floats:
        if not len(flat):
            return flat
        near = self._tree.query(flat, NEAR_EDGES)[1]
        start, step = self._start[near], self._step[near]
        along = ((flat[:, None] - start) * step).sum(axis=2) / (step**2).sum(axis=2)
        feet = start + np.clip(along, 0, 1)[:, :, None] * step
        return feet[np.arange(len(flat)), ((feet - flat[:, None]) ** 2).sum(axis=2).argmin(axis=1)]

    def _flat(self, positions: Floats) -> Floats:
        if not self.on_earth:
            return positions
        turned = positions @ self._axes.T / np.linalg.norm(positions, axis=1, keepdims=True)
        return turned[:, 1:] / np.maximum(1 + turned[:, :1], 1e-12) * (2 * earth.MEAN_RADIUS)

    def _lifted(self, flat: Floats) -> Floats:
        if not self.on_earth:
            return flat
        unit = flat / (2 * earth.MEAN_RADIUS)
        return earth.to_surface(np.column_stack([1 - (unit**2).sum(axis=1), 2 * unit]) @ self._axes)


def _is_ring(ring: Floats) -> bool:
    return ring.ndim == 2 and ring.shape[1] == 2 and len(ring) > 2 and bool(np.isfinite(ring).all())
