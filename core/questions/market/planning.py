"""Turns a market into a concave function of utilities, and maximises that.

Each point's utilities are divided by that of all other stores, in logarithms, so that our share is
u / (1 + u) for any decay rate.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...arrays import Ints
from ...errors import InfeasibleError, NoPlanError, counted, figure, rounded_down, rounded_up
from ...model.decay import LOG_INFINITY
from ...model.free_sites import free_sites, with_sites_added
from ...model.pulls import log_totals
from ...model.settings import Settings
from ...search.planner import Planner
from ...search.run import Run
from ...search.submodular import (
    MAX_UTILITY,
    Saturation,
    SelectionLimits,
    Share,
    UtilityInstance,
    fewest_sites,
    maximise,
)
from .question import Market, MarketAnswer


def win_market(question: Market, settings: Settings, run: Run, planner: Planner) -> MarketAnswer:
    problem, existing = question.problem, question.problem.existing
    free, new = free_sites(problem, exact=not question.count_is_open)
    columns = np.append(free if new else free[:0], existing).astype(int)
    with run.stage(0.0, 0.1):
        instance, base = _instance(question, columns, run)
    fixed, cost = instance.fixed, question.site_cost[columns[: len(instance.fixed)]]
    budget = math.inf if question.budget is None else question.budget
    limits = SelectionLimits(new, cost, budget, 1 / (question.margin or math.inf))
    if not len(existing) and cost.min() > budget:
        raise InfeasibleError(
            f"The budget of {figure(budget)} buys no store. The cheapest costs "
            f"{rounded_up(cost.min())}."
        )
    least, initial = None, run.initial_plan(problem)
    start = np.flatnonzero(
        np.isin(columns[: len(fixed)], initial.sites if initial else []) & ~fixed
    )
    start = start[:new][np.cumsum(cost[start[:new]]) <= budget]
    target = (question.target_percent or 0.0) / 100 * problem.workload.sum() - base
    with run.stage(0.1, 0.9):
        if question.target_percent is None:
            found = maximise(instance, limits, settings.effort, run, start)
        else:
            found, least = fewest_sites(instance, limits, target, settings.effort, run)
    # Cutting utilities off loses at most this much.
    bound = base + found.bound + _cut_off(instance)
    answer = question.at(_with_enough(question, columns[found.sites], free, instance, limits))
    _warn(answer, run)
    if question.margin is not None:
        return replace(answer, profit_bound=max(question.margin * bound, answer.objective))
    answer = replace(answer, captured_bound=max(bound, answer.captured))
    if question.target_percent is None or least is None:
        return answer
    if answer.market_percent < question.target_percent * (1 - 1e-9):
        proved = bound < target + base
        raise (InfeasibleError if proved else NoPlanError)(
            f"{'No plan captures' if proved else 'No plan was found that captures'} "
            f"{figure(question.target_percent)}% of the workload. The best one found captures "
            f"{rounded_down(answer.market_percent)}%. Lower the target, or allow more stores."
        )
    return replace(answer, servers_bound=min(max(least + len(existing), 1), len(answer.plan.sites)))


def _instance(question: Market, columns: Ints, run: Run) -> tuple[UtilityInstance, float]:
    """Of stores at these sites, the existing ones last; and what is captured besides its value."""
    workload, existing = question.problem.workload, question.problem.existing
    fixed, elsewhere = question.problem.is_existing[columns], question.log_elsewhere
    if question.attendance:
        pulls = question.pulls(columns, run.poll)
        return UtilityInstance(workload, pulls.matrix(np.exp(pulls.log)), Saturation, fixed, 1), 0.0
    base = 0.0
    if question.choices is None:
        # A new store wins from today's share only what it wins from the others, so today's stores
        # can be counted among those. That leaves fewer pairs, and a tighter bound.
        today, columns, fixed = question.pulls(existing), columns[~fixed], fixed[~fixed]
        ours = log_totals(today.point, today.log, len(workload))
        total = np.logaddexp(ours, elsewhere)
        known = np.where(np.isfinite(total), total, 0.0)
        base = float(workload @ np.exp(ours - known))
        workload = workload * np.where(np.isfinite(total), np.exp(elsewhere - known), 1.0)
        elsewhere = total
    pulls = question.pulls(columns, run.poll)
    utility = np.exp(np.minimum(pulls.log - elsewhere[pulls.point], math.log(MAX_UTILITY)))
    choices = min(int(question.choices or 0), len(columns))
    return UtilityInstance(workload, pulls.matrix(utility), Share, fixed, choices), base


def _cut_off(instance: UtilityInstance) -> float:
    columns = instance.columns
    cut = np.unique(columns.indices[columns.data > 0.99 * MAX_UTILITY])
    return float(instance.weight[cut].sum()) / MAX_UTILITY


def _with_enough(
    question: Market, chosen: Ints, free: Ints, instance: UtilityInstance, limits: SelectionLimits
) -> Ints:
    """All our stores. A plan has at least one, even where none pays."""
    problem = question.problem
    if not question.count_is_open:
        return with_sites_added(problem, chosen, free)
    if len(chosen) or len(problem.existing):
        return np.append(problem.existing, chosen).astype(int)
    alone = instance.columns.copy()
    alone.data = instance.concave.value(alone.data)
    net = alone.T @ instance.weight - limits.price * limits.cost
    return free[[int(np.where(limits.cost <= limits.budget, net, -np.inf).argmax())]]


def _warn(answer: MarketAnswer, run: Run) -> None:
    question, problem = answer.question, answer.problem
    ours, rivals = question.pulls(answer.plan.sites), question.rival_pulls
    alone = problem.workload > 0
    alone[ours.point], alone[rivals.point] = False, False
    if alone.any():
        run.monitor.warn(
            f"No store is within reach of {counted(int(alone.sum()), 'point')}, whose workload "
            f"nobody captures: {problem.name_points(alone)}."
        )
    if max(ours.log.max(initial=0), rivals.log.max(initial=0)) > LOG_INFINITY / 2:
        run.monitor.log(
            "With power decay, a store that stands right on a point takes all of it. If the points "
            "stand for areas, set a least distance (LEAST_DISTANCE) of about their radius."
        )
