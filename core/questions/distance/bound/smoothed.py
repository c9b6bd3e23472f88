"""The dual of a small instance, smoothed (Nesterov 2005) and maximised by L-BFGS-B.

Once a branch limits the servers of a town, the dual has long and nearly level ridges: the price of
load there may have to grow a hundredfold. Subgradient steps creep along them. Here a convex cost
spreads each server over several good sites, so the gradient changes gently and a quasi-Newton
method takes long steps. It only finds multipliers, and proves nothing.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from ....arrays import Floats, Ints, totals
from ....search.branching import CountLimit, choose_sites
from ....search.instance import Instance
from ....search.run import Run
from .knapsack import TINY_WORKLOAD, limits_of

# A server opens in these parts. Each doubling costs more, which approximates an entropy.
PARTS = np.array([1, 1, 2, 4, 8, 16, 32, 64, 128])
# What a doubling costs, as a share of the cost of one server's cluster.
SMOOTHING = 0.025
# A site sorts the points that suit it best, up to about this many clusters of them.
SORTED_CLUSTERS = 2.4
# The gradients that L-BFGS-B remembers.
MEMORY = 25


@dataclass(frozen=True, eq=False)
class SmoothedPoint:
    """The smoothed relaxation's optimum at some multipliers."""

    #: The dual value on the instance's own sites, without the smoothing.
    bound: float
    multipliers: Floats
    #: (m,) how far each site is open, and the (n, m) shares.
    openness: Floats
    shares: sparse.coo_matrix


class _Evaluation(NamedTuple):
    value: float
    gradient: Floats
    multipliers: Floats
    #: The part of the value that does not depend on the sites, and (m,) their own.
    constant: float
    site_values: Floats
    openness: Floats
    #: The shares, with their points and sites.
    flow: tuple[Floats, tuple[Ints, Ints]]


class _EnoughError(Exception):
    """Ends the optimiser from within."""


class SmoothedDual:
    """On all pairs of the instance's points and sites. `cell` is each site's, as limits see it."""

    def __init__(self, instance: Instance, cell: Ints, cost: float, run: Run) -> None:
        self.instance, self.cell, self.cost, self.run = instance, cell, cost, run
        self.size = instance.workload + TINY_WORKLOAD
        costs = instance.block(np.arange(instance.n), np.arange(instance.m)).T
        self.ratio = np.ascontiguousarray(np.minimum(costs, instance.breach_penalty) / self.size)
        self.lower, self.upper = limits_of(instance)
        self.count = min(int(SORTED_CLUSTERS * instance.copies.sum() / instance.k) + 8, instance.n)
        self.offsets = SMOOTHING * cost / instance.k * np.arange(len(PARTS))
        #: (m,) the last price of load at each site, and the value at which it began to open.
        self.price, self.threshold = np.zeros(instance.m), np.full(instance.m, np.inf)

    def maximise(
        self, multipliers: Floats, limits: tuple[CountLimit, ...], evaluations: int, goal: float
    ) -> SmoothedPoint:
        """It ends early when the value has passed the `goal`."""
        instance, unit = self.instance, 0.1 * self.cost / self.instance.n
        limits = (*limits, CountLimit(np.ones(instance.n, bool), instance.k, instance.k))
        found: list[_Evaluation] = []

        def negated(scaled: Floats) -> tuple[float, Floats]:
            found.append(self._at(scaled * unit, limits))
            if len(found) >= evaluations or found[-1].value > goal or self.run.expired():
                raise _EnoughError
            return -found[-1].value / unit, -found[-1].gradient

        with suppress(_EnoughError):
            minimize(negated, multipliers / unit, (), "L-BFGS-B", True, options={"maxcor": MEMORY})
        best = max(found, key=lambda each: each.value)
        opened = choose_sites(best.site_values, instance.fixed, instance.slots, self.cell, limits)[
            0
        ]
        shares = sparse.coo_matrix(best.flow, (instance.n, instance.m))
        bound = best.constant + float(opened @ best.site_values)
        return SmoothedPoint(bound, best.multipliers, best.openness, shares)

    def _at(self, given: Floats, limits: tuple[CountLimit, ...]) -> _Evaluation:
        instance, size, whole = self.instance, self.size, int(PARTS.sum())
        multipliers = np.minimum(given, instance.first_penalty)
        ratio = self.ratio - multipliers / size
        # At its last price every site has a bound without a sort. Most stay shut on that.
        gains = ratio - self.price[:, None]
        values = np.einsum("sp,p->s", np.minimum(gains, 0.0, out=gains), size)
        values += self.price * np.where(self.price > 0, self.lower, self.upper)
        point, share = np.zeros((instance.m, self.count), int), np.zeros((instance.m, self.count))
        rough, opened = np.ones(instance.m, bool), np.zeros(instance.m)
        wanted = np.flatnonzero((values < self.threshold + self.offsets[2]) | instance.fixed)
        in_parts = tuple(replace(c, fewest=c.fewest * whole, most=c.most * whole) for c in limits)
        least, most = (np.outer(count, PARTS).ravel() for count in (instance.fixed, instance.slots))
        while True:
            values[wanted], point[wanted], share[wanted] = self._fill(ratio[wanted], wanted)
            rough[wanted] = False
            each = 1.5e-8 * instance.n + 1.2e-7 * self.count
            self.run.work += 6e-4 + each * len(wanted) + 3e-9 * instance.m * instance.n
            parts = (values[:, None] + self.offsets).ravel()
            cell = np.repeat(self.cell, len(PARTS))
            taken, threshold = choose_sites(parts, least, most, cell, in_parts)
            opened = taken.reshape(-1, len(PARTS)).sum(axis=1) / whole
            wanted = np.flatnonzero(rough & (opened > 0))
            if not len(wanted):
                break
        self.threshold = threshold[:: len(PARTS)]
        site, column = np.nonzero(share * opened[:, None])
        flow = share[site, column] * opened[site], (point[site, column], site)
        waived = (instance.copies - 1) * (multipliers > instance.backup_penalty)
        constant = multipliers @ instance.copies - waived @ (multipliers - instance.backup_penalty)
        gradient = instance.copies - waived - totals(flow[1][0], flow[0], instance.n)
        gradient *= given <= instance.first_penalty
        value = constant + (taken * parts).sum() / whole
        return _Evaluation(value, gradient, multipliers, constant, values, opened, flow)

    def _fill(self, ratio: Floats, sites: Ints) -> tuple[Floats, Ints, Floats]:
        """These sites' knapsacks: their values, and (sites, count) their points and shares."""
        row = np.arange(len(sites))[:, None]
        point = np.argpartition(ratio, self.count - 1, axis=1)[:, : self.count]
        point = point[row, np.argsort(ratio[row, point], axis=1)]
        ratio, size = ratio[row, point], self.size[point]
        load = np.clip((size * (ratio < 0)).sum(axis=1), self.lower[sites], self.upper[sites])
        share = np.clip((load[:, None] - np.cumsum(size, axis=1)) / size + 1, 0, 1)
        last = ratio[row[:, 0], np.minimum((share == 1).sum(axis=1), self.count - 1)]
        bound = (load <= self.lower[sites]) & (last > 0) | (load >= self.upper[sites]) & (last < 0)
        self.price[sites] = last * bound
        # Load that the sorted points cannot give is priced like the last of them.
        lacking = load - (share * size).sum(axis=1)
        return (ratio * share * size).sum(axis=1) + last * lacking, point, share
