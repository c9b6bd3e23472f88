"""A Lagrangian bound on the total cost (Cornuéjols, Sridharan and Thizy 1991).

Instead of having to be served, each point offers a payment. Each option takes its most profitable
load, and opens if that pays for it or if the rules need it. Whatever the payments are, no plan that
serves every point costs less. The volume algorithm (Barahona and Anbil 2000) raises the bound, and
tells how far each option is open on average.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, group_order, smallest, spans, totals
from ...search.nearby import TooManyPairsError, cheapest, pairs_below
from ...search.run import Run
from .filling import fill
from .menu import Menu
from .opening import Opener, Opening

# A payment may rise by this share of its scale before pairs must be gathered again, which is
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
# The gain that a step aims at, as a share of the payments: at first, and the least at the end.
FIRST_STRIDE, LAST_STRIDE = 0.01, 2e-5
GROWTH, SHRINKAGE = 1.15, 0.85
# An option that is short of its lower limit may pay this many usual trips for more load.
SUBSIDY = 1.0


@dataclass(frozen=True, eq=False)
class Relaxation:
    #: True for the options that were looked at.
    bound: float
    #: (n,)
    payments: Floats
    #: For each option of the menu: how far it is open, and what opening it would add to the bound.
    openness: Floats
    reduced: Floats
    #: For each option of the menu: its cost less its profit; infinite if it was not looked at.
    values: Floats
    #: For each option of the menu: what a unit of load costs there.
    prices: Floats
    #: The pairs that matter for a usual option.
    pairs_each: float


def first_payments(menu: Menu, choice: Ints) -> Floats:
    """(n,) somewhat above each point's trip, with a part of its server's cost."""
    instance, k = menu.instance, len(choice)
    server, cost = cheapest(instance, menu.site[choice], np.zeros(k), instance.most_copies + 1)
    usual = cost[np.isfinite(cost)].sum() / (instance.weight[:, None] * np.isfinite(cost)).sum()
    cost = np.where(np.isfinite(cost), cost, 2 * usual * instance.weight[:, None])
    row, last = np.arange(instance.n), cost.shape[1] - 1
    held = np.minimum(np.ceil(instance.copies).astype(int) - 1, last)
    now, following = cost[row, held], cost[row, np.minimum(held + 1, last)]
    payments = now + 0.3 * np.maximum(following - now, 0)
    # Where the rules alone open these servers, the points need not pay for them.
    if k <= 1.1 * Opener(menu).fewest or menu.upper[choice].sum() <= 1.1 * menu.load:
        return payments
    server = server[row, held]
    unpaid = np.maximum(menu.cost[choice] - totals(server, payments - now, k), 0)
    return (
        payments
        + 0.5 * instance.weight * (unpaid / (totals(server, instance.weight, k) + 1))[server]
    )


def subsidy(menu: Menu, payments: Floats) -> float:
    """The most that an option pays for a unit of load to reach its lower limit."""
    if not menu.lower.any():
        return 0.0
    busy = menu.instance.workload > 0
    return SUBSIDY * float(np.median(np.abs(payments[busy]) / menu.instance.workload[busy]))


def relax(
    menu: Menu, options: Ints, payments: Floats, steps: int, run: Run, warm: bool = False
) -> Relaxation:
    """Raise the bound on these sorted options."""
    first, blend = (FIRST_STRIDE / 10, FIRST_BLEND / 2) if warm else (FIRST_STRIDE, FIRST_BLEND)
    ascent = _Ascent(menu, options, payments, first)
    allowed = steps * (STEP_PAIRS + STEP_PAIRS_EACH * menu.instance.n)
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
    """The best payments so far, and the averaged direction in which to look for better."""

    def __init__(self, menu: Menu, options: Ints, payments: Floats, stride: float) -> None:
        self.menu, self.instance, self.options = menu, menu.instance, options
        self.lower, self.upper = menu.lower[options], menu.upper[options]
        self.payments, self.stride, self.steps, self.work = payments, stride, 0, 0.0
        per_weight = payments / self.instance.weight
        self.least_scale = 0.3 * float(np.quantile(np.abs(per_weight), 0.3)) * self.instance.weight
        self.least_scale += 1e-6 * float(np.abs(per_weight).mean() or 1.0) * self.instance.weight
        self.rate, self.most = subsidy(menu, payments), self.instance.first_penalty
        self.opener = Opener(menu.part(options))
        self._gather(np.minimum(payments + HEADROOM * self.scale, self.most))
        self.price, self.edge = np.zeros(len(options)), np.full(len(options), np.inf)
        self.fines: Floats | None = None
        self.payments = np.minimum(payments, self.ceiling)
        self.bound, self.direction, self.opening = self._evaluate(self.payments)
        self.openness = self.opening.servers

    @property
    def scale(self) -> Floats:
        """(n,) a sensible change in each payment; it differs between town and country."""
        return np.maximum(np.abs(self.payments), self.least_scale)

    def result(self) -> Relaxation:
        self.edge[:] = np.inf
        self.fines = self.opening.fines
        bound, _, opening = self._evaluate(self.payments)
        bound = max(bound, self.bound) - 1e-11 * float(np.abs(self.payments).sum())
        openness, (reduced, values) = np.zeros(len(self.menu)), np.full((2, len(self.menu)), np.inf)
        openness[self.options], reduced[self.options] = self.openness, opening.reduced
        values[self.options] = self.values
        paying = self.cost < self.payments[self.point] + self.rate * self.workload
        prices, each = np.zeros(len(self.menu)), paying.sum() / len(self.options)
        prices[self.options] = self.price
        return Relaxation(bound, self.payments, openness, reduced, values, prices, each)

    def widen(self) -> None:
        """Gather pairs again if payments press against their ceilings."""
        scale = self.scale
        pressed = (self.payments > self.ceiling - 0.1 * HEADROOM * scale) & (
            self.ceiling < self.most
        )
        if pressed.any() and len(self.point) < MOST_PAIRS:
            room = np.where(pressed, 4 * HEADROOM, HEADROOM) * scale
            with suppress(TooManyPairsError):
                self._gather(np.minimum(self.payments + room, self.most))

    def step(self, most_blend: float, least_stride: float) -> bool:
        """False if the payments are the best."""
        scale = self.scale
        direction = np.where((self.payments >= self.most) & (self.direction > 0), 0, self.direction)
        push = scale * direction
        norm = float(push @ direction)
        if norm <= 1e-12 * float(scale.sum()):
            return False
        self.stride = max(self.stride, least_stride)
        move = np.clip(self.stride * float(scale.sum()) / norm * push, -scale / 2, scale / 2)
        trial = np.minimum(self.payments + move, self.ceiling)
        value, slope, opening = self._evaluate(trial)
        change = slope - self.direction
        spread = float((scale * change) @ change)
        blend = -float(push @ change) / spread if spread > 0 else 0.0
        blend = min(most_blend, max(most_blend / 10, blend))
        self.direction = self.direction + blend * change
        self.steps += 1
        self.openness = self.openness + max(blend / 2, 3 / (self.steps + 3)) * (
            opening.servers - self.openness
        )
        if value <= self.bound:
            self.stride *= SHRINKAGE
            return True
        self.payments, self.bound, self.opening = trial, value, opening
        if float(push @ slope) >= 0:
            self.stride = min(self.stride * GROWTH, 0.2)
        return True

    def _gather(self, ceiling: Floats) -> None:
        """The pairs below the ceiling, by option."""
        menu, instance = self.menu, self.instance
        sites, site = np.unique(menu.site[self.options], return_inverse=True)
        extra = np.full(len(sites), self.rate) if self.rate else None
        point, column, cost = pairs_below(instance, sites, ceiling, extra)
        order, counts = group_order(column, len(sites)), np.bincount(column, minlength=len(sites))
        option, at = spans((np.cumsum(counts) - counts)[site], counts[site])
        if menu.load and not instance.fractional:
            fits = instance.workload[point[order[at]]] <= self.upper[option] * (1 + 1e-9)
            option, at = option[fits], at[fits]
        self.point, self.cost = point[order[at]], cost[order[at]]
        self.ceiling, self.workload = ceiling, self.instance.workload[self.point]
        self.counts = np.bincount(option, minlength=len(self.options))
        self.starts = np.cumsum(self.counts) - self.counts

    def _evaluate(self, payments: Floats) -> tuple[float, Floats, Opening]:
        """The bound, how far each point is under-served, and what opens."""
        reduced = self.cost - payments.take(self.point)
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
            filling = fill(option, reduced[at], self.workload[at], *limits, self.rate)
            value[wanted], self.price[wanted], taken[at] = (
                filling.value,
                filling.price,
                filling.taken,
            )
            done[wanted] = True
            self.work += len(at) + OPENING_PAIRS
            self.values = value + self.menu.cost[self.options]
            opening = self.opener.open(self.values, self.fines)
            servers, slack, self.fines = opening.servers, opening.reduced, opening.fines
            if not (~done & (servers > 0)).any():
                break
            # The runners-up come too, ever more of them, or they would each need a round.
            waiting = np.flatnonzero(~done)
            urge = np.where(servers > 0, -np.inf, slack)[waiting]
            count = 2 * int(np.isinf(urge).sum()) + spare
            wanted, spare = np.sort(waiting[smallest(urge, count)]), 4 * spare + 8
        self.edge = value - slack + 0.02 * np.abs(value)
        opened = np.flatnonzero(servers)
        option, at = spans(self.starts[opened], self.counts[opened])
        served = totals(self.point[at], taken[at] * servers[opened][option], self.instance.n)
        copies = self.instance.copies
        return float(payments @ copies) + opening.total, copies - served, opening
