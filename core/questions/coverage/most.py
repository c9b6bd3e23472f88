"""The most that a number of servers can serve."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints
from ...search.covering.allowance import Allowance
from ...search.covering.completion import Swaps
from ...search.covering.cover import Choice, Cover
from ...search.covering.program import CoverProgram
from ...search.covering.relaxation import Ceiling, Relaxation, capacity
from ...search.covering.siting import Siting
from ...search.run import Run
from .breeding import bred

# The search keeps to the sites whose takings are within this share of the going rate.
PROMISING = 0.08
# Under limits, backups or a budget: sweeps over all servers for each unit of allowed work.
SWEEPS = 30
# The share of the work for an attempt to serve everyone, where the bound allows that.
# A cover of fewer points than this gets less.
EVERYONE_WORK, MANY_POINTS = 0.1, 1_000
#: Is told of the best choice so far.
Show = Callable[[Choice], None]


@dataclass(frozen=True, eq=False)
class Most:
    choice: Choice
    #: No choice serves more worth of first copies.
    bound: float
    #: The same for any number of servers, limits aside, and the (n,) payments behind it.
    ceiling: Ceiling
    payments: Floats
    #: The worth of one more unit of the budget.
    price: float


def serve_most(
    cover: Cover,
    count: int,
    exactly: bool,
    allowance: Allowance,
    run: Run,
    start: Ints | None = None,
    wanted: float = 0.0,
    show: Show = lambda choice: None,
) -> Most:
    """With up to `count` servers, or `exactly` that many. It gives up if `wanted` is too much."""
    cover = _within_means(cover, count)
    siting, most = Siting(cover, run), None if exactly else count
    if start is not None or (exactly and cover.budget < math.inf):
        siting.move_to(cover.sites.cheapest(count) if start is None else start)
    siting.grow_to(count, not exactly)
    best = _Best(siting)
    for _ in range(2):
        siting.sweep(most=most)
        best.look()
    show(best.choice)
    with run.stage(0.0, 0.2):
        relaxation = Relaxation(cover, count, best.choice.served[0], allowance, run)
    reached = cover.reach.T @ cover.points.workload
    within = np.flatnonzero(cover.reach.getnnz(axis=1))
    everyone = float(cover.points.first[within].sum())
    bound = min(relaxation.bound, capacity(cover.points, cover.sites, count, reached), everyone)

    def settled(served: float) -> bool:
        if cover.has_backups:
            return bound < wanted or sum(best.choice.served) >= sum(cover.points.whole)
        return bound < wanted or served >= bound * (1 - 1e-9)

    with run.stage(0.2, 0.9):
        if not settled(best.choice.served[0]) and len(siting.movable):
            if cover.plain and cover.budget == math.inf:
                sites = _for_all(siting, within, allowance) if bound == everyone else None
                if sites is None:
                    few = cover.on_sites(np.union1d(relaxation.promising(PROMISING), siting.chosen))
                    few, worth = few.condensed(), siting.usual_worth()
                    chosen = bred(few, few.find(best.choice.sites), worth, settled, allowance, run)
                    sites = few.sites.columns[chosen]
                siting.move_to(cover.find(np.unique(sites)))
                siting.sweep(most=count)
                best.look()
            else:
                sweeps = int(SWEEPS * allowance.work * min(1.0, cover.m / 200)) + 3
                siting.anneal(allowance.work, sweeps, 1.0, relaxation.price, most, best.look)
    choice = best.choice
    if not settled(choice.served[0]) or cover.sites.lower.any():
        possible = cover
        if not cover.limited:
            kept = np.union1d(relaxation.possible(choice.served[0]), cover.find(choice.sites))
            possible = cover.on_sites(kept).condensed()
        if allowance.admits(possible):
            program = CoverProgram(possible, count * exactly, count)
            found, proofs = program.minimise([program.first, program.backups], allowance.nodes, run)
            if found is not None and (cover.sites.lower.any() or not choice.beats(found)):
                choice, bound = found, found.served[0] if proofs else bound
    return Most(choice, bound, relaxation.ceiling, relaxation.payments, relaxation.price)


def polished(
    cover: Cover, most: Most, count: int, exactly: bool, allowance: Allowance, run: Run
) -> Choice:
    """The choice of a thinned cover, settled on the real points."""
    siting = Siting(cover, run)
    siting.move_to(cover.find(most.choice.sites))
    best = _Best(siting)
    siting.anneal(allowance.work / 4, 10, 0.2, most.price, None if exactly else count, best.look)
    return best.choice


def _for_all(siting: Siting, points: Ints, allowance: Allowance) -> Ints | None:
    """Sites that serve all these points, if any are found. Annealing is slow to win light ones."""
    search = Swaps(siting.cover.on_points(points), siting.chosen, siting.run)
    work = EVERYONE_WORK * allowance.work * min(1.0, len(points) / MANY_POINTS)
    return search.choice().sites if search.search(siting.run.work + work) else None


def _within_means(cover: Cover, count: int) -> Cover:
    """Without the budget, if it pays for any sites."""
    sites = cover.sites
    dearest = replace(sites, cost=-sites.cost).cheapest(count)
    affordable = sites.cost[dearest].sum() <= cover.budget * (1 + 1e-10)
    stackable = not cover.limited and (sites.slots > 1).any()
    return replace(cover, budget=math.inf) if affordable and not stackable else cover


class _Best:
    """The best choice that a siting has been through."""

    def __init__(self, siting: Siting) -> None:
        self._siting, self.choice = siting, siting.choice()

    def look(self) -> None:
        if not self.choice.beats(Choice(self.choice.sites, self._siting.served)):
            self.choice = self._siting.choice()
