"""Lagrangian bounds for covering, which equal those of the linear relaxations.

Give each point i a multiplier u[i] >= 0, and let s[j] be their sum over the reach of site j. Then

    worth served   <= sum (worth[i] - u[i])+  +  the largest total of s[j] over allowed sites
    servers needed >= sum q[i] * u[i]  -  sum (s[j] - 1)+

The multipliers come from the diagonally preconditioned primal-dual iteration of Pock and Chambolle
(2011). It needs two sparse products a step, and can be stopped at any time.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints, smallest
from ..budget import Budget
from ..run import Run
from .instance import CoveringInstance, Points, Sites
from .params import CoveringParams

# Steps between two looks at all sites, and at the bound.
ROUND_STEPS = 40
# In between, only those sites and points take part whose constraint is this near to binding.
ACTIVE_MARGIN = 0.15


@dataclass(frozen=True, eq=False)
class CoverageBound:
    """What multipliers prove about the first copies that any number of servers can serve."""

    sites: Sites
    budget: float
    #: The first term of the bound, and the (m,) s.
    constant: float
    site_sums: Floats

    def at(self, count: int) -> float:
        free, new = ~self.sites.fixed, count - int(self.sites.fixed.sum())
        sums, cost = self.site_sums[free], self.sites.cost[free]

        def priced(price: float) -> tuple[float, float]:
            """The largest total when money has this price, and what the best sites then cost."""
            profit = sums - price * cost
            best = smallest(-profit, max(new, 0))
            best = best[profit[best] > 0]
            refund = price * self.budget if price else 0.0
            return float(profit[best].sum()) + refund, float(cost[best].sum())

        most, spent = priced(0.0)
        if spent > self.budget:
            low, high = 0.0, float((sums[cost > 0] / cost[cost > 0]).max())
            for _ in range(30):
                middle = (low + high) / 2
                value, spent = priced(middle)
                low, high = (middle, high) if spent > self.budget else (low, middle)
                most = min(most, value)
        return self.constant + most + float(self.site_sums[self.sites.fixed].sum())

    def fewest(self, wanted: float, most: int) -> int:
        """No fewer servers serve this worth. It stops at `most`."""
        low, high = 0, most
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.at(middle) < wanted * (1 - 1e-9) else (low, middle)
        return high


def capacity(points: Points, sites: Sites, count: int, reached: Floats | float) -> float:
    """No servers serve more worth within their upper limits, given the workload in their reach."""
    room = np.minimum(sites.upper, reached)
    roomiest = replace(sites, cost=-room).cheapest(count)
    return float(room[roomiest].sum() + (points.first - points.workload).sum())


class SetCoverDual:
    """Of the fewest servers that reach every copy of every point, limits aside."""

    def __init__(self, cover: CoveringInstance, count: int, run: Run) -> None:
        """`count` is about that number."""
        degree = np.maximum(cover.reach.getnnz(axis=1), 1)
        self._iteration = _PrimalDual(cover, run, 1.0 / degree, np.ceil(cover.points.copies), count)

    def bound(self, cover: CoveringInstance, enough: int, steps: int, budget: Budget) -> float:
        """It stops above `enough`. A later call carries on, and may bring another radius."""
        need, bounds = np.ceil(cover.points.copies), [0.0]
        by_point, reached = cover.by_point, np.diff(cover.by_point.indptr) > 0

        def value(multipliers: Floats, site_sums: Floats) -> float:
            profit = np.where(cover.sites.fixed, site_sums - 1, np.maximum(site_sums - 1, 0))
            return float((need * multipliers).sum() - profit.sum()) - 1e-6

        for multipliers, site_sums in self._iteration.rounds(cover, steps, budget):
            # Among many sites that are alike, a slight excess counts many times. So scale it away.
            most = np.ones(cover.n)
            if by_point.nnz:
                starts = by_point.indptr[:-1][reached]
                most[reached] = np.maximum.reduceat(site_sums[by_point.indices], starts)
            scaled = multipliers / np.maximum(most, 1e-9)
            values = (value(multipliers, site_sums), value(scaled, cover.reach.T @ scaled))
            bounds.append(max(bounds[-1], *values))
            if bounds[-1] > enough or _stalled(bounds, math.floor(bounds[-1]) + 1):
                break
        return bounds[-1]


def fewest_servers(cover: CoveringInstance, found: int, params: CoveringParams, run: Run) -> int:
    """No fewer servers reach every copy of every point. It stops at `found`."""
    dual, budget = SetCoverDual(cover, found, run), Budget(run, params.work / 2)
    return math.ceil(dual.bound(cover, found - 1, params.steps, budget))


class MaximalCoverDual:
    """Of the most first copies that `count` servers within the budget serve, limits aside."""

    def __init__(
        self, cover: CoveringInstance, count: int, found: float, params: CoveringParams, run: Run
    ) -> None:
        """It stops when the bound is down to `found`."""
        self.cover, self.count, worth = cover, count, cover.points.first
        self._iteration = _PrimalDual(cover, run, worth, None, count)
        bounds = [math.inf]
        for multipliers, site_sums in self._iteration.rounds(
            cover, params.steps, Budget(run, params.work / 2)
        ):
            dual_bound = CoverageBound(
                cover.sites, cover.budget, float((worth - multipliers).sum()), site_sums
            )
            bounds.append(min(bounds[-1], dual_bound.at(count)))
            if bounds[-1] < bounds[-2]:
                self.multipliers, self.dual_bound = multipliers, dual_bound
            if bounds[-1] <= found * (1 + 1e-9) or _stalled(bounds, found):
                break
        self.bound = bounds[-1]
        #: The worth of one more unit of the budget.
        self.price = self._iteration.price

    def promising(self, margin: float) -> Ints:
        """The sites whose sums are within this share of the price of a server."""
        return np.flatnonzero(self._iteration.active(self.dual_bound.site_sums, margin))

    def possible(self, found: float) -> Ints:
        """The sites that can be among servers that serve as much as `found`."""
        site_sums, fixed = self.dual_bound.site_sums, self.cover.sites.fixed
        new = self.count - int(fixed.sum())
        if self.cover.budget < math.inf or not 0 < new < (~fixed).sum():
            return np.arange(self.cover.m)
        last = -np.partition(-site_sums[~fixed], new - 1)[new - 1]
        return np.flatnonzero(self.bound - (last - site_sums) >= found * (1 - 1e-9))


def _stalled(bounds: list[float], goal: float) -> bool:
    """Four rounds have gained less than a hundredth of what is left to the goal."""
    return len(bounds) > 6 and abs(bounds[-5] - bounds[-1]) < 0.01 * abs(bounds[-1] - goal)


class _PrimalDual:
    """Multipliers are shares of `scale`. With `need`, for the fewest servers; else for `count`."""

    def __init__(
        self, cover: CoveringInstance, run: Run, scale: Floats, need: Floats | None, count: int
    ) -> None:
        self.cover, self.run, self.scale, self.count = cover, run, scale, count
        self.counted = need is None
        self.need = np.ones(cover.n) if need is None else need
        self.share = np.full(cover.n, 0.5)
        self.opened = np.where(cover.sites.fixed, 1.0, min(1.0, count / cover.m))
        # Shares of servers are far smaller than shares of the scale, and so are their steps.
        self.balance = math.sqrt(min(1.0, max(count, 1) / cover.m))
        #: The price of a server, and of a unit of the budget.
        self.rate = 0.25 * float((cover.reach.T @ scale).mean()) if self.counted else 1.0
        self.price = 0.0

    def active(self, site_sums: Floats, margin: float) -> Bools:
        charge = self.rate + self.price * self.cover.sites.cost
        return (self.opened > 0) | (site_sums >= (1 - margin) * charge)

    def rounds(
        self, cover: CoveringInstance, steps: int, budget: Budget
    ) -> Iterator[tuple[Floats, Floats]]:
        """Ever better multipliers, with their sums."""
        self.cover, site_sums = cover, cover.reach.T @ (self.scale * self.share)
        for _ in range(max(1, steps // ROUND_STEPS)):
            sites = np.flatnonzero(self.active(site_sums, ACTIVE_MARGIN))
            tight = cover.reach @ self.opened < (1 + ACTIVE_MARGIN) * self.need
            multipliers = self._round(np.flatnonzero(tight | (self.share > 0)), sites)
            site_sums = cover.reach.T @ multipliers
            yield multipliers, site_sums
            if budget.exhausted():
                return

    def _round(self, points: Ints, sites: Ints) -> Floats:
        """Some steps on these points and sites. The mean multipliers are steadier than the last."""
        cover, scale, need = self.cover, self.scale[points], self.need[points]
        reach = cover.reach[:, sites][points]
        transposed, opened, share = reach.T, self.opened[sites], self.share[points]
        floor, cost = cover.sites.fixed[sites].astype(float), cover.sites.cost[sites]
        reached = transposed @ scale
        step = self.balance / np.maximum(reached, 1e-3 * reached.sum() / cover.m + 1e-100)
        rate_step = 0.5 / (float(step.sum()) or 1.0) if self.counted else 0.0
        weight = float((step * cost**2).sum())
        budgeted = self.counted and cover.budget < math.inf and weight > 0
        point_step, step = 1 / (np.maximum(reach.getnnz(axis=1), 1) * self.balance), 0.7 * step
        total, mean = np.zeros(len(points)), np.zeros(cover.n)
        for _ in range(ROUND_STEPS):
            profit = transposed @ (scale * share) - (self.rate + self.price * cost)
            before, opened = opened, np.minimum(np.maximum(opened + step * profit, floor), 1.0)
            ahead = 2 * opened - before
            share += point_step * (need - reach @ ahead)
            np.maximum(share, 0.0, out=share)
            if self.counted:
                np.minimum(share, 1.0, out=share)
                self.rate = max(0.0, self.rate + rate_step * (float(ahead.sum()) - self.count))
            if budgeted:
                excess = float((cost * ahead).sum()) - cover.budget
                self.price = max(0.0, self.price + 0.5 / weight * excess)
            total += share
        self.opened[sites], self.share[points], mean[points] = opened, share, total / ROUND_STEPS
        self.run.work += 1e-3 + 2e-8 * cover.reach.nnz
        self.run.work += ROUND_STEPS * (5e-5 + 3e-9 * reach.nnz + 1e-8 * len(points))
        return self.scale * np.minimum(mean, 1.0 if self.counted else math.inf)
