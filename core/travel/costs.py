"""The cost of serving a point from a site: by coordinates, or from a table."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints, chunks, distances, frozen, pair_keys, spans
from ..errors import InputError
from . import earth


class Costs(ABC):
    """Costs from n points to m sites. An infinite cost forbids the pair.

    `points` (n, d) and `sites` (m, d) are positions, where known. Sites at one position never
    back each other up.
    """

    shape: tuple[int, int]
    points: Floats | None = None
    sites: Floats | None = None
    #: No pair is forbidden.
    complete: bool = False
    #: No finite cost is larger.
    longest: float
    #: What messages put after a cost, such as `m`. Empty where it is not known.
    unit: str = ""
    #: Looking at this many pairs takes about half a second.
    cheap_cells: int = 40_000_000
    #: About the seconds that one site's costs take, where they have to be searched for.
    search_work: float = 0.0

    @abstractmethod
    def block(self, points: Ints, sites: Ints) -> Floats:
        """A new (len(points), len(sites)) array of costs."""

    @abstractmethod
    def pairs(self, points: Ints, sites: Ints) -> Floats:
        """The cost from `points[i]` to `sites[i]`, for each i."""

    def block_within(self, points: Ints, sites: Ints, radius: float) -> Floats:
        """Like `block`, but a cost beyond the radius may be given as infinite."""
        return self.block(points, sites)

    def nearest(self, sites: Ints) -> tuple[Ints, Floats]:
        """For every point, the cheapest of `sites` (as an index into them) and its cost."""
        index, cost = [], []
        for rows in chunks(np.arange(self.shape[0]), len(sites)):
            block = self.block(rows, sites)
            index.append(block.argmin(axis=1))
            cost.append(block.min(axis=1))
        return np.concatenate(index), np.concatenate(cost)

    def all_within(self, distance: float) -> bool:
        """Every site is known to reach every point within this distance."""
        return self.complete and distance >= self.longest

    def subset(self, points: Ints, sites: Ints) -> Costs:
        """The costs between these points and sites only. Both lists are in ascending order."""
        part = self._subset(
            points,
            sites,
            None if self.points is None else self.points[points],
            None if self.sites is None else self.sites[sites],
        )
        part.unit = self.unit
        return part

    def arguments(self) -> dict[str, Any]:
        """For the constructor, to build the same costs in another process.

        Values are numbers, text, arrays, sparse matrices, and tuples and dataclasses of those.
        """
        raise NotImplementedError

    def _subset(self, points: Ints, sites: Ints, *positions: Any) -> Costs:
        return Matrix(self.block(points, sites), *positions)

    def _locate(self, points: Any, sites: Any) -> None:
        self.points = None if points is None else _positions(points, "points")
        self.sites = None if sites is None else _positions(sites, "sites")
        for positions, count in zip((self.points, self.sites), self.shape):
            if positions is not None and len(positions) != count:
                raise InputError(f"There are {len(positions)} positions for {count} costs.")


class Coordinates(Costs):
    """Straight-line distances. Without `sites`, the sites are the points."""

    points: Floats
    sites: Floats
    complete = True

    def __init__(self, points: Any, sites: Any = None, *, on_earth: bool = False) -> None:
        self.points = _positions(points, "points")
        self.sites = self.points if sites is None else _positions(sites, "sites")
        if self.points.shape[1] != self.sites.shape[1]:
            raise InputError("Points and sites need the same number of coordinates.")
        self.on_earth, self.unit = on_earth, "m" * on_earth
        self.shape = (len(self.points), len(self.sites))
        extent = np.ptp(np.vstack([self.points, self.sites]), axis=0)
        self.longest = float(self.length(np.asarray(np.linalg.norm(extent))))

    @classmethod
    def from_lonlat(cls, points: Any, sites: Any = None) -> Coordinates:
        """Ground metres between (n, 2) and (m, 2) longitudes and latitudes, in degrees."""

        def cartesian(lonlat: Any, name: str) -> Floats:
            degrees = _positions(lonlat, name)
            if degrees.shape[1] != 2 or np.abs(degrees[:, 1]).max() > 90:
                raise InputError(f"The {name} must be longitude and latitude, in that order.")
            return earth.to_cartesian(degrees)

        at = None if sites is None else cartesian(sites, "sites")
        return cls(cartesian(points, "points"), at, on_earth=True)

    def length(self, chord: Floats) -> Floats:
        """The cost of a straight line of this length between positions."""
        return earth.arc_length(chord) if self.on_earth else chord

    def block(self, points: Ints, sites: Ints) -> Floats:
        return self.length(distances(self.points.take(points, 0), self.sites.take(sites, 0)))

    def pairs(self, points: Ints, sites: Ints) -> Floats:
        step = self.points.take(points, 0) - self.sites.take(sites, 0)
        return self.length(np.sqrt(np.einsum("ij,ij->i", step, step)))

    def nearest(self, sites: Ints) -> tuple[Ints, Floats]:
        index = cKDTree(self.sites[sites]).query(self.points)[1]
        return index, self.pairs(np.arange(self.shape[0]), sites[index])

    def arguments(self) -> dict[str, Any]:
        return {"points": self.points, "sites": self.sites, "on_earth": self.on_earth}

    def _subset(self, points: Ints, sites: Ints, *positions: Any) -> Costs:
        return Coordinates(*positions, on_earth=self.on_earth)


class Matrix(Costs):
    """An (n, m) table of costs from point to site. NaN or infinity forbids a pair."""

    def __init__(self, values: Any, points: Any = None, sites: Any = None) -> None:
        table = np.array(values, dtype=float)
        if table.ndim != 2 or not table.size:
            raise InputError("A cost matrix needs one row a point and one column a site.")
        table[np.isnan(table)] = np.inf
        if table.min() < 0:
            row, column = np.unravel_index(table.argmin(), table.shape)
            raise InputError(f"The cost from point {row} to site {column} is negative.")
        table.flags.writeable = False
        self.values = table
        self.shape = (table.shape[0], table.shape[1])
        allowed = np.isfinite(table)
        self.complete = bool(allowed.all())
        self.longest = float(np.max(table, where=allowed, initial=0.0))
        self._locate(points, sites)

    def block(self, points: Ints, sites: Ints) -> Floats:
        return self.values[np.ix_(points, sites)]

    def pairs(self, points: Ints, sites: Ints) -> Floats:
        return self.values[points, sites]

    def arguments(self) -> dict[str, Any]:
        return {"values": self.values, "points": self.points, "sites": self.sites}


class PairList(Costs):
    """Costs of the listed pairs only, each listed once. Every other pair is forbidden."""

    def __init__(
        self,
        shape: Any,
        point: Ints,
        site: Ints,
        cost: Floats,
        points: Any = None,
        sites: Any = None,
    ) -> None:
        self.shape = (int(shape[0]), int(shape[1]))
        keep = np.flatnonzero(np.isfinite(cost))
        if not len(keep) or cost[keep].min() < 0:
            raise InputError("A list of pairs needs at least one cost, and no negative one.")
        order = keep[np.lexsort((point[keep], site[keep]))]
        self.point, self.site = frozen(point[order], np.int64), frozen(site[order], np.int64)
        self.cost = frozen(cost[order])
        self._keys = pair_keys(self.site, self.point, self.shape[0])
        self._starts = np.searchsorted(self.site, np.arange(self.shape[1] + 1))
        self.longest = float(self.cost.max())
        self._locate(points, sites)

    def block(self, points: Ints, sites: Ints) -> Floats:
        wanted, back = np.unique(points, return_inverse=True)
        row = np.full(self.shape[0], -1)
        row[wanted] = np.arange(len(wanted))
        column, entry = spans(self._starts[sites], np.diff(self._starts)[sites])
        rows = row[self.point[entry]]
        table = np.full((len(wanted), len(sites)), np.inf)
        table[rows[rows >= 0], column[rows >= 0]] = self.cost[entry[rows >= 0]]
        return table[back]

    def pairs(self, points: Ints, sites: Ints) -> Floats:
        keys = pair_keys(sites, points, self.shape[0])
        at = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[at] == keys, self.cost[at], np.inf)

    def arguments(self) -> dict[str, Any]:
        names = ("shape", "point", "site", "cost", "points", "sites")
        return {name: getattr(self, name) for name in names}

    def _subset(self, points: Ints, sites: Ints, *positions: Any) -> Costs:
        kept = np.isin(self.point, points) & np.isin(self.site, sites)
        pair = np.searchsorted(points, self.point[kept]), np.searchsorted(sites, self.site[kept])
        return PairList((len(points), len(sites)), *pair, self.cost[kept], *positions)


def _positions(values: Any, name: str) -> Floats:
    positions = frozen(values)
    if positions.ndim != 2 or not positions.size:
        raise InputError(f"The {name} must be an array with one row of coordinates each.")
    if not np.isfinite(positions).all():
        raise InputError(f"Some coordinates of the {name} are not finite numbers.")
    return positions
