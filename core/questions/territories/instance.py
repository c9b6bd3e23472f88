"""A problem with territory rules as the search sees it: scaled to about 1, with penalties."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...arrays import Bools, Floats, Ints, spans
from ...model.checks.territories import (
    detached_sites,
    extra_limits,
    extras_of,
    locked_points,
    most_moved,
)
from ...model.problem import Problem
from ...model.rules import TerritoryRules

# Stands in for a weight or a workload of zero, so that such a point follows those around it.
TINY = 1e-4
# The aims are lexicographic, so each costs this many times the next: breach, unserved load, moved
# load, distance.
PRIORITY_RATIO = 100.0
# With whole points, a breach costs this many times more: mending the last of it moves a whole one.
INTEGER_FACTOR = 1e3
# The cap on moves is never soft, so exceeding it costs this many times a breach.
CAP_FACTOR = 10.0
# Up to this many pairs, all costs are kept in one array.
DENSE_CELLS = 300_000


@dataclass(frozen=True, eq=False)
class TerritoryInstance:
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
    max_distance: Floats
    #: (n,) what it costs that the point leaves today's territory, and that it goes unserved.
    move_cost: Floats
    unserved_cost: Floats
    #: (m, d)
    lower: Floats
    upper: Floats
    #: (m,) the point that a site's server must hold, or -1.
    home: Ints
    #: (m,) it has no home, and any point may be the root of its territory.
    detached: Bools
    site_group: Ints
    #: (m,) a server may move here; a server that stands here may not move.
    free: Bools
    fixed: Bools
    #: The distance that costs 1 for a weight of 1, and the load of an average server.
    unit: float
    even: float
    #: (d,) the cost of one unit beyond a limit.
    penalty: Floats
    #: The workload that may change territory.
    max_moved: float
    #: A solution that keeps the limits of an earlier quantity beats any that does not.
    in_order: bool = False

    @property
    def n(self) -> int:
        return len(self.rows)

    @property
    def forbidden(self) -> float:
        """What a pair costs that is out of reach: more than any breach."""
        return float(self.penalty[0]) * INTEGER_FACTOR * 10 * self.even

    @property
    def move_penalty(self) -> float:
        """The cost of a unit of workload that moves beyond the cap."""
        return float(self.penalty[0]) * INTEGER_FACTOR * CAP_FACTOR

    @cached_property
    def edges(self) -> tuple[Ints, Ints]:
        """The tails and heads of the graph, in the order of its data."""
        if self.graph is None:
            return np.zeros(0, int), np.zeros(0, int)
        return np.repeat(np.arange(self.n), np.diff(self.graph.indptr)), self.graph.indices

    @property
    def edge_lengths(self) -> Floats:
        return np.zeros(0) if self.graph is None else self.graph.data

    @cached_property
    def volume(self) -> Floats:
        """(n,) a point's size: the mean of its amounts."""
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
        return np.where(distance <= self.max_distance[points], cost, self.forbidden)

    def penalties(self, loads: Floats, lower: Floats, upper: Floats) -> Floats:
        """What loads of shape (..., d) cost. A quadratic term spreads an unavoidable breach."""
        beyond = np.maximum(np.maximum(lower - loads, loads - upper), 0.0)
        beyond *= INTEGER_FACTOR + beyond / self.even
        return beyond[..., 0] * self.penalty[0] if len(self.penalty) == 1 else beyond @ self.penalty

    def neighbours_of(self, points: Ints) -> tuple[Ints, Ints]:
        """For each edge out of these points, its tail's index among them, and its head."""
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

    def pieces(self, owner: Ints) -> Ints:
        """(n,) labels that are equal within each connected piece of one owner's points."""
        tail, head = self.edges
        inside = self.with_lengths(np.where(owner[tail] == owner[head], 1.0, np.inf))
        # The graph is symmetric, and SciPy finds strong components without transposing it.
        return connected_components(inside, connection="strong")[1]

    def objective_bound(self, cost: float) -> float:
        """A bound on the problem's objective, from one on the cost of its solutions here."""
        mean = self.problem.weight.mean()
        light = np.flatnonzero(self.problem.weight <= TINY * mean)
        # Their weights were raised, which adds no more than their dearest pairs.
        costs = self.block(light, np.arange(len(self.columns)))
        cost -= (costs * (costs < self.forbidden)).max(axis=1).sum()
        return float(max(cost, 0.0) * mean * self.unit ** (2 if self.problem.squared else 1))

    def lexicographic(self, count: int) -> TerritoryInstance:
        """With limits on the first `count` quantities only, each far dearer than the next."""
        limited = np.arange(len(self.penalty)) < count
        return replace(
            self,
            lower=np.where(limited, self.lower, 0.0),
            upper=np.where(limited, self.upper, np.inf),
            penalty=self.penalty[0] * np.geomspace(30, 1 / 30, len(self.penalty)),
            in_order=True,
        )

    def subset(self, points: Ints, sites: Ints) -> TerritoryInstance:
        """The same instance on some of its points and sites."""
        number = np.full(self.n + 1, -1)
        number[points] = np.arange(len(points))
        parts = {name: getattr(self, name)[points] for name in _POINT_ARRAYS}
        parts.update({name: getattr(self, name)[sites] for name in _SITE_ARRAYS})
        graph = None if self.graph is None else self.graph[points][:, points]
        return replace(self, graph=graph, home=number[self.home[sites]], **parts)


_POINT_ARRAYS = ["rows", "amounts", "weight", "group", "current", "locked", "max_distance"]
_POINT_ARRAYS += ["move_cost", "unserved_cost"]
_SITE_ARRAYS = ("columns", "lower", "upper", "site_group", "free", "fixed", "detached")


def territory_instance(problem: Problem, sites: Ints, least_moves: bool) -> TerritoryInstance:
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
    level = farthest = float(np.clip((2 * distance.max() / unit) ** power, 10.0, 1e4))
    current = np.full(n, -1) if rules.current is None else rules.current
    moving = np.zeros(n)
    if least_moves:
        level *= PRIORITY_RATIO
        moving = (level * amounts[:, 0] + farthest * weight) * (current >= 0)
    worth = (problem.workload + problem.priority) / scale[0]
    level *= PRIORITY_RATIO if problem.allow_unserved else 1.0
    reach = min(problem.reach.max_distance, np.finfo(float).max)
    detached = detached_sites(problem) & (rules.neighbours is not None)
    home, existing = np.where(detached, -1, problem.home), problem.existing
    if not problem.reach.everywhere:
        home[existing[problem.costs.pairs(problem.home[existing], existing) > reach]] = -1
    return TerritoryInstance(
        problem=problem,
        rows=np.arange(n),
        columns=np.arange(m),
        graph=_graph(problem),
        amounts=amounts,
        weight=weight,
        group=problem.groups.point,
        current=current,
        locked=locked_points(problem),
        max_distance=np.full(n, reach),
        move_cost=moving,
        unserved_cost=level * worth + farthest * weight + moving,
        # Sums of the same points differ in their last digits.
        lower=lower * (1 - 1e-11),
        upper=upper * (1 + 1e-11),
        home=home,
        detached=detached,
        site_group=problem.groups.site,
        free=(problem.viable_slots > 0) & ~problem.is_existing,
        fixed=problem.is_existing,
        unit=unit,
        even=n / problem.server_count,
        penalty=level * PRIORITY_RATIO * np.append(1.0, np.full(len(scale) - 1, 1 / 3)),
        max_moved=np.inf if least_moves else most_moved(problem) * (1 - 1e-10) / scale[0],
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
