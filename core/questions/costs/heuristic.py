"""A Lagrangian heuristic for capacitated facility location (Barahona and Chudak 2005).

With x[o] servers of option o, which is a site with a size, and shares y[i, o]:

    minimise   sum f[o] * x[o]  +  sum c[i, o] * y[i, o]
    such that  sum_o y[i, o] = q[i],    y[i, o] <= x[o]
               lower[o] * x[o] <= sum_i w[i] * y[i, o] <= upper[o] * x[o]

and the side constraints of `Facilities`. The relaxation gives the bound and the first choices, a
local search improves them with split demand, and the best are rounded to whole points.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Ints, pair_keys
from ...errors import InputError
from ...model.plan import GAP_TOLERANCE, Plan
from ...model.problem import Problem
from ...model.settings import Effort, Method, Settings
from ...search.instance import build_instance
from ...search.planner import Planner
from ...search.run import Run
from . import exact
from .building import FacilitySpec, build_facilities
from .construction import seeded_choice
from .facilities import Facilities
from .params import PARAMS
from .plans import CostedPlan, PlanBuilder
from .repair import any_choice, repaired
from .search import proved, relaxed, searched
from .shortlists import routed
from .single_source import FEW_POINTS, single_source_solutions
from .solution import CostSolution

# When the search ends without a plan, the exact program decides problems up to this many pairs.
RESCUE_PAIRS = 12_000
FINISHING_NODES = 3_000


@dataclass(frozen=True, eq=False)
class CostResult:
    served: CostedPlan | None
    #: In units of the problem's objective. Infinite where it is proved that there is no plan.
    bound: float | None


class LagrangianHeuristic:
    """For one problem. `show` is told of each better plan."""

    def __init__(
        self,
        problem: Problem,
        spec: FacilitySpec,
        settings: Settings,
        run: Run,
        planner: Planner,
        show: Callable[[Plan], None] = lambda plan: None,
    ) -> None:
        self.problem, self.settings, self.run = problem, settings, run
        self.planner, self.show = planner, show
        self.params = PARAMS[settings.effort]
        instance, self.scale = build_instance(_widened(problem, spec))
        table, sites = instance, np.arange(instance.m)
        if not problem.costs.cheap_cells:
            most = max(self.params.routed_sites, 3 * spec.count * spec.exact_count)
            with run.stage(0.0, 0.1):
                table, sites = routed(instance, spec.site_cost[instance.columns], most, run)
        self.all_sites = len(sites) == instance.m
        if not self.all_sites:
            run.monitor.warn(
                f"Routes are worked out for {len(sites):,} of the {instance.m:,} sites, so there "
                "is no bound. Give fewer candidate sites, or use more effort."
            )
        self.facilities = build_facilities(
            problem, spec, table, self.scale, instance.columns[sites]
        )
        self.plans = PlanBuilder(problem, spec.sizes, self.facilities, instance, self.scale.cost)
        self.best: CostedPlan | None = None

    def choose(self) -> CostResult:
        facilities, run, pairs = self.facilities, self.run, exact.pair_count(self.facilities)
        if not len(facilities):
            return CostResult(None, np.inf)
        if self.settings.method == Method.EXACT:
            if pairs > exact.MOST_PAIRS:
                raise InputError(
                    f"The exact method takes up to {exact.MOST_PAIRS:,} pairs of a point and a "
                    f"possible server, and with sizes this problem has {pairs:,}. Use the search."
                )
            bound = self._exactly(0)
            # The program holds every limit, so the nearest plan of soft ones is the search's.
            if self.best or not self.problem.soft_limits:
                return self._outcome(bound)
        start, none = self._first_choice()
        if start is None:
            return self._outcome(np.inf if none else None)
        bound = self._search(self.facilities, start)
        best = self.best
        closed = best and not any(best.faults) and best.cost * (1 - GAP_TOLERANCE) <= (bound or 0.0)
        if not closed and pairs <= (self.params.exact_pairs if self.best else RESCUE_PAIRS):
            bound = max(self._exactly(FINISHING_NODES) or 0.0, bound or 0.0) or None
        run.advance(1.0)
        return self._outcome(bound)

    def improve(self, served: CostedPlan) -> CostResult:
        """Search on from a plan that was found under other costs, and keeps the constraints."""
        facilities, keys = self.facilities, len(self.plans.sizes) + 1
        wanted = pair_keys(served.plan.sites, served.size + 1, keys)
        known = pair_keys(facilities.origin, facilities.size + 1, keys)
        choice = np.sort(np.minimum(np.searchsorted(known, wanted), len(facilities) - 1))
        self._offer(replace(served, opening=float(facilities.cost[choice].sum()) * self.scale.cost))
        usable = np.isin(wanted, known).all() and facilities.admits(choice)
        return self._outcome(self._search(facilities, choice) if usable else None)

    def cheapest_servers(self) -> CostedPlan | None:
        """A plan for the cheapest choice that keeps every constraint but the budget, if any."""
        facilities, run = self.facilities.without_budget(), self.run.fork(self.settings.seed)
        choice, certain = any_choice(facilities, facilities.cost, run)
        if choice is None or not certain or not self.all_sites:
            return None
        quick = replace(self.settings, effort=Effort.QUICK)
        return self.plans.from_planner(choice, self.planner, quick, run)

    def _first_choice(self) -> tuple[Ints | None, bool]:
        """A feasible choice or, without one, whether it is proved that there is none."""
        facilities, run = self.facilities, self.run
        choice, none = (
            repaired(facilities, seeded_choice(facilities, run), facilities.cost, run),
            False,
        )
        if choice is None:
            choice, none = any_choice(facilities, facilities.cost, run)
        if choice is None and self.problem.soft_limits and facilities.load:
            self.facilities = replace(facilities, load=0.0)
            self.plans = replace(self.plans, facilities=self.facilities)
            return self._first_choice()
        return choice, none

    def _search(self, facilities: Facilities, start: Ints) -> float | None:
        run, params = self.run, self.params
        with run.stage(0.1, 0.35):
            relaxation = relaxed(facilities, start, params, run)
        with run.stage(0.35, 0.7):
            best, others = searched(facilities, relaxation, start, params, run)
        solutions = [best]
        with run.stage(0.7, 0.8):
            if not facilities.instance.fractional:
                solutions = single_source_solutions(
                    facilities, relaxation, best, others, params, run
                )
        with run.stage(0.8, 0.92):
            self._serve(solutions)
        with run.stage(0.92, 1.0):
            bound = proved(facilities, relaxation, params, run) if self.best else None
        return None if bound is None else (bound - self.scale.noise) * self.scale.cost * (1 - 1e-9)

    def _serve(self, solutions: Sequence[CostSolution]) -> None:
        """Plans for the best solutions. Contiguity changes their order, so several are tried."""
        run, first = self.run, solutions[0]
        self._offer(self.plans.from_solution(first))
        instance = first.shares.instance
        hard_to_pack = instance.single_source and instance.n <= FEW_POINTS * instance.k
        if self.best and not hard_to_pack and not any(self.best.faults):
            return
        count = self.params.planned if self.problem.rules is not None else 1
        for tried, solution in enumerate(solutions):
            hopeless = self.best and solution.cost * self.scale.cost > self.best.cost
            if self.best and (tried >= count or (tried and hopeless) or run.expired()):
                break
            settings = replace(self.settings, effort=Effort.QUICK) if self.best else self.settings
            with run.stage(min(tried / count, 1), min((tried + 1) / count, 1)):
                served = self.plans.from_planner(solution.choice, self.planner, settings, run)
            self._offer(served)

    def _exactly(self, nodes: int) -> float | None:
        """The bound that the exact program proves. It knows nothing of territories."""
        solution, proof = exact.solve_exactly(self.facilities, self.run, nodes)
        if solution is None:
            return np.inf if proof and self.best is None else None
        if self.problem.rules is not None:
            self._serve([solution])
        self._offer(self.plans.from_solution(solution))
        bound = (solution.cost - self.scale.noise) * self.scale.cost
        # An optimum that the best plan contradicts proves nothing.
        trusted = self.best is not None and bound <= self.best.cost * (1 + GAP_TOLERANCE)
        return bound if proof and trusted and not solution.shares.missing.any() else None

    def _offer(self, served: CostedPlan | None) -> None:
        if served is not None and (self.best is None or served.rank < self.best.rank):
            self.best = served
            self.show(served.plan)

    def _outcome(self, bound: float | None) -> CostResult:
        best = self.best
        if not self.all_sites or bound is None or (best is None and bound < np.inf):
            return CostResult(best, None)
        if best is None:
            return CostResult(None, bound)
        # The bound is for plans that keep the limits and serve all that can be reached.
        load = self.facilities.all_load * self.scale.load
        if best.faults[0] or best.plan.loads.sum() < load * (1 - GAP_TOLERANCE):
            return CostResult(best, None)
        closed = abs(bound - best.cost) <= GAP_TOLERANCE * best.cost
        return CostResult(best, best.cost if closed else max(bound, 0.0))


def _widened(problem: Problem, spec: FacilitySpec) -> Problem:
    """The problem whose instance has every site that may hold a server, with today's limits."""
    closable = int((~np.isnan(spec.site_cost[problem.existing])).sum())
    if not closable:
        return problem
    limits = problem.limits
    return replace(
        problem,
        server_count=spec.count + closable,
        balance=None,
        site_min_load=np.minimum(limits.lower, limits.upper),
        site_max_load=limits.upper,
    )
