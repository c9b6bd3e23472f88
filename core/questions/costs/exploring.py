"""A best-first search among the choices of a table."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...search.run import Run
from .mending import mended
from .neighbours import Lessons, nearby_choices
from .starts import rounded_choice, roundings
from .table import Table, Verdict

# A smaller gain, as a share of the cost, does not renew the search's patience.
WORTHWHILE = 3e-5
# A restart draws this many roundings and judges the most promising few. Every option has a rare
# chance, and the odds of each are shaken by this much.
ROUNDINGS, TRIED, RARE, NOISE = 1000, 3, 0.005, 1.0
# The rare chances add up to this many servers at most, or no rounding would keep the rules.
MOST_RARE = 1.0


@dataclass(frozen=True)
class Depth:
    #: Choices whose neighbours are looked at without a gain, before the search ends.
    patience: int
    #: The neighbours of each that are judged.
    breadth: int
    #: Choices that cost this share more than the best are still of interest.
    window: float
    #: The most cells looked at. About 300 million take a second.
    work: float
    #: Fresh roundings of the relaxation that are tried within the patience.
    restarts: int = 0


@dataclass(frozen=True, eq=False)
class Hints:
    """What a relaxation says of each of a table's options."""

    openness: Floats
    prices: Floats


def explore(
    table: Table, starts: Sequence[tuple[Ints, Floats]], hints: Hints, depth: Depth, run: Run
) -> list[Verdict]:
    """The choices within the window of the best one found, best first."""
    table.focus(starts[0][0])
    lessons, pool = Lessons(table), _Pool(table, depth.window)
    for choice, prices in starts:
        pool.offer(choice, prices)
    idle, restarted, descending = 0, 0, None
    while idle < depth.patience and table.work < depth.work and not (run.expired() and idle):
        run.advance(table.work / depth.work)
        before, verdict = pool.best, descending
        due = restarted * depth.patience < idle * depth.restarts
        if verdict is None and not due:
            verdict = pool.next_in_window()
        if verdict is None and depth.restarts:
            verdict, restarted = _restart(table, hints, lessons, pool, run), restarted + 1
            descending = verdict
        if verdict is None and not due:
            break
        if verdict is not None:
            better = _expand(table, verdict, lessons, pool, depth.breadth)
            descending = better if descending and better and better.value > pool.cutoff else None
        idle += 1
        if before - pool.best > WORTHWHILE * pool.cost:
            idle = restarted = 0
    return sorted((v for v in pool.kept if v.value <= pool.cutoff), key=lambda v: v.value)


def _expand(
    table: Table, verdict: Verdict, lessons: Lessons, pool: _Pool, breadth: int
) -> Verdict | None:
    """Judge a choice's most promising neighbours. Returns the best, if it is better."""
    standing, best, judged = table.standing(verdict), verdict, 0
    lessons.learn(standing.last)
    cutoff = max(pool.cutoff, verdict.value)
    for choice, prices in nearby_choices(table, verdict, standing, lessons, cutoff):
        found = pool.offer(choice, prices, cutoff)
        judged += found is not None
        best = found if found is not None and found.value < best.value else best
        if judged >= breadth or (judged > 3 and best is not verdict):
            break
    return None if best is verdict else best


def _restart(table: Table, hints: Hints, lessons: Lessons, pool: _Pool, run: Run) -> Verdict | None:
    """The best of the roundings that, for all that has been learnt, might beat the best choice."""
    menu, best = table.menu, None
    uses, allowed = menu.counted_rules
    rare = min(RARE, MOST_RARE / len(menu))
    options, servers = roundings(menu, hints.openness + rare, ROUNDINGS, NOISE, run)
    table.work += 40 * ROUNDINGS * len(options)
    excess = np.maximum(servers @ uses[:, options].T - allowed, 0).sum(axis=1)
    if excess.min() > 0:
        nearest = rounded_choice(menu, options, servers[excess.argmin()])
        choice = mended(menu, nearest, lessons.values[0, :-1], run)
        return None if choice is None else pool.offer(choice, hints.prices[choice])
    servers = servers[excess == 0]
    judged = 0
    for _ in range(10 * TRIED):
        bound = (lessons.paid + servers @ lessons.values[:, options].T).max(axis=1)
        choice = rounded_choice(menu, options, servers[bound.argmin()])
        servers = servers[(servers != servers[bound.argmin()]).any(axis=1)]
        found = pool.offer(choice, hints.prices[choice]) if menu.admits(choice) else None
        if found is not None:
            lessons.learn(table.standing(found).last)
            best, judged = found if best is None or found.value < best.value else best, judged + 1
        if judged >= TRIED or not len(servers):
            break
    return best


class _Pool:
    """Every choice that was judged, and those whose neighbours are still to be looked at."""

    def __init__(self, table: Table, window: float) -> None:
        self.table, self.window = table, window
        #: The least value, and that choice's cost without penalties, roughly.
        self.best = self.cost = math.inf
        self.seen: set[bytes] = set()
        self.kept: list[Verdict] = []
        self.waiting: list[tuple[float, int, Verdict]] = []

    @property
    def cutoff(self) -> float:
        return self.best + self.window * self.cost

    def next_in_window(self) -> Verdict | None:
        if not self.waiting or self.waiting[0][0] > self.cutoff:
            return None
        return heapq.heappop(self.waiting)[2]

    def offer(self, choice: Ints, prices: Floats, cutoff: float = math.inf) -> Verdict | None:
        """None if the choice is known already."""
        key = choice.astype("int64").tobytes()
        if key in self.seen:
            return None
        self.seen.add(key)
        verdict = self.table.judge(choice, prices, cutoff)
        if verdict.value < self.best:
            opening = float(self.table.menu.cost[choice].sum())
            self.best = verdict.value
            self.cost = min(abs(self.best), opening + float(self.table.trip.sum()))
        if verdict.value <= min(cutoff, self.cutoff):
            self.kept.append(verdict)
            heapq.heappush(self.waiting, (verdict.value, len(self.kept), verdict))
        return verdict
