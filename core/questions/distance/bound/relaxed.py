"""The relaxed plan at given payments and tolls: the best k sites, each with its best cluster."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Floats, Ints, smallest, spans, totals
from ....search.instance import Instance
from ....search.run import Run
from .cuts import Charges, Cuts
from .knapsack import Packing, Pairs, dual_values, pack

# With fewer pairs, or sites for each server, all sites are simply packed.
LEAST_LAZY_PAIRS, LEAST_LAZY_SITES = 5_000, 5


@dataclass(frozen=True, eq=False)
class Relaxed:
    value: float
    #: By payments and then by tolls: the subgradient.
    slope: Floats
    #: (m,) the servers on each site.
    opened: Ints
    #: One row for each positive share.
    point: Ints
    site: Ints
    share: Floats
    #: The open sites that have taken load which is not among their pairs.
    starved: int


class Oracle:
    """Works out relaxed plans on one list of pairs.

    Most sites are far from opening, and their last margin proves that without a sort. Only the
    others are packed.
    """

    def __init__(
        self, instance: Instance, pairs: Pairs, cuts: Cuts, run: Run, margin: Floats | None = None
    ) -> None:
        self.instance, self.cuts, self.run, self.charges = instance, cuts, run, Charges(cuts, pairs)
        #: (m,) any guess at the sites' margins will do.
        self.margin = margin
        self._count = 2 * instance.k
        many = len(pairs.point) > LEAST_LAZY_PAIRS and instance.m > LEAST_LAZY_SITES * instance.k
        self._lazy = many and instance.limited

    def packing(self, payments: Floats, tolls: Floats, core: int) -> tuple[Pairs, Packing]:
        """The tolled pairs, and every site's best cluster."""
        pairs = self.charges.tolled(tolls)
        packing = self._pack(pairs, payments, core)
        self.margin = packing.margin.copy()
        return pairs, replace(packing, value=packing.value + self.cuts.fees(tolls))

    def relaxed(self, payments: Floats, tolls: Floats, core: int) -> Relaxed:
        instance = self.instance
        if self._lazy and self.margin is not None:
            pairs, packing = self._best_packed(payments, tolls, core, self.margin)
        else:
            pairs, packing = self.packing(payments, tolls, core)
        opened = open_servers(instance, packing.value)
        sites = np.flatnonzero(opened)
        at = spans(pairs.starts[sites], np.diff(pairs.starts)[sites])[1]
        at = at[packing.taken[at] > 0]
        point, site = pairs.point[at], pairs.site[at]
        share = packing.taken[at] * opened[site]
        slope = instance.copies - totals(point, share, instance.n)
        if instance.most_copies > 1:
            slope -= (instance.copies - 1) * (payments > instance.backup_penalty)
        slope[(payments >= instance.first_penalty) & (slope > 0)] = 0.0
        slope = np.append(slope, self.charges.excess(at, share, opened))
        value = dual_value(instance, payments, self.cuts, tolls, packing.value, opened)
        margin = packing.margin[sites]
        starved = np.count_nonzero((margin >= pairs.floor[sites]) & (margin != 0))
        self.run.work += 4e-4 * (1.5 if len(tolls) else 1) + 1e-7 * instance.n + 5e-8 * instance.m
        return Relaxed(value, slope, opened, point, site, share, starved)

    def _best_packed(
        self, payments: Floats, tolls: Floats, core: int, margin: Floats
    ) -> tuple[Pairs, Packing]:
        """Like `packing`, but only right for the sites that open; the others' values are bounds."""
        instance, pairs, fees = self.instance, self.charges.tolled(tolls), self.cuts.fees(tolls)
        value = dual_values(instance, pairs, payments, margin) + fees
        self.run.work += (2e-8 if len(tolls) else 1.2e-8) * len(pairs.point)
        rough, taken = np.ones(instance.m, bool), np.empty(len(pairs.point))
        sites = smallest(np.where(instance.fixed, -np.inf, value), self._count)
        for again in range(instance.m):
            some, at = pairs.of(sites)
            found = self._pack(some, payments, core, sites)
            value[sites], margin[sites], taken[at] = (
                found.value + fees[sites],
                found.margin,
                found.taken,
            )
            rough[sites] = False
            last = threshold_of(instance, np.where(rough, np.inf, value))
            sites = np.flatnonzero(
                rough & (value <= last) & (not instance.fixed.sum() >= instance.k)
            )
            if not len(sites):
                # As many as will mostly do without a second turn.
                self._count = max(instance.k + 8, int(self._count * (1.2 if again else 0.95)))
                break
        return pairs, Packing(value, margin, taken)

    def _pack(
        self, pairs: Pairs, payments: Floats, core: int, sites: Ints | None = None
    ) -> Packing:
        each = 1.3e-7 if self.instance.limited else 2e-8
        subsets = 1.5e-8 * 2**core * len(pairs.floor) if core else 0.0
        self.run.work += 3e-4 * self.instance.limited + each * len(pairs.point) + subsets
        return pack(self.instance, pairs, payments, core, sites)


def open_servers(instance: Instance, values: Floats) -> Ints:
    """(m,) the existing servers, and the rest of k on the sites of least value."""
    order = np.argsort(np.where(instance.fixed, -np.inf, values))
    slots = instance.slots[order]
    opened = np.empty(len(order), int)
    opened[order] = np.clip(instance.k - (np.cumsum(slots) - slots), 0, slots)
    return opened


def threshold_of(instance: Instance, values: Floats) -> float:
    optional = (open_servers(instance, values) > 0) & ~instance.fixed
    return float(values[optional].max()) if optional.any() else 0.0


def dual_value(
    instance: Instance, payments: Floats, cuts: Cuts, tolls: Floats, values: Floats, opened: Ints
) -> float:
    """The bound at these values and open servers, less what rounding may have added."""
    paid, earned = payments * instance.copies, (values * opened)[opened > 0].sum()
    waived = (instance.copies - 1) * np.maximum(payments - instance.backup_penalty, 0)
    rounding = 1e-12 * np.abs(paid).sum()
    return float(paid.sum() - waived.sum() - (tolls * cuts.most).sum() + earned - rounding)
