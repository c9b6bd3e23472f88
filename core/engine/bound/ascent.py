"""A Lagrangian lower bound, raised by the volume algorithm (Barahona and Anbil 2000).

Instead of having to be served, each point offers a payment for every copy. Each site then picks
its most profitable cluster, the best k sites open, and whatever the payments are, no plan can
cost less than this one. The algorithm also tells how far each site is open on average.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints, spans, totals
from ..draft import Draft
from ..nearby import cheapest
from ..run import Run
from .gathering import gather_pairs
from .knapsack import Packing, Pairs, pack

# A payment may rise by this share of its scale before pairs must be gathered again. One
# that has done so gets four times as much.
HEADROOM = 0.3
# Steps between two looks at whether they must.
ROUND_STEPS = 6
# Floors set at the first payments are too generous later, so they are renewed at these steps.
REFLOOR_STEPS = (4 * ROUND_STEPS, 10 * ROUND_STEPS)
# The newest subgradient's largest share in the direction, at the first step and at the last.
# The usual 0.1 throughout needed four times as many steps.
FIRST_BLEND, LAST_BLEND = 0.7, 0.07
# The step length grows after a clear success and shrinks after a failure.
GROWTH, SHRINKAGE = 1.1, 0.88
# The least gain, as a share of the cost, that a step aims at. Shorter steps stop exploring,
# and the openness then reflects a single relaxed plan.
FIRST_STRIDE, LAST_STRIDE = 3e-4, 1.5e-5
# Openness is averaged over about the last 1 / MEMORY of the steps so far.
MEMORY = 4
# The relaxation's fine, in long trips, for a point left unserved for lack of room or roads.
MILD_PENALTY = 1.5
# A gap this small is closed: the search stops.
CLOSED = 1e-6


@dataclass(frozen=True, eq=False)
class Relaxation:
    bound: float
    #: (n,)
    payments: Floats
    #: (m,) how far each site is open.
    openness: Floats
    #: All sites' pairs that matter at these payments, and their best clusters.
    pairs: Pairs
    packing: Packing
    #: What opening a site costs: the value of the last one that is open.
    threshold: float

    def closes(self, draft: Draft) -> bool:
        """No plan is noticeably better than the draft."""
        return _closes(self.bound, draft)


def first_payments(draft: Draft) -> Floats:
    """(n,) between what each point pays now and what its next server would ask."""
    model = draft.model
    priced = cheapest(model, draft.sites, draft.prices, model.most_copies + 1)[1]
    priced = np.minimum(priced, model.first_penalty[:, None])
    row, last = np.arange(model.n), priced.shape[1] - 1
    held = np.minimum(np.ceil(model.copies).astype(int) - 1, last)
    now, following = priced[row, held], priced[row, np.minimum(held + 1, last)]
    following = np.where(following < model.first_penalty, following, 2 * np.abs(now))
    return now + 0.3 * np.maximum(following - now, 0)


def relax(
    draft: Draft, run: Run, steps: int, core: int = 0, payments: Floats | None = None
) -> Relaxation:
    """Raise the bound for `steps` steps, from the draft's prices or from good payments.

    `core` is that of `knapsack.pack`; it only counts with hard membership.
    """
    start = _with_mild_penalty(draft) if draft.missing.any() and not _covering(draft) else draft
    ascent = _Ascent(start, first_payments(start) if payments is None else payments, core, run)
    first = FIRST_BLEND if payments is None else FIRST_BLEND / 2
    for step in range(steps):
        if _closes(ascent.bound, draft) or run.expired():
            break
        if step and step % ROUND_STEPS == 0:
            ascent.widen(run)
            run.advance(step / steps)
        late = step / steps
        stride = FIRST_STRIDE * (LAST_STRIDE / FIRST_STRIDE) ** late
        ascent.step(first * (LAST_BLEND / first) ** late, stride)
    return ascent.result()


def _covering(draft: Draft) -> bool:
    """A maximum distance leaves points out, so the sites must first of all cover them."""
    return draft.model.reach_binds and bool(draft.missing.any())


def _with_mild_penalty(draft: Draft) -> Draft:
    """The draft on a model in which an unserved copy costs little more than a long trip.

    The real penalty would drown the distances. Any penalty bounds the plans that serve everything.
    """
    model = draft.model
    trips = draft.costs / (draft.share * np.maximum(model.worth[draft.point], 1e-2))
    if not trips.any():
        return draft
    mild = MILD_PENALTY * float(np.quantile(trips[trips > 0], 0.98))
    ratio = float(model.first_penalty[0] / model.backup_penalty[0])
    return replace(draft, model=replace(model, penalty=min(model.penalty, mild / ratio**0.5)))


def _closes(bound: float, draft: Draft) -> bool:
    return draft.valid and draft.value - bound <= CLOSED * draft.cost


class _Ascent:
    """The best payments so far, and the averaged direction in which to look for better."""

    pairs: Pairs
    #: At the best payments: the relaxed plan, its value, its open servers and its subgradient.
    packing: Packing
    bound: float
    opened: Ints
    slope: Floats

    def __init__(self, draft: Draft, payments: Floats, core: int, run: Run) -> None:
        self.model = model = draft.model
        self.core = core if model.whole else 0
        self.target, self.cost = draft.value, draft.cost
        self.payments = np.minimum(payments, model.first_penalty)
        self.least_scale = _least_scale(draft)
        self.pace, self.steps = 0.1, 0
        self.ceiling = model.first_penalty
        self._gather(run)
        self._deflate(run)
        self.openness = self.opened.astype(float)
        self.direction = self.slope

    @property
    def scale(self) -> Floats:
        """(n,) a sensible change in each payment; it differs between town and country."""
        return np.maximum(np.abs(self.payments), self.least_scale)

    def result(self) -> Relaxation:
        optional = (self.opened > 0) & ~self.model.fixed
        threshold = float(self.packing.value[optional].max()) if optional.any() else 0.0
        bound = self.bound - 1e-12 * float(np.abs(self.payments * self.model.copies).sum())
        return Relaxation(bound, self.payments, self.openness, self.pairs, self.packing, threshold)

    def widen(self, run: Run) -> None:
        """Gather pairs again if a payment is near its ceiling or an open site has run out."""
        margin = self.packing.margin
        starved = (self.opened > 0) & (margin >= self.pairs.floor) & (margin > 0)
        if starved.any() or self._pressed().any():
            stale = starved.any() or self.steps in REFLOOR_STEPS
            self._gather(run, None if stale else self.pairs.floor)

    def step(self, most_blend: float, least_stride: float) -> None:
        scale = self.scale
        push = scale * self.direction
        norm = float((push * self.direction).sum())
        if norm <= 0:
            return
        size = max(self.cost, self.bound, 1e-12)
        room = min(max(self.target - self.bound, 1e-3 * size), size)
        self.pace = max(self.pace, least_stride * size / room)
        move = np.clip(self.pace * room / norm * push, -scale, scale)
        trial = np.minimum(self.payments + move, self.ceiling)
        packing = pack(self.model, self.pairs, trial, self.core)
        value, slope, opened = self._evaluate(packing, trial)
        change = slope - self.direction
        spread = float((scale * change * change).sum())
        blend = -float((push * change).sum()) / spread if spread > 0 else 0.0
        blend = min(most_blend, max(most_blend / 10, blend))
        self.direction = self.direction + blend * change
        self.steps += 1
        self.openness += min(blend, MEMORY / (self.steps + MEMORY)) * (opened - self.openness)
        if value <= self.bound:
            self.pace *= SHRINKAGE
            return
        self.payments, self.packing, self.bound, self.opened = trial, packing, value, opened
        if float((push * slope).sum()) >= 0:
            self.pace = min(2.0, self.pace * GROWTH)

    def _deflate(self, run: Run) -> None:
        """A poor draft's prices are often far too high, and steps are slow to lower them."""
        start = self.payments
        while self.bound < 0.5 * self.cost and not run.expired():
            trial = np.minimum(0.7 * self.payments, self.ceiling)
            value = self._evaluate(pack(self.model, self.pairs, trial), trial)[0]
            if value <= self.bound + 0.01 * self.cost:
                break
            self.payments, self.bound = trial, value
        if self.payments is not start:
            self._gather(run)

    def _pressed(self) -> Bools:
        near = self.payments > self.ceiling - 0.1 * HEADROOM * self.scale
        return near & (self.ceiling < self.model.first_penalty)

    def _gather(self, run: Run, floor: Floats | None = None) -> None:
        model = self.model
        headroom = np.where(self._pressed(), 4 * HEADROOM, HEADROOM) * self.scale
        self.ceiling = np.minimum(self.payments + headroom, model.first_penalty)
        self.pairs = gather_pairs(model, self.payments, self.ceiling, floor, run)
        self.packing = pack(model, self.pairs, self.payments, self.core)
        self.bound, self.slope, self.opened = self._evaluate(self.packing, self.payments)

    def _evaluate(self, packing: Packing, payments: Floats) -> tuple[float, Floats, Ints]:
        """The relaxed plan's value, how far each point is under-served, and the open servers."""
        model, pairs = self.model, self.pairs
        order = np.argsort(np.where(model.fixed, -np.inf, packing.value))
        slots = model.slots[order]
        opened = np.empty(len(order), int)
        opened[order] = np.clip(model.k - (np.cumsum(slots) - slots), 0, slots)
        value = float((payments * model.copies).sum() + (packing.value * opened).sum())
        sites = np.flatnonzero(opened)
        which, at = spans(pairs.starts[sites], np.diff(pairs.starts)[sites])
        served = totals(pairs.point[at], packing.taken[at] * opened[sites][which], model.n)
        slope = model.copies - served
        if model.most_copies > 1:
            waived = (model.copies - 1) * (payments > model.backup_penalty)
            value -= float((waived * (payments - model.backup_penalty)).sum())
            slope -= waived
        slope[(payments >= model.first_penalty) & (slope > 0)] = 0.0
        return value, slope, opened


def _least_scale(draft: Draft) -> Floats:
    model = draft.model
    trips = cheapest(model, draft.sites, np.zeros(model.k), model.most_copies + 1)[1]
    trips = np.where(np.isfinite(trips), trips, 0.0)
    scale = np.maximum(trips.max(axis=1) * 0.15, 1e-3 * model.weight * draft.cost / model.n)
    scale = np.where((draft.missing > 0) | _covering(draft), 0.2 * model.backup_penalty, scale)
    return np.maximum(scale, 1e-12)
