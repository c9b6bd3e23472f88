"""The maximal covering location problem (Church and ReVelle 1974).

A greedy start, the Lagrangian bound, a search among the sites that it favours, and on small
instances the integer program.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints
from ...search.budget import Budget
from ...search.covering.instance import Choice, CoveringInstance
from ...search.covering.params import CoveringParams
from ...search.covering.program import CoverProgram
from ...search.covering.relaxation import CoverageBound, MaximalCoverDual, capacity
from ...search.covering.state import CoverState
from ...search.covering.weighting import WeightedSwaps
from ...search.run import Run
from .capacitated_bound import capacitated_bound
from .memetic import evolve

# The search keeps to the sites whose sums are within this share of the price of a server.
PROMISING = 0.08
# Under limits, backups or a budget: sweeps over all servers for each unit of allowed work.
SWEEPS = 30
# The share of the work for an attempt to serve everyone, where the bound allows that.
# A cover of fewer points than this gets less.
EVERYONE_WORK, MANY_POINTS = 0.1, 1_000
#: Is told of the best choice so far.
Show = Callable[[Choice], None]


@dataclass(frozen=True, eq=False)
class MaximalCover:
    choice: Choice
    #: No choice serves more worth of first copies.
    bound: float
    #: The same for any number of servers, and the (n,) best multipliers if limits are left aside.
    dual_bound: CoverageBound
    multipliers: Floats
    #: The worth of one more unit of the budget.
    price: float


def maximal_cover(
    cover: CoveringInstance,
    count: int,
    exactly: bool,
    params: CoveringParams,
    run: Run,
    start: Ints | None = None,
    wanted: float = 0.0,
    show: Show = lambda choice: None,
) -> MaximalCover:
    """With up to `count` servers, or `exactly` that many. It gives up if `wanted` is too much."""
    cover = _within_means(cover, count)
    state, most = CoverState(cover, run), None if exactly else count
    if start is not None or (exactly and cover.budget < math.inf):
        state.move_to(cover.sites.cheapest(count) if start is None else start)
    state.grow_to(count, not exactly)
    best = _Incumbent(state)
    for _ in range(2):
        state.sweep(most=most)
        best.update()
    show(best.choice)
    with run.stage(0.0, 0.2):
        relaxation = MaximalCoverDual(cover, count, best.choice.served[0], params, run)
    reached = cover.reach.T @ cover.points.workload
    within = np.flatnonzero(cover.reach.getnnz(axis=1))
    everyone = float(cover.points.first[within].sum())
    bound = min(relaxation.bound, capacity(cover.points, cover.sites, count, reached), everyone)

    def settled(served: float) -> bool:
        if cover.has_backups:
            return bound < wanted or sum(best.choice.served) >= sum(cover.points.whole)
        return bound < wanted or served >= bound * (1 - 1e-9)

    with run.stage(0.2, 0.9):
        if not settled(best.choice.served[0]) and len(state.movable):
            if cover.plain and cover.budget == math.inf:
                sites = _for_all(state, within, params) if bound == everyone else None
                if sites is None:
                    few = cover.on_sites(np.union1d(relaxation.promising(PROMISING), state.chosen))
                    few, worth = few.condensed(), state.usual_worth()
                    chosen = evolve(few, few.find(best.choice.sites), worth, settled, params, run)
                    sites = few.sites.columns[chosen]
                state.move_to(cover.find(np.unique(sites)))
                state.sweep(most=count)
                best.update()
            else:
                sweeps = int(SWEEPS * params.work * min(1.0, cover.m / 200)) + 3
                state.anneal(params.work, sweeps, 1.0, relaxation.price, most, best.update)
    choice, dual_bound = best.choice, relaxation.dual_bound
    full = np.isfinite(cover.sites.upper).any() and cover.points.workload.any()
    if full and not settled(choice.served[0]) and not run.expired():
        budget, served = Budget(run, params.work / 5), choice.served[0]
        limited = capacitated_bound(
            cover, count, relaxation.multipliers, served, params.steps, budget
        )
        dual_bound = min(dual_bound, limited, key=lambda each: each.at(count))
        bound = min(bound, dual_bound.at(count))
    if not settled(choice.served[0]) or cover.sites.lower.any():
        possible = cover
        if not cover.limited:
            kept = np.union1d(relaxation.possible(choice.served[0]), cover.find(choice.sites))
            possible = cover.on_sites(kept).condensed()
        if (nodes := params.node_limit(possible)) is not None:
            program = CoverProgram(possible, count * exactly, count)
            found, proofs = program.minimise([program.first, program.backups], nodes, run)
            if found is not None and (cover.sites.lower.any() or not choice.beats(found)):
                choice, bound = found, found.served[0] if proofs else bound
    return MaximalCover(choice, bound, dual_bound, relaxation.multipliers, relaxation.price)


def polished(
    cover: CoveringInstance,
    most: MaximalCover,
    count: int,
    exactly: bool,
    params: CoveringParams,
    run: Run,
) -> Choice:
    """The choice of an aggregated instance, settled on the real points."""
    state = CoverState(cover, run)
    state.move_to(cover.find(most.choice.sites))
    best = _Incumbent(state)
    state.anneal(params.work / 4, 10, 0.2, most.price, None if exactly else count, best.update)
    return best.choice


def _for_all(state: CoverState, points: Ints, params: CoveringParams) -> Ints | None:
    """Sites that serve all these points, if any are found. Annealing is slow to win light ones."""
    search = WeightedSwaps(state.cover.on_points(points), state.chosen, state.run)
    work = EVERYONE_WORK * params.work * min(1.0, len(points) / MANY_POINTS)
    return search.choice().sites if search.search(Budget(state.run, work)) else None


def _within_means(cover: CoveringInstance, count: int) -> CoveringInstance:
    """Without the budget, if it pays for any sites."""
    sites = cover.sites
    dearest = replace(sites, cost=-sites.cost).cheapest(count)
    affordable = sites.cost[dearest].sum() <= cover.budget * (1 + 1e-10)
    stackable = not cover.limited and (sites.slots > 1).any()
    return replace(cover, budget=math.inf) if affordable and not stackable else cover


class _Incumbent:
    """The best choice that a state has been through."""

    def __init__(self, state: CoverState) -> None:
        self._state, self.choice = state, state.choice()

    def update(self) -> None:
        if not self.choice.beats(Choice(self.choice.sites, self._state.served)):
            self.choice = self._state.choice()
