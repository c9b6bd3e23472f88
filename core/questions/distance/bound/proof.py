"""A lower bound at any size: ascend on merged points, lift the multipliers, and scan every site.

The bound is true for any multipliers, so these may come from a much smaller problem. Cuts
strengthen the root. Where its gap stays wide, the plans are divided among the leaves of a tree, and
the least of the leaves' bounds holds too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from ....search.aggregation import representative_sites
from ....search.allocation import allocate, dual_bound
from ....search.branching import EmptyBranchError
from ....search.budget import Budget
from ....search.nearby import TooManyPairsError
from ....search.run import Run
from ....search.solution import Solution
from ..levels import Levels
from .ascent import Relaxation, WarmStart, closes
from .cuts import Cuts
from .multilevel import (
    COARSE_SHARE,
    LIFTED_TARGET,
    STEPS,
    BoundParams,
    MultilevelAscent,
    Node,
    multipliers_on,
)
from .multipliers import mild_penalty, with_penalty
from .scan import begin_rough_scan, scan_work
from .tree import Leaf, TreeParams, begin_tree, split_work
from .working import working_sites

# Distant regions add their gaps, so among more servers a tree mends too little.
MOST_BRANCHED_SERVERS = 50
# A tree is not begun unless the work allows so many leaves.
LEAST_LEAVES = 3
# Lifting multipliers without an ascent loses about this share of the cost.
LIFTING_LOSS = 0.1
# A rough scan may end at this share of the expected bound.
ROUGH = 0.7


class Proof(MultilevelAscent):
    """The best bound so far, from the root of the relaxation or from the leaves of a tree."""

    def __init__(self, levels: Levels, run: Run) -> None:
        super().__init__(levels, run.fork(1))
        self._root: Node | None = None
        self._trees: dict[BoundParams, Callable[[], list[Leaf]]] = {}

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
        if (
            root is None
            or params in self._trees
            or not real.limited
            or real.k > MOST_BRANCHED_SERVERS
        ):
            return
        found, coarse, small = root.relaxation, root.solution, root.solution.instance
        if coarse.missing.any() or coarse.cost == 0:
            return
        if coarse.value - found.bound <= params.tree_gap * coarse.cost:
            return
        leaves = int(params.leaves_work / self._leaf_work())
        if min(leaves, params.tree_work / split_work(small), small.n) >= LEAST_LEAVES:
            sites = working_sites(small, representative_sites(small, self.run), coarse.sites)
            tree = TreeParams(work=params.tree_work, leaves=leaves, enough=params.tree_gap / 3)
            self._trees[params] = begin_tree(coarse, found, sites, tree, self.run)

    def begin_rough_bound(self, params: BoundParams) -> Callable[[], None] | None:
        """Unless the full proof is affordable, start a scan at the root's lifted multipliers.

        Gives the function that waits for it.
        """
        real = self.levels.instance.variant(penalty=self.penalty)
        if self._root is None or params.affords(real):
            return None
        coarse = self._root.solution
        # A rough bound loses a share of the value, so large penalties would leave nothing of it.
        penalised = coarse.missing.any() and coarse.value > 2 * coarse.cost
        if penalised or (not real.costs.search_work and scan_work(real) > params.max_rough_work):
            return lambda: None
        multipliers = np.minimum(multipliers_on(self._root, self.levels.top), real.first_penalty)
        cells, goal = (self.levels[0].labels, self._cell), ROUGH * self._root.relaxation.bound
        wait = begin_rough_scan(real, multipliers, *cells, goal, self.run)

        def finish() -> None:
            self.bound = max(self.bound, wait())

        return finish

    def climb(self, best: Solution, params: BoundParams) -> Iterator[float]:
        """Raise the bound towards a real solution's value, pausing after each piece of work."""
        if self._root is None:
            return
        best = with_penalty(best, self.penalty)
        self.begin_tree(params)
        budget, rounds = Budget(self.run, params.work), params.cut_rounds
        with suppress(TooManyPairsError, EmptyBranchError):
            self._root = yield from self._rounds(self._root, rounds, COARSE_SHARE, params, budget)
            node = yield from self._on_finer_levels(self._root, params, budget)
            for bound in self._on_real_points(node, best, params, budget):
                self.bound = max(self.bound, bound)
                yield self.bound
            # The tree has grown meanwhile, and is only waited for where it may pay.
            worthwhile = self.bound + params.tree_gap / 2 * best.cost
            wait = self._trees.pop(params, list)
            leaves = wait() if worthwhile + params.tree_gap / 2 * best.cost < best.value else []
            if leaves and leaves[0].estimate > worthwhile:
                yield from self._bound_leaves(leaves, best, params)

    def _bound_leaves(
        self, leaves: list[Leaf], best: Solution, params: BoundParams
    ) -> Iterator[float]:
        """Always work on the leaf whose true bound is least, which is the proof's."""
        budget, goal = Budget(self.run, params.leaves_work), leaves[0].estimate
        # A leaf that is far below its estimate is worth more work than was meant.
        most = Budget(self.run, 2 * params.leaves_work)
        params = replace(params, cut_rounds=0, steps=min(params.steps, 4 * STEPS))

        def bounds_of(leaf: Leaf) -> Iterator[float]:
            node, safe = self._node_of(leaf), leaf.estimate > goal + LIFTING_LOSS * best.cost
            if not safe:
                node = yield from self._on_finer_levels(node, params, most)
            scan_first = safe or len(self.levels.sizes) > 2
            yield from self._on_real_points(node, best, params, most, goal, scan_first)

        bounds, sources, guide = (
            [-math.inf] * len(leaves),
            list(map(bounds_of, leaves)),
            self.latest,
        )
        while not most.exhausted():
            least = int(np.argmin(bounds))
            fair = bounds[least] > goal - LIFTING_LOSS * best.cost / 2
            found = None if fair and budget.exhausted() else next(sources[least], None)
            # One leaf is no guide to the search.
            self.latest = guide
            if found is None:
                return
            bounds[least] = max(bounds[least], found)
            self.bound = max(self.bound, min(bounds))
            yield self.bound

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
