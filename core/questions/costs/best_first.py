"""Best-first search among the choices of a `TransportTable`, with restarts from roundings."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints
from ...search.budget import Budget
from .compound_moves import BendersCuts, nearby_choices
from .construction import rounded_choice, roundings
from .params import BestFirstParams
from .repair import repaired
from .transport import Estimate, TransportTable

# A smaller gain, as a share of the cost, does not renew the search's patience.
WORTHWHILE = 3e-5
# A restart draws this many roundings, and evaluates the most promising few.
ROUNDINGS, TRIED = 1000, 3
# Each option's chance is raised by this, but by one server in all, or no rounding is feasible.
LEAST_CHANCE = 0.005


def best_first_search(
    table: TransportTable, starts: Sequence[Estimate], params: BestFirstParams
) -> list[Estimate]:
    """The choices within the window of the best one found, best first."""
    run, budget = table.run, Budget(table.run, params.work)
    table.focus(starts[0].choice)
    cuts, frontier = BendersCuts(table), _Frontier(table, params.window)
    for start in starts:
        frontier.offer(start.choice, start.prices)
    idle, restarted, descending = 0, 0, None
    while idle < params.patience and budget.left and not (run.expired() and idle):
        run.advance(budget.spent / budget.work)
        before, estimate = frontier.best, descending
        due = restarted * params.patience < idle * params.restarts
        if estimate is None and not due:
            estimate = frontier.next_in_window()
        if estimate is None and params.restarts:
            estimate, restarted = _restart(table, cuts, frontier), restarted + 1
            descending = estimate
        if estimate is None and not due:
            break
        if estimate is not None:
            better = _expand(table, estimate, cuts, frontier, params.breadth)
            outside = better is not None and better.value > frontier.cutoff
            descending = better if descending and outside else None
        idle += 1
        if before - frontier.best > WORTHWHILE * frontier.cost:
            idle = restarted = 0
    return sorted((v for v in frontier.kept if v.value <= frontier.cutoff), key=lambda v: v.value)


def _expand(
    table: TransportTable, estimate: Estimate, cuts: BendersCuts, frontier: _Frontier, breadth: int
) -> Estimate | None:
    """Evaluate a choice's most promising neighbours. Returns the best, if it is better."""
    assignment, best, evaluated = table.assignment(estimate), estimate, 0
    cuts.add(assignment.last)
    cutoff = max(frontier.cutoff, estimate.value)
    for choice, prices in nearby_choices(table, estimate, assignment, cuts, cutoff):
        found = frontier.offer(choice, prices, cutoff)
        evaluated += found is not None
        best = found if found is not None and found.value < best.value else best
        if evaluated >= breadth or (evaluated > 3 and best is not estimate):
            break
    return None if best is estimate else best


def _restart(table: TransportTable, cuts: BendersCuts, frontier: _Frontier) -> Estimate | None:
    """The best of a few randomised roundings: those with the lowest bound by the cuts."""
    facilities, run, best = table.facilities, table.run, None
    uses, allowed = facilities.counted_constraints
    least = min(LEAST_CHANCE, 1 / len(facilities))
    options, servers = roundings(facilities, table.dual.primal + least, ROUNDINGS, run)
    excess = np.maximum(servers @ uses[:, options].T - allowed, 0).sum(axis=1)
    if excess.min() > 0:
        nearest = rounded_choice(facilities, options, servers[excess.argmin()])
        choice = repaired(facilities, nearest, cuts.values[0, :-1], run)
        return None if choice is None else frontier.offer(choice, table.dual.prices[choice])
    servers = servers[excess == 0]
    evaluated = 0
    for _ in range(10 * TRIED):
        bound = (cuts.constants + servers @ cuts.values[:, options].T).max(axis=1)
        choice = rounded_choice(facilities, options, servers[bound.argmin()])
        servers = servers[(servers != servers[bound.argmin()]).any(axis=1)]
        feasible = facilities.admits(choice)
        found = frontier.offer(choice, table.dual.prices[choice]) if feasible else None
        if found is not None:
            cuts.add(table.assignment(found).last)
            best = found if best is None or found.value < best.value else best
            evaluated += 1
        if evaluated >= TRIED or not len(servers):
            break
    return best


class _Frontier:
    """Every choice that was evaluated, and those whose neighbours are still to be looked at."""

    def __init__(self, table: TransportTable, window: float) -> None:
        self.table, self.window = table, window
        #: The least value, and that choice's cost without penalties, roughly.
        self.best = self.cost = math.inf
        self.seen: set[bytes] = set()
        self.kept: list[Estimate] = []
        self.waiting: list[tuple[float, int, Estimate]] = []

    @property
    def cutoff(self) -> float:
        return self.best + self.window * self.cost

    def next_in_window(self) -> Estimate | None:
        if not self.waiting or self.waiting[0][0] > self.cutoff:
            return None
        return heapq.heappop(self.waiting)[2]

    def offer(self, choice: Ints, prices: Floats, cutoff: float = math.inf) -> Estimate | None:
        """None if the choice is known already."""
        key = choice.astype("int64").tobytes()
        if key in self.seen:
            return None
        self.seen.add(key)
        estimate = self.table.evaluate(choice, prices, cutoff)
        if estimate.value < self.best:
            opening = float(self.table.facilities.cost[choice].sum())
            self.best = estimate.value
            self.cost = min(abs(self.best), opening + float(self.table.trip.sum()))
        if estimate.value <= min(cutoff, self.cutoff):
            self.kept.append(estimate)
            heapq.heappush(self.waiting, (estimate.value, len(self.kept), estimate))
        return estimate
