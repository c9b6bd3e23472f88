"""A problem as the solvers see it: scaled to about 1, with limits and penalties worked out."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Arrays, Bools, Floats, Ints, common_step, in_steps, pair_keys
from ..model.problem import Problem
from ..travel.costs import Coordinates, Costs, Matrix
from .tiles import PointTile, tile

# Up to this many pairs (12 MB) all costs are kept in one array.
DENSE_CELLS = 1_500_000
# Points, and clusters, in a tile: fewer rule out more sites, more need fewer NumPy calls.
TILE_POINTS, TILE_CLUSTERS = (100, 600), 3
# Stands in for a weight of zero, so that such a point still prefers a near server.
TINY_WEIGHT = 1e-9
# The worth, against a mean of 1, of serving a point that has nothing but an objective weight.
LEAST_WORTH = 1e-4
# Leaving a backup out costs this many times the longest trip, and a first copy this many backups.
PENALTY_STEP = 30.0


@dataclass(frozen=True, eq=False)
class Instance:
    """n points and m sites. The cost of a pair is `weight * (distance / unit) ** power`."""

    costs: Costs
    #: (n,) and (m,): the rows and columns of `costs` that the points and sites stand for.
    rows: Ints
    columns: Ints
    unit: float
    power: int
    max_distance: float
    k: int
    fractional: bool
    allow_unserved: bool
    #: A maximum distance forbids some pairs, here or in the costs themselves.
    reach_binds: bool
    #: (n,)
    weight: Floats
    workload: Floats
    copies: Floats
    #: (n,) what is lost when a copy of the point goes unserved.
    worth: Floats
    #: (m,)
    lower: Floats
    upper: Floats
    slots: Ints
    fixed: Bools
    place: Ints
    #: The cost of one unit of worth unserved, far above any saving in distance.
    penalty: float

    @property
    def n(self) -> int:
        return len(self.rows)

    @property
    def m(self) -> int:
        return len(self.columns)

    @cached_property
    def limited(self) -> bool:
        """Some limit can bind."""
        return bool((self.lower > 0).any() or np.isfinite(self.upper).any())

    @cached_property
    def single_source(self) -> bool:
        """Allocation is an integer program: without limits, no point gains by being split."""
        return self.limited and not self.fractional

    @cached_property
    def complete(self) -> bool:
        """Every site may serve every point."""
        return self.costs.all_within(self.max_distance)

    @property
    def sites_fixed(self) -> bool:
        """There is no choice of sites."""
        return bool(self.slots.sum() == self.k)

    @cached_property
    def most_copies(self) -> int:
        return math.ceil(self.copies.max())

    @cached_property
    def backup_penalty(self) -> Floats:
        """(n,) the cost of leaving one backup unserved."""
        return self.penalty * np.maximum(self.worth, LEAST_WORTH)

    @cached_property
    def first_penalty(self) -> Floats:
        """(n,) the cost of leaving the first copy unserved."""
        return self.backup_penalty * (PENALTY_STEP if self.most_copies > 1 else 1.0)

    @cached_property
    def breach_penalty(self) -> float:
        """The cost of one unit of load beyond a limit."""
        return self.penalty * PENALTY_STEP * (PENALTY_STEP if self.most_copies > 1 else 1.0)

    @cached_property
    def dense(self) -> Floats | None:
        """(n, m) all costs, where they are few enough to keep."""
        if self.n * self.m > DENSE_CELLS:
            return None
        return self.weight[:, None] * self.unit_cost(self.costs.block(self.rows, self.columns))

    @cached_property
    def point_positions(self) -> Floats | None:
        """(n, d), where known."""
        return None if self.costs.points is None else self.costs.points[self.rows]

    @cached_property
    def site_positions(self) -> Floats | None:
        """(m, d), where known."""
        return None if self.costs.sites is None else self.costs.sites[self.columns]

    @cached_property
    def site_tree(self) -> cKDTree:
        """Needs the sites' positions."""
        return cKDTree(self.site_positions, balanced_tree=False, compact_nodes=False)

    @cached_property
    def tiles(self) -> list[PointTile]:
        """Needs the points' positions."""
        size = np.clip(min(self.n // 40, TILE_CLUSTERS * self.n // self.k), *TILE_POINTS)
        return tile(cast(Floats, self.point_positions), int(size))

    def place_keys(self, points: Ints, sites: Ints) -> Ints:
        """Keys that are equal where the same point meets the same place."""
        return pair_keys(points, self.place[sites], int(self.place.max()) + 1)

    def unit_cost(self, distance: Floats) -> Floats:
        """The cost of these distances for one unit of weight."""
        cost = distance / self.unit
        if self.power == 2:
            cost *= cost
        if self.max_distance < self.costs.longest:
            cost[distance > self.max_distance] = np.inf
        return cost

    def block(self, points: Ints, sites: Ints) -> Floats:
        """A new (len(points), len(sites)) array of costs."""
        if self.dense is not None:
            if len(sites) * self.n < len(points) * self.m:
                return self.dense[:, sites][points]
            return self.dense[points][:, sites]
        cost = self.unit_cost(self.costs.block(self.rows[points], self.columns[sites]))
        cost *= self.weight[points, None]
        return cost

    def pairs(self, points: Ints, sites: Ints) -> Floats:
        """The cost of serving `points[i]` from `sites[i]`, for each i."""
        if self.dense is not None:
            return self.dense[points, sites]
        distance = self.costs.pairs(self.rows[points], self.columns[sites])
        return self.weight[points] * self.unit_cost(distance)

    def subset(self, points: Ints, sites: Ints, **changes: Any) -> Instance:
        """The same instance on some of its points and sites."""
        parts = {name: getattr(self, name)[points] for name in _POINT_ARRAYS}
        parts.update({name: getattr(self, name)[sites] for name in _SITE_ARRAYS})
        return replace(self, **{**parts, **changes})

    def variant(self, **changes: Any) -> Instance:
        """The instance with other limits, workloads or rules. Its costs are not worked out
        again."""
        other = replace(self, **changes)
        vars(other).update({name: vars(self)[name] for name in _CACHES if name in vars(self)})
        return other

    def with_sites(self, sites: Ints) -> Instance:
        """The instance on some of its sites, which are in order."""
        if len(sites) == self.m:
            return self
        other = self.subset(np.arange(self.n), sites)
        if vars(self).get("dense") is not None:
            vars(other)["dense"] = vars(self)["dense"][:, sites]
        if isinstance(self.costs, Coordinates) and other.n * other.m > DENSE_CELLS:
            vars(other)["tiles"] = self.tiles
        return other

    def tabulated(self, trips: Floats | None = None) -> Instance:
        """The same instance with a table of its costs, or with these (n, m) for one unit of
        weight."""
        rows, columns = np.arange(self.n), np.arange(self.m)
        if trips is None:
            trips = self.block(rows, columns) / self.weight[:, None]
        table = Matrix(trips, self.point_positions, self.site_positions)
        return replace(
            self, costs=table, rows=rows, columns=columns, unit=1.0, power=1, max_distance=math.inf
        )

    def to_arrays(self) -> Arrays:
        """A small instance as plain arrays, for another process."""
        arrays = {f.name: np.asarray(getattr(self, f.name)) for f in fields(self)[1:]}
        arrays.update(rows=np.arange(self.n), columns=np.arange(self.m))
        for name in ("point_positions", "site_positions"):
            if getattr(self, name) is not None:
                arrays[name] = getattr(self, name)
        if isinstance(self.costs, Coordinates):
            return {"on_earth": np.array(self.costs.on_earth), **arrays}
        return {"costs": self.costs.block(self.rows, self.columns), **arrays}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Instance:
        given = {f.name: arrays[f.name] for f in fields(cls)[1:]}
        values: dict[str, Any] = {name: v if v.ndim else v.item() for name, v in given.items()}
        positions = arrays.get("point_positions"), arrays.get("site_positions")
        if "costs" in arrays:
            return cls(Matrix(arrays["costs"], *positions), **values)
        return cls(Coordinates(*positions, on_earth=bool(arrays["on_earth"])), **values)


_CACHES = ("dense", "tiles", "point_positions", "site_positions", "site_tree")
_POINT_ARRAYS = ("rows", "weight", "workload", "copies", "worth")
_SITE_ARRAYS = ("columns", "lower", "upper", "slots", "fixed", "place")


@dataclass(frozen=True)
class Scale:
    """Turns an instance's numbers back into the problem's."""

    #: One unit of the instance's cost, of its load, and of the worth of an unserved point.
    cost: float
    load: float
    worth: float
    #: The most that the stand-ins for zero weights can add to an instance's cost.
    noise: float


def build_instance(problem: Problem) -> tuple[Instance, Scale]:
    """The instance of a problem, without the points and copies that no site can reach."""
    copies = problem.servable_copies
    # A point that counts for nothing and may go unserved must not draw a server towards it.
    counts = (problem.workload + problem.weight > 0) | (not problem.allow_unserved)
    rows, columns = (
        np.flatnonzero((copies > 0) & counts),
        np.flatnonzero((problem.slots > 0) & ~problem.starved),
    )
    copies = copies[rows]
    workload, lower, upper, load_unit = _loads(problem, rows, columns)
    weight, weight_unit = _normalised(problem.weight[rows])
    worth, worth_unit = _normalised((problem.workload + problem.priority)[rows])
    worth = np.where(worth > 0, worth, LEAST_WORTH)
    power = 2 if problem.squared else 1
    reach = problem.reach.max_distance
    longest = min(problem.costs.longest, reach) or 1.0
    # Roughly a cluster's radius; a power of two, so that scaling rounds nothing.
    unit = 2.0 ** round(math.log2(longest / (4 * math.sqrt(problem.server_count))))
    dearest = (longest / unit) ** power
    if problem.allow_unserved:
        dearest *= min(max(1.0, float((weight / np.maximum(worth, LEAST_WORTH)).max())), 1e3)
    else:
        worth = np.maximum(weight, 1.0)
    instance = Instance(
        costs=_at_hand(problem.costs, len(columns)),
        rows=rows,
        columns=columns,
        unit=unit,
        power=power,
        max_distance=reach,
        k=problem.server_count,
        fractional=problem.fractional,
        allow_unserved=problem.allow_unserved,
        reach_binds=reach < problem.costs.longest,
        weight=np.where(weight > 0, weight, TINY_WEIGHT),
        workload=workload,
        copies=copies,
        worth=worth,
        lower=lower,
        upper=upper,
        slots=problem.slots[columns],
        fixed=problem.is_existing[columns],
        place=problem.place[columns],
        penalty=PENALTY_STEP * dearest,
    )
    noise = TINY_WEIGHT * (longest / unit) ** power * float(copies[weight == 0].sum())
    return instance, Scale(weight_unit * unit**power, load_unit, worth_unit, noise)


def _at_hand(costs: Costs, sites: int) -> Costs:
    """Costs that take a search are tabulated once, if they are few and most will be needed."""
    n, m = costs.shape
    if not costs.search_work or n * m > 2 * DENSE_CELLS or 2 * sites < m:
        return costs
    return Matrix(costs.block(np.arange(n), np.arange(m)), costs.points, costs.sites)


def _loads(problem: Problem, rows: Ints, columns: Ints) -> tuple[Floats, Floats, Floats, float]:
    """Workloads and limits with a mean workload of 1, and the unit that this takes."""
    workload = problem.workload[rows]
    lower, upper = problem.limits.lower[columns], problem.limits.upper[columns]
    upper = np.where(upper >= workload.sum(), np.inf, upper)
    step = None if problem.fractional else common_step(workload)
    if step is None:
        scaled, unit = _normalised(workload)
        return scaled, _rounded(lower / unit), _rounded(upper / unit), unit
    # Whole points can only add up to multiples of the step, which tightens every relaxation.
    steps = np.round(workload / step)
    lower, upper = in_steps(lower, upper, step)
    mean = float(steps.mean())
    return steps / mean, lower / mean, upper / mean, step * mean


def _normalised(values: Floats) -> tuple[Floats, float]:
    unit = float(values.mean()) or 1.0
    return _rounded(values / unit), unit


def _rounded(values: Floats) -> Floats:
    """Without the last bits, which differ between units and would steer the search apart."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2.0**36), exponent - 36)
