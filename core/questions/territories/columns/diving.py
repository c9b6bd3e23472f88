"""A diving heuristic with column generation (Sadykov et al. 2019)."""

from __future__ import annotations

import numpy as np

from ....arrays import Bools
from ....search.budget import Budget
from ....search.operators import Operator
from ....search.run import Run
from ..params import ColumnParams
from ..partition import Partition
from .beam_search import covers
from .pool import MAX_POINTS, ColumnPool
from .pricing import generate_columns


def suits_column_generation(solution: Partition) -> bool:
    """There are few points, and a territory's cost depends on nothing but its own."""
    instance = solution.instance
    coupled = solution.backup_loads.any() or (instance.current >= 0).any()
    special = coupled or instance.problem.allow_unserved or instance.detached.any()
    return not special and instance.graph is not None and instance.n <= MAX_POINTS


def column_generation(
    solution: Partition, params: ColumnParams, budget: Budget, seeded: bool
) -> Partition | None:
    """The best solution of a new pool. Under soft limits, its columns may breach them a little."""
    slack = budget.run.random.choice([0.0, 0.5, 1.0]) * solution.instance.problem.soft_limits
    return dive(ColumnPool(solution, params, budget.run, slack), budget, seeded)


def dive(pool: ColumnPool, budget: Budget, seeded: bool) -> Partition | None:
    """The best solution found. If `seeded`, the pool starts with its solution's territories."""
    return _Diver(pool, seeded).search(budget)


class ColumnGeneration(Operator[Partition]):
    """Restarts on the whole map. One pool's dives end up around one plan, so each has a new one."""

    def __init__(self, solution: Partition, params: ColumnParams, budget: Budget) -> None:
        # The more territories there are, the more pools it takes to find the best plan.
        coverage = 8 / (solution.k - 1.9) ** 2
        super().__init__(expected_gain=0.01, expected_work=params.idle_work, coverage=coverage)
        self.params, self.budget, self.seeded = params, budget, True

    def apply(self, incumbent: Partition, run: Run) -> Partition | None:
        seeded, self.seeded = self.seeded, False
        return column_generation(incumbent, self.params, self.budget, seeded)


class _Diver:
    def __init__(self, pool: ColumnPool, seeded: bool) -> None:
        self.pool, solution = pool, pool.solution
        own = solution.owner == np.arange(solution.k * seeded)[:, None]
        pool.add(own)
        self.seeds = own, solution.sites[: len(own)]
        self.best = solution if seeded else None
        #: The work since the best solution was found.
        self.idle = Budget(pool.run, pool.params.idle_work)

    def search(self, budget: Budget) -> Partition | None:
        """Dive until two dives in a row bring no new column, or the solutions stop improving."""
        pool, barren = self.pool, 0
        generate_columns(pool, pool.params.root_rounds, self.seeds)
        self.cover()
        while pool.k > 2 and barren < 2 and not budget.exhausted():
            if self.best is not None and self.best.valid and self.idle.exhausted():
                break
            known = len(pool.known)
            self.dive()
            barren = barren + 1 if len(pool.known) == known else 0
            generate_columns(pool, 1)
            if pool.run.random.random() < 0.2:
                self.cover()
        self.cover()
        return self.best

    def dive(self) -> None:
        """Fix one column after another. Half of the dives begin with some of the best solution."""
        pool = self.pool
        duals, rng, best = pool.duals, pool.run.random, self.best
        if best is not None and rng.integers(2):
            own = (best.owner == np.arange(best.k)[:, None])[~best.excess.any(axis=1)]
            for members in rng.permutation(own)[: rng.integers(best.k - 2)]:
                self._fix(members[None])
        generate_columns(pool, pool.params.dive_rounds * bool(len(pool.held)))
        while pool.k > 2 and self._fix(pool.members(pool.sampled(300, 1.0))):
            generate_columns(pool, pool.params.dive_rounds)
            if pool.k <= 4:
                self.cover()
        pool.duals, pool.held, pool.open = duals, pool.held[:0], np.ones(len(duals), bool)

    def cover(self) -> None:
        """Complete the fixed columns to solutions, and keep the best."""
        pool = self.pool
        for members in covers(pool):
            found = pool.as_solution(np.vstack([pool.held, members]))
            if self.best is None or found.beats(self.best):
                self.best, self.idle = found, Budget(pool.run, pool.params.idle_work)

    def _fix(self, options: Bools) -> bool:
        """Fix the first of these columns that leaves points which the others might cover."""
        pool = self.pool
        rest = pool.open & ~options
        fits = np.flatnonzero(pool.is_coverable(rest, pool.k - 1))
        if len(fits):
            pool.held, pool.open = np.vstack([pool.held, options[fits[0]]]), rest[fits[0]]
        return bool(len(fits))
