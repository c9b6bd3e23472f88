"""From a solution of the scaled instance to a checked plan of the problem itself."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Ints
from ...errors import InfeasibleError, NoPlanError
from ...model.checks.validity import breach, check, unserved_worth
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.settings import Method, Settings
from ...search.instance import Instance
from ...search.planner import Planner
from ...search.postprocessing import to_plan
from ...search.run import Run
from ...travel.costs import Coordinates, Matrix
from .facilities import Facilities
from .sizes import Size, settled
from .solution import CostSolution


@dataclass(frozen=True, eq=False)
class CostedPlan:
    """A plan whose sites are those of the question's problem."""

    plan: Plan
    #: (k,) the size that each server was chosen with.
    size: Ints
    #: In units of the problem's objective.
    opening: float
    #: The load beyond the limits, and the worth of the first copies, and of all, left unserved.
    faults: tuple[float, float, float]

    @property
    def cost(self) -> float:
        return self.opening + self.plan.objective

    @property
    def rank(self) -> tuple[float, ...]:
        return (*self.faults, self.cost)


@dataclass(frozen=True, eq=False)
class PlanBuilder:
    problem: Problem
    sizes: tuple[Size, ...]
    facilities: Facilities
    #: The instance on the problem's own costs, and the unit of its cost.
    instance: Instance
    unit: float

    def from_solution(self, solution: CostSolution) -> CostedPlan | None:
        """None if the solution's own shares are not a valid plan."""
        shares = solution.shares
        if not shares.valid and not self.problem.soft_limits:
            return None
        problem = self._settled(solution.choice)[0]
        instance = replace(
            shares.instance,
            rows=self.instance.rows,
            columns=self.facilities.origin[solution.choice],
        )
        if shares.instance.costs is not self.instance.costs:
            own = {n: getattr(self.instance, n) for n in ("costs", "unit", "power", "max_distance")}
            instance = replace(instance, **own)
        plan = to_plan(problem, replace(shares, instance=instance))
        return None if check(problem, plan) else self._served(problem, plan, solution.choice)

    def from_planner(
        self, choice: Ints, planner: Planner, settings: Settings, run: Run
    ) -> CostedPlan | None:
        """None if the planner finds no plan for these servers."""
        problem, sites = self._settled(choice)
        try:
            with run.unreported():
                plan = planner(
                    _all_fixed(problem, sites), replace(settings, method=Method.SEARCH), run
                )
        except (InfeasibleError, NoPlanError):
            return None
        plan = replace(plan, sites=sites, lower_bound=None, unserved_bound=None)
        return None if check(problem, plan) else self._served(problem, plan, choice)

    def _settled(self, choice: Ints) -> tuple[Problem, Ints]:
        """The problem of just these servers, and their sites in the order of a plan."""
        sites = self.facilities.origin[choice]
        problem = settled(self.problem, self.sizes, sites, self.facilities.size[choice])
        return problem, np.concatenate([problem.existing, sites[~problem.is_existing[sites]]])

    def _served(self, problem: Problem, plan: Plan, choice: Ints) -> CostedPlan:
        beyond = float(np.abs(breach(problem, plan.sites, plan.loads)).sum())
        worth = problem.workload + problem.priority
        missing = float(worth @ problem.copies - worth[plan.point] @ plan.share)
        total = float(worth.sum())
        faults = [round(v / total, 7) for v in (beyond, unserved_worth(problem, plan), missing)]
        opening = float(self.facilities.cost[choice].sum()) * self.unit
        size = self.facilities.size[
            choice[np.searchsorted(self.facilities.origin[choice], plan.sites)]
        ]
        return CostedPlan(plan, size, opening, (faults[0], faults[1], faults[2]))


def _all_fixed(problem: Problem, sites: Ints) -> Problem:
    """The problem in which there are no sites but these, and each holds an existing server."""
    lower, upper = problem.limits.lower[sites], problem.limits.upper[sites]
    if len(np.unique(sites)) == len(sites):
        own = problem.site_min_load.copy(), problem.site_max_load.copy()
        own[0][sites], own[1][sites] = lower, upper
        return replace(problem, existing=sites, site_min_load=own[0], site_max_load=own[1])
    costs, everyone = problem.costs, np.arange(len(problem.workload))
    at = None if costs.sites is None else costs.sites[sites]
    if isinstance(costs, Coordinates):
        costs = Coordinates(costs.points, at, on_earth=costs.on_earth)
    else:
        at = problem.place[sites, None] if at is None else at
        costs = Matrix(costs.block(everyone, sites), costs.points, at)
    existing = np.arange(len(sites))
    return replace(
        problem,
        costs=costs,
        existing=existing,
        site_min_load=lower,
        site_max_load=upper,
        site_names=None,
    )
