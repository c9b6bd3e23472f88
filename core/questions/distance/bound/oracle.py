"""The relaxed problem at given multipliers: the best k sites, each with its best cluster."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Floats, Ints, smallest, spans, totals
from ....search.branching import CountLimit, choose_sites
from ....search.instance import Instance
from ....search.run import Run
from .cuts import Cuts, CutTerms
from .knapsack import PROHIBITIVE, Pairs, SiteKnapsacks, dual_values, pack

# With fewer pairs, or sites for each server, all sites are simply packed.
LEAST_LAZY_PAIRS, LEAST_LAZY_SITES = 5_000, 5


@dataclass(frozen=True, eq=False)
class RelaxedSolution:
    value: float
    #: By multipliers and then by duals: the subgradient.
    subgradient: Floats
    #: (m,) the servers on each site.
    opened: Ints
    #: One row for each positive share.
    point: Ints
    site: Ints
    share: Floats
    #: The open sites that have taken load which is not among their pairs.
    starved: int


class KnapsackOracle:
    """Works out relaxed solutions on one list of pairs.

    Most sites are far from opening, and their last margin proves that without a sort. Only the
    others are packed.
    """

    def __init__(
        self, instance: Instance, pairs: Pairs, cuts: Cuts, run: Run, margin: Floats | None = None
    ) -> None:
        self.instance, self.cuts, self.run, self.terms = instance, cuts, run, CutTerms(cuts, pairs)
        #: (m,) any guess at the sites' margins will do.
        self.margin = margin
        self._count, self._threshold = 2 * instance.k, np.zeros(instance.m)
        many = len(pairs.point) > LEAST_LAZY_PAIRS and instance.m > LEAST_LAZY_SITES * instance.k
        self._lazy = many and instance.limited

    def knapsacks(
        self, multipliers: Floats, duals: Floats, core: int
    ) -> tuple[Pairs, SiteKnapsacks]:
        """The priced pairs, and every site's best cluster."""
        pairs = self.terms.priced(duals)
        knapsacks = self._pack(pairs, multipliers, core)
        self.margin = knapsacks.margin.copy()
        return pairs, replace(knapsacks, value=knapsacks.value + self.cuts.server_costs(duals))

    def relaxed(self, multipliers: Floats, duals: Floats, core: int) -> RelaxedSolution:
        instance = self.instance
        if self._lazy and self.margin is not None:
            pairs, knapsacks, opened = self._lazily(multipliers, duals, core, self.margin)
        else:
            pairs, knapsacks = self.knapsacks(multipliers, duals, core)
            opened = open_servers(instance, knapsacks.value, self.cuts)[0]
        sites = np.flatnonzero(opened)
        at = spans(pairs.starts[sites], np.diff(pairs.starts)[sites])[1]
        at = at[knapsacks.taken[at] > 0]
        point, site = pairs.point[at], pairs.site[at]
        share = knapsacks.taken[at] * opened[site]
        subgradient = instance.copies - totals(point, share, instance.n)
        if instance.most_copies > 1:
            subgradient -= (instance.copies - 1) * (multipliers > instance.backup_penalty)
        subgradient[(multipliers >= instance.first_penalty) & (subgradient > 0)] = 0.0
        subgradient = np.append(subgradient, self.terms.excess(at, share, opened))
        value = dual_value(instance, multipliers, self.cuts, duals, knapsacks.value, opened)
        margin = knapsacks.margin[sites]
        starved = np.count_nonzero((margin >= pairs.floor[sites]) & (margin != 0))
        self.run.work += 4e-4 * (1.5 if len(duals) else 1) + 1e-7 * instance.n + 5e-8 * instance.m
        return RelaxedSolution(value, subgradient, opened, point, site, share, starved)

    def _lazily(
        self, multipliers: Floats, duals: Floats, core: int, margin: Floats
    ) -> tuple[Pairs, SiteKnapsacks, Ints]:
        """The knapsacks, which are only solved for the sites that open, and the open servers."""
        instance, pairs = self.instance, self.terms.priced(duals)
        extra = self.cuts.server_costs(duals)
        value = dual_values(instance, pairs, multipliers, margin) + extra
        self.run.work += (2e-8 if len(duals) else 1.2e-8) * len(pairs.point)
        rough, taken = np.ones(instance.m, bool), np.empty(len(pairs.point))
        sites = smallest(np.where(instance.fixed, -np.inf, value - self._threshold), self._count)
        for again in range(instance.m):
            some, at = pairs.of(sites)
            found = self._pack(some, multipliers, core, sites)
            value[sites], margin[sites] = found.value + extra[sites], found.margin
            rough[sites], taken[at] = False, found.taken
            opened, threshold = open_servers(
                instance, np.where(rough, PROHIBITIVE, value), self.cuts
            )
            sites = np.flatnonzero(rough & ((value < threshold) | (opened > 0)))
            if not len(sites):
                # As many as will mostly do without a second turn.
                self._count = max(instance.k + 8, int(self._count * (1.2 if again else 0.95)))
                break
        self._threshold = np.maximum(threshold, -PROHIBITIVE) * bool(self.cuts.counts)
        return pairs, SiteKnapsacks(value, margin, taken), opened

    def _pack(
        self, pairs: Pairs, multipliers: Floats, core: int, sites: Ints | None = None
    ) -> SiteKnapsacks:
        each = 1.3e-7 if self.instance.limited else 2e-8
        subsets = 1.5e-8 * 2**core * len(pairs.floor) if core else 0.0
        self.run.work += 3e-4 * self.instance.limited + each * len(pairs.point) + subsets
        return pack(self.instance, pairs, multipliers, core, sites)


def open_servers(instance: Instance, values: Floats, cuts: Cuts) -> tuple[Ints, Floats]:
    """(m,) the k servers of least value that a branch allows, and the value at which each opens."""
    everywhere = CountLimit(np.ones(cuts.inner.shape[0], bool), instance.k, instance.k)
    limits = (*cuts.counts, everywhere)
    return choose_sites(values, instance.fixed, instance.slots, cuts.site_cell, limits)


def dual_value(
    instance: Instance, multipliers: Floats, cuts: Cuts, duals: Floats, values: Floats, opened: Ints
) -> float:
    """The bound at these values and open servers, less what rounding may have added."""
    paid, earned = multipliers * instance.copies, (values * opened)[opened > 0].sum()
    waived = (instance.copies - 1) * np.maximum(multipliers - instance.backup_penalty, 0)
    rounding = 1e-12 * np.abs(paid).sum()
    return float(paid.sum() - waived.sum() - (duals * cuts.most).sum() + earned - rounding)
