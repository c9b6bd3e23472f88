"""The facility options, and the side constraints that concern only which of them open.

An *option* is a site with a size. A *choice* is a sorted array of options, one for each server.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints, pair_keys
from ...search.instance import Instance

# A constraint holds if it is broken by less than this share of its limit.
SLACK = 1e-10


@dataclass(frozen=True, eq=False)
class Facilities:
    instance: Instance
    #: For each option, in order of site: its site in the instance and in the problem, and its size.
    site: Ints
    origin: Ints
    size: Ints
    #: For each option, in the instance's units.
    cost: Floats
    lower: Floats
    upper: Floats
    #: For each option: the most servers on its site, and whether it must be chosen.
    slots: Ints
    fixed: Bools
    #: The fewest and the most servers that were asked for.
    least: int
    most: int
    #: (constraints, options) and (constraints,): a choice's `uses` may add up to `allowed` at most.
    uses: Floats
    allowed: Floats
    #: The load that the upper limits must add up to, or 0 if they need not.
    load: float
    #: For a bound: the worth that may go unserved at no cost.
    unserved: float = 0.0

    def __len__(self) -> int:
        return len(self.site)

    @cached_property
    def starts(self) -> Ints:
        """The first option of each site that has any."""
        return np.flatnonzero(np.diff(self.site, prepend=-1))

    @cached_property
    def all_load(self) -> float:
        """The load of every copy of every point."""
        return float(self.instance.workload @ self.instance.copies)

    @cached_property
    def fewest(self) -> int:
        """`least`, or more if that many servers cannot carry the load."""
        if not self.load or not len(self):
            return self.least
        upper = np.minimum(np.maximum.reduceat(self.upper, self.starts), self.load)
        order = np.argsort(np.where(self.fixed[self.starts], -np.inf, -upper))
        slots, load = self.slots[self.starts][order], self.load * (1 - 1e-9)
        carried = np.cumsum(upper[order] * slots)
        last = min(int(np.searchsorted(carried, load)), len(order) - 1)
        spare = max(np.floor((carried[last] - load) / max(upper[order[last]], 1e-300)), 0)
        return max(self.least, min(int(slots[: last + 1].sum() - spare), self.most))

    @cached_property
    def constraints(self) -> tuple[Floats, Floats]:
        """`uses` and `allowed`, with rows for what the limits must add up to. Each is about 1."""
        rows, allowed = [*self.uses], [*self.allowed]
        if self.load:
            rows += [-np.minimum(self.upper, self.load), self.lower]
            allowed += [-self.load, self.load]
        uses = np.array(rows).reshape(len(rows), len(self))
        unit = np.where(np.abs(allowed) > 0, np.abs(allowed), np.abs(uses).max(axis=1, initial=0))
        unit = np.where(unit > 0, unit, 1.0)
        return uses / unit[:, None], np.array(allowed) / unit + SLACK

    @cached_property
    def counted_constraints(self) -> tuple[Floats, Floats]:
        """`constraints`, with rows for the number of servers too."""
        uses, allowed = self.constraints
        each = np.full(len(self), 1 / max(self.fewest, 1))
        limits = np.array([self.most + 0.5, 0.5 - self.fewest]) * each[0]
        return np.vstack([uses, each, -each]), np.concatenate([allowed, limits])

    def find(self, origin: Ints, size: Ints) -> Ints:
        """The choice of those servers, by the problem's sites and sizes, that are options."""
        kinds = max(self.size.max(), size.max(initial=0)) + 2
        wanted = pair_keys(origin, size + 1, kinds)
        known = pair_keys(self.origin, self.size + 1, kinds)
        return np.sort(np.searchsorted(known, wanted[np.isin(wanted, known)]))

    def admits(self, choice: Ints) -> bool:
        uses, allowed = self.counted_constraints
        return bool((uses[:, choice].sum(axis=1) <= allowed).all() and self.fits(choice))

    def fits(self, choice: Ints) -> bool:
        """No site holds too many servers."""
        site = self.site[choice]
        return bool((np.bincount(site)[site] <= self.slots[choice]).all())

    def has_room(self, choice: Ints) -> Bools:
        """For each option: its site can take one more server."""
        return np.bincount(self.site[choice], minlength=self.instance.m)[self.site] < self.slots

    def servers(self, choice: Ints) -> Instance:
        """The instance whose sites are the servers of a choice, in order."""
        k = len(choice)
        return self.instance.subset(
            np.arange(self.instance.n),
            self.site[choice],
            k=k,
            lower=self.lower[choice],
            upper=self.upper[choice],
            slots=np.ones(k, int),
            fixed=np.ones(k, bool),
        )

    def part(self, options: Ints, elsewhere: Ints | None = None, load: float = 0.0) -> Facilities:
        """Only these sorted options; to carry `load`, if servers `elsewhere` carry the rest."""
        part = replace(
            self,
            uses=self.uses[:, options],
            **{name: getattr(self, name)[options] for name in _OPTION_ARRAYS},
        )
        if elsewhere is None or not len(elsewhere):
            return part
        taken = np.bincount(self.site[elsewhere], minlength=self.instance.m)
        return replace(
            part,
            slots=part.slots - taken[part.site],
            least=max(1, self.least - len(elsewhere)),
            most=self.most - len(elsewhere),
            allowed=self.allowed - self.uses[:, elsewhere].sum(axis=1),
            load=load if self.load else 0.0,
        )

    def without_budget(self) -> Facilities:
        """The budget is the last row of `uses`."""
        return replace(self, uses=self.uses[:-1], allowed=self.allowed[:-1])

    def tightened(self, margin: float) -> Facilities:
        """With limits that leave this much load as room for whole points, where they can."""
        margin_of = np.minimum(margin, (self.upper - self.lower) / 3)
        lower = np.where(self.lower > 0, self.lower + margin_of, 0.0)
        return replace(self, lower=lower, upper=self.upper - margin_of)


_OPTION_ARRAYS = ("site", "origin", "size", "cost", "lower", "upper", "slots", "fixed")
