"""A plan in the making: it may still break limits or leave points out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Arrays, Floats, Ints, totals
from .instance import Instance

# Smaller differences are rounding, not progress.
NOISE = 1e-9
# Servers with less of their room free than this are full.
FULL = 0.01


@dataclass(frozen=True, eq=False)
class Solution:
    instance: Instance
    #: (k,)
    sites: Ints
    #: One row for each positive share.
    point: Ints
    server: Ints
    share: Floats
    #: (k,) what a unit of load costs at each server: above 0 where full, below where short.
    prices: Floats

    @cached_property
    def costs(self) -> Floats:
        """The cost of each row."""
        return self.instance.pairs(self.point, self.sites[self.server]) * self.share

    @cached_property
    def cost(self) -> float:
        return float(self.costs.sum())

    @cached_property
    def loads(self) -> Floats:
        return totals(self.server, self.instance.workload[self.point] * self.share, len(self.sites))

    @cached_property
    def missing(self) -> Floats:
        """(n,) the copies that no server holds."""
        missing = self.instance.copies - totals(self.point, self.share, self.instance.n)
        return np.where(missing > 5e-7, missing, 0.0)

    @cached_property
    def breaches(self) -> Floats:
        """(k,) how far each load is beyond its limits."""
        instance, loads = self.instance, self.loads
        beyond = np.maximum(instance.lower[self.sites] - loads, loads - instance.upper[self.sites])
        slack = (5e-7 if instance.fractional else 2e-10) * np.maximum(loads, 1.0)
        return np.where(beyond > slack, beyond, 0.0)

    @cached_property
    def rank(self) -> tuple[float, float, float, float]:
        """Breached load, unserved first copies, unserved backups, cost: in order of importance."""
        backups = np.minimum(self.missing, self.instance.copies - 1)
        first = float((self.instance.worth * (self.missing - backups)).sum())
        later = float((self.instance.worth * backups).sum())
        breach = float(self.breaches.sum())
        if self.instance.allow_unserved:
            return breach, first, later, self.cost
        return breach + first + later, 0.0, 0.0, self.cost

    @property
    def valid(self) -> bool:
        return self.rank[0] == 0

    @property
    def lacks_reach(self) -> bool:
        """Points are left out although servers have room."""
        roomy = self.loads.sum() < (1 - FULL) * self.instance.upper[self.sites].sum()
        return bool(roomy and self.missing.any() and not self.instance.complete)

    @property
    def consistent(self) -> bool:
        """No site is overfull, no point served too often, and no two copies are at one place."""
        instance = self.instance
        spot = instance.place_keys(self.point, self.sites[self.server])
        return bool(
            (np.bincount(self.sites, minlength=instance.m) <= instance.slots).all()
            and (totals(self.point, self.share, instance.n) <= instance.copies + 1e-7).all()
            and (totals(np.unique(spot, return_inverse=True)[1], self.share, 0) <= 1 + 1e-7).all()
        )

    @cached_property
    def value(self) -> float:
        """The cost with penalties, as the programs that need a single objective see it."""
        instance = self.instance
        backups = np.minimum(self.missing, instance.copies - 1)
        unserved = (
            instance.first_penalty * (self.missing - backups) + instance.backup_penalty * backups
        )
        return self.cost + float(unserved.sum() + instance.breach_penalty * self.breaches.sum())

    def beats(self, other: Solution | None, margin: float = NOISE) -> bool:
        if other is None:
            return True
        if self.valid != other.valid:
            return self.valid
        for mine, theirs in zip(self.rank[:3], other.rank[:3]):
            if abs(mine - theirs) > 1e-6:
                return mine < theirs
        return self.cost < other.cost * (1 - margin)

    def gain_over(self, old: Solution) -> float:
        """As a share of the cost. Load that is served, or brought within limits, counts as well."""
        saved = max(0.0, 1 - self.cost / (old.cost or 1.0))
        if not old.valid:
            return 0.02 * (1 - self.rank[0] / old.rank[0]) + saved / 10
        served = sum(old.rank[1:3]) - sum(self.rank[1:3])
        return 5 * max(served, 0) / self.instance.worth.sum() if abs(served) > 1e-6 else saved

    def to_arrays(self) -> Arrays:
        return {name: getattr(self, name) for name in _ARRAYS}

    @classmethod
    def from_arrays(cls, instance: Instance, arrays: Arrays) -> Solution:
        return cls(instance, *(arrays[name] for name in _ARRAYS))


_ARRAYS = ("sites", "point", "server", "share", "prices")


def better(first: Solution, second: Solution | None) -> Solution:
    """The better solution; the first on a tie."""
    return second if second is not None and second.beats(first) else first
