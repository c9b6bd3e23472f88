"""A lower bound at any size: ascend on merged points, lift the multipliers, and scan every site.

The bound is true for any multipliers, so these may come from a much smaller problem. Where the
relaxation is weak, the plans are first divided among the leaves of a tree, and the least of the
leaves' bounds holds. Otherwise cuts strengthen it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy.spatial import cKDTree

from ....arrays import Floats, Ints, smallest, totals
from ....search.aggregation import representative_sites
from ....search.allocation import allocate, dual_bound
from ....search.branching import EmptyBranchError
from ....search.budget import Budget
from ....search.instance import Instance
from ....search.nearby import TooManyPairsError, nearest_points
from ....search.run import Run
from ....search.solution import Solution
from ..levels import Level, Levels
from .ascent import Relaxation, WarmStart, closes, relax
from .cuts import Cuts
from .multipliers import lifted, mild_penalty, with_penalty
from .scan import begin_rough_scan, scan, scan_work
from .separation import Separator
from .tree import Leaf, begin_tree, split_work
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
# Leaves are bounded in place of the root if they promise this share of the cost more.
LEAST_BRANCHING_GAIN = 0.02
# Lifting multipliers without an ascent loses about this share of the cost.
LIFTING_LOSS = 0.1
# A rough scan may end at this share of the expected bound.
ROUGH = 0.7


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
    tree_gap: float = 0.0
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


class Proof:
    """The best bound so far, and the latest relaxation, which also guides the search."""

    def __init__(self, levels: Levels, run: Run) -> None:
        self.levels, self.run = levels, run.fork(1)
        #: No plan has a smaller value, where an unserved copy costs `penalty`.
        self.bound, self.penalty = -math.inf, levels.instance.penalty
        self.latest: Node | None = None
        self._root: Node | None = None
        self._trees: dict[BoundParams, Callable[[], list[Leaf]]] = {}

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

    def start(
        self, coarse: Solution, steps: int, penalty: float | None = None
    ) -> Relaxation | None:
        """Begin from a fair solution on the coarsest level. None if there are too many pairs."""
        instance, level = coarse.instance, self.levels[0]
        self.bound, self.penalty = -math.inf, penalty or mild_penalty(coarse)
        self._root = self.latest = None
        sites = working_sites(instance, representative_sites(instance, self.run), coarse.sites)
        unit = float((instance.workload * instance.copies).sum()) / instance.k
        cuts = Cuts.none(np.arange(instance.n), self._cell[level.sites], unit)
        with suppress(TooManyPairsError):
            self._root = self._relax(level, coarse, steps, WarmStart(None, sites, cuts))
        return None if self._root is None else self._root.relaxation

    def start_from(self, best: Solution, penalty: float | None = None) -> None:
        """Begin from a real solution found by other means. The levels must have its sites."""
        instance, base, run = best.instance, self.levels[0], self.run
        sites = np.searchsorted(base.sites, best.sites)
        coarse = allocate(base.instance, sites, run, tolerance=1e-3)
        if instance.sites_fixed:
            start = self.levels.top.adopt(coarse, base)
            self.bound = dual_bound(allocate(instance, best.sites, run, start))
        else:
            self.start(coarse, 6 * STEPS, penalty)

    def aim_at(self, coarse: Solution) -> None:
        """Take note of a better solution on the coarsest level."""
        if self._root is not None:
            self._root = replace(self._root, solution=with_penalty(coarse, self.penalty))

    def lower(self, solution: Solution) -> float | None:
        """No plan that serves as much as the solution costs less."""
        if not math.isfinite(self.bound):
            return None
        return self.bound - (with_penalty(solution, self.penalty).value - solution.cost)

    def closes(self, solution: Solution) -> bool:
        return closes(self.bound, solution)

    def begin_tree(self, params: BoundParams) -> None:
        """Start the tree that `climb` will use, if it is worth its work."""
        root, real = self._root, self.levels.instance
        if root is None or params in self._trees or not real.limited or root.solution.missing.any():
            return
        found, coarse = root.relaxation, root.solution
        leaves = int(params.leaves_work / self._leaf_work())
        weak = coarse.value - found.bound > params.tree_gap * coarse.cost
        if weak and min(leaves, params.tree_work / split_work(coarse.instance)) >= 3:
            sites = np.union1d(representative_sites(coarse.instance, self.run), coarse.sites)
            sites = working_sites(coarse.instance, sites)
            limits, cell = (params.tree_work, leaves, 2 * params.enough), found.cuts.site_cell
            self._trees[params] = begin_tree(
                coarse, sites, cell, found.multipliers, limits, self.run
            )

    def begin_rough_bound(self, params: BoundParams) -> Callable[[], None] | None:
        """Unless the full proof is affordable, start a scan at the root's lifted multipliers.

        Gives the function that waits for it.
        """
        real = self.levels.instance.variant(penalty=self.penalty)
        if self._root is None or params.affords(real):
            return None
        if not real.costs.search_work and scan_work(real) > params.max_rough_work:
            return lambda: None
        multipliers = np.minimum(multipliers_on(self._root, self.levels.top), real.first_penalty)
        cells, goal = (self.levels[0].labels, self._cell), ROUGH * self._root.relaxation.bound
        wait = begin_rough_scan(real, multipliers, *cells, goal, self.run)

        def finish() -> None:
            self.bound = max(self.bound, wait())

        return finish

    def climb(self, best: Solution, params: BoundParams) -> Iterator[None]:
        """Raise the bound towards a real solution's value, pausing after each piece of work."""
        if self._root is None:
            return
        best = with_penalty(best, self.penalty)
        self.begin_tree(params)
        tree = self._trees.pop(params, list)()
        root, leaves = tree[0] if tree else None, tree[1:]
        with suppress(TooManyPairsError, EmptyBranchError):
            if (
                root
                and leaves
                and leaves[0].estimate - root.estimate > LEAST_BRANCHING_GAIN * best.cost
            ):
                yield from self._bound_leaves(leaves, best, params)
                return
            budget = Budget(self.run, params.work)
            if root is not None and not len(self._root.relaxation.cuts.duals):
                self._root = self._node_of(root)
            self._root = yield from self._rounds(
                self._root, params.cut_rounds, COARSE_SHARE, params, budget
            )
            for bound in self._bounds(self._root, best, params, budget):
                self.bound = max(self.bound, bound)
                yield

    def _bound_leaves(
        self, leaves: list[Leaf], best: Solution, params: BoundParams
    ) -> Iterator[None]:
        """Always work on the leaf whose true bound is least, which is the proof's."""
        budget, goal = Budget(self.run, params.leaves_work), leaves[0].estimate
        params, guide = replace(params, cut_rounds=0, steps=min(params.steps, 4 * STEPS)), None
        bounds, sources = [-math.inf] * len(leaves), []
        for leaf in leaves:
            lift_only = leaf.estimate > goal + LIFTING_LOSS * best.cost
            node, own = self._node_of(leaf), Budget(self.run, 3 * params.leaves_work)
            sources.append(self._bounds(node, best, params, own, goal, lift_only))
        while not self.run.expired():
            least = int(np.argmin(bounds))
            # A leaf that is far below its estimate is worth more work than was meant.
            fair = bounds[least] > goal - LIFTING_LOSS * best.cost / 2
            if (fair and budget.exhausted()) or (found := next(sources[least], None)) is None:
                return
            bounds[least] = max(bounds[least], found)
            self.bound = max(self.bound, min(bounds))
            # The search follows the most promising leaf.
            self.latest = guide = self.latest if least == 0 else guide
            yield

    def _node_of(self, leaf: Leaf) -> Node:
        """A leaf as a relaxation on the coarsest level."""
        root = cast(Node, self._root)
        instance, cuts = root.solution.instance, root.relaxation.cuts
        cuts = replace(Cuts.none(cuts.point_cell, cuts.site_cell, cuts.unit), counts=leaf.limits)
        sites = working_sites(instance, root.relaxation.sites, np.flatnonzero(leaf.openness))
        start = WarmStart(leaf.multipliers, sites, cuts, LIFTED_TARGET)
        node = self._relax(root.level, root.solution, 0, start)
        shares, servers = leaf.shares, node.relaxation.iterates[0][-1]
        iterate = (1.0, shares.row, shares.col, shares.data, servers)
        found = replace(node.relaxation, openness=leaf.openness, iterates=(iterate,))
        return replace(node, relaxation=found)

    def _rounds(
        self, node: Node, rounds: int, share: float, params: BoundParams, budget: Budget
    ) -> Generator[None, None, Node]:
        """Rounds of new cuts and sites on one level, within this share of the budget."""
        bounds, works = [node.relaxation.bound], [budget.spent]
        for number in range(rounds):
            before, solution = node.relaxation, node.solution
            gap = max(solution.value - before.bound, 2e-3 * solution.cost)
            gain, spent = np.ptp(bounds[-IDLE_ROUNDS:]), budget.spent - works[-IDLE_ROUNDS:][0]
            if (
                (number >= IDLE_ROUNDS and gain < LEAST_CLOSING * gap)
                or (
                    number >= IDLE_ROUNDS - 1
                    and gain < params.min_gain_rate * spent * solution.cost
                )
                or (number >= 2 and gap < params.enough * solution.cost)
                or budget.spent > share * budget.work
                or closes(before.bound, solution)
                or self.run.expired()
            ):
                break
            cuts = before.cuts
            if number % 2 == 0:
                cuts = self._separator.strengthened(before, solution.instance, self.run)
            node = self._relax(node.level, solution, STEPS, replace(self._resumed(node), cuts=cuts))
            bounds.append(node.relaxation.bound)
            works.append(budget.spent)
            yield
        return node

    def _bounds(
        self,
        node: Node,
        best: Solution,
        params: BoundParams,
        budget: Budget,
        goal: float = math.inf,
        lift_only: bool = False,
    ) -> Iterator[float]:
        """Ever better true bounds for the node's branch, with -inf after other pieces of work.

        A scan need not pass the `goal`. With `lift_only`, the first one comes before any ascent.
        """
        instance, run, top = best.instance, self.run, self.levels.top
        for number, size in list(enumerate(self.levels.sizes))[1:-1]:
            if lift_only or run.expired() or 3 * self._ascent_work(size) > budget.left:
                break
            level = self.levels[number]
            solution = level.adopt(node.solution, node.level)
            if not level.instance.complete:
                solution = allocate(level.instance, solution.sites, run, solution, 1e-3)
            node = self._relax(level, solution, 2 * STEPS, self._moved(node, level))
            yield -math.inf
            rounds = self._rounds(node, params.cut_rounds // 2, MIDDLE_SHARE, params, budget)
            try:
                while True:
                    next(rounds)
                    yield -math.inf
            except StopIteration as stop:
                node = stop.value
        if run.expired() or self.closes(best):
            return
        start, need = self._moved(node, top), self._ascent_work(instance.n)
        small = instance.n <= SMALL_CLUSTER * instance.k and need < math.inf
        core = CORE if instance.single_source and small else 0
        cheap = small or (not instance.limited and need * params.steps < 4 * STEPS * budget.left)
        steps = params.steps if cheap else 2 * STEPS * (2 * need < budget.left)
        if goal < math.inf and (lift_only or len(self.levels.sizes) > 2):
            steps = 0
        # Merged points hide the distances within each group.
        expected = best.value - (node.solution.value - node.relaxation.bound)
        idle, last, sites = 0, -math.inf, cast(Ints, start.sites)
        while True:
            if steps:
                node = self._relax(top, best, steps, start, core)
                found, start = node.relaxation, self._resumed(node)
                expected, sites = found.bound, cast(Ints, start.sites)
                yield found.bound if found.complete else -math.inf
                if found.complete:
                    gap, allowed = best.value - found.bound, budget.work * (1.0 if small else 1.5)
                    rising = (
                        found.bound - last > LEAST_LOSS * gap and gap > params.enough * best.cost
                    )
                    if not rising or budget.spent + need > allowed or run.expired():
                        return
                    last, steps = found.bound, 2 * STEPS
                    continue
            before, slack = budget.spent, 0.03 * max(best.value - expected, 0.0)
            point = cast(Floats, start.multipliers), cast(Cuts, start.cuts)
            own = Budget(run, 2 * params.work + min(scan_work(instance), 4 * params.work))
            scanned = scan(
                instance, *point, core, own, slack + params.enough * best.cost / 10, goal
            )
            if scanned is None:
                return
            proved, values = scanned
            last, idle = max(last, proved), idle + (proved <= last)
            yield proved
            # A bound that says next to nothing is worth more work than was meant.
            allowed = budget.work * (1.3 if proved > 0.9 * min(expected, best.value) else 5.0)
            gap = best.value - proved
            lossy = (
                min(expected, goal) - proved > LEAST_LOSS * gap
                and gap > 2 * params.enough * best.cost
            )
            if not (idle < IDLE_SCANS and lossy and 2 * budget.spent - before + need < allowed):
                return
            rivals = best_of_cells(np.arange(instance.m), values, self._cell, 2 * instance.k)
            steps, start = 2 * STEPS, replace(start, sites=working_sites(instance, sites, rivals))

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

    def _leaf_work(self) -> float:
        """Of an ascent on the next level and a scan, where that level is not all there is."""
        sizes, real = self.levels.sizes, self.levels.instance
        return self._ascent_work(sizes[:2][-1]) + scan_work(real) * (len(sizes) > 1)


def prove(best: Solution, run: Run, params: BoundParams) -> Proof:
    """The proof for a solution that was found by other means."""
    proof = Proof(Levels(best.instance, run, best.sites), run)
    proof.start_from(best)
    rough = proof.begin_rough_bound(params)
    if rough is not None:
        rough()
    for _ in proof.climb(best, params) if rough is None else ():
        run.poll()
    return proof


def multipliers_on(node: Node, level: Level) -> Floats:
    """The node's multipliers for the points of any level."""
    found = node.relaxation
    if level.instance.n > node.level.instance.n:
        return lifted(found.multipliers, found.average[0], node.level, level)
    return totals(node.level.parents(level), found.multipliers, level.instance.n)
