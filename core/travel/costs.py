"""The cost of serving a point from a site: by coordinates, or from a table."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints, chunks, distances, frozen, group_order, pair_keys, spans
from ..errors import InputError, counted
from . import earth
from .arguments import as_indices, as_numbers


class Costs(ABC):
    """Costs from n points to m sites. An infinite cost forbids the pair.

    `points` (n, d) and `sites` (m, d) are positions, where known. Sites at one position never
    back each other up. A subclass sets `shape` and `longest`, and implements `block` and `pairs`.
    In all methods, `points` and `sites` are arrays of indices.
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
        for positions, count, what in zip((self.points, self.sites), self.shape, ("point", "site")):
            if positions is not None and len(positions) != count:
                raise InputError(
                    f"There are {len(positions)} positions for {counted(count, what)}."
                )
        if self.points is not None and self.sites is not None:
            _refuse_other_axes(self.points, self.sites)


class Coordinates(Costs):
    """Straight-line distances. For longitudes and latitudes, see `from_lonlat`.

    points: (n, d) coordinates, a row for each point.
    sites: (m, d) coordinates. Without them, the sites are the points.
    on_earth: The coordinates are Earth-centred metres, and distances follow the ground.
    """

    points: Floats
    sites: Floats
    complete = True

    def __init__(self, points: Any, sites: Any = None, *, on_earth: bool = False) -> None:
        self.points = _positions(points, "points")
        self.sites = self.points if sites is None else _positions(sites, "sites")
        _refuse_other_axes(self.points, self.sites)
        if on_earth and self.points.shape[1] != 3:
            raise InputError("`on_earth` needs three coordinates. For degrees, use `from_lonlat`.")
        self.on_earth, self.unit = bool(on_earth), "m" if on_earth else ""
        self.shape = (len(self.points), len(self.sites))
        extent = np.ptp(np.vstack([self.points, self.sites]), axis=0)
        self.longest = float(self.length(np.asarray(np.linalg.norm(extent))))

    @classmethod
    def from_lonlat(cls, points: Any, sites: Any = None) -> Coordinates:
        """Ground metres between places on the Earth.

        points: (n, 2) longitudes and latitudes, in degrees of WGS 84.
        sites: (m, 2) likewise. Without them, the sites are the points.
        """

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
    """A table of all costs.

    values: (n, m) the cost from each point to each site, 0 or more. NaN or infinity forbids a pair.
    points, sites: (n, d) and (m, d) positions, if known. They guide the search, and tell which
        sites stand at one place.
    """

    def __init__(self, values: Any, points: Any = None, sites: Any = None) -> None:
        table = as_numbers(values, "values").copy()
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
        # Up to four times as fast as `np.ix_`.
        return self.values.take(pair_keys(np.reshape(points, (-1, 1)), sites, self.shape[1]))

    def pairs(self, points: Ints, sites: Ints) -> Floats:
        return self.values[points, sites]

    def arguments(self) -> dict[str, Any]:
        return {"values": self.values, "points": self.points, "sites": self.sites}


class PairList(Costs):
    """Costs of the listed pairs only. Every other pair is forbidden.

    shape: (n, m) the numbers of points and of sites.
    point, site: For each pair, the index of its point and of its site. No pair may be repeated.
    cost: For each pair, 0 or more. NaN or infinity forbids it.
    points, sites: (n, d) and (m, d) positions, if known, as for `Matrix`.
    """

    def __init__(
        self,
        shape: Any,
        point: Ints,
        site: Ints,
        cost: Floats,
        points: Any = None,
        sites: Any = None,
    ) -> None:
        counts = as_numbers(shape, "shape")
        if counts.shape != (2,) or (counts != np.floor(np.clip(counts, 1, 2**31))).any():
            raise InputError("`shape` must be the number of points and the number of sites.")
        self.shape = (int(counts[0]), int(counts[1]))
        point = as_indices(point, "point", self.shape[0])
        site, cost = as_indices(site, "site", self.shape[1]), as_numbers(cost, "cost")
        if not point.shape == site.shape == cost.shape:
            raise InputError("`point`, `site` and `cost` must be lists of one length.")
        keep = np.flatnonzero(np.isfinite(cost))
        if not len(keep) or (cost < 0).any():
            raise InputError("A list of pairs needs at least one cost, and no negative one.")
        order = keep[group_order(point[keep], self.shape[0])]
        order = order[group_order(site[order], self.shape[1])]
        self.point, self.site = frozen(point[order], np.int64), frozen(site[order], np.int64)
        self.cost = frozen(cost[order])
        self._keys = pair_keys(self.site, self.point, self.shape[0])
        for at in np.flatnonzero(np.diff(self._keys) == 0)[:1]:
            raise InputError(f"Point {self.point[at]} and site {self.site[at]} are listed twice.")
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


def _refuse_other_axes(points: Floats, sites: Floats) -> None:
    if points.shape[1] != sites.shape[1]:
        raise InputError("Points and sites need the same number of coordinates.")


def _positions(values: Any, name: str) -> Floats:
    positions = frozen(as_numbers(values, name))
    if positions.ndim != 2 or not positions.size:
        raise InputError(f"The {name} must be an array with one row of coordinates each.")
    if not np.isfinite(positions).all():
        raise InputError(f"Some coordinates of the {name} are not finite numbers.")
    return positions
