"""A question as plain data, and the limits that follow from it."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Optional

import numpy as np


class Size(NamedTuple):
    most: float
    least: float
    cost: float
    stock: Optional[int]


class Proposal(NamedTuple):
    """The site and the size (or -1) of each server, and (plans, n, k) shares."""

    sites: list
    sizes: list
    shares: np.ndarray


@dataclass(frozen=True)
class Case:
    question: str
    travel: str
    points: np.ndarray
    sites: np.ndarray
    cost: np.ndarray
    k: int
    workload: np.ndarray
    priority: np.ndarray
    weight: np.ndarray
    copies: np.ndarray
    own_min: np.ndarray
    own_max: np.ndarray
    existing: tuple = ()
    #: Rows of x and y at the start, x and y at the end, and whether it is one-way.
    roads: Optional[np.ndarray] = None
    min_load: Optional[float] = None
    max_load: Optional[float] = None
    balance: Optional[float] = None
    fractional: bool = False
    squared: bool = False
    per_site: int = 1
    reach: Optional[float] = None
    unserved: bool = False
    soft: bool = False
    #: (n, n) the points touch.
    touching: Optional[np.ndarray] = None
    extra: Optional[np.ndarray] = None
    extra_balance: float = 10.0
    groups: Optional[np.ndarray] = None
    current: Optional[np.ndarray] = None
    locked: Optional[np.ndarray] = None
    max_moved: Optional[float] = None
    sizes: tuple = ()
    #: NaN at an existing server that must stay.
    open_cost: Optional[np.ndarray] = None
    travel_cost: float = 1.0
    budget: Optional[float] = None
    #: `k` is only the most servers.
    open_count: bool = False
    #: The percentage of the workload to cover.
    target: Optional[float] = None

    @cached_property
    def allowed(self):
        """(n, m)"""
        return np.isfinite(self.cost) & (self.cost <= (self.reach or math.inf) * (1 + 1e-12))

    @cached_property
    def same_place(self):
        """(m, m)"""
        return (self.sites[:, None] == self.sites).all(axis=2)

    @cached_property
    def is_existing(self):
        return np.isin(np.arange(len(self.sites)), self.existing)

    @cached_property
    def staying(self):
        if self.question != "cost":
            return list(self.existing)
        return [site for site in self.existing if math.isnan(self.open_cost[site])]

    def room(self, standing):
        """(m,) the most servers on each site, while these existing ones stand."""
        under = self.same_place[list(standing)].sum(axis=0)
        return np.where(self.is_existing, 1, np.maximum((self.per_site or 99) - under, 0))

    @cached_property
    def usable(self):
        new = self.k > len(self.staying)
        return self.is_existing | ((self.room(self.staying) > 0) & new)

    @cached_property
    def counted_copies(self):
        """(n,) where points may go unserved, a balance counts only the copies in reach."""
        if not self.unserved or (self.question == "anywhere" and self.k > len(self.existing)):
            return self.copies
        places = [{*map(tuple, self.sites[row & self.usable])} for row in self.allowed]
        return np.minimum(self.copies, list(map(len, places)))

    @cached_property
    def point_group(self):
        return np.zeros(len(self.points), int) if self.groups is None else self.groups

    @cached_property
    def site_group(self):
        """That of the nearest point; for an existing server, that of most of its territory."""
        group = self.point_group[self.cost.argmin(axis=0)]
        for server, site in enumerate(self.existing if self.current is not None else ()):
            if (own := self.current == server).any():
                weights = self.workload[own] + 1e-9 * self.workload.mean()
                group[site] = np.bincount(self.point_group[own], weights).argmax()
        return group

    @cached_property
    def group_load(self):
        return np.bincount(self.point_group, self.workload * self.counted_copies)

    @cached_property
    def deals(self):
        """The fairest numbers of servers for the groups. There may be none, or a tie.

        Sainte-Laguë's method is the one that minimises the sum of servers squared over load.
        """
        if self.groups is None:
            return [np.array([self.k])]
        load, size = self.group_load, len(self.group_load)
        least = np.maximum(1, np.bincount(self.site_group, self.is_existing, size))
        room = np.minimum(self.room(self.existing), max(self.k - len(self.existing), 0))
        most = np.bincount(self.site_group, np.where(self.is_existing, 1, room), size)
        if self.max_load:
            needed = np.maximum(least, np.minimum(np.ceil(load / self.max_load - 1e-9), most))
            least = needed if needed.sum() <= self.k else least
        if self.min_load:
            filled = np.maximum(least, np.minimum(np.floor(load / self.min_load + 1e-9), most))
            most = filled if filled.sum() >= self.k else most
        deals = map(np.array, itertools.product(range(1, self.k + 1), repeat=size))
        deals = [d for d in deals if d.sum() == self.k and ((least <= d) & (d <= most)).all()]
        unfairness = [(deal**2 / load).sum() for deal in deals]
        return [d for d, u in zip(deals, unfairness) if u <= min(unfairness) * (1 + 1e-9)]

    @cached_property
    def limits(self):
        """(m,) the lower and the upper limit of each site."""
        low = np.full(len(self.sites), self.min_load or 0.0)
        high = np.full(len(self.sites), self.max_load or math.inf)
        if self.balance is not None:
            window = self._window(self.workload, self.counted_copies, self.balance)
            if self.soft:
                window = np.minimum(window[0], high), np.maximum(window[1], low)
            low, high = np.maximum(low, window[0]), np.minimum(high, window[1])
        return (
            np.where(np.isnan(self.own_min), np.where(self.own_max < low, 0, low), self.own_min),
            np.where(
                np.isnan(self.own_max), np.where(self.own_min > high, np.inf, high), self.own_max
            ),
        )

    @cached_property
    def extra_limits(self):
        return self._window(self.extra, self.counted_copies > 0, self.extra_balance)

    def _window(self, values, times, percent):
        even = (np.bincount(self.point_group, values * times) / self.deals[0])[self.site_group]
        low, high = even * max(0, 1 - percent / 100), even * (1 + percent / 100)
        if (values % 1 == 0).all():
            return np.minimum(low, np.floor(even)), np.maximum(high, np.ceil(even))
        return low, high

    def with_sites(self, sites):
        """On the plane, with further sites after its own, and any number of servers on each."""
        more = np.full(len(sites) - len(self.sites), np.nan)
        return replace(
            self,
            sites=sites,
            cost=np.linalg.norm(self.points[:, None] - sites, axis=2),
            own_min=np.append(self.own_min, more),
            own_max=np.append(self.own_max, more),
            per_site=0,
        )

    def shuffled(self, rng):
        """With its points, sites and roads in another order."""
        point, site = rng.permutation(len(self.points)), rng.permutation(len(self.sites))
        changes = {
            name: getattr(self, name)[order]
            for order, names in (
                (point, "points workload priority weight copies extra groups current locked"),
                (site, "sites own_min own_max open_cost"),
            )
            for name in names.split()
            if getattr(self, name) is not None
        }
        return replace(
            self,
            **changes,
            cost=self.cost[point][:, site],
            existing=tuple(np.argsort(site)[list(self.existing)].tolist()),
            touching=None if self.touching is None else self.touching[point][:, point],
            roads=None if self.roads is None else rng.permutation(self.roads),
        )

    def in_unit(self, factor):
        """With every workload, and all that is measured like one, multiplied."""
        names = ("workload", "priority", "weight", "own_min", "own_max", "min_load", "max_load")
        return replace(
            self,
            **{n: getattr(self, n) * factor for n in names if getattr(self, n) is not None},
            sizes=tuple(
                s._replace(most=s.most * factor, least=s.least * factor) for s in self.sizes
            ),
            travel_cost=self.travel_cost / factor,
        )
