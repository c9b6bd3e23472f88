"""Territories in the making: each is in one piece, but limits may still be broken."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints, group_order, totals
from .ground import WHOLE, Ground

# Going over the cap on moves is never allowed, so it costs this many breaches.
CAP_FINE = 10.0


@dataclass(frozen=True, eq=False)
class Layout:
    ground: Ground
    #: (k,)
    sites: Ints
    #: (n,) each point's server, where k means unserved.
    owner: Ints
    #: (k,) today's territory that each server carries on, or -1.
    territory: Ints
    #: (k, d) the load of backups, which stay where they are.
    base: Floats
    #: (k, d) what a unit of each quantity costs at each server: above 0 where full.
    prices: Floats

    @classmethod
    def of(cls, ground: Ground, sites: Ints, owner: Ints, territory: Ints) -> Layout:
        nothing = np.zeros((len(sites), ground.amounts.shape[1]))
        return cls(ground, sites, owner, territory, nothing, nothing)

    @property
    def k(self) -> int:
        return len(self.sites)

    @cached_property
    def roots(self) -> Ints:
        """The points that servers must hold."""
        roots = self.ground.home[self.sites]
        return roots[(roots >= 0) & (self.ground.graph is not None)]

    @cached_property
    def pinned(self) -> Bools:
        """(n,) the point may not change its server."""
        pinned = self.ground.locked.copy()
        pinned[self.roots] = True
        return pinned

    @cached_property
    def members(self) -> list[Ints]:
        """The points of each server, and then the unserved ones."""
        return self.by_server(np.arange(self.ground.n), self.owner)

    def by_server(self, values: Ints, owner: Ints) -> list[Ints]:
        sizes = np.bincount(owner, minlength=self.k + 1)
        return np.split(values[group_order(owner, self.k + 1)], np.cumsum(sizes)[:-1])

    @cached_property
    def loads(self) -> Floats:
        """(k, d)"""
        sums = [totals(self.owner, values, self.k + 1)[:-1] for values in self.ground.amounts.T]
        return self.base + np.column_stack(sums)

    @cached_property
    def excess(self) -> Floats:
        """(k, d) how far each load is above its upper limit or, negative, below its lower one."""
        lower, upper = self.ground.lower[self.sites], self.ground.upper[self.sites]
        return self.loads - np.minimum(np.maximum(self.loads, lower), upper)

    @cached_property
    def costs(self) -> Floats:
        """(n,) what each point costs where it is."""
        return self.cost_at(np.arange(self.ground.n), self.owner)

    @cached_property
    def moved(self) -> float:
        return float(self.moved_at(np.arange(self.ground.n), self.owner).sum())

    @cached_property
    def cost(self) -> float:
        return float(self.costs.sum())

    @cached_property
    def fine(self) -> float:
        ground = self.ground
        fines = ground.fines(self.loads, ground.lower[self.sites], ground.upper[self.sites])
        return float(fines.sum() + self.cap_fine * max(self.moved - ground.cap, 0.0))

    @property
    def cap_fine(self) -> float:
        return float(self.ground.fine[0]) * WHOLE * CAP_FINE

    @property
    def value(self) -> float:
        return self.cost + self.fine

    @cached_property
    def lawful(self) -> bool:
        """It keeps all the rules that are never soft."""
        ground = self.ground
        return bool(self.moved <= ground.cap and self.costs.max(initial=0) < ground.forbidden)

    @property
    def valid(self) -> bool:
        return self.lawful and not self.excess.any()

    def beats(self, other: Layout) -> bool:
        if (self.valid, self.lawful) != (other.valid, other.lawful):
            return (self.valid, self.lawful) > (other.valid, other.lawful)
        return self.value < other.value - 1e-9 * other.cost - 1e-13 * other.fine

    def cost_at(self, points: Ints, servers: Ints) -> Floats:
        """What `points[i]` would cost at `servers[i]`, for each i."""
        ground, real = self.ground, np.minimum(servers, self.k - 1)
        cost = ground.pairs(points, self.sites[real])
        if ground.moving.any():
            cost += ground.moving[points] * (self.territory[real] != ground.current[points])
        return np.where(servers < self.k, cost, ground.leaving_out[points])

    def moved_at(self, points: Ints, servers: Ints) -> Floats:
        """The workload that would count as moved if `points[i]` were at `servers[i]`."""
        current = self.ground.current[points]
        elsewhere = self.territory[np.minimum(servers, self.k - 1)] != current
        return self.ground.amounts[points, 0] * (elsewhere & (current >= 0) & (servers < self.k))

    def part(self, servers: Ints) -> tuple[Layout, Ints, Ints]:
        """These servers alone, and the points and the sites that they have among them."""
        ground, number = self.ground, np.full(self.k + 1, -1)
        number[servers] = np.arange(len(servers))
        inside = number[self.owner] >= 0
        usable = inside[ground.home] & ground.free & (ground.home >= 0)
        usable[self.sites] = False
        usable[self.sites[servers]] = True
        points, sites = np.flatnonzero(inside), np.flatnonzero(usable)
        elsewhere = self.moved - float(self.moved_at(points, self.owner[points]).sum())
        part = Layout(
            replace(ground.part(points, sites), cap=ground.cap - elsewhere),
            np.searchsorted(sites, self.sites[servers]),
            number[self.owner[points]],
            *(values[servers] for values in (self.territory, self.base, self.prices)),
        )
        return part, points, sites

    def with_part(self, servers: Ints, part: Layout, points: Ints, sites: Ints) -> Layout:
        """The reverse of `part`."""
        moved, owner = self.sites.copy(), self.owner.copy()
        moved[servers], owner[points] = sites[part.sites], np.append(servers, self.k)[part.owner]
        return replace(self, sites=moved, owner=owner)


def better(first: Layout, second: Layout | None) -> Layout:
    """The better layout; the first on a tie."""
    return second if second is not None and second.beats(first) else first
