"""A lower bound at any size: ascend on merged points, pass the payments down, check every site.

The bound is true for any payments and tolls, so these may come from a much smaller problem.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy.spatial import cKDTree

from ....arrays import Floats, Ints, smallest, totals
from ....search.aggregation import representative_sites
from ....search.allocation import allocate, dual_bound
from ....search.nearby import TooManyPairsError, nearest_points
from ....search.run import Run
from ....search.solution import Solution
from ..levels import Level, Levels
from .ascent import Relaxation, Start, closes, relax
from .cuts import Cuts
from .payments import lifted, mild_penalty, with_penalty
from .relaxed import dual_value, open_servers
from .scan import scan
from .separation import Separator
from .working import best_of_cells, favourites, spread_sample, working_sites

# Up to this many points a server, whole points matter enough to the bound to be worth the time.
SMALL_CLUSTER = 25
# The points around a knapsack's last one that must then be taken whole.
CORE = 8
# Steps between two renewals of the working sites and the cuts.
STEPS = 14
# Working sites for each server, at least and at most. Fewer servers than this count as this many.
LEAST_SITES, MOST_SITES, FEW_SERVERS = 12, 70, 10
# The pairs that an ascent may have for each server, and how many clusters' worth a site gathers.
PAIRS_PER_SERVER, CLUSTERS_PER_SITE = 12_000, 2.5
# A new round lengthens the last one's stride so much, and a new level starts with this stride.
KICK, LIFT_STRIDE = 1.5, 0.003
# The rounds end when so many of them close less of the gap than this.
IDLE_ROUNDS, LEAST_CLOSING = 4, 0.04
# The shares of the work that may have gone by the end of the coarsest level, and of the next.
COARSE_SHARE, MIDDLE_SHARE = 0.45, 0.75
# Another scan is worth its work while the last one lost this share of the gap, until so many
# have not raised the bound.
LEAST_LOSS, IDLE_SCANS = 0.1, 3
# No ascent is started on more pairs than this; they would take about a gigabyte.
MOST_PAIRS = 6_000_000


@dataclass(frozen=True)
class Toil:
    """How hard to try."""

    #: Rounds of cuts on the coarsest level, and steps where points must be taken whole.
    rounds: int
    steps: int
    #: The work to keep to, apart from one scan of all sites.
    work: float
    #: A gap below this share of the cost is not worth further cuts or levels.
    enough: float
    #: Nor are cuts that raise the bound by less than this share for a unit of work.
    least_rate: float = 0.0


@dataclass(frozen=True, eq=False)
class Rung:
    """A relaxation on one level, and the solution that it aimed at."""

    level: Level
    solution: Solution
    relaxation: Relaxation
    #: It comes from a long ascent, and is not just another round.
    final: bool


class Proof:
    """The best bound so far, and the latest relaxation, which also guides the search."""

    def __init__(self, levels: Levels, run: Run) -> None:
        self.levels, self.run = levels, run.fork(1)
        real, base = levels.instance, levels[0]
        #: No plan has a smaller value, with unserved copies fined at `penalty`.
        self.bound, self.penalty = -math.inf, real.penalty
        self.latest: Rung | None = None
        self._base: Rung | None = None
        self._separator = Separator(real, base.instance, base.labels)

    @cached_property
    def _cell(self) -> Ints:
        """(m,) the first level's point that is near each real site."""
        real, base = self.levels.instance, self.levels[0]
        if base.instance.m < real.m and (
            real.point_positions is None or real.site_positions is None
        ):
            return base.labels[nearest_points(real, np.arange(real.m))]
        if base.instance.m < real.m:
            return cKDTree(base.instance.point_positions).query(real.site_positions)[1]
        return nearest_points(base.instance, np.arange(real.m))

    def start(
        self, coarse: Solution, steps: int, penalty: float | None = None
    ) -> Relaxation | None:
        """Begin from a fair solution on the first level. None if there are too many pairs."""
        instance, level = coarse.instance, self.levels[0]
        self.bound, self.penalty = -math.inf, penalty or mild_penalty(coarse)
        self._base = self.latest = None
        sites = working_sites(instance, representative_sites(instance, self.run), coarse.sites)
        unit = float((instance.workload * instance.copies).sum()) / instance.k
        cuts = Cuts.none(np.arange(instance.n), self._cell[level.sites], unit)
        with suppress(TooManyPairsError):
            self._base = self._relax(level, coarse, steps, Start(None, sites, cuts))
        return None if self._base is None else self._base.relaxation

    def start_from(self, best: Solution, penalty: float | None = None) -> None:
        """Begin from a real solution that was found by other means. The levels must have its
        sites."""
        instance, base, run = best.instance, self.levels[0], self.run
        coarse = allocate(
            base.instance, np.searchsorted(base.sites, best.sites), run, tolerance=1e-3
        )
        if instance.sites_fixed:
            start = self.levels.top.adopt(coarse, base)
            self.bound = dual_bound(allocate(instance, best.sites, run, start))
        else:
            self.start(coarse, 6 * STEPS, penalty)

    def lower(self, solution: Solution) -> float | None:
        """No plan that serves as much as the solution costs less."""
        if not math.isfinite(self.bound):
            return None
        return self.bound - (with_penalty(solution, self.penalty).value - solution.cost)

    def closes(self, solution: Solution) -> bool:
        return closes(self.bound, solution)

    def climb(self, best: Solution, toil: Toil) -> Iterator[None]:
        """Raise the bound towards a real solution's value, pausing after each piece of work."""
        rung, run = self._base, self.run
        if rung is None:
            return
        run.work, best = 0.0, with_penalty(best, self.penalty)
        with suppress(TooManyPairsError):
            rung = self._base = yield from self._cut(rung, toil.rounds, COARSE_SHARE, toil)
            for number, size in list(enumerate(self.levels.sizes))[1:-1]:
                if run.expired() or run.work + 3 * self._ascent_work(size) > toil.work:
                    break
                level = self.levels[number]
                solution = level.adopt(rung.solution, rung.level)
                if not level.instance.complete:
                    solution = allocate(level.instance, solution.sites, run, solution, 1e-3)
                rung = self._relax(level, solution, 2 * STEPS, self._moved(rung, level))
                yield
                rung = yield from self._cut(rung, toil.rounds // 2, MIDDLE_SHARE, toil)
            if not run.expired() and not self.closes(best):
                yield from self._finish(rung, best, toil)

    def _cut(
        self, rung: Rung, rounds: int, share: float, toil: Toil
    ) -> Generator[None, None, Rung]:
        """Rounds of new cuts and sites on one level."""
        run, bounds, works = self.run, [rung.relaxation.bound], [self.run.work]
        for number in range(rounds):
            before, solution = rung.relaxation, rung.solution
            gap = max(solution.value - before.bound, 2e-3 * solution.cost)
            idle = number >= IDLE_ROUNDS and np.ptp(bounds[-IDLE_ROUNDS:]) < LEAST_CLOSING * gap
            idle = idle or (number >= 2 and gap < toil.enough * solution.cost)
            if number >= IDLE_ROUNDS - 1:
                spent = run.work - works[-IDLE_ROUNDS]
                idle = (
                    idle or np.ptp(bounds[-IDLE_ROUNDS:]) < toil.least_rate * spent * solution.cost
                )
            if (
                idle
                or run.work > share * toil.work
                or closes(before.bound, solution)
                or run.expired()
            ):
                break
            cuts = before.cuts
            if number % 2 == 0:
                cuts = self._separator.strengthened(before, solution.instance, run)
            start = Start(before.payments, self._renewed(rung), cuts, KICK * before.stride, before)
            rung = self._relax(rung.level, solution, STEPS, start)
            bounds.append(rung.relaxation.bound)
            works.append(run.work)
            yield
        return rung

    def _finish(self, rung: Rung, best: Solution, toil: Toil) -> Iterator[None]:
        """On the real points: steps where they are affordable, and scans while they gain."""
        instance, run, top = best.instance, self.run, self.levels.top
        start, threshold = self._moved(rung, top), rung.relaxation.threshold
        core = CORE if instance.single_source and instance.n <= SMALL_CLUSTER * instance.k else 0
        need = self._ascent_work(instance.n)
        small = instance.n <= SMALL_CLUSTER * instance.k and need < math.inf
        steps = toil.steps if small else 2 * STEPS * (run.work + 2 * need < toil.work)
        # Merged points hide the distances within each group.
        expected = best.value - (rung.solution.value - rung.relaxation.bound)
        payments, cuts, sites = cast(
            "tuple[Floats, Cuts, Ints]", (start.payments, start.cuts, start.sites)
        )
        idle, last = 0, -math.inf
        while True:
            if steps:
                rung = self._relax(top, best, steps, start, core)
                found = rung.relaxation
                payments, cuts, sites = found.payments, found.cuts, self._renewed(rung)
                start = Start(payments, sites, cuts, KICK * found.stride, found)
                expected, threshold = found.bound, found.threshold
                yield
                if found.complete:
                    rising = found.bound - last > LEAST_LOSS * (best.value - found.bound)
                    wide = best.value - found.bound > toil.enough * best.cost
                    allowed = toil.work * (1.0 if small else 1.5) - need
                    if not (rising and wide and run.work < allowed) or run.expired():
                        return
                    last, steps = found.bound, 2 * STEPS
                    continue
            before = run.work
            values = scan(instance, payments, cuts, threshold, core, run, 2 * toil.work)
            if values is None:
                return
            proved = dual_value(
                instance, payments, cuts, cuts.tolls, values, open_servers(instance, values)
            )
            self.bound, idle = max(self.bound, proved), idle + (proved <= self.bound)
            yield
            # A bound that says next to nothing is worth more work than was meant.
            allowed = toil.work * (1.3 if proved > 0.9 * min(expected, best.value) else 5.0)
            lossy = expected - proved > LEAST_LOSS * (best.value - proved)
            lossy = lossy and best.value - proved > 2 * toil.enough * best.cost
            if not (idle < IDLE_SCANS and lossy and 2 * run.work - before + need < allowed):
                return
            rivals = best_of_cells(np.arange(instance.m), values, self._cell, 2 * instance.k)
            steps, start = (
                2 * STEPS,
                replace(start, sites=working_sites(instance, sites, rivals)),
            )

    def _relax(
        self, level: Level, solution: Solution, steps: int, start: Start, core: int = 0
    ) -> Rung:
        solution = with_penalty(solution, self.penalty)
        found = relax(solution, self.run, steps, core, start)
        if found.complete and level is self.levels.top:
            self.bound = max(self.bound, found.bound)
        self.latest = Rung(level, solution, found, steps > 4 * STEPS)
        return self.latest

    def _moved(self, rung: Rung, level: Level) -> Start:
        """The rung's payments, renewed sites and cuts, on a level that is no coarser."""
        sites = working_sites(
            level.instance, level.same_sites(self._renewed(rung, level.instance.n), rung.level)
        )
        cells = {"point_cell": level.parents(self.levels[0]), "site_cell": self._cell[level.sites]}
        return Start(
            payments_on(rung, level), sites, replace(rung.relaxation.cuts, **cells), LIFT_STRIDE
        )

    def _renewed(self, rung: Rung, points: int | None = None) -> Ints:
        """The next working sites: the best so far, as many as suit a level with so many points."""
        found, instance = rung.relaxation, rung.solution.instance
        count = self._site_count(points or instance.n)
        if count >= instance.m:
            return np.arange(instance.m)
        kept = found.sites[smallest(found.packing.value, count)]
        if len(kept) < count / 2:
            kept = np.append(kept, spread_sample(instance, count * 2 // 3, self.run))
        watchers = best_of_cells(found.sites, found.packing.value, found.cuts.site_cell)
        return working_sites(instance, favourites(instance, found), kept, watchers)

    def _site_count(self, points: int) -> int:
        instance = self.levels.instance
        if instance.costs.search_work:
            return LEAST_SITES * instance.k
        count = min(MOST_SITES, PAIRS_PER_SERVER * instance.k / (CLUSTERS_PER_SITE * points))
        return int(max(count, LEAST_SITES) * max(instance.k, FEW_SERVERS))

    def _ascent_work(self, points: int) -> float:
        """Of two rounds on this many points. Infinite if their pairs would not fit."""
        instance = self.levels.instance
        sites = min(instance.m, self._site_count(points) + 5 * instance.k)
        pairs = sites * min(points, CLUSTERS_PER_SITE * points / instance.k)
        work = (
            STEPS * (2e-3 + 8e-8 * pairs + 2e-6 * points) + 8 * sites * instance.costs.search_work
        )
        return math.inf if pairs > MOST_PAIRS else work

    def aim_at(self, coarse: Solution) -> None:
        """Take note of a better solution on the first level."""
        if self._base is not None:
            self._base = replace(self._base, solution=with_penalty(coarse, self.penalty))


def prove(best: Solution, run: Run, toil: Toil) -> Proof:
    """The proof for a solution that was found by other means."""
    proof = Proof(Levels(best.instance, run, best.sites), run)
    proof.start_from(best)
    for _ in proof.climb(best, toil):
        run.poll()
    return proof


def payments_on(rung: Rung, level: Level) -> Floats:
    """The rung's payments for the points of any level."""
    found = rung.relaxation
    if level.instance.n > rung.level.instance.n:
        return lifted(found.payments, found.average[0], rung.level, level)
    return totals(rung.level.parents(level), found.payments, level.instance.n)
