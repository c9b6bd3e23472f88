"""Links what has no neighbours to the nearest point of the rest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay

from ..arrays import Bools, Floats, Ints, first_of_each, totals
from ..model.checks.territories import pieces
from ..model.problem import Problem
from ..pairs import distinct_pairs

# A part behind a wall keeps to itself if it holds this share of the even load.
OWN_TERRITORY = 0.5


@dataclass(frozen=True, eq=False)
class IslandLinks:
    #: (links, 2) the point on the smaller part, and the one that it is linked to.
    pairs: Ints
    #: (links,) it goes through a wall.
    forced: Bools


def island_links(
    problem: Problem,
    neighbours: Ints,
    xy: Floats,
    walled: Callable[[Ints], Bools] | None = None,
) -> IslandLinks:
    """The shortest links that, with the (pairs, 2) `neighbours`, join the points of each group.

    The problem's points are at the (n, 2) places `xy` in a plane.
    `walled` marks the (pairs, 2) that should stay apart. Such a link is made only for a part that
    cannot have a territory of its own.
    """
    group = problem.groups.point
    part = pieces(neighbours, group)
    split = np.flatnonzero(np.bincount(group[first_of_each(part)]) > 1)
    if not len(split):
        return IslandLinks(np.zeros((0, 2), int), np.zeros(0, bool))
    ways = np.vstack([_short_ways(xy, np.flatnonzero(group == each)) for each in split.tolist()])
    ways = ways[part[ways[:, 0]] != part[ways[:, 1]]]
    wall = np.zeros(len(ways), bool) if walled is None else walled(ways)
    places = xy if problem.costs.points is None else problem.costs.points
    length = np.linalg.norm(places[ways[:, 0]] - places[ways[:, 1]], axis=1)
    order = np.lexsort((length, wall))
    ways, wall = ways[order], wall[order]
    parts, made = _Parts(problem, part), []
    for at, (one, other) in enumerate(ways.tolist()):
        if not wall[at] or not (parts.viable(one) and parts.viable(other)):
            made += [(*pair, wall[at]) for pair in parts.join(one, other)]
    for one, other in ways[wall].tolist():
        if parts.count[group[one]] > problem.groups.servers[group[one]]:
            made += [(*pair, True) for pair in parts.join(one, other)]
    table = np.array(made, int).reshape(-1, 3)
    return IslandLinks(table[:, :2], table[:, 2] > 0)


def _short_ways(xy: Floats, points: Ints) -> Ints:
    """(pairs, 2) of these points. The shortest way out of any set of them is among these."""
    unit = xy[points] - xy[points].mean(axis=0)
    unit /= np.abs(unit).max() or 1.0
    # Three far corners give a mesh also to two points, or to points on a line.
    mesh = Delaunay(np.vstack([unit, [(-20.0, -11.0), (21.0, -10.0), (1.0, 23.0)]]))
    sides = [mesh.simplices[:, [at, at - 1]] for at in range(3)]
    pairs = distinct_pairs(np.vstack([*sides, mesh.coplanar[:, [0, 2]]]))
    return points[pairs[pairs[:, 1] < len(points)]]


class _Parts:
    """The connected parts, as they merge."""

    def __init__(self, problem: Problem, part: Ints) -> None:
        groups, size = problem.groups, int(part.max()) + 1
        self._part, self._group, self._leader = part, groups.point, list(range(size))
        self._enough = OWN_TERRITORY * groups.even_share(problem.workload)
        self._points, self._load = np.bincount(part), totals(part, problem.workload, size)
        sites = problem.slots > 0
        if len(problem.existing) == problem.server_count:
            sites = problem.is_existing
        self._sites = np.bincount(part[problem.home[sites]], minlength=size)
        #: (groups,)
        self.count = np.bincount(groups.point[first_of_each(part)])

    def viable(self, point: int) -> bool:
        part = self._of(point)
        return bool(self._sites[part] and self._load[part] >= self._enough[self._group[point]])

    def join(self, one: int, other: int) -> list[tuple[int, int]]:
        """The link from the smaller part to the larger, or nothing if they are one already."""
        small, large = self._of(one), self._of(other)
        if small == large:
            return []
        if self._points[small] > self._points[large]:
            one, other, small, large = other, one, large, small
        self._leader[small] = large
        for values in (self._points, self._load, self._sites):
            values[large] += values[small]
        self.count[self._group[one]] -= 1
        return [(one, other)]

    def _of(self, point: int) -> int:
        part = int(self._part[point])
        while self._leader[part] != part:
            part = self._leader[part]
        return part
