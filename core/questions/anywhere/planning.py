"""The multi-source Weber problem: the least sum of w[i] * d(i, its server), over all places.

From the best plan on sites, servers and points alternate (Cooper 1964), relocations leave the local
optimum, and a last polish puts each server at the exact centre of its points.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, totals
from ...errors import listing
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.settings import Effort, Settings
from ...search.budget import Budget
from ...search.instance import build_instance
from ...search.operators import LoopParams, improve
from ...search.planner import Planner
from ...search.postprocessing import to_plan
from ...search.run import Run
from ...search.solution import Solution, better
from .alternation import centred, descend, settle, with_places
from .centres import FeasibleRegion
from .question import Anywhere, AnywhereAnswer
from .relocation import RelocationSearch
from .start import first_plan

# Servers that back each other up stay apart by this share of the area's size, and by a metre.
SPACING = 1e-5
# The last steps towards the medians are taken in bursts of this many, while they gain this much.
POLISH_STEPS, POLISH_GAIN = 24, 1e-10


@dataclass(frozen=True)
class AnywhereParams:
    #: A descent ends when a round gains less than this share of the cost.
    least_gain: float
    #: How long relocations go on, and their most work, which grows as the root of servers / 25.
    loop: LoopParams
    work: float


PARAMS = {
    Effort.QUICK: AnywhereParams(
        least_gain=3e-4, loop=LoopParams(min_gain_rate=1e-4, patience=0.25), work=0.3
    ),
    Effort.NORMAL: AnywhereParams(
        least_gain=2e-5, loop=LoopParams(min_gain_rate=1e-5, patience=2.0), work=4.0
    ),
    Effort.THOROUGH: AnywhereParams(
        least_gain=2e-6, loop=LoopParams(min_gain_rate=1e-6, patience=10.0), work=40.0
    ),
}


def plan_anywhere(
    question: Anywhere, settings: Settings, run: Run, planner: Planner
) -> AnywhereAnswer:
    asked, params = question.problem, PARAMS[settings.effort]
    if len(asked.existing) >= asked.server_count:
        return AnywhereAnswer(asked, planner(asked, settings, run))
    spacing = max(SPACING * question.costs.longest, 1.0 * question.costs.on_earth) or SPACING
    with run.stage(0.0, 0.55), run.unreported():
        problem, plan = first_plan(question, spacing, settings, run, planner)
    solution = _solution(problem, plan)
    region = _region(question, solution, spacing)
    solution = centred(solution, region, run)
    _show(question, solution, run)
    with run.stage(0.55, 0.65):
        solution = _descended(solution, region, run, params)
    with run.stage(0.65, 0.95):
        solution = _relocated(question, solution, region, run, params)
    solution = _polished(_descended(solution, region, run, params), region, run)
    _warn_of_neighbours(solution, spacing, run)
    return _show(question, solution, run)


def _solution(problem: Problem, plan: Plan) -> Solution:
    instance, k = build_instance(problem)[0], problem.server_count
    instance = instance.subset(np.arange(instance.n), np.searchsorted(instance.columns, plan.sites))
    kept = np.isin(plan.point, instance.rows)
    point, server = np.searchsorted(instance.rows, plan.point[kept]), plan.server[kept]
    share, prices = plan.share[kept], np.zeros(k)
    if problem.soft_limits:
        # No server may miss its limits by more than it does now.
        loads = totals(server, instance.workload[point] * share, k)
        lower, upper = np.minimum(instance.lower, loads), np.maximum(instance.upper, loads)
        instance = replace(instance, lower=lower, upper=upper)
    elif plan.price_hint is not None:
        prices = plan.price_hint
    instance = replace(instance, slots=np.ones(k, int))
    instance = with_places(instance, cast(Floats, instance.site_positions))
    return Solution(instance, np.arange(k), point, server, share, prices)


def _region(question: Anywhere, solution: Solution, spacing: float) -> FeasibleRegion:
    if solution.instance.most_copies == 1:
        return FeasibleRegion(question.area, 0.0)
    places = np.unique(cast(Floats, solution.instance.site_positions), axis=0)
    least = float(cKDTree(places).query(places, 2)[0][:, 1].min())
    return FeasibleRegion(question.area, min(spacing, 0.99 * least))


def _descended(
    solution: Solution, region: FeasibleRegion, run: Run, params: AnywhereParams
) -> Solution:
    if run.expired():
        return solution
    relaxed = descend(solution, region, run, params.least_gain)
    return (
        solution
        if run.expired() and solution.instance.single_source
        else settle(relaxed, region, run, 3, solution)
    )


def _relocated(
    question: Anywhere, solution: Solution, region: FeasibleRegion, run: Run, params: AnywhereParams
) -> Solution:
    relocation = RelocationSearch(solution, region, run)

    def report(best: Solution) -> None:
        if best is not relocation.solution:
            _show(question, best, run)

    budget = Budget(run, params.work * max(1.0, len(relocation.movable) / 25) ** 0.5)
    return improve(solution, [relocation], params.loop, budget, report=report)


def _polished(solution: Solution, region: FeasibleRegion, run: Run) -> Solution:
    """Every server at the exact centre of its points."""
    for _ in range(20):
        before, solution = solution, centred(solution, region, run, POLISH_STEPS)
        if not solution.instance.limited:
            solution = better(solution, descend(solution, region, run, POLISH_GAIN))
        if before.value - solution.value <= POLISH_GAIN * solution.cost or run.expired():
            break
    return solution


def _show(question: Anywhere, solution: Solution, run: Run) -> AnywhereAnswer:
    instance, asked = solution.instance, question.problem
    problem = question.at(cast(Floats, instance.site_positions)[~instance.fixed])
    sites = np.append(asked.existing, np.arange(asked.costs.shape[1], problem.costs.shape[1]))
    instance = replace(instance, costs=problem.costs, columns=sites)
    plan = to_plan(problem, replace(solution, instance=instance))
    run.report_plan(problem, plan)
    return AnywhereAnswer(problem, plan)


def _warn_of_neighbours(solution: Solution, spacing: float, run: Run) -> None:
    if solution.instance.most_copies == 1:
        return
    critical = solution.instance.copies[solution.point] > 1
    close = [
        f"{a + 1} and {b + 1}"
        for a, b in sorted(cKDTree(solution.instance.site_positions).query_pairs(10 * spacing))
        if np.isin(*(solution.point[critical & (solution.server == s)] for s in (a, b))).any()
    ]
    if close:
        run.monitor.warn(
            f"Servers that back each other up stand side by side: {listing(close)}. To keep them "
            "further apart, place them on candidate sites."
        )
