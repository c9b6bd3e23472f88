"""The cheapest choices with split demand: a local search from the relaxation's rounding."""

from __future__ import annotations

from ...search.budget import Budget
from ...search.operators import Operator, improve
from ...search.run import Run
from .facilities import Facilities
from .params import BestFirstParams, CostParams
from .regions import MOST_WHOLE, search_regions, search_whole
from .relaxation import DualSolution
from .solution import CostSolution, centred
from .transport import Estimate


class LocalSearch(Operator[CostSolution]):
    """A best-first search on the whole map or in each region, after which servers are centred."""

    def __init__(self, facilities: Facilities, dual: DualSolution, params: CostParams) -> None:
        super().__init__(expected_gain=0.01, expected_work=params.region.work)
        self.facilities, self.dual, self.params = facilities, dual, params
        self._seen: list[Estimate] = []

    @property
    def others(self) -> list[Estimate]:
        """The good choices that were met, best first."""
        return sorted(self._seen, key=lambda estimate: estimate.value)

    def first(self, starts: list[Estimate], run: Run) -> CostSolution:
        """A brief search from these feasible choices."""
        if len(starts[0].choice) > MOST_WHOLE:
            found = CostSolution.of(self.facilities, starts[0].choice, starts[0].prices, run)
        else:
            found = self._on_one_table(starts, self.params.first, float("inf"), run)
        return centred(self.facilities, found, run)

    def apply(self, incumbent: CostSolution, run: Run) -> CostSolution:
        facilities, params = self.facilities, self.params
        with run.stage(0.0, 0.0):
            if len(incumbent.choice) > MOST_WHOLE:
                choice, prices = search_regions(
                    facilities, self.dual, incumbent, params.region, run
                )
                found = CostSolution.of(facilities, choice, prices, run)
            else:
                start = Estimate(incumbent.choice, incumbent.value, incumbent.shares.prices)
                ceiling = incumbent.value + params.whole.window / 4 * incumbent.cost
                found = self._on_one_table([start], params.whole, ceiling, run)
        return centred(facilities, found, run)

    def gap(self, solution: CostSolution) -> float:
        return (solution.value - self.dual.bound) / (solution.cost or 1.0)

    def _on_one_table(
        self, starts: list[Estimate], params: BestFirstParams, ceiling: float, run: Run
    ) -> CostSolution:
        found = search_whole(self.facilities, self.dual, starts, params, run, ceiling)
        self._seen += found
        return CostSolution.of(self.facilities, found[0].choice, found[0].prices, run)


def searched(
    facilities: Facilities, dual: DualSolution, starts: list[Estimate], params: CostParams, run: Run
) -> tuple[CostSolution, list[Estimate]]:
    """The best solution, and other good choices, best first."""
    search, budget = LocalSearch(facilities, dual, params), Budget(run)
    with run.stage(0.0, 0.2):
        best = search.first(starts, run)
    search.expected_work += budget.spent
    with run.stage(0.2, 1.0):
        best = improve(best, [search], params.loop, budget, gap=search.gap)
    return best, search.others
