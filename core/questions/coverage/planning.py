"""Chooses the sites, gives each point the nearest server that it can have, and states bounds."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...errors import InfeasibleError, NoPlanError, PackError, counted, figure, rounded_down
from ...model.checks.size import MOST_SERVERS
from ...model.checks.validity import breach, check, unserved_worth
from ...model.plan import Plan
from ...model.servers import with_servers
from ...model.settings import Settings
from ...search.centring import padded, recentred
from ...search.covering.instance import Choice
from ...search.covering.params import CoveringParams
from ...search.fixed_sites import nearest_plan, plan_at, plan_of, shortfall
from ...search.planner import Planner
from ...search.run import Run
from .check import refuse_if_out_of_reach
from .question import Coverage, CoverageAnswer
from .search import CoverResult, search_sites

# Servers move to the middle of their points this often. Later rounds gain little.
CENTRINGS = 3
# With more points than this, once.
MANY_POINTS = 50_000
# Where lower limits spoil the chosen sites, the search for distance tries this many counts.
RESCUES = 3


def cover_points(
    question: Coverage, settings: Settings, run: Run, planner: Planner
) -> CoverageAnswer:
    problem = question.problem
    if not problem.soft_limits:
        refuse_if_out_of_reach(question)
        return _answer(question, question, settings, run, planner)
    with suppress(InfeasibleError, NoPlanError):
        hard = replace(question, problem=replace(problem, soft_limits=False))
        refuse_if_out_of_reach(hard)
        return _answer(question, hard, settings, run, planner)
    # Upper limits stay hard, as wherever points may go unserved.
    loose = replace(
        problem,
        min_load=None,
        balance=None,
        site_min_load=np.zeros(len(problem.place)),
        site_max_load=problem.limits.upper,
    )
    refuse_if_out_of_reach(question)
    return _answer(question, replace(question, problem=loose), settings, run, planner)


def _answer(
    question: Coverage, posed: Coverage, settings: Settings, run: Run, planner: Planner
) -> CoverageAnswer:
    """The sites are chosen for `posed`, which has other lower limits if those are soft."""
    with run.stage(0.0, 0.8):
        chosen = search_sites(posed, CoveringParams.of(settings), run)
    must_meet = question.budget is None or question.target_percent != 100
    kept = posed if posed.problem.limits.lower.any() else question
    with run.stage(0.8, 1.0):
        plans = _plans_at(kept, chosen, settings, run, planner)
        impossible = must_meet and chosen.servers_bound == math.inf
        missed = all(shortfall(question.judge(plan).problem, plan)[0] for plan in plans)
        if missed and not impossible and kept.problem.limits.lower.any():
            plans += _rescued(kept, chosen.choice, settings, run, planner)
    answers = [question.judge(plan) for plan in plans]
    best = min(answers, key=_rank, default=None)
    if best is None or (must_meet and not best.meets_target):
        raise _failure(question, chosen, best, run)
    met = question.target_percent is not None and best.meets_target
    # The bound is for the number of servers that was chosen.
    bound = chosen.unserved_bound
    if met and len(best.plan.sites) > len(chosen.choice.sites):
        bound = 0.0
    if question.target_percent is None and question.budget is None and not best.problem.soft_limits:
        bound = max(bound, *(plan.unserved_bound or 0.0 for plan in plans))
    plan = replace(best.plan, lower_bound=None, unserved_bound=_stated(best, bound))
    run.report_plan(best.problem, plan)
    fewest = max(1, len(question.problem.existing), chosen.servers_bound)
    return replace(best, plan=plan, servers_bound=int(min(fewest, MOST_SERVERS)) if met else None)


def _rank(answer: CoverageAnswer) -> tuple[float, ...]:
    missed, *unserved = shortfall(answer.problem, answer.plan)
    met = answer.meets_target
    servers = len(answer.plan.sites) if met else 0
    return not met, missed, servers, *unserved, answer.plan.objective


def _plans_at(
    question: Coverage, chosen: CoverResult, settings: Settings, run: Run, planner: Planner
) -> list[Plan]:
    """Valid plans on the chosen sites, once those have moved to the middle of their points."""
    problem, choice, sites = question.problem, chosen.choice, chosen.choice.sites
    if question.target_percent is None:
        sites = padded(problem, sites, problem.weight * (problem.servable_copies > 0), run)
    elif not len(sites):
        return []
    problem = with_servers(problem, len(sites), problem.existing)
    if len(sites) != question.problem.server_count and question.target_percent is None:
        return []
    cost = None if question.budget is None else question.site_cost
    if choice.rows is not None:
        plans = [recentred(problem, plan_of(problem, sites, *choice.rows), run, cost=cost)]
    else:
        plans = [nearest_plan(problem, sites)]
        for _ in range(CENTRINGS if len(problem.workload) <= MANY_POINTS else 1):
            moved = nearest_plan(problem, recentred(problem, plans[0], run, cost=cost).sites)
            if (
                np.array_equal(moved.sites, plans[0].sites)
                or breach(problem, moved.sites, moved.loads).any()
            ):
                break
            plans = [moved]
        if not check(problem, plans[0]):
            return plans
    refused = chosen.servers_bound == math.inf and question.budget is None
    if (refused or run.expired()) and not check(problem, plans[0]):
        return plans
    with suppress(InfeasibleError, NoPlanError):
        plans.append(plan_at(problem, plans[0].sites, settings, run, planner))
    return [plan for plan in plans if not check(problem, plan)]


def _rescued(
    question: Coverage, choice: Choice, settings: Settings, run: Run, planner: Planner
) -> list[Plan]:
    """Plans from the search for distance, for lower limits that the chosen sites miss."""
    problem, found = question.problem, []
    if question.target_percent is None:
        counts = [problem.server_count]
    else:
        least = max(len(choice.sites) - 1, len(problem.existing), 1)
        counts = list(range(least, min(least + RESCUES, problem.server_count + 1)))
    for count in counts:
        try:
            with run.unreported():
                plan = planner(with_servers(problem, count, problem.existing), settings, run)
        except (InfeasibleError, NoPlanError):
            if question.target_percent is None and not problem.soft_limits:
                raise
            continue
        answer = question.judge(plan)
        if question.budget is None or (answer.figures["opening_cost"] or 0.0) <= question.budget:
            found.append(plan)
            if answer.meets_target:
                break
    return found


def _stated(answer: CoverageAnswer, bound: float) -> float:
    problem = answer.problem
    worth, unserved = problem.workload + problem.priority, unserved_worth(problem, answer.plan)
    noise = (1e-6 if problem.fractional else 1e-9) * float(worth.sum())
    # A bound clearly above the plan's own figure is a fault, and is left for the check to report.
    if abs(bound - unserved) <= noise:
        return unserved
    whole = not problem.fractional and (worth % 1 == 0).all() and (problem.workload % 1 == 0).all()
    bound = max(bound - noise, 0.0)
    return float(math.ceil(bound)) if whole else bound


def _failure(
    question: Coverage, chosen: CoverResult, best: CoverageAnswer | None, run: Run
) -> PackError:
    target, budget = question.target_percent, question.budget
    problem, limits = question.problem, question.problem.limits
    limited = limits.lower.any() or (budget is None and np.isfinite(limits.upper).any())
    all_used = target is not None and len(chosen.choice.sites) >= problem.server_count
    named = [] if budget is None else [f"the budget of {figure(budget)}"]
    named += [counted(problem.server_count, "server")] * (not named and (all_used or not limited))
    means = " and ".join(named + ["the load limits"] * bool(limited))
    what = "plan" if target is None else f"plan that covers {figure(target)}%"
    remedy = "Widen the limits or the reach" if budget is None else "Raise the budget"
    if best is not None and best.covered_percent > 0:
        reached = rounded_down(min(best.covered_percent, 99.999))
        remedy = f"The best plan found covers {reached}%. {remedy}, or make that the target"
    if chosen.servers_bound == math.inf:
        return InfeasibleError(f"There is no {what} within {means}. {remedy}.")
    return NoPlanError(
        f"No {what} was found within {means}, though one may exist. {remedy}.", run.timed_out
    )
