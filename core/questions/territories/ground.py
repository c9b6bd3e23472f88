"""A problem with territory rules as the search sees it: scaled to about 1, with its fines."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, spans
from ...model.checks.territories import extra_limits, extras_of, locked_points, most_moved
from ...model.problem import Problem
from ...model.rules import TerritoryRules

# Stands in for a weight or a workload of zero, so that such a point follows those around it.
TINY = 1e-4
# Each kind of fault costs this many times the kind below it: distance, moves, unserved, breach.
STEP = 100.0
# Whole points overshoot, so the last bit of a breach must be worth moving a heavy point for.
WHOLE = 1e3
# A breach of the load limits is this much worse than one of an extra quantity.
LOAD_FIRST = 3.0
# Up to this many pairs, all costs are kept in one array.
DENSE_CELLS = 300_000


@dataclass(frozen=True, eq=False)
class Ground:
    """n points, m sites and d quantities, of which the first is the workload."""

    problem: Problem
    #: (n,) and (m,): the problem's points and sites that these stand for.
    rows: Ints
    columns: Ints
    #: The lengths between neighbours, both ways. None where territories may be in pieces.
    graph: sparse.csr_matrix | None
    #: (n, d) with a mean of 1.
    amounts: Floats
    #: (n,)
    weight: Floats
    group: Ints
    current: Ints
    locked: Bools
    #: (n,) the longest distance to a point's server.
    ceiling: Floats
    #: (n,) what it costs that the point leaves today's territory, and that it goes unserved.
    moving: Floats
    leaving_out: Floats
    #: (m, d)
    lower: Floats
    upper: Floats
    #: (m,) the point that a site's server must hold, or -1 where that is not one of these.
    home: Ints
    site_group: Ints
    #: (m,) a server may move here; a server that stands here may not move.
    free: Bools
    fixed: Bools
    #: The distance that costs 1 for a weight of 1, and the load of an average server.
    unit: float
    even: float
    #: (d,) the cost of one unit beyond a limit.
    fine: Floats
    #: The workload that may change territory.
    cap: float

    @property
    def n(self) -> int:
        return len(self.rows)

    @property
    def forbidden(self) -> float:
        """What a pair costs that is out of reach: more than any breach."""
        return float(self.fine[0]) * WHOLE * 10 * self.even

    @cached_property
    def edges(self) -> tuple[Ints, Ints]:
        """The tails and heads of the graph, in the order of its data."""
        if self.graph is None:
            return np.zeros(0, int), np.zeros(0, int)
        return np.repeat(np.arange(self.n), np.diff(self.graph.indptr)), self.graph.indices

    @cached_property
    def bulk(self) -> Floats:
        """(n,) how much of everything a point is."""
        return np.maximum(self.amounts.mean(axis=1), TINY)

    @cached_property
    def dense(self) -> Floats | None:
        """(n, m) all costs, where they are few enough to keep."""
        if self.n * len(self.columns) > DENSE_CELLS:
            return None
        distance = self.problem.costs.block(self.rows, self.columns)
        return self._cost(np.arange(self.n)[:, None], distance)

    def pairs(self, points: Ints, sites: Ints) -> Floats:
        """The cost of serving `points[i]` from `sites[i]`, for each i."""
        if self.dense is not None:
            return self.dense[points, sites]
        return self._cost(points, self.problem.costs.pairs(self.rows[points], self.columns[sites]))

    def block(self, points: Ints, sites: Ints) -> Floats:
        if self.dense is not None:
            return self.dense[points[:, None], sites]
        distance = self.problem.costs.block(self.rows[points], self.columns[sites])
        return self._cost(points[:, None], distance)

    def _cost(self, points: Ints, distance: Floats) -> Floats:
        cost = self.weight[points] * (distance / self.unit) ** (2 if self.problem.squared else 1)
        return np.where(distance <= self.ceiling[points], cost, self.forbidden)

    def fines(self, loads: Floats, lower: Floats, upper: Floats) -> Floats:
        """What loads of shape (..., d) cost. The square shares a breach that must be evenly."""
        beyond = np.maximum(np.maximum(lower - loads, loads - upper), 0.0)
        beyond *= WHOLE + beyond / self.even
        return beyond[..., 0] * self.fine[0] if len(self.fine) == 1 else beyond @ self.fine

    def around(self, points: Ints) -> tuple[Ints, Ints]:
        """Every neighbour of each of these points: the point's place among them, and the other."""
        if self.graph is None:
            return points[:0], points[:0]
        starts = self.graph.indptr[points]
        number, edge = spans(starts, self.graph.indptr[points + 1] - starts)
        return number, self.graph.indices[edge]

    def with_lengths(self, lengths: Floats) -> sparse.csr_matrix:
        """The graph with other lengths. An infinite one closes the edge."""
        tail, head = self.edges
        keep = np.isfinite(lengths)
        starts = np.append(0, np.cumsum(np.bincount(tail[keep], minlength=self.n)))
        return sparse.csr_matrix((lengths[keep], head[keep], starts), (self.n, self.n))

    def part(self, points: Ints, sites: Ints) -> Ground:
        """The same ground on some of its points and sites."""
        number = np.full(self.n + 1, -1)
        number[points] = np.arange(len(points))
        parts = {name: getattr(self, name)[points] for name in _POINT_ARRAYS}
        parts.update({name: getattr(self, name)[sites] for name in _SITE_ARRAYS})
        graph = None if self.graph is None else self.graph[points][:, points]
        return replace(self, graph=graph, home=number[self.home[sites]], **parts)


_POINT_ARRAYS = ["rows", "amounts", "weight", "group", "current", "locked", "ceiling"]
_POINT_ARRAYS += ["moving", "leaving_out"]
_SITE_ARRAYS = ("columns", "lower", "upper", "site_group", "free", "fixed")


def build_ground(problem: Problem, sites: Ints, least_moves: bool) -> Ground:
    """The servers stand roughly at these (k,) sites, which only set the scales."""
    distance = problem.costs.nearest(sites)[1]
    rules, (n, m) = problem.rules or TerritoryRules(), problem.costs.shape
    amounts = np.column_stack([problem.workload, extras_of(problem)])
    scale = np.where(amounts.any(axis=0), amounts.mean(axis=0), 1.0)
    lower, upper = (
        np.column_stack([own, extra[problem.groups.site]]) / scale
        for own, extra in zip((problem.limits.lower, problem.limits.upper), extra_limits(problem))
    )
    amounts /= scale
    weight = np.maximum(problem.weight / (problem.weight.mean() or 1.0), TINY)
    power, distance = 2 if problem.squared else 1, np.where(np.isfinite(distance), distance, 0.0)
    unit = float(np.average(distance**power, weights=weight)) ** (1 / power)
    unit = unit or problem.costs.longest or 1.0
    level = dearest = float(np.clip((2 * distance.max() / unit) ** power, 10.0, 1e4))
    current = np.full(n, -1) if rules.current is None else rules.current
    moving = np.zeros(n)
    if least_moves:
        level *= STEP
        moving = (level * amounts[:, 0] + dearest * weight) * (current >= 0)
    worth = (problem.workload + problem.priority) / scale[0]
    level *= STEP if problem.allow_unserved else 1.0
    reach = min(problem.reach.max_distance, np.finfo(float).max)
    home = problem.home.copy()
    if not problem.reach.everywhere:
        home[
            problem.existing[problem.costs.pairs(home[problem.existing], problem.existing) > reach]
        ] = -1
    return Ground(
        problem=problem,
        rows=np.arange(n),
        columns=np.arange(m),
        graph=_graph(problem),
        amounts=amounts,
        weight=weight,
        group=problem.groups.point,
        current=current,
        locked=locked_points(problem),
        ceiling=np.full(n, reach),
        moving=moving,
        leaving_out=level * worth + dearest * weight + moving,
        # Sums of the same points differ in their last digits.
        lower=lower * (1 - 1e-11),
        upper=upper * (1 + 1e-11),
        home=home,
        site_group=problem.groups.site,
        free=(problem.viable_slots > 0) & ~problem.is_existing,
        fixed=problem.is_existing,
        unit=unit,
        even=n / problem.server_count,
        fine=level * STEP * np.append(1.0, np.full(len(scale) - 1, 1 / LOAD_FIRST)),
        cap=np.inf if least_moves else most_moved(problem) * (1 - 1e-10) / scale[0],
    )


def _graph(problem: Problem) -> sparse.csr_matrix | None:
    if problem.rules is None or problem.rules.neighbours is None:
        return None
    group, positions, pairs = problem.groups.point, problem.costs.points, problem.rules.neighbours
    pairs = pairs[group[pairs[:, 0]] == group[pairs[:, 1]]]
    length = np.ones(len(pairs))
    if positions is not None and len(pairs):
        length = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
        length = length / (length.mean() or 1.0) + 1e-4
    both = np.vstack([pairs, pairs[:, ::-1]])
    return sparse.csr_matrix((np.tile(length, 2), tuple(both.T)), (len(group), len(group)))
