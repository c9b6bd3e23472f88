"""The best place for each server, given its points: their centre of gravity or geometric median."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Bools, Floats, Ints, group_order
from ...model.area import Area
from ...search.solution import Solution
from ...travel.costs import Coordinates

# Weiszfeld's step still descends when it is up to twice as long (Ostresh 1978).
OVERRELAXATION = 1.8
# Servers stay this share inside the reach, so that rounding cannot take a point out of it.
MARGIN = 1e-9
# Halvings of a move that goes too far.
HALVINGS = 20


@dataclass(frozen=True, eq=False)
class FeasibleRegion:
    area: Area
    #: Where there are backups, servers come no nearer to each other than this. Otherwise 0.
    spacing: float

    def crowded(self, places: Floats) -> Ints:
        """(pairs, 2) servers that are too near each other."""
        if not self.spacing:
            return np.zeros((0, 2), int)
        return cKDTree(places).query_pairs(self.spacing, output_type="ndarray")


def best_places(solution: Solution, region: FeasibleRegion, steps: int) -> Floats:
    """(k, d) places at which no server's points cost more, or are out of reach."""
    here = cast(Floats, solution.instance.site_positions)
    movable = ~solution.instance.fixed & (np.bincount(solution.server, minlength=len(here)) > 0)
    if not movable.any():
        return here
    places, clusters = here.copy(), _Clusters(solution, movable, region.area)
    places[movable] = clusters.centres(here[movable], steps)
    blocked = movable.copy()
    blocked[movable] = ~clusters.allow(places[movable])
    if blocked.any():
        inner = _Clusters(solution, blocked, region.area)
        places[blocked] = inner.confined(here[blocked], places[blocked], 3 * steps)
    worse = np.flatnonzero(movable)[clusters.cost(places[movable]) >= clusters.cost(here[movable])]
    places[worse] = here[worse]
    return _kept_apart(here, places, region)


class _Clusters:
    """The points of some servers, one server after the other. Places are (servers, d)."""

    def __init__(self, solution: Solution, servers: Bools, area: Area) -> None:
        instance, rows = solution.instance, np.flatnonzero(servers[solution.server])
        rows = rows[group_order(solution.server[rows], len(servers))]
        self.costs, self.area = cast(Coordinates, instance.costs), area
        self.power, self.reach = instance.power, instance.max_distance * (1 - MARGIN)
        self.server = (np.cumsum(servers) - 1)[solution.server[rows]]
        self.starts = np.searchsorted(self.server, np.arange(servers.sum()))
        self.points = self.costs.points[instance.rows[solution.point[rows]]]
        self.weight = instance.weight[solution.point[rows]] * solution.share[rows]
        self.tiny = 1e-12 * instance.unit

    def cost(self, places: Floats) -> Floats:
        return self._sum(self.weight * self._distances(places) ** self.power)

    def allow(self, places: Floats) -> Bools:
        inside = self.area.contains(places)
        if np.isinf(self.reach):
            return inside
        return inside & (np.maximum.reduceat(self._distances(places), self.starts) <= self.reach)

    def centres(self, places: Floats, steps: int) -> Floats:
        """Steps of Weiszfeld (1937), wherever they lead.

        They stall near a point, so the one that pulls hardest is taken exactly: it holds the
        server until the others outweigh it, as in Vardi and Zhang (2000).
        """
        if self.power == 2:
            for _ in range(3 if self.costs.on_earth else 1):
                step = self._mean(self._ways(places)[0], self.weight)
                places = self.area.on_ground(places + step)
            return places
        for count in range(steps):
            ways, distance = self._ways(places)
            pull = self.weight / distance
            if count % 8 == 0:
                most = np.maximum.reduceat(pull, self.starts)[self.server]
                rows = np.where(pull == most, np.arange(len(pull)), 0)
                anchor = np.maximum.reduceat(rows, self.starts)
                on_anchor = (self.points == self.points[anchor][self.server]).all(axis=1)
                hold = self._sum(self.weight * on_anchor)
            pull[on_anchor] = 0.0
            away = OVERRELAXATION * self._mean(ways, pull) - ways[anchor]
            force = self._sum(pull) * _lengths(away) / OVERRELAXATION
            step = ways[anchor] + away * (1 - hold / np.maximum(force, hold))[:, None]
            moved = self.area.on_ground(places + step)
            places = np.where((force > hold)[:, None], moved, self.points[anchor])
        return places

    def confined(self, here: Floats, wanted: Floats, steps: int) -> Floats:
        """Near the wanted places, within the area and the reach; or else on the way there.

        A point beyond the reach pulls harder with each step, until it is within.
        """
        places, extra = self.area.nearest(wanted), np.zeros(len(self.weight))
        for _ in range(steps if self.power == 1 or np.isfinite(self.reach) else 0):
            ways, distance = self._ways(places)
            pull = self.weight * distance ** (self.power - 2)
            beyond = distance / max(self.reach, self.tiny) - 1
            pulling = self._sum(1.0 * ((beyond > 0) | (extra > 0)))
            rate = self._sum(pull + extra) / np.maximum(pulling, 1)
            extra = np.maximum(extra + rate[self.server] * np.minimum(beyond, 1), 0)
            # Bounded, since the area and the reach may have no place in common.
            extra = np.minimum(extra, 1e3 * self._sum(pull)[self.server])
            places = self.area.nearest(self.area.on_ground(places + self._mean(ways, pull + extra)))
        allowed = self.allow(places)
        here = np.where(allowed[:, None], places, here)
        for _ in range(0 if allowed.all() else min(steps, HALVINGS)):
            middle = self.area.nearest(self.area.on_ground((here + places) / 2))
            allowed = self.allow(middle)[:, None]
            here, places = np.where(allowed, middle, here), np.where(allowed, places, middle)
        return here

    def _sum(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)

    def _mean(self, ways: Floats, pull: Floats) -> Floats:
        return self._sum(ways * pull[:, None]) / np.maximum(self._sum(pull), 1e-300)[:, None]

    def _distances(self, places: Floats) -> Floats:
        return self.costs.length(_lengths(self.points - places[self.server]))

    def _ways(self, places: Floats) -> tuple[Floats, Floats]:
        """The way from its server to each point, unrolled on the ground there, and its length."""
        ways = self.points - places[self.server]
        distance = self.costs.length(_lengths(ways))
        if self.costs.on_earth:
            up = (places / _lengths(places)[:, None])[self.server]
            ways -= up * np.einsum("ij,ij->i", ways, up)[:, None]
            ways *= (distance / np.maximum(_lengths(ways), self.tiny))[:, None]
        return ways, np.maximum(distance, self.tiny)


def _lengths(steps: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", steps, steps))


def _kept_apart(here: Floats, places: Floats, region: FeasibleRegion) -> Floats:
    """Of two servers that meet, the one that came further stops short, or else stays behind."""
    for attempt in range(4 * len(here)):
        pairs, moved = region.crowded(places), np.linalg.norm(places - here, axis=1)
        late = np.unique(pairs[np.arange(len(pairs)), moved[pairs].argmax(axis=1)])
        late = late[moved[late] > 0]
        if not len(late):
            break
        back = 2.1 * region.spacing / moved[late, None]
        short = region.area.on_ground(places[late] + back * (here[late] - places[late]))
        fits = (back[:, 0] < 1) & region.area.contains(short) & (attempt < 3)
        places[late] = np.where(fits[:, None], short, here[late])
    return places
