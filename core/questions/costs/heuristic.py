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

from ...arrays import Ints, totals
from ...model.checks.validity import breach
from ...model.plan import GAP_TOLERANCE, Plan
from ...model.problem import Problem
from ...model.settings import Effort, Method, Settings
from ...search.budget import Budget
from ...search.exact import credible
from ...search.instance import LEAST_WORTH, build_instance
from ...search.planner import Planner
from ...search.run import Run
from . import exact
from .building import FacilitySpec, build_facilities
from .column_generation import relaxed
from .construction import seeded_choice
from .facilities import Facilities
from .groups import PAIRS_PER_WORK
from .params import PARAMS
from .plans import CostedPlan, PlanBuilder
from .pricing import priced
from .relaxation import DualSolution
from .repair import any_choice, repaired
from .search import searched
from .shortlists import routed
from .single_source import FEW_POINTS, single_source_solutions
from .sizes import fitting_sizes, settled
from .solution import CostSolution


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
            work_each = problem.costs.search_work + instance.n / PAIRS_PER_WORK
            most = max(int(self.params.routing_work / work_each), 3 * spec.count * spec.exact_count)
            with run.stage(0.0, 0.1):
                table, sites = routed(instance, spec.site_cost[instance.columns], most, run)
        self.facilities = build_facilities(
            problem, spec, table, self.scale, instance.columns[sites]
        )
        #: Where those have a sample of the sites: the facilities with all, for the bound.
        self.complete: Facilities | None = None
        if len(sites) < instance.m:
            run.monitor.warn(
                f"Routes are kept for {len(sites):,} of the {instance.m:,} sites, and servers "
                "stand on those. For a better plan, give fewer sites or use more effort."
            )
            self.complete = build_facilities(problem, spec, instance, self.scale, instance.columns)
        self.plans = PlanBuilder(problem, spec.sizes, self.facilities, instance, self.scale.cost)
        self.best: CostedPlan | None = None

    def choose(self) -> CostResult:
        run, pairs = self.run, exact.pair_count(self.facilities)
        if not len(self.facilities):
            return CostResult(None, np.inf)
        if self.settings.method == Method.EXACT:
            self.params.exact.refuse_if_too_large(pairs)
            bound = self._exactly(0)
            # The program holds every limit, so the nearest plan of soft ones is the search's.
            if (self.best or not self.problem.soft_limits) and not run.expired():
                return self._result(bound)
        start, none = self._first_choice()
        if start is None:
            return self._result(np.inf if none else None)
        bound, best = self._search(start), self.best
        closed = best and not any(best.faults) and best.cost * (1 - GAP_TOLERANCE) <= (bound or 0.0)
        nodes = self.params.exact.node_limit(pairs, best is not None)
        if not closed and nodes is not None:
            bound = max(self._exactly(nodes) or 0.0, bound or 0.0) or None
        return self._result(bound)

    def improve(self, served: CostedPlan) -> CostResult:
        """Search on from a feasible plan that was found under other costs."""
        choice = self.facilities.find(served.plan.sites, served.size)
        opening = float(self.facilities.cost[choice].sum()) * self.scale.cost
        self._offer(replace(served, opening=opening))
        usable = len(choice) == len(served.size) and self.facilities.admits(choice)
        return self._result(self._search(choice) if usable else None)

    def cheapest_servers(self) -> CostedPlan | None:
        """A plan for the cheapest choice that keeps every constraint but the budget, if any."""
        facilities, run = self.facilities.without_budget(), self.run.fork(self.settings.seed)
        choice, certain = any_choice(facilities, facilities.cost, run)
        if choice is None or not certain or self.complete is not None:
            return None
        quick = replace(self.settings, effort=Effort.QUICK)
        return self.plans.from_planner(choice, self.planner, quick, run)

    def _first_choice(self) -> tuple[Ints | None, bool]:
        """A feasible choice or, without one, whether it is proved that there is none."""
        facilities, run = self.facilities, self.run
        choice, none = seeded_choice(facilities, run), False
        if (given := run.initial_plan(self.problem)) is not None:
            own = self.facilities.find(
                given.sites, fitting_sizes(self.problem, self.plans.sizes, given)
            )
            own = np.sort(np.append(own[~facilities.fixed[own]], np.flatnonzero(facilities.fixed)))
            choice = own if len(own) and facilities.admits(own) else choice
        start = repaired(facilities, choice, facilities.cost, run)
        if start is None:
            start, none = any_choice(facilities, facilities.cost, run)
        if start is None and self.problem.soft_limits and facilities.load:
            self.facilities = replace(facilities, load=0.0)
            self.complete = self.complete and replace(self.complete, load=0.0)
            self.plans = replace(self.plans, facilities=self.facilities)
            return self._first_choice()
        return start, none

    def _search(self, start: Ints) -> float | None:
        """Returns a bound for the plans that keep the limits and serve everyone."""
        facilities, run, params = self.facilities, self.run, self.params
        with run.stage(0.1, 0.4):
            dual, starts = relaxed(facilities, start, params.relaxation, run)
        with run.stage(0.4, 0.8):
            budget = Budget(run)
            best, others = searched(facilities, dual, starts, params, run)
        solutions = [best]
        if not facilities.instance.fractional:
            # Searching again takes as much work, and must be able to gain at the usual rate.
            tolerance = params.loop.min_gain_rate * budget.spent
            with run.stage(0.8, 0.9):
                solutions = single_source_solutions(
                    facilities, dual, best, others, params, tolerance, run
                )
        with run.stage(0.9, 1.0):
            self._serve(solutions)
        return self._proved(dual)

    def _proved(
        self, dual: DualSolution, widened: Callable[[Facilities], Facilities] = lambda same: same
    ) -> float | None:
        """The bound for all sites, in the problem's units."""
        if self.complete is not None:
            complete = widened(self.complete)
            primal, prices = np.zeros((2, len(complete)))
            primal[complete.find(self.facilities.origin, self.facilities.size)] = dual.primal
            dual = DualSolution(dual.multipliers, primal, prices, dual.duals, prices)
            dual = priced(complete, dual, self.params.relaxation.priced_pairs, self.run)[0]
        if dual.bound == -np.inf:
            return None
        return (dual.bound - self.scale.noise) * self.scale.cost * (1 - 1e-9)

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
            return np.inf if proof and self.best is None and self.complete is None else None
        if self.problem.rules is not None:
            self._serve([solution])
        self._offer(self.plans.from_solution(solution))
        bound = (solution.cost - self.scale.noise) * self.scale.cost
        trusted = self.best is not None and credible(bound, self.best.cost)
        return (
            bound
            if proof and trusted and self.complete is None and not solution.shares.missing.any()
            else None
        )

    def _offer(self, served: CostedPlan | None) -> None:
        if served is not None and (self.best is None or served.rank < self.best.rank):
            self.best = served
            self.show(served.plan)

    def _result(self, bound: float | None) -> CostResult:
        best = self.best
        if best is None:
            return CostResult(None, bound if self.complete is None and bound == np.inf else None)
        load = self.facilities.all_load * self.scale.load
        if best.faults[0] or best.plan.loads.sum() < load * (1 - GAP_TOLERANCE):
            bound = self._bound_among_equals(best)
        if bound is None:
            return CostResult(best, None)
        closed = abs(bound - best.cost) <= GAP_TOLERANCE * best.cost
        return CostResult(best, best.cost if closed else max(bound, 0.0))

    def _bound_among_equals(self, best: CostedPlan) -> float | None:
        """For the plans that serve as much as this one, within the limits that it widens."""
        facilities, instance, plan = self.facilities, self.facilities.instance, best.plan
        if self.run.expired():
            return None
        held = totals(plan.point, plan.share, len(self.problem.workload))[instance.rows]
        # Another plan may leave out the points whose worth is only a stand-in.
        held = np.where(instance.worth > LEAST_WORTH, held, 0.0)
        unserved = float(instance.worth @ np.maximum(instance.copies - held, 0.0))
        unserved *= self.problem.allow_unserved
        stated = settled(self.problem, self.plans.sizes, plan.sites, best.size)
        beyond, loads = breach(stated, plan.sites, plan.loads), plan.loads / self.scale.load

        def widened(given: Facilities) -> Facilities:
            lower = np.minimum(given.lower, loads[beyond < 0].min(initial=np.inf))
            upper = np.maximum(given.upper, loads[beyond > 0].max(initial=0.0))
            return replace(given, lower=lower, upper=upper, unserved=unserved)

        choice = facilities.find(plan.sites, best.size)
        with self.run.stage(1.0, 1.0):
            dual = relaxed(widened(facilities), choice, self.params.relaxation, self.run)[0]
            return self._proved(dual, widened)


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
