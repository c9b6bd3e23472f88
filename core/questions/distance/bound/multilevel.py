"""Multilevel dual ascent: from merged points and a few sites to a true bound on the real ones.

Each level restricts the dual to working sites and renews them, as column generation does. Its
multipliers are then lifted to the next level. A scan of all sites turns the last into a proof.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy.spatial import cKDTree

from ....arrays import Floats, Ints, smallest, totals
from ....search.allocation import allocate
from ....search.budget import Budget
from ....search.instance import Instance
from ....search.nearby import nearest_points
from ....search.run import Run
from ....search.solution import Solution
from ..levels import Level, Levels
from .ascent import Relaxation, WarmStart, closes, relax
from .cuts import Cuts
from .multipliers import lifted, with_penalty
from .scan import scan, scan_work
from .separation import Separator
from .working import best_of_cells, promising_sites, spread_sample, working_sites

# Up to this many points a server, whole points matter enough to the bound to be worth the time.
SMALL_CLUSTER = 25
# The points around a knapsack's last one that must then be taken whole.
CORE = 8
# Steps between two renewals of the working sites and the cuts: a round.
STEPS = 14
# Working sites for each server, at least and at most. Fewer servers than this count as this many.
LEAST_SITES, MOST_SITES, FEW_SERVERS = 12, 70, 10
# The pairs that an ascent may have for each server, and how many clusters' worth a site gathers.
PAIRS_PER_SERVER, CLUSTERS_PER_SITE = 12_000, 2.5
# A new round aims at this many times the last one's gain, and a new level at this share of the
# cost.
TARGET_GROWTH, LIFTED_TARGET = 1.5, 0.003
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
class BoundParams:
    #: Rounds of cuts on the coarsest level.
    cut_rounds: int
    #: Steps on the real points, where clusters are small.
    steps: int
    #: The work to keep to, apart from one scan of all sites.
    work: float
    #: A gap below this share of the cost is not worth further cuts, branches or levels.
    enough: float
    #: Nor are cuts that raise the bound by less than this share for a unit of work.
    min_gain_rate: float = 0.0
    #: The work of growing the tree, in another process, and of bounding its leaves. 0 for no tree.
    tree_work: float = 0.0
    leaves_work: float = 0.0
    #: A tree is only grown where the first relaxation leaves this gap.
    tree_gap: float = 0.015
    #: Where the sites' clusters hold more pairs, or their costs take ten times the work to search
    #: for, one rough scan takes the place of all this.
    max_pairs: float = math.inf
    #: Where a full scan would take more work, even a rough one is slow and says next to nothing.
    max_rough_work: float = math.inf

    def affords(self, instance: Instance) -> bool:
        pairs = instance.m * float(instance.copies.sum()) / instance.k
        return pairs <= self.max_pairs and instance.m * instance.costs.search_work <= 10 * self.work


@dataclass(frozen=True, eq=False)
class Node:
    """A relaxation on one level, and the solution whose value it aimed at."""

    level: Level
    solution: Solution
    relaxation: Relaxation
    #: It comes from a long ascent, and is not just another round.
    final: bool


class MultilevelAscent:
    """Its generators pause after each piece of work, with a true bound or -inf."""

    def __init__(self, levels: Levels, run: Run) -> None:
        self.levels, self.run = levels, run
        #: No plan has a smaller value, where an unserved copy costs `penalty`.
        self.bound, self.penalty = -math.inf, levels.instance.penalty
        #: The latest relaxation, which also guides the search.
        self.latest: Node | None = None

    @cached_property
    def _separator(self) -> Separator:
        return Separator(self.levels.instance, self.levels[0].instance, self.levels[0].labels)

    @cached_property
    def _cell(self) -> Ints:
        """(m,) the coarsest level's point that is near each real site."""
        real, base = self.levels.instance, self.levels[0]
        if base.instance.m == real.m:
            return nearest_points(base.instance, np.arange(real.m))
        if real.point_positions is None or real.site_positions is None:
            return base.labels[nearest_points(real, np.arange(real.m))]
        return cKDTree(base.instance.point_positions).query(real.site_positions)[1]

    def _rounds(
        self, node: Node, rounds: int, share: float, params: BoundParams, budget: Budget
    ) -> Generator[float, None, Node]:
        """Rounds of new cuts and sites on one level, within this share of the budget."""
        bounds, works, cost = [node.relaxation.bound], [budget.spent], node.solution.cost
        for number in range(rounds):
            before, solution = node.relaxation, node.solution
            gap = max(solution.value - before.bound, 2e-3 * cost)
            gain, spent = np.ptp(bounds[-IDLE_ROUNDS:]), budget.spent - works[-IDLE_ROUNDS:][0]
            idle = number >= IDLE_ROUNDS and gain < LEAST_CLOSING * gap
            slow = number >= IDLE_ROUNDS - 1 and gain < params.min_gain_rate * spent * cost
            narrow = closes(before.bound, solution) or (number >= 2 and gap < params.enough * cost)
            if idle or slow or narrow or budget.spent > share * budget.work or self.run.expired():
                break
            cuts = before.cuts
            if number % 2 == 0:
                cuts = self._separator.strengthened(before, solution.instance, self.run)
            node = self._relax(node.level, solution, STEPS, replace(self._resumed(node), cuts=cuts))
            bounds.append(node.relaxation.bound)
            works.append(budget.spent)
            yield -math.inf
        return node

    def _on_finer_levels(
        self, node: Node, params: BoundParams, budget: Budget
    ) -> Generator[float, None, Node]:
        """The node on the finest level of merged points that the budget allows."""
        for number, size in list(enumerate(self.levels.sizes))[1:-1]:
            if self.run.expired() or 3 * self._ascent_work(size) > budget.left:
                break
            level = self.levels[number]
            solution = level.adopt(node.solution, node.level)
            if not level.instance.complete:
                solution = allocate(level.instance, solution.sites, self.run, solution, 1e-3)
            node = self._relax(level, solution, 2 * STEPS, self._moved(node, level))
            yield -math.inf
            rounds = params.cut_rounds // 2
            node = yield from self._rounds(node, rounds, MIDDLE_SHARE, params, budget)
        return node

    def _on_real_points(
        self,
        node: Node,
        best: Solution,
        params: BoundParams,
        budget: Budget,
        goal: float = math.inf,
        scan_first: bool = False,
    ) -> Iterator[float]:
        """Bounds for the node's branch: ascents where affordable, and scans while they gain.

        A scan need not pass the `goal`.
        """
        instance, run, top = best.instance, self.run, self.levels.top
        if run.expired() or closes(self.bound, best):
            return
        start, need = self._moved(node, top), self._ascent_work(instance.n)
        small = instance.n <= SMALL_CLUSTER * instance.k and need < math.inf
        core, enough = CORE * (instance.single_source and small), params.enough * best.cost
        cheap = small or (not instance.limited and need * params.steps < 4 * STEPS * budget.left)
        steps = 0 if scan_first else params.steps if cheap else 2 * STEPS * (2 * need < budget.left)
        # Merged points hide the distances within each group.
        expected = best.value - (node.solution.value - node.relaxation.bound)
        idle, last = 0, -math.inf
        while not run.expired():
            if steps:
                node = self._relax(top, best, steps, start, core)
                start, expected, steps = self._resumed(node), node.relaxation.bound, 2 * STEPS
                yield expected if node.relaxation.complete else -math.inf
                if node.relaxation.complete:
                    gap, allowed = best.value - expected, budget.work * (1.0 if small else 1.5)
                    stalled = expected - last <= LEAST_LOSS * gap or gap <= enough
                    if stalled or budget.spent + need > allowed:
                        return
                    last = expected
                    continue
            before, slack = budget.spent, 0.03 * max(best.value - expected, 0.0) + enough / 10
            own = Budget(run, 2 * params.work + min(scan_work(instance), 4 * params.work))
            multipliers, cuts = cast(Floats, start.multipliers), cast(Cuts, start.cuts)
            scanned = scan(instance, multipliers, cuts, core, own, slack, goal)
            if scanned is None:
                return
            proved, values = scanned
            last, idle, gap = max(last, proved), idle + (proved <= last), best.value - proved
            yield proved
            # A bound that says next to nothing is worth more work than was meant.
            allowed = budget.work * (1.3 if proved > 0.9 * min(expected, best.value) else 5.0)
            lossy = min(expected, goal) - proved > LEAST_LOSS * gap and gap > 2 * enough
            if not (idle < IDLE_SCANS and lossy and 2 * budget.spent - before + need < allowed):
                return
            rivals = best_of_cells(np.arange(instance.m), values, self._cell, 2 * instance.k)
            sites = working_sites(instance, cast(Ints, start.sites), rivals)
            steps, start = 2 * STEPS, replace(start, sites=sites)

    def _relax(
        self, level: Level, solution: Solution, steps: int, start: WarmStart, core: int = 0
    ) -> Node:
        solution = with_penalty(solution, self.penalty)
        found = relax(solution, self.run, steps, core, start)
        if found.complete and level is self.levels.top and not found.cuts.counts:
            self.bound = max(self.bound, found.bound)
        self.latest = Node(level, solution, found, steps > 4 * STEPS)
        return self.latest

    def _resumed(self, node: Node) -> WarmStart:
        """The node's ascent, carried on with renewed sites."""
        found, sites = node.relaxation, self._renewed(node)
        return WarmStart(found.multipliers, sites, found.cuts, TARGET_GROWTH * found.target, found)

    def _moved(self, node: Node, level: Level) -> WarmStart:
        """The node's multipliers, renewed sites and cuts, on a level that is no coarser."""
        sites = level.same_sites(self._renewed(node, level.instance.n), node.level)
        cuts = replace(
            node.relaxation.cuts,
            point_cell=level.parents(self.levels[0]),
            site_cell=self._cell[level.sites],
        )
        sites = working_sites(level.instance, sites)
        return WarmStart(multipliers_on(node, level), sites, cuts, LIFTED_TARGET)

    def _renewed(self, node: Node, points: int | None = None) -> Ints:
        """The next working sites: the best so far, as many as suit a level with so many points."""
        found, instance = node.relaxation, node.solution.instance
        count = self._site_count(points or instance.n)
        if count >= instance.m:
            return np.arange(instance.m)
        kept = found.sites[smallest(found.knapsacks.value, count)]
        if len(kept) < count / 2:
            kept = np.append(kept, spread_sample(instance, count * 2 // 3, self.run))
        spread = best_of_cells(found.sites, found.knapsacks.value, found.cuts.site_cell)
        return working_sites(instance, promising_sites(instance, found), kept, spread)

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
        work = STEPS * (2e-3 + 8e-8 * pairs + 2e-6 * points)
        return math.inf if pairs > MOST_PAIRS else work + 8 * sites * instance.costs.search_work


def multipliers_on(node: Node, level: Level) -> Floats:
    """The node's multipliers for the points of any level."""
    found = node.relaxation
    if level.instance.n > node.level.instance.n:
        return lifted(found.multipliers, found.average[0], node.level, level)
    return totals(node.level.parents(level), found.multipliers, level.instance.n)
