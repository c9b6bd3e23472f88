"""Multipliers for the Lagrangian relaxation of the demand constraints.

With a multiplier for each point, the problem falls into a knapsack for each option and a selection
of the options (Cornuéjols, Sridharan and Thizy 1991). `pricing.py` works out that bound.

The multipliers come from a primal-dual iteration on the linear relaxation. Each option is open by a
fraction, which grows while its profit exceeds its cost: optimistic multiplicative weights
(Daskalakis and Panageas 2019). A point's multiplier rises while it is served too little, and an
option's price of load while it is overfull. A subgradient method needs several times the steps
here, because sites that stand side by side all open and close together.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, group_order, spans, totals
from ...search.nearby import TooManyPairsError, cheapest, pairs_below
from ...search.run import Run
from .facilities import Facilities
from .knapsacks import Knapsacks, solve_knapsacks

# No option is open by less than this, so that it can still grow within a few dozen steps.
LEAST_OPEN = 1e-3
# The step in an option's log(fraction), times its gain over the sum of its points' multipliers.
OPENING_RATE = 10.0
# Pairs are gathered anew after this many steps, with room for a multiplier to rise by this many.
ROUND_STEPS, HEADROOM_STEPS = 10, 4
# The result is the average over about the last 1 / MEMORY of the steps.
MEMORY = 6


@dataclass(frozen=True, eq=False)
class DualSolution:
    #: (n,)
    multipliers: Floats
    #: For each option: how far it is open, which is 0 if it took no part, and its price of load.
    primal: Floats
    prices: Floats
    #: For each of the facilities' `counted_constraints`.
    duals: Floats
    #: For each option: about what opening it would add to the bound.
    reduced: Floats
    #: On the cost of every choice, once the options have been priced.
    bound: float = -math.inf

    def part(self, options: Ints) -> DualSolution:
        names = ("primal", "prices", "reduced")
        return replace(self, **{name: getattr(self, name)[options] for name in names})


def first_duals(facilities: Facilities, choice: Ints) -> DualSolution:
    """Multipliers between the costs of each point's server in a choice and of the next."""
    instance, k, nothing = facilities.instance, len(choice), np.zeros(len(facilities))
    sites, weight = facilities.site[choice], instance.weight[:, None]
    cost = cheapest(instance, sites, np.zeros(k), instance.most_copies + 1)[1]
    usual = cost[np.isfinite(cost)].sum() / (weight * np.isfinite(cost)).sum()
    cost = np.where(np.isfinite(cost), cost, 2 * usual * weight)
    row, last = np.arange(instance.n), cost.shape[1] - 1
    held = np.minimum(np.ceil(instance.copies).astype(int) - 1, last)
    now = cost[row, held]
    margin = 0.3 * np.maximum(cost[row, np.minimum(held + 1, last)] - now, 0)
    cost_per_load = facilities.cost / np.clip(facilities.upper, 1e-9, 1.5 * facilities.all_load / k)
    duals = np.zeros(len(facilities.counted_constraints[1]))
    return DualSolution(now + margin, nothing, nothing, duals, cost_per_load)


def subsidy(facilities: Facilities, multipliers: Floats) -> float:
    """The most negative price of load, for an option that is short of its lower limit."""
    if not facilities.lower.any():
        return 0.0
    workload = facilities.instance.workload
    return float(np.median(np.abs(multipliers[workload > 0]) / workload[workload > 0]))


def left_out(facilities: Facilities, multipliers: Floats) -> Knapsacks:
    """The points that may go unserved, as one more knapsack, whose room is in worth."""
    instance, room = facilities.instance, np.array([facilities.unserved])
    reduced, worth = -multipliers * instance.copies, instance.worth * instance.copies
    return solve_knapsacks(np.zeros(instance.n, int), reduced, worth, 0 * room, room, 0.0)


def relax(
    facilities: Facilities,
    options: Ints,
    start: DualSolution,
    rates: Floats,
    run: Run,
    concavity: float = 0.0,
) -> DualSolution:
    """Better multipliers for these sorted options.

    In each step a multiplier changes by at most one of the `rates`, as a share of its size. With
    `concavity`, an ever larger penalty on fractions drives the options to whole numbers.
    """
    state = _SaddlePoint(facilities.part(options), start.part(options))
    mean = [state.multipliers, state.opened, state.prices, state.duals]
    for step, rate in enumerate(rates.tolist()):
        if step % ROUND_STEPS == 0:
            run.advance(step / len(rates))
            if run.expired() or not state.gather(HEADROOM_STEPS * rate):
                break
        state.step(rate, concavity * (step + 1) / len(rates))
        run.work += 3e-4 + 1.5e-8 * state.taken.nnz
        latest = state.multipliers, state.opened, state.prices, state.duals
        mean = [old + min(1, MEMORY / (step + 1)) * (new - old) for old, new in zip(mean, latest)]
    primal, prices = np.zeros((2, len(facilities)))
    multipliers, primal[options], prices[options], duals = mean
    return replace(start, multipliers=multipliers, primal=primal, prices=prices, duals=duals)


class _SaddlePoint:
    """The state of the iteration."""

    def __init__(self, facilities: Facilities, start: DualSolution) -> None:
        self.facilities, self.instance = facilities, facilities.instance
        self.multipliers, self.prices = start.multipliers, start.prices
        self.duals, self.subsidy = start.duals.copy(), subsidy(facilities, start.multipliers)
        # An option that is new to the iteration starts at a tenth of a server.
        self.opened = np.where(start.primal > 0, start.primal, 0.1)
        self.least = np.where(facilities.fixed, 1.0, LEAST_OPEN)
        self.upper = np.minimum(facilities.upper, self.instance.workload.sum())
        self.growth: Floats | None = None
        size = np.abs(self.multipliers / self.instance.weight)
        self.least_scale = 0.3 * np.quantile(size, 0.3) + 1e-6 * (size.mean() or 1.0)
        self.least_scale *= self.instance.weight

    @property
    def scale(self) -> Floats:
        """(n,) the size of each multiplier, which differs between town and country."""
        return np.maximum(np.abs(self.multipliers), self.least_scale)

    def gather(self, headroom: float) -> bool:
        """The pairs that may matter in the next steps, by option. False if they are too many."""
        facilities, instance = self.facilities, self.instance
        sites, site = np.unique(facilities.site, return_inverse=True)
        extra = None
        if self.subsidy:
            extra = np.maximum.reduceat(np.maximum(-self.prices, 0), facilities.starts)
            extra += headroom * self.subsidy
        ceiling = self.multipliers + headroom * self.scale
        try:
            point, column, cost = pairs_below(instance, sites, ceiling, extra)
        except TooManyPairsError:
            return False
        order, counts = group_order(column, len(sites)), np.bincount(column, minlength=len(sites))
        option, at = spans((np.cumsum(counts) - counts)[site], counts[site])
        if facilities.load and not instance.fractional:
            fits = instance.workload[point[order[at]]] <= facilities.upper[option] * (1 + 1e-9)
            option, at = option[fits], at[fits]
        self.point, self.cost = point[order[at]], cost[order[at]]
        self.workload, self.slope = instance.workload[self.point], (0.5 / self.scale)[self.point]
        starts = np.searchsorted(option, np.arange(len(facilities) + 1))
        self.counts = np.diff(starts)
        #: (options, n) the share of a point that an option takes, and the same numbers transposed.
        self.taken = sparse.csr_matrix(
            (np.zeros(len(at)), self.point, starts), (len(facilities), instance.n)
        )
        self.takers = self.taken.T
        return True

    def step(self, rate: float, concavity: float) -> None:
        facilities, instance, taken, scale = self.facilities, self.instance, self.taken, self.scale
        margin = self.multipliers.take(self.point) - self.cost
        if self.prices.any():
            margin -= np.repeat(self.prices, self.counts) * self.workload
        # A point near a tie is taken in part. Otherwise loads would jump, and prices drift.
        np.clip(0.5 + margin * self.slope / rate, 0, 1, out=taken.data)
        np.maximum(margin, 0, out=margin)
        profit, used = np.zeros(len(facilities)), self.counts > 0
        profit[used] = np.add.reduceat(margin, taken.indptr[:-1][used])
        load, size = taken @ instance.workload, np.maximum(taken @ scale, facilities.cost)
        size = np.maximum(size, 0.1 * size.mean() + 1e-12)
        aim = np.where(self.prices > 0, self.upper, facilities.lower)
        aim = np.where(self.prices == 0, np.clip(load, facilities.lower, self.upper), aim)
        gain = profit + self.prices * aim - facilities.cost
        part = self.opened - np.ceil(self.opened - 1)
        ahead = self._open(gain + concavity * size * (2 * part - 1), OPENING_RATE / size)

        served = self.takers @ (ahead * np.minimum(1, self.upper / np.maximum(load, 1e-9)))
        if facilities.unserved:
            served += instance.copies * left_out(facilities, self.multipliers).taken
        rise = rate * scale * np.clip(instance.copies - served, -1, 1)
        self.multipliers = np.minimum(self.multipliers + rise, instance.first_penalty)
        if self.prices.any() or (load != aim).any():
            # A price also follows the multipliers of its points, which keeps its load as it is.
            excess = np.clip((load - aim) / np.maximum(aim, 1e-9), -1, 1)
            change = rate * size * excess + (self.prices != 0) * (taken @ rise)
            prices = self.prices + change / np.maximum(np.maximum(load, aim), 1e-9)
            self.prices = np.where(prices * self.prices < 0, 0, np.maximum(prices, -self.subsidy))

    def _open(self, gain: Floats, rate: Floats) -> Floats:
        """Update the fractions. Returns them as they will be if the trend of the gains holds."""
        facilities, (uses, allowed) = self.facilities, self.facilities.counted_constraints
        growth = rate * gain
        trend = _factor(0 * growth if self.growth is None else growth - self.growth)
        opened, self.growth = self.opened * _factor(growth - rate * (self.duals @ uses)), growth
        # One Newton step of the entropic projection onto each side constraint.
        for row, (use, most) in enumerate(zip(uses, allowed)):
            ahead = np.clip(opened * trend, self.least, facilities.slots)
            excess, effect = float(use @ ahead) - most, rate * use
            if (excess > 0 or self.duals[row] > 0) and effect.any():
                limit = 0.5 / np.abs(effect).max()
                change = excess / float((effect * use) @ ahead)
                change = max(min(change, limit), -limit, -self.duals[row])
                self.duals[row] += change
                opened *= np.exp(-effect * change)
        self.opened = self._within_slots(opened)
        return self._within_slots(opened * trend)

    def _within_slots(self, opened: Floats) -> Floats:
        facilities = self.facilities
        if len(facilities.starts) < len(facilities):
            on_site = totals(facilities.site, opened, 0)[facilities.site]
            opened = opened * np.minimum(1, facilities.slots / on_site)
        return np.clip(opened, self.least, facilities.slots)


def _factor(exponent: Floats) -> Floats:
    return np.exp(np.clip(exponent, -20, 20))
