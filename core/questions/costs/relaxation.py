"""The Lagrangian relaxation of the demand constraints (Cornuéjols, Sridharan and Thizy 1991).

With a multiplier for each point, the problem falls into a knapsack for each option and a selection
of the options. Its value bounds the cost of every plan that serves all points.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, group_order, smallest, spans, totals
from ...search.nearby import TooManyPairsError, cheapest, pairs_below
from ...search.run import Run
from .facilities import Facilities
from .knapsacks import solve_knapsacks
from .selection import Selection, SelectionProblem

# A multiplier may rise by this share of its scale before pairs must be gathered again, which is
# looked into after this many steps.
HEADROOM, ROUND_STEPS = 0.25, 8
# The most pairs that steps work on.
MOST_PAIRS = 3_000_000
# A step may sort this many pairs, and this many more for each point. Dearer steps are fewer.
STEP_PAIRS, STEP_PAIRS_EACH = 60_000, 10
# Finding what opens takes about as long as sorting this many.
OPENING_PAIRS = 8_000
# The newest subgradient's largest share in the direction, at the first step and at the last.
FIRST_BLEND, LAST_BLEND = 0.5, 0.06
# The gain that a step aims at, as a share of the multipliers: at first, and the least at the end.
FIRST_STRIDE, LAST_STRIDE = 0.01, 2e-5
GROWTH, SHRINKAGE = 1.15, 0.85
# An option that is short of its lower limit may pay this many usual trips for more load.
SUBSIDY = 1.0


@dataclass(frozen=True, eq=False)
class DualSolution:
    #: True for the options that were looked at.
    bound: float
    #: (n,)
    multipliers: Floats
    #: For each option of the menu: how far it is open, and what opening it would add to the bound.
    primal: Floats
    reduced: Floats
    #: For each option of the menu: its cost less its profit; infinite if it was not looked at.
    values: Floats
    #: For each option of the menu: what a unit of load costs there.
    prices: Floats
    #: The pairs that matter for a usual option.
    pairs_each: float


def first_multipliers(facilities: Facilities, choice: Ints) -> Floats:
    """(n,) somewhat above each point's trip, with a part of its server's cost."""
    instance, k = facilities.instance, len(choice)
    server, cost = cheapest(
        instance, facilities.site[choice], np.zeros(k), instance.most_copies + 1
    )
    usual = cost[np.isfinite(cost)].sum() / (instance.weight[:, None] * np.isfinite(cost)).sum()
    cost = np.where(np.isfinite(cost), cost, 2 * usual * instance.weight[:, None])
    row, last = np.arange(instance.n), cost.shape[1] - 1
    held = np.minimum(np.ceil(instance.copies).astype(int) - 1, last)
    now, following = cost[row, held], cost[row, np.minimum(held + 1, last)]
    multipliers = now + 0.3 * np.maximum(following - now, 0)
    # Where the constraints alone open these servers, the points need not pay for them.
    if (
        k <= 1.1 * SelectionProblem(facilities).fewest
        or facilities.upper[choice].sum() <= 1.1 * facilities.load
    ):
        return multipliers
    server = server[row, held]
    unpaid = np.maximum(facilities.cost[choice] - totals(server, multipliers - now, k), 0)
    return (
        multipliers
        + 0.5 * instance.weight * (unpaid / (totals(server, instance.weight, k) + 1))[server]
    )


def subsidy(facilities: Facilities, multipliers: Floats) -> float:
    """The most that an option pays for a unit of load to reach its lower limit."""
    if not facilities.lower.any():
        return 0.0
    busy = facilities.instance.workload > 0
    return SUBSIDY * float(
        np.median(np.abs(multipliers[busy]) / facilities.instance.workload[busy])
    )


def relax(
    facilities: Facilities,
    options: Ints,
    multipliers: Floats,
    steps: int,
    run: Run,
    warm: bool = False,
) -> DualSolution:
    """Raise the bound on these sorted options."""
    first, blend = (FIRST_STRIDE / 10, FIRST_BLEND / 2) if warm else (FIRST_STRIDE, FIRST_BLEND)
    ascent = _Ascent(facilities, options, multipliers, first)
    allowed = steps * (STEP_PAIRS + STEP_PAIRS_EACH * facilities.instance.n)
    for step in range(steps):
        late = max(step / steps, ascent.work / allowed)
        if late >= 1 or run.expired():
            break
        if step and step % ROUND_STEPS == 0:
            ascent.widen()
            run.advance(late)
        least = 0.03 * first * (LAST_STRIDE / (0.03 * first)) ** late
        if not ascent.step(blend * (LAST_BLEND / blend) ** late, least):
            break
    return ascent.result()


class _Ascent:
    """The best multipliers so far, and the averaged direction in which to look for better."""

    def __init__(
        self, facilities: Facilities, options: Ints, multipliers: Floats, stride: float
    ) -> None:
        self.facilities, self.instance, self.options = facilities, facilities.instance, options
        self.lower, self.upper = facilities.lower[options], facilities.upper[options]
        self.multipliers, self.stride, self.steps, self.work = multipliers, stride, 0, 0.0
        per_weight = multipliers / self.instance.weight
        self.least_scale = 0.3 * float(np.quantile(np.abs(per_weight), 0.3)) * self.instance.weight
        self.least_scale += 1e-6 * float(np.abs(per_weight).mean() or 1.0) * self.instance.weight
        self.rate, self.most = subsidy(facilities, multipliers), self.instance.first_penalty
        self.selector = SelectionProblem(facilities.part(options))
        self._gather(np.minimum(multipliers + HEADROOM * self.scale, self.most))
        self.price, self.edge = np.zeros(len(options)), np.full(len(options), np.inf)
        self.duals: Floats | None = None
        self.multipliers = np.minimum(multipliers, self.ceiling)
        self.bound, self.direction, self.opening = self._evaluate(self.multipliers)
        self.primal = self.opening.servers

    @property
    def scale(self) -> Floats:
        """(n,) a sensible change in each multiplier; it differs between town and country."""
        return np.maximum(np.abs(self.multipliers), self.least_scale)

    def result(self) -> DualSolution:
        self.edge[:] = np.inf
        self.duals = self.opening.duals
        bound, _, opening = self._evaluate(self.multipliers)
        bound = max(bound, self.bound) - 1e-11 * float(np.abs(self.multipliers).sum())
        primal, (reduced, values) = (
            np.zeros(len(self.facilities)),
            np.full((2, len(self.facilities)), np.inf),
        )
        primal[self.options], reduced[self.options] = self.primal, opening.reduced
        values[self.options] = self.values
        paying = self.cost < self.multipliers[self.point] + self.rate * self.workload
        prices, each = np.zeros(len(self.facilities)), paying.sum() / len(self.options)
        prices[self.options] = self.price
        return DualSolution(bound, self.multipliers, primal, reduced, values, prices, each)

    def widen(self) -> None:
        """Gather pairs again if multipliers press against their ceilings."""
        scale = self.scale
        pressed = (self.multipliers > self.ceiling - 0.1 * HEADROOM * scale) & (
            self.ceiling < self.most
        )
        if pressed.any() and len(self.point) < MOST_PAIRS:
            room = np.where(pressed, 4 * HEADROOM, HEADROOM) * scale
            with suppress(TooManyPairsError):
                self._gather(np.minimum(self.multipliers + room, self.most))

    def step(self, most_blend: float, least_stride: float) -> bool:
        """False if the multipliers are the best."""
        scale = self.scale
        direction = np.where(
            (self.multipliers >= self.most) & (self.direction > 0), 0, self.direction
        )
        push = scale * direction
        norm = float(push @ direction)
        if norm <= 1e-12 * float(scale.sum()):
            return False
        self.stride = max(self.stride, least_stride)
        move = np.clip(self.stride * float(scale.sum()) / norm * push, -scale / 2, scale / 2)
        trial = np.minimum(self.multipliers + move, self.ceiling)
        value, slope, opening = self._evaluate(trial)
        change = slope - self.direction
        spread = float((scale * change) @ change)
        blend = -float(push @ change) / spread if spread > 0 else 0.0
        blend = min(most_blend, max(most_blend / 10, blend))
        self.direction = self.direction + blend * change
        self.steps += 1
        self.primal = self.primal + max(blend / 2, 3 / (self.steps + 3)) * (
            opening.servers - self.primal
        )
        if value <= self.bound:
            self.stride *= SHRINKAGE
            return True
        self.multipliers, self.bound, self.opening = trial, value, opening
        if float(push @ slope) >= 0:
            self.stride = min(self.stride * GROWTH, 0.2)
        return True

    def _gather(self, ceiling: Floats) -> None:
        """The pairs below the ceiling, by option."""
        facilities, instance = self.facilities, self.instance
        sites, site = np.unique(facilities.site[self.options], return_inverse=True)
        extra = np.full(len(sites), self.rate) if self.rate else None
        point, column, cost = pairs_below(instance, sites, ceiling, extra)
        order, counts = group_order(column, len(sites)), np.bincount(column, minlength=len(sites))
        option, at = spans((np.cumsum(counts) - counts)[site], counts[site])
        if facilities.load and not instance.fractional:
            fits = instance.workload[point[order[at]]] <= self.upper[option] * (1 + 1e-9)
            option, at = option[fits], at[fits]
        self.point, self.cost = point[order[at]], cost[order[at]]
        self.ceiling, self.workload = ceiling, self.instance.workload[self.point]
        self.counts = np.bincount(option, minlength=len(self.options))
        self.starts = np.cumsum(self.counts) - self.counts

    def _evaluate(self, multipliers: Floats) -> tuple[float, Floats, Selection]:
        """The bound, how far each point is under-served, and what opens."""
        reduced = self.cost - multipliers.take(self.point)
        # At its last price every option has a true bound without a sort. Most stay shut on that.
        priced = reduced + np.repeat(self.price, self.counts) * self.workload
        value, used = np.zeros(len(self.options)), self.counts > 0
        if used.any():
            value[used] = np.add.reduceat(np.minimum(priced, 0, out=priced), self.starts[used])
        value -= self.price * np.where(self.price > 0, self.upper, self.lower)
        self.work += len(reduced) / 6
        taken, done = np.zeros(len(reduced)), np.zeros(len(self.options), bool)
        wanted, spare = np.flatnonzero(value < self.edge), 0
        while True:
            option, at = spans(self.starts[wanted], self.counts[wanted])
            limits = self.lower[wanted], self.upper[wanted]
            knapsacks = solve_knapsacks(option, reduced[at], self.workload[at], *limits, self.rate)
            value[wanted], self.price[wanted], taken[at] = (
                knapsacks.value,
                knapsacks.price,
                knapsacks.taken,
            )
            done[wanted] = True
            self.work += len(at) + OPENING_PAIRS
            self.values = value + self.facilities.cost[self.options]
            opening = self.selector.open(self.values, self.duals)
            servers, slack, self.duals = opening.servers, opening.reduced, opening.duals
            if not (~done & (servers > 0)).any():
                break
            # The runners-up come too, ever more of them, or they would each need a round.
            waiting = np.flatnonzero(~done)
            priority = np.where(servers > 0, -np.inf, slack)[waiting]
            count = 2 * int(np.isinf(priority).sum()) + spare
            wanted, spare = np.sort(waiting[smallest(priority, count)]), 4 * spare + 8
        self.edge = value - slack + 0.02 * np.abs(value)
        opened = np.flatnonzero(servers)
        option, at = spans(self.starts[opened], self.counts[opened])
        served = totals(self.point[at], taken[at] * servers[opened][option], self.instance.n)
        copies = self.instance.copies
        return float(multipliers @ copies) + opening.total, copies - served, opening
