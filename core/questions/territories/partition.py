"""A solution of the search: each territory is connected, but limits may still be broken."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Bools, Floats, Ints, first_of_each, group_order, totals
from .instance import TerritoryInstance


@dataclass(frozen=True, eq=False)
class Partition:
    instance: TerritoryInstance
    #: (k,)
    sites: Ints
    #: (n,) each point's server, where k means unserved.
    owner: Ints
    #: (k,) today's territory that each server carries on, or -1.
    territory: Ints
    #: (k, d) the load of backups, which the search does not move.
    backup_loads: Floats
    #: (k, d) the duals of the load limits: above 0 where a server is full.
    duals: Floats
    #: No valid solution of the instance costs less. Infinite if there is none.
    lower_bound: float = 0.0

    @classmethod
    def of(
        cls, instance: TerritoryInstance, sites: Ints, owner: Ints, territory: Ints
    ) -> Partition:
        zeros = np.zeros((len(sites), instance.amounts.shape[1]))
        return cls(instance, sites, owner, territory, zeros, zeros)

    @property
    def k(self) -> int:
        return len(self.sites)

    @cached_property
    def homes(self) -> Ints:
        """(k,) the point to which each territory must stay connected, or -1."""
        homes, detached = self.instance.home[self.sites], self.instance.detached[self.sites]
        return np.where(detached, self._innermost_points(), homes) if detached.any() else homes

    @cached_property
    def roots(self) -> Ints:
        """The homes that there are. Without contiguity there are none."""
        return self.homes[(self.homes >= 0) & (self.instance.graph is not None)]

    @cached_property
    def pinned(self) -> Bools:
        """(n,) the point may not change its server."""
        pinned = self.instance.locked.copy()
        pinned[self.roots] = True
        return pinned

    @cached_property
    def members(self) -> list[Ints]:
        """The points of each server, and then the unserved ones."""
        return self.by_server(np.arange(self.instance.n), self.owner)

    def by_server(self, values: Ints, owner: Ints) -> list[Ints]:
        sizes = np.bincount(owner, minlength=self.k + 1)
        return np.split(values[group_order(owner, self.k + 1)], np.cumsum(sizes)[:-1])

    @cached_property
    def loads(self) -> Floats:
        """(k, d)"""
        sums = [totals(self.owner, values, self.k + 1)[:-1] for values in self.instance.amounts.T]
        return self.backup_loads + np.column_stack(sums)

    @cached_property
    def excess(self) -> Floats:
        """(k, d) how far each load is above its upper limit or, negative, below its lower one."""
        lower, upper = self.instance.lower[self.sites], self.instance.upper[self.sites]
        return self.loads - np.minimum(np.maximum(self.loads, lower), upper)

    @property
    def kept_quantities(self) -> int:
        """The number of quantities before the first that breaks a limit."""
        return int(np.append(self.excess.any(axis=0), True).argmax())

    @cached_property
    def costs(self) -> Floats:
        """(n,) what each point costs where it is."""
        return self.cost_at(np.arange(self.instance.n), self.owner)

    @cached_property
    def moved(self) -> float:
        return float(self.moved_at(np.arange(self.instance.n), self.owner).sum())

    @cached_property
    def cost(self) -> float:
        return float(self.costs.sum())

    @cached_property
    def penalty(self) -> float:
        instance = self.instance
        limits = instance.lower[self.sites], instance.upper[self.sites]
        over_cap = instance.move_penalty * max(self.moved - instance.max_moved, 0.0)
        return float(instance.penalties(self.loads, *limits).sum() + over_cap)

    @property
    def value(self) -> float:
        return self.cost + self.penalty

    @cached_property
    def admissible(self) -> bool:
        """It keeps all the rules that are never soft."""
        in_reach = self.costs.max(initial=0) < self.instance.forbidden
        return bool(in_reach and self.moved <= self.instance.max_moved)

    @property
    def valid(self) -> bool:
        return self.admissible and not self.excess.any()

    def beats(self, other: Partition) -> bool:
        mine, theirs = (
            (each.admissible, each.kept_quantities if self.instance.in_order else each.valid)
            for each in (self, other)
        )
        if mine != theirs:
            return mine > theirs
        return self.value < other.value - 1e-9 * other.cost - 1e-13 * other.penalty

    def gain_over(self, other: Partition) -> float:
        return abs(other.value - self.value) / (other.value or 1.0)

    def cost_at(self, points: Ints, servers: Ints) -> Floats:
        """What `points[i]` would cost at `servers[i]`, for each i."""
        instance, real = self.instance, np.minimum(servers, self.k - 1)
        cost = instance.pairs(points, self.sites[real])
        if instance.move_cost.any():
            cost += instance.move_cost[points] * (self.territory[real] != instance.current[points])
        return np.where(servers < self.k, cost, instance.unserved_cost[points])

    def moved_at(self, points: Ints, servers: Ints) -> Floats:
        """The workload that would count as moved if `points[i]` were at `servers[i]`."""
        current = self.instance.current[points]
        elsewhere = self.territory[np.minimum(servers, self.k - 1)] != current
        return self.instance.amounts[points, 0] * (elsewhere & (current >= 0) & (servers < self.k))

    def subproblem(self, servers: Ints) -> tuple[Partition, Callable[[Partition], Partition]]:
        """These servers with their points and sites, and the function that merges a result back."""
        instance, number = self.instance, np.full(self.k + 1, -1)
        number[servers] = np.arange(len(servers))
        inside = number[self.owner] >= 0
        usable = inside[instance.home] & instance.free & (instance.home >= 0)
        usable[self.sites] = False
        usable[self.sites[servers]] = True
        points, sites = np.flatnonzero(inside), np.flatnonzero(usable)
        elsewhere = self.moved - float(self.moved_at(points, self.owner[points]).sum())
        part = Partition(
            replace(instance.subset(points, sites), max_moved=instance.max_moved - elsewhere),
            np.searchsorted(sites, self.sites[servers]),
            number[self.owner[points]],
            *(values[servers] for values in (self.territory, self.backup_loads, self.duals)),
        )

        def merged(found: Partition) -> Partition:
            placed, owner = self.sites.copy(), self.owner.copy()
            placed[servers] = sites[found.sites]
            owner[points] = np.append(servers, self.k)[found.owner]
            return replace(self, sites=placed, owner=owner)

        return part, merged

    def _innermost_points(self) -> Ints:
        """(k,) in each territory's heaviest piece, the point furthest from the border; or -1.

        A root cannot change its server, and there it blocks the fewest moves.
        """
        instance, owner, (tail, head) = self.instance, self.owner, self.instance.edges
        border, piece = np.unique(tail[owner[tail] != owner[head]]), instance.pieces(owner)
        depth = np.zeros(instance.n)
        if len(border):
            depth = dijkstra(instance.graph, indices=border, min_only=True)
        points = np.flatnonzero((owner >= 0) & (owner < self.k))
        points = points[self.cost_at(points, owner[points]) < instance.forbidden]
        weight = totals(piece, instance.volume, 0)[piece]
        points = points[first_of_each(owner[points], -weight[points], -depth[points])]
        innermost = np.full(self.k, -1)
        innermost[owner[points]] = points
        return innermost


def better(first: Partition, second: Partition | None) -> Partition:
    """The better solution; the first on a tie."""
    return second if second is not None and second.beats(first) else first
