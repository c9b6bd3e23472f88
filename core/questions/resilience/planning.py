"""Plans for one period first, which gives a bound. If that plan will not do, a search follows."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, pair_keys, totals
from ...errors import InfeasibleError, InputError, NoPlanError, counted, rounded_up
from ...model.checks.validity import check
from ...model.plan import GAP_TOLERANCE, Plan
from ...model.settings import Effort, Method, Settings
from ...search.budget import Budget
from ...search.exact import ExactParams
from ...search.operators import LoopParams, Operator, improve
from ...search.planner import Planner
from ...search.run import Run
from .allocation import Shares
from .check import fewest_by_counting, refuse_if_impossible, resilience_faults
from .exact import solve_exactly
from .program import Columns
from .question import MOST_CELLS, Resilient, ResilientAnswer
from .rounding import rounded
from .siting import Evaluator, Recentring, Resiting, Siting, Swap, columns_of, surrogate
from .standbys import Failover


@dataclass(frozen=True)
class ResilienceParams:
    #: The most work for the search of sites.
    work: float
    loop: LoopParams
    #: Its sizes count a column for each point, server and standby.
    exact: ExactParams


PARAMS = {
    Effort.QUICK: ResilienceParams(2.0, LoopParams(5e-3), ExactParams(1_500, 6_000)),
    Effort.NORMAL: ResilienceParams(8.0, LoopParams(1e-3), ExactParams(6_000)),
    Effort.THOROUGH: ResilienceParams(60.0, LoopParams(3e-5, 3), ExactParams(20_000, 20_000)),
}


def plan_resilient(
    question: Resilient, settings: Settings, run: Run, planner: Planner
) -> ResilientAnswer:
    refuse_if_impossible(question)
    if question.fewest:
        return _fewest(question, settings, run, planner)
    problem, params = question.ordinary, PARAMS[settings.effort]
    n, k = len(problem.workload), problem.server_count
    if n * k > MOST_CELLS or k * k * question.survive_failure > MOST_CELLS // 30:
        raise InputError(
            f"With periods or failures, points times servers may be at most {MOST_CELLS:,}, and "
            "with failures there may be 1,000 servers. Split the area, or sum the points up."
        )
    size = n * int((problem.slots > 0).sum()) ** (1 + question.survive_failure)
    if settings.method is Method.EXACT:
        params.exact.refuse_if_too_large(size)
    with run.stage(0.0, 0.4), run.unreported():
        relaxed = _relaxed_plans(question, replace(settings, method=Method.SEARCH), run, planner)
    bounds = [plan.lower_bound for plan in relaxed if plan.lower_bound is not None]
    bound, evaluate = max(bounds, default=None), Evaluator(question, relaxed[0], run)
    for plan in relaxed:
        plan = Plan.of(problem, plan.sites, plan.point, plan.server, plan.share)
        if settings.method is not Method.EXACT and not check(problem, plan):
            as_it_is = question.answer_with(plan, run)
            if not resilience_faults(question, as_it_is):
                return _bounded(as_it_is, bound, run)
    with run.stage(0.4, 0.8):
        # The integer program solves a tiny problem faster than a search would begin.
        work = params.work * (size > params.exact.finish_pairs / 4)
        siting = _searched(evaluate, relaxed, bound, replace(params, work=work), planner)
    shares, found = siting.shares, None
    if shares is not None and shares.is_feasible:
        shares = shares if problem.fractional else rounded(shares, run)
        found = _checked(question, siting.sites, shares.columns, shares.share)
    closed = found is not None and found.objective * (1 - GAP_TOLERANCE) <= (bound or 0.0)
    nodes = (
        0 if settings.method is Method.EXACT else params.exact.node_limit(size, found is not None)
    )
    if nodes is not None and not closed:
        solution, proved = solve_exactly(evaluate, nodes, run)
        best = None if solution is None else _checked(question, *solution)
        if best is not None and (found is None or best.objective <= found.objective * (1 + 1e-6)):
            found, bound = best, best.objective if proved else bound
        elif solution is None and proved and found is None:
            raise InfeasibleError(f"No plan exists. {_obstacle(evaluate, siting, shares)}")
    if found is None:
        message = f"No plan was found, though one may exist. {_obstacle(evaluate, siting, shares)}"
        raise NoPlanError(message, run.timed_out)
    nearer = question.answer_with(found.plan, run)
    return _bounded(found if resilience_faults(question, nearer) else nearer, bound, run)


def _bounded(found: ResilientAnswer, bound: float | None, run: Run) -> ResilientAnswer:
    plan = replace(found.plan, lower_bound=None if bound is None else min(bound, found.objective))
    run.report_plan(found.problem, plan)
    return replace(found, plan=plan)


def _relaxed_plans(
    question: Resilient, settings: Settings, run: Run, planner: Planner
) -> list[Plan]:
    """Of problems that leave limits out: all but the busiest period's, or all of the periods'."""
    problem, plans = question.ordinary, []
    if question.periods is not None:
        busiest = int(question.periods.sum(axis=0).argmax())
        try:
            plans.append(planner(surrogate(question, question.periods[:, busiest]), settings, run))
        except (InfeasibleError, NoPlanError) as error:
            raise type(error)(
                f"In the period “{question.name_period(busiest)}”: {error}"
            ) from error
    if not plans or problem.limits.lower.any() or problem.balance is not None:
        plans.append(planner(problem, settings, run))
    return plans


def _searched(
    evaluate: Evaluator,
    plans: list[Plan],
    bound: float | None,
    params: ResilienceParams,
    planner: Planner,
) -> Siting:
    run, question, before = evaluate.run, evaluate.question, evaluate.run.work
    starts = (evaluate(p.sites, None if question.survive_failure else columns_of(p)) for p in plans)
    siting = min(starts, key=lambda each: each.key)
    work, new = (run.work - before) / len(plans), len(siting.sites) - len(question.problem.existing)
    operators: list[Operator[Siting]] = [
        Recentring(evaluate, work),
        Resiting(evaluate, planner, 2 * work),
        Swap(evaluate, work, max(new, 1)),
    ]

    def gap(each: Siting) -> float:
        if each.shares is None or not each.shares.is_feasible:
            return np.inf
        return 1 - (bound or 0.0) / evaluate.cost_unit / (each.key[1] or 1.0) - 1e-3

    # However large the problem, it gets a few attempts.
    budget = Budget(run, max(params.work, 4 * work))
    return improve(siting, operators if new and params.work else [], params.loop, budget, gap=gap)


def _checked(
    question: Resilient, sites: Ints, columns: Columns, share: Floats
) -> ResilientAnswer | None:
    problem, k, failover = question.ordinary, len(sites), None
    share = share / totals(columns.point, share, 0)[columns.point]
    pairs, pair = np.unique(pair_keys(columns.point, columns.server, k), return_inverse=True)
    plan = Plan.of(problem, sites, pairs // k, pairs % k, np.minimum(totals(pair, share, 0), 1.0))
    if question.survive_failure:
        distance = problem.costs.pairs(columns.point, sites[columns.standby])
        failover = Failover(columns.point, columns.server, columns.standby, share, distance)
    answer = ResilientAnswer(problem, plan, question, failover)
    return None if check(problem, plan) or resilience_faults(question, answer) else answer


def _obstacle(evaluate: Evaluator, siting: Siting, shares: Shares | None) -> str:
    """What the nearest plan lacks."""
    problem, fails = evaluate.problem, evaluate.question.survive_failure
    if shares is None:
        stranded = np.isin(np.arange(len(problem.workload)), siting.stranded)
        return (
            f"The nearest one has no {'standby' if fails else 'server'} within reach of "
            f"{counted(len(siting.stranded), 'point')}: {problem.name_points(stranded)}. Use more "
            f"servers, or allow a longer {'fail-over ' * fails}distance."
        )
    excess = shares.excess
    missed = rounded_up(excess.max() * evaluate.load_unit)
    worst = np.isin(np.arange(len(problem.place)), siting.sites[excess > 0.01 * excess.max()])
    return (
        f"The nearest one misses the limits by up to {missed}"
        f"{' after a failure' * fails}, at these sites: {problem.name_sites(worst)}. Use more "
        "servers, or widen the limits by that much."
    )


def _fewest(question: Resilient, settings: Settings, run: Run, planner: Planner) -> ResilientAnswer:
    """Doubles the step from the bound until a plan is found, and then bisects."""
    problem = question.problem
    most = min(problem.server_count, int(problem.slots.sum()))
    bound = low = max(fewest_by_counting(question), 1 + question.survive_failure)
    best, step, quick = None, 1, replace(settings, effort=Effort.QUICK)

    def attempt(count: int, settings: Settings) -> ResilientAnswer:
        fixed = replace(question, problem=replace(problem, server_count=count), fewest=False)
        with run.unreported():
            return plan_resilient(fixed, settings, run, planner)

    while best is None or (low < len(best.plan.sites) and not run.expired()):
        count = min(low + step - 1, most) if best is None else (low + len(best.plan.sites)) // 2
        try:
            with run.stage(0.0, 0.7):
                best = attempt(count, quick)
        except (InfeasibleError, NoPlanError) as error:
            if best is None and count >= most:
                raise
            # With lower limits, more servers may fail where fewer would not.
            if isinstance(error, InfeasibleError) and (
                count == bound or not problem.limits.lower.any()
            ):
                bound = count + 1
            low, step = count + 1, 2 * step
    if settings.effort is not Effort.QUICK:
        with suppress(NoPlanError), run.stage(0.7, 1.0):
            best = min(
                best, attempt(len(best.plan.sites), settings), key=lambda each: each.objective
            )
    return replace(best, question=question, servers_bound=bound)
