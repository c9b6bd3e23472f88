"""A Lagrangian lower bound, raised by the volume algorithm (Barahona and Anbil 2000).

Instead of having to be served, each point offers a payment for every copy. Each site then picks
its most profitable cluster, the best k sites open, and whatever the payments are, no plan can
cost less than this one. The algorithm also tells how far each site is open on average.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ....arrays import Bools, Floats, Ints, totals
from ....model.plan import GAP_TOLERANCE
from ....search.instance import Instance
from ....search.run import Run
from ....search.solution import Solution
from .cuts import Cuts
from .gathering import choice_of, floors_for, gather_pairs
from .knapsack import Packing, Pairs
from .payments import first_payments, least_scale
from .relaxed import Oracle, Relaxed, threshold_of

# A payment may rise by this share of its scale before pairs must be gathered again. One
# that has done so gets four times as much.
HEADROOM = 0.3
# Steps between two looks at whether they must, and the share of points or servers that can wait.
ROUND_STEPS, FEW = 6, 0.004
# Floors set at the first payments are too generous later, so they are renewed at these steps.
REFLOOR_STEPS = (4 * ROUND_STEPS, 10 * ROUND_STEPS)
# A floor from an earlier ascent is kept while it offers this many times the lower limit.
LEAST_CHOICE = 1.3
# The newest subgradient's largest share in the direction, at the first step and at the last.
# The usual 0.1 throughout needed four times as many steps.
FIRST_BLEND, LAST_BLEND = 0.7, 0.07
# An ascent that carries on from another starts with a share that is this many times smaller.
WARM = 3
# The step length grows after a clear success and shrinks after a failure.
GROWTH, SHRINKAGE = 1.1, 0.88
# The least gain, as a share of the cost, that a step aims at. Shorter steps stop exploring,
# and the openness then reflects a single relaxed plan.
FIRST_STRIDE, LAST_STRIDE = 3e-4, 1.5e-5
# The weight of the common push on all payments, against that of their own. It halves in so
# many steps, because it also blurs which sites in a town are the best.
TIDE, EBB = 2.0, 20
# Openness is averaged over about the last 1 / MEMORY of the steps so far.
MEMORY = 4
# Shares of past steps that are kept for that average (50 MB).
MOST_REMEMBERED = 2_000_000
# A district that is one server short costs far more than one with a server to spare.
SPARE, MENDING_ROUNDS = 1.01, 30


#: One relaxed plan: its weight in the average, its points, sites and shares, and its servers.
Visit = tuple[float, Ints, Ints, Floats, Ints]


@dataclass(frozen=True, eq=False)
class Start:
    """Where an ascent begins. Whatever is left out is worked out from the solution."""

    payments: Floats | None = None
    #: The working sites, in order. They hold the existing servers, and room for k.
    sites: Ints | None = None
    cuts: Cuts | None = None
    #: The gain that a step aims at, as a share of the cost.
    stride: float | None = None
    #: An ascent on the same points, whose direction and averages are carried on.
    past: Relaxation | None = None


@dataclass(frozen=True, eq=False)
class Relaxation:
    #: Holds for plans on the working `sites`, and so for all plans only if these are `complete`.
    bound: float
    sites: Ints
    #: (n,)
    payments: Floats
    cuts: Cuts
    #: (m,) how far each site is open.
    openness: Floats
    #: The working sites' pairs that matter at these payments, and their best clusters.
    pairs: Pairs
    packing: Packing
    #: The working sites' floors, without the tolls.
    floors: Floats
    #: What opening a site costs: the value of the last one that is open.
    threshold: float
    visits: tuple[Visit, ...]
    #: (n,) how far each point is under-served on average, and the last step's `Start.stride`.
    direction: Floats
    stride: float

    @property
    def complete(self) -> bool:
        return len(self.sites) == len(self.openness)

    @cached_property
    def average(self) -> tuple[sparse.coo_matrix, Floats]:
        """The (n, m) shares and (m,) open servers of the last relaxed plans, on average."""
        blend, point, site, share, servers = zip(*self.visits)
        weight = np.array(blend) * np.append(np.cumprod(1 - np.array(blend[:0:-1]))[::-1], 1.0)
        weight /= weight.sum()
        shape = (len(self.payments), len(self.openness))
        where = np.concatenate(point), np.concatenate(site)
        shares = np.concatenate(share) * np.repeat(weight, [len(s) for s in share])
        each = np.repeat(weight, len(servers[0]))
        opened = totals(np.concatenate(servers), each, shape[1])
        return sparse.csr_matrix((shares, where), shape).tocoo(), opened

    def mended_openness(self, instance: Instance) -> Floats:
        """(m,) the openness, such that each district could carry its whole load."""
        if not instance.limited or instance.allow_unserved or not instance.complete:
            return self.openness
        shares, opened = self.average
        served = totals(shares.row, shares.data, instance.n) / instance.copies
        load = shares.data * instance.workload[shares.row]
        wanted = totals(shares.col, load / np.maximum(served[shares.row], 0.2), instance.m)
        most = np.minimum(wanted / (instance.lower + 1e-300), instance.slots)
        least = np.minimum(SPARE * wanted / (instance.upper + 1e-300), most)
        least[instance.fixed] = most[instance.fixed] = 1.0
        if not (opened * most).any():
            return self.openness
        for _ in range(MENDING_ROUNDS):
            opened = np.clip(opened * instance.k / opened.sum(), least, most)
        return np.where(
            instance.fixed, 1.0, np.minimum(opened * instance.k / opened.sum(), instance.slots)
        )

    def prices_at(self, sites: Ints) -> Floats:
        """What a unit of load would cost at these sites, which are among the working ones."""
        at = np.minimum(np.searchsorted(self.sites, sites), len(self.sites) - 1)
        return np.where(self.sites[at] == sites, -self.packing.margin[at], 0.0)

    def closes(self, solution: Solution) -> bool:
        """No plan is noticeably better than the solution."""
        return self.complete and closes(self.bound, solution)


def closes(bound: float, solution: Solution) -> bool:
    return solution.valid and solution.value - bound <= GAP_TOLERANCE * solution.cost


def relax(
    solution: Solution, run: Run, steps: int, core: int = 0, start: Start | None = None
) -> Relaxation:
    """Raise the bound for `steps` steps. `core` is that of `knapsack.pack`, for hard membership."""
    start = start or Start()
    ascent = _Ascent(solution, start, core, run)
    first = FIRST_BLEND / (1 if start.payments is None else 2 if start.past is None else WARM)
    last = LAST_BLEND if steps > 30 else first
    for step in range(steps):
        if closes(ascent.bound, solution) or run.expired():
            break
        if step and step % ROUND_STEPS == 0:
            ascent.widen()
            run.advance(step / steps)
        late = step / max(steps, 40)
        stride = FIRST_STRIDE * (LAST_STRIDE / FIRST_STRIDE) ** late
        ascent.step(first * (last / first) ** late, stride)
    return ascent.result()


class _Ascent:
    """The best payments and tolls so far, and the averaged direction towards better ones."""

    oracle: Oracle
    #: The relaxed plan at the best duals.
    best: Relaxed

    def __init__(self, solution: Solution, start: Start, core: int, run: Run) -> None:
        n, m, past = solution.instance.n, solution.instance.m, start.past
        self.sites = np.arange(m) if start.sites is None else start.sites
        self.all_cuts = start.cuts or Cuts.none(np.zeros(n, int), np.zeros(m, int))
        self.instance = instance = solution.instance.with_sites(self.sites)
        self.cuts = cuts = self.all_cuts.at(self.sites)
        self.run, self.n, self.core = run, n, core if instance.single_source else 0
        self.target, self.cost = solution.value, solution.cost
        payments = first_payments(solution) if start.payments is None else start.payments
        #: The payments, then the tolls.
        self.duals = np.append(np.minimum(payments, instance.first_penalty), cuts.tolls)
        self.least = np.append(np.full(n, -np.inf), 0 * cuts.tolls)
        self.most = self.ceiling = np.append(instance.first_penalty, cuts.tolls + np.inf)
        self.least_scale = np.append(least_scale(solution), cuts.scale)
        self.steps = 0 if past is None else len(past.visits)
        self.visits = deque(past.visits if past else (), max(4, min(60, MOST_REMEMBERED // n)))
        self._gather(*(() if past is None else self._inherited(past)))
        if past is None:
            self._deflate()
            self.direction, self.openness = self.best.slope, np.zeros(m)
            self._remember(self.best, 1.0)
        else:
            self.direction, self.openness = np.append(past.direction, cuts.excess), past.openness
        self.pace = 0.1 if start.stride is None else min(start.stride * self.size / self.room, 0.3)

    @property
    def bound(self) -> float:
        return self.best.value

    @property
    def size(self) -> float:
        return max(self.cost, self.bound, 1e-12)

    @property
    def room(self) -> float:
        """What the bound may yet gain."""
        return min(max(self.target - self.bound, 1e-3 * self.size), self.size)

    def result(self) -> Relaxation:
        payments, tolls = np.split(self.duals, [self.n])
        pairs, packing = self.oracle.packing(payments, tolls, self.core)
        return Relaxation(
            self.bound,
            self.sites,
            payments,
            replace(self.all_cuts, tolls=tolls, excess=self.direction[self.n :]),
            self.openness,
            pairs,
            packing,
            self.floors,
            threshold_of(self.instance, packing.value),
            tuple(self.visits),
            self.direction[: self.n],
            self.pace * self.room / self.size,
        )

    @property
    def scale(self) -> Floats:
        """A sensible change in each dual; it differs between town and country."""
        return np.maximum(np.abs(self.duals), self.least_scale)

    def widen(self) -> None:
        """Gather pairs again if payments are near their ceilings or open sites have run out."""
        starved = self.best.starved > FEW * self.instance.k
        if starved or self._pressed().sum() > FEW * self.n:
            stale = starved or self.steps in REFLOOR_STEPS
            self._gather(None if stale else self.floors, self.oracle.margin)

    def step(self, most_blend: float, least_stride: float) -> None:
        scale = self.scale
        push = scale * self.direction
        push[: self.n] += self._tide(scale[: self.n])
        push[(self.duals <= self.least) & (push < 0)] = 0.0
        norm = float((push * self.direction).sum())
        if norm <= 0:
            return
        self.pace = max(self.pace, least_stride * self.size / self.room)
        move = np.clip(self.pace * self.room / norm * push, -scale, scale)
        trial = np.clip(self.duals + move, self.least, self.ceiling)
        found = self._evaluate(trial, self.core)
        change = found.slope - self.direction
        spread = float((scale * change * change * (push != 0)).sum())
        blend = -float((push * change).sum()) / spread if spread > 0 else 0.0
        blend = min(most_blend, max(most_blend / 10, blend))
        self.direction = self.direction + blend * change
        self.steps += 1
        self._remember(found, min(blend, MEMORY / (self.steps + MEMORY)))
        if found.value <= self.bound:
            self.pace *= SHRINKAGE
            return
        self.duals, self.best = trial, found
        if float((push * found.slope).sum()) >= 0:
            self.pace = min(2.0, self.pace * GROWTH)

    def _tide(self, scale: Floats) -> Floats:
        """(n,) a push on the price of all load at once, while too little or too much is taken.

        Payments in towns are small, so their own steps would take long to get there.
        """
        workload = self.instance.workload
        short = (workload * self.direction[: self.n]).sum() / workload.sum()
        strength = TIDE * self.instance.limited * 0.5 ** (self.steps / EBB)
        return strength * short * scale.sum() / workload.sum() * workload

    def _remember(self, found: Relaxed, blend: float) -> None:
        self.openness = (1 - blend) * self.openness
        self.openness[self.sites] += blend * found.opened
        servers = np.repeat(self.sites, found.opened)
        self.visits.append((blend, found.point, self.sites[found.site], found.share, servers))

    def _deflate(self) -> None:
        """A poor solution's prices are often far too high, and steps are slow to lower them."""
        start = self.duals
        while self.bound < 0.5 * self.cost and not self.run.expired():
            trial = np.minimum(0.7 * self.duals, self.ceiling)
            found = self._evaluate(trial, 0)
            if found.value <= self.bound + 0.01 * self.cost:
                break
            self.duals, self.best = trial, found
        if self.duals is not start:
            self._gather()

    def _pressed(self) -> Bools:
        near = self.duals > self.ceiling - 0.1 * HEADROOM * self.scale
        return near & (self.ceiling < self.most)

    def _inherited(self, past: Relaxation) -> tuple[Floats, Floats]:
        """Floors and margins. A site keeps its floor while that leaves it a choice."""
        at = np.minimum(np.searchsorted(past.sites, self.sites), len(past.sites) - 1)
        known, floors = past.sites[at] == self.sites, past.floors[at]
        choice = choice_of(past.pairs, past.payments)[at] if self.instance.lower.any() else np.inf
        new = np.flatnonzero(~known | (choice < LEAST_CHOICE * self.instance.lower))
        floors[new] = floors_for(self.instance, self.duals[: self.n], self.run, new)
        return floors, np.where(known, past.packing.margin[at], floors / 2)

    def _gather(self, floors: Floats | None = None, margin: Floats | None = None) -> None:
        instance, (payments, tolls) = self.instance, np.split(self.duals, [self.n])
        headroom = np.where(self._pressed(), 4 * HEADROOM, HEADROOM) * self.scale
        headroom[self.n :] = np.inf
        self.ceiling = np.minimum(self.duals + headroom, self.most)
        self.floors = floors_for(instance, payments, self.run) if floors is None else floors
        tolled = self.floors + self.cuts.headroom(tolls)
        pairs = gather_pairs(instance, self.ceiling[: self.n], tolled, self.run)
        self.oracle = Oracle(instance, pairs, self.cuts, self.run, margin)
        self.best = self._evaluate(self.duals, self.core)

    def _evaluate(self, duals: Floats, core: int) -> Relaxed:
        return self.oracle.relaxed(duals[: self.n], duals[self.n :], core)
