"""The Lagrangian relaxation of the capacitated p-median problem, and the ascent on its dual.

The constraints that every point is served are dualised (Cornuéjols, Sridharan and Thizy 1991).
Each site then solves a knapsack between its limits, and the best k sites open. At any multipliers,
no plan costs less than that. The volume algorithm also tells how far each site is open on average.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ....arrays import Bools, Floats, Ints, totals
from ....model.plan import GAP_TOLERANCE
from ....search.budget import Budget
from ....search.instance import Instance
from ....search.run import Run
from ....search.solution import Solution
from ....search.volume import Oracle, VolumeParams, volume_algorithm
from .cuts import Cuts
from .gathering import choice_of, floors_for, gather_pairs
from .knapsack import Pairs, SiteKnapsacks
from .multipliers import first_multipliers, least_scale
from .oracle import KnapsackOracle, RelaxedSolution

# A multiplier may rise by this share of its scale before pairs must be gathered again. One
# that has done so gets four times as much.
HEADROOM = 0.3
# Pairs are not gathered again for fewer than this share of the points or servers.
FEW = 0.004
# Floors set at the first multipliers are too generous later, so they are renewed at these steps.
REFLOOR_STEPS = (24, 60)
# A floor from an earlier ascent is kept while it offers this many times the lower limit.
LEAST_CHOICE = 1.3
# The weight of a step on the price of all load at once, against the multipliers' own steps, and
# the steps in which it halves: it also blurs which sites in a town are the best.
COMMON_WEIGHT, COMMON_HALF_LIFE = 2.0, 20
# Shares of past steps that are kept for the primal average (50 MB).
MOST_REMEMBERED = 2_000_000
# A district that is one server short costs far more than one with a server to spare.
SPARE, SCALING_ROUNDS = 1.01, 30

#: One relaxed solution: its weight in the average, its points, sites and shares, and its servers.
Iterate = tuple[float, Ints, Ints, Floats, Ints]


@dataclass(frozen=True, eq=False)
class WarmStart:
    """Where an ascent begins. Whatever is left out is worked out from the solution."""

    multipliers: Floats | None = None
    #: The working sites, in order. They hold the existing servers, and room for k.
    sites: Ints | None = None
    cuts: Cuts | None = None
    #: The gain that the first step aims at, as a share of the cost.
    target: float | None = None
    #: An ascent on the same points, whose direction and averages are carried on.
    past: Relaxation | None = None


@dataclass(frozen=True, eq=False)
class Relaxation:
    #: Holds for plans on the working `sites`, and so for all plans only if these are `complete`.
    bound: float
    sites: Ints
    #: (n,)
    multipliers: Floats
    cuts: Cuts
    #: (m,) how far each site is open on average.
    openness: Floats
    #: The working sites' pairs that matter at these multipliers, and their best clusters.
    pairs: Pairs
    knapsacks: SiteKnapsacks
    #: The working sites' floors, without the cuts' terms.
    floors: Floats
    #: The dual of the number of servers: the value of the last site that is open.
    threshold: float
    iterates: tuple[Iterate, ...]
    #: (n,) how far each point is under-served on average, and the last step's target.
    direction: Floats
    target: float

    @property
    def complete(self) -> bool:
        return len(self.sites) == len(self.openness)

    @cached_property
    def average(self) -> tuple[sparse.coo_matrix, Floats]:
        """The (n, m) shares and (m,) open servers of the last relaxed solutions, on average."""
        blend, point, site, share, servers = zip(*self.iterates)
        weight = np.array(blend) * np.append(np.cumprod(1 - np.array(blend[:0:-1]))[::-1], 1.0)
        weight /= weight.sum()
        shape = (len(self.multipliers), len(self.openness))
        where = np.concatenate(point), np.concatenate(site)
        shares = np.concatenate(share) * np.repeat(weight, [len(s) for s in share])
        each = np.repeat(weight, len(servers[0]))
        opened = totals(np.concatenate(servers), each, shape[1])
        return sparse.csr_matrix((shares, where), shape).tocoo(), opened

    def feasible_openness(self, instance: Instance) -> Floats:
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
        for _ in range(SCALING_ROUNDS):
            opened = np.clip(opened * instance.k / opened.sum(), least, most)
        return np.where(
            instance.fixed, 1.0, np.minimum(opened * instance.k / opened.sum(), instance.slots)
        )

    def prices_at(self, sites: Ints) -> Floats:
        """What a unit of load would cost at these sites, which are among the working ones."""
        at = np.minimum(np.searchsorted(self.sites, sites), len(self.sites) - 1)
        return np.where(self.sites[at] == sites, -self.knapsacks.margin[at], 0.0)

    def closes(self, solution: Solution) -> bool:
        """No plan is noticeably better than the solution."""
        return self.complete and closes(self.bound, solution)


def closes(bound: float, solution: Solution) -> bool:
    return solution.valid and solution.value - bound <= GAP_TOLERANCE * solution.cost


def relax(
    solution: Solution, run: Run, steps: int, core: int = 0, start: WarmStart | None = None
) -> Relaxation:
    """Raise the bound for `steps` steps. `core` is that of `knapsack.pack`, for hard membership."""
    start = start or WarmStart()
    dual, past = _RestrictedDual(solution, start, core, run), start.past
    params = VolumeParams(steps)
    weight = params.first_weight / (1 if start.multipliers is None else 2 if past is None else 3)
    last = params.last_weight if steps > 30 else weight
    ascent = volume_algorithm(
        dual,
        dual.start,
        solution.value,
        replace(params, first_weight=weight, last_weight=last),
        Budget(run),
        objective=solution.cost,
        target=start.target,
        direction=None if past is None else np.append(past.direction, dual.cuts.excess),
        steps=dual.steps,
    )
    n = solution.instance.n
    multipliers, duals = np.split(ascent.multipliers, [n])
    pairs, knapsacks = dual.oracle.knapsacks(multipliers, duals, dual.core)
    chosen = (ascent.best.opened > 0) & ~dual.instance.fixed
    return Relaxation(
        ascent.best.value,
        dual.sites,
        multipliers,
        replace(dual.all_cuts, duals=duals, excess=ascent.direction[n:]),
        dual.openness,
        pairs,
        knapsacks,
        dual.floors,
        float(knapsacks.value[chosen].max()) if chosen.any() else 0.0,
        tuple(dual.iterates),
        ascent.direction[:n],
        ascent.target,
    )


class _RestrictedDual(Oracle[RelaxedSolution]):
    """The dual on the working sites, within a box in which the gathered pairs are all that matter.

    Its variables are the points' multipliers, and then the cuts' duals.
    """

    oracle: KnapsackOracle

    def __init__(self, solution: Solution, start: WarmStart, core: int, run: Run) -> None:
        n, m, past = solution.instance.n, solution.instance.m, start.past
        self.sites = np.arange(m) if start.sites is None else start.sites
        self.all_cuts = start.cuts or Cuts.none(np.zeros(n, int), np.zeros(m, int))
        self.instance = instance = solution.instance.with_sites(self.sites)
        self.cuts = cuts = self.all_cuts.at(self.sites)
        self.run, self.n, self.core = run, n, core if instance.single_source else 0
        first = first_multipliers(solution) if start.multipliers is None else start.multipliers
        self.start = np.append(np.minimum(first, instance.first_penalty), cuts.duals)
        self.lower = np.append(np.full(n, -np.inf), 0 * cuts.duals)
        self.most = self.upper = np.append(instance.first_penalty, cuts.duals + np.inf)
        self.least_scale = np.append(least_scale(solution), cuts.scale)
        self.steps = 0 if past is None else len(past.iterates)
        self.openness = np.zeros(m) if past is None else past.openness
        remembered = max(4, min(60, MOST_REMEMBERED // n))
        self.iterates = deque(past.iterates if past else (), remembered)
        self._gather(self.start, *(() if past is None else self._inherited(past)))
        if past is None:
            self._deflate(solution.cost)

    def evaluate(self, multipliers: Floats) -> RelaxedSolution:
        return self.oracle.relaxed(multipliers[: self.n], multipliers[self.n :], self.core)

    def average(self, found: RelaxedSolution, weight: float) -> None:
        self.steps += bool(self.iterates)
        self.openness = (1 - weight) * self.openness
        self.openness[self.sites] += weight * found.opened
        servers = np.repeat(self.sites, found.opened)
        self.iterates.append((weight, found.point, self.sites[found.site], found.share, servers))

    def refresh(self, multipliers: Floats, best: RelaxedSolution) -> RelaxedSolution:
        """Gather pairs again if multipliers are near the box's edge or open sites have run out."""
        starved = best.starved > FEW * self.instance.k
        if not starved and self._pressed(multipliers).sum() <= FEW * self.n:
            return best
        stale = starved or self.steps in REFLOOR_STEPS
        self._gather(multipliers, None if stale else self.floors, self.oracle.margin)
        return self.evaluate(multipliers)

    def precondition(self, multipliers: Floats, direction: Floats) -> Floats:
        """With a step on the price of all load, while too little or too much is taken.

        Multipliers in towns are small, so their own steps would take long to get there.
        """
        scale, workload, n = self.scale(multipliers), self.instance.workload, self.n
        short = (workload * direction[:n]).sum() / workload.sum()
        weight = COMMON_WEIGHT * self.instance.limited * 0.5 ** (self.steps / COMMON_HALF_LIFE)
        push = scale * direction
        push[:n] += weight * short * scale[:n].sum() / workload.sum() * workload
        return push

    def _deflate(self, cost: float) -> None:
        """A poor solution's prices are often far too high, and steps are slow to lower them."""
        given, bound = self.start, self.evaluate(self.start).value
        while bound < 0.5 * cost and not self.run.expired():
            trial = np.minimum(0.7 * self.start, self.upper)
            value = self.evaluate(trial).value
            if value <= bound + 0.01 * cost:
                break
            self.start, bound = trial, value
        if self.start is not given:
            self._gather(self.start)

    def _pressed(self, point: Floats) -> Bools:
        near = point > self.upper - 0.1 * HEADROOM * self.scale(point)
        return near & (self.upper < self.most)

    def _inherited(self, past: Relaxation) -> tuple[Floats, Floats]:
        """Floors and margins. A site keeps its floor while that leaves it a choice."""
        at, lower = np.searchsorted(past.sites[:-1], self.sites), self.instance.lower
        known, floors = past.sites[at] == self.sites, past.floors[at]
        choice = choice_of(past.pairs, past.multipliers)[at] if lower.any() else np.inf
        new = np.flatnonzero(~known | (choice < LEAST_CHOICE * lower))
        floors[new] = floors_for(self.instance, self.start[: self.n], self.run, new)
        return floors, np.where(known, past.knapsacks.margin[at], floors / 2)

    def _gather(
        self, point: Floats, floors: Floats | None = None, margin: Floats | None = None
    ) -> None:
        instance, (multipliers, duals) = self.instance, np.split(point, [self.n])
        headroom = np.where(self._pressed(point), 4 * HEADROOM, HEADROOM) * self.scale(point)
        headroom[self.n :] = np.inf
        self.upper = np.minimum(point + headroom, self.most)
        self.floors = floors_for(instance, multipliers, self.run) if floors is None else floors
        floors = self.floors + self.cuts.headroom(duals)
        pairs = gather_pairs(instance, self.upper[: self.n], floors, self.run)
        self.oracle = KnapsackOracle(instance, pairs, self.cuts, self.run, margin)
