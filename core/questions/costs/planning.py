"""Answers the least cost, and the least distance with sizes, by one heuristic."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...errors import InfeasibleError, NoPlanError, PackError, figure, rounded_up
from ...model.checks.validity import check
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.settings import Settings
from ...search.planner import Planner
from ...search.run import Run
from .building import FacilitySpec
from .check import refuse_impossible_costs, refuse_impossible_sizes, size_faults
from .heuristic import CostResult, LagrangianHeuristic
from .question import CostAnswer, LeastCost
from .sizes import SizedAnswer, WithSizes, widest

# Where travel is free it still settles ties: all of it weighs this share of the cheapest server.
FREE_TRAVEL = 1e-4


def least_cost(question: LeastCost, settings: Settings, run: Run, planner: Planner) -> CostAnswer:
    refuse_impossible_costs(question)
    problem, travel = question.problem, question.travel_cost or _tie_breaking_rate(question)

    def show(plan: Plan) -> None:
        found = question.judge(plan)
        run.report_plan(found.problem, replace(found.plan, objective=found.objective))

    heuristic = LagrangianHeuristic(problem, _spec(question, travel), settings, run, planner, show)
    outcome = heuristic.choose()
    if outcome.served is None and question.budget is not None:
        outcome = _within_budget(question, heuristic, outcome, planner)
    if outcome.served is None:
        raise _failure(problem, outcome, question.exact_count, run)
    found = question.judge(_without_idle_servers(question, outcome.served.plan))
    if outcome.bound is None:
        return found
    if outcome.bound == outcome.served.cost and question.travel_cost:
        return replace(found, bound=found.objective)
    bound = (outcome.bound - (0 if question.travel_cost else _most_travel(problem))) * travel
    # A bound clearly above the objective is a fault, and is left for the check to report.
    slight = bound <= found.objective * (1 + 1e-6)
    return replace(found, bound=min(max(bound, 0.0), found.objective) if slight else bound)


def least_distance_with_sizes(
    question: WithSizes, settings: Settings, run: Run, planner: Planner
) -> SizedAnswer:
    """If the best plan within the widest limits can be given sizes, that is the answer."""
    refuse_impossible_sizes(question)
    problem, sizes = question.problem, [s for s in question.sizes if s.count != 0]
    new = problem.server_count - len(problem.existing)
    largest = max(sizes, key=lambda size: size.max_load, default=None)
    bounds, share = [], 0.0
    if largest is None or largest.count is None or largest.count >= new:
        share = 0.6
        with run.stage(0.0, share), run.unreported():
            plan = planner(widest(problem, sizes), settings, run)
        found = question.judge(plan)
        found = replace(found, plan=plan)
        if not check(found.problem, plan) and not size_faults(question, found):
            return found
        bounds.append(plan.lower_bound)

    def show(plan: Plan) -> None:
        run.report_plan(question.judge(plan).problem, plan)

    cost = np.where(problem.is_existing, np.nan, 0.0)
    spec = FacilitySpec(
        cost, question.sizes, np.zeros(len(question.sizes)), problem.server_count, True, None
    )
    with run.stage(share, 1.0):
        outcome = LagrangianHeuristic(problem, spec, settings, run, planner, show).choose()
    if outcome.served is None:
        raise _failure(problem, outcome, True, run)
    found = question.judge(outcome.served.plan)
    bound = None
    if outcome.bound is not None:
        bound = min(max(outcome.bound, *(b or 0.0 for b in bounds), 0.0), found.objective)
    return replace(found, plan=replace(found.plan, lower_bound=bound))


def _spec(question: LeastCost, travel: float) -> FacilitySpec:
    return FacilitySpec(
        question.open_cost / travel,
        question.sizes,
        np.array([size.cost for size in question.sizes], float) / travel,
        question.problem.server_count,
        question.exact_count,
        None if question.budget is None else question.budget / travel,
    )


def _most_travel(problem: Problem) -> float:
    longest = min(problem.costs.longest, problem.reach.max_distance)
    return float(problem.weight @ problem.copies) * longest


def _tie_breaking_rate(question: LeastCost) -> float:
    costs = np.append(np.nan_to_num(question.open_cost), [size.cost for size in question.sizes])
    least = float(costs[costs > 0].min(initial=math.inf))
    return (
        FREE_TRAVEL * (least if least < math.inf else 1.0) / (_most_travel(question.problem) or 1)
    )


def _within_budget(
    question: LeastCost, heuristic: LagrangianHeuristic, outcome: CostResult, planner: Planner
) -> CostResult:
    """Look for the plan whose servers cost least. Raises if even that is over the budget."""
    problem, settings, run = question.problem, heuristic.settings, heuristic.run
    budget, travel = question.budget or 0.0, _tie_breaking_rate(question)
    served, least = heuristic.cheapest_servers(), math.inf
    if served is None:
        spec = replace(_spec(question, travel), budget=None)
        # With its own seed, so that the budget which is advised leads to this same plan.
        cheapest = LagrangianHeuristic(
            problem, spec, settings, run.fork(settings.seed), planner
        ).choose()
        served, least = cheapest.served, ((cheapest.bound or 0.0) - _most_travel(problem)) * travel
        if served is None:
            return cheapest
    cost = question.judge(served.plan).opening_cost
    if cost <= budget * (1 + 1e-12):
        return heuristic.improve(served)
    certain = outcome.bound == math.inf or least > budget
    advice = f"Raise the budget to at least {rounded_up(cost * (1 - 1e-13))}"
    advice += "." if problem.allow_unserved else ", or allow unserved points."
    which = "cheapest plan" if least >= cost * (1 - 2 * FREE_TRAVEL) else "cheapest plan found"
    reason = f"The servers of the {which} cost {figure(cost)}. {advice}"
    if certain:
        raise InfeasibleError(f"The budget of {figure(budget)} is too small. {reason}")
    raise NoPlanError(
        f"No plan was found within the budget of {figure(budget)}. {reason}", run.timed_out
    )


def _failure(problem: Problem, outcome: CostResult, counted: bool, run: Run) -> PackError:
    remedies = ["Widen the limits", "add sites or sizes"]
    remedies += ["change the number of servers"] * counted
    remedies += ["widen the reach"] * (not problem.reach.everywhere)
    remedies += ["use fractional membership"] * (not problem.fractional and not problem.rules)
    remedies += ["allow unserved points"] * (not problem.allow_unserved)
    advice = f"{', '.join(remedies[:-1])} or {remedies[-1]}."
    if outcome.bound == math.inf:
        return InfeasibleError(f"No plan can meet all the constraints. {advice}")
    if run.expired():
        return NoPlanError(
            "No plan was found in the time limit. One may still exist: allow more time.", True
        )
    return NoPlanError(f"No plan was found, though one may exist: try more effort. {advice}")


def _without_idle_servers(question: LeastCost, plan: Plan) -> Plan:
    """A new server that costs nothing may have opened for nobody."""
    used = np.bincount(plan.server, minlength=len(plan.sites)) > 0
    used |= question.problem.is_existing[plan.sites]
    if question.exact_count or used.all() or not used.any():
        return plan
    server = (np.cumsum(used) - 1)[plan.server]
    return replace(
        plan, sites=plan.sites[used], server=server, loads=plan.loads[used], price_hint=None
    )
