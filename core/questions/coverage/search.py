"""Finds the sites for a question about coverage, and what is proved about them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Ints
from ...search.covering.instance import Choice
from ...search.covering.params import CoveringParams
from ...search.covering.relaxation import capacity, fewest_servers
from ...search.exact import ExactParams
from ...search.run import Run
from .levels import CoveringLevels
from .maximal import maximal_cover, polished
from .minimal import Goal, fewest_for_load, minimal_cover
from .question import Coverage

# A aggregated choice gets this many rounds of new sites to meet its goal on the real points.
REPAIRS = 12


@dataclass(frozen=True, eq=False)
class CoverResult:
    choice: Choice
    #: No plan with as many servers, or within a budget that ran out, leaves less worth unserved.
    unserved_bound: float
    #: No fewer servers meet the target. Infinite if none do.
    servers_bound: float = 0


def search_sites(question: Coverage, params: CoveringParams, run: Run) -> CoverResult:
    with run.stage(0.0, 0.1):
        levels = CoveringLevels(question, params, run)
    sites, target, budget = levels.sites, question.target_percent, question.budget
    count = min(question.problem.server_count, int(sites.slots.sum()))
    with run.stage(0.1, 1.0):
        if target is None:
            # Otherwise servers that gain nothing are better placed for the distance.
            exactly = budget is not None or bool(sites.lower.any())
            return _most(levels, count, exactly, params, run)
        first, backups = levels.points.whole
        goal = Goal(first * (target / 100), backups * (target == 100), target == 100)
        if budget is None:
            return _fewest(levels, goal, count, params, run)
        count = int((np.cumsum(sites.cost[sites.cheapest(count)]) <= budget * (1 + 1e-10)).sum())
        with run.stage(0.0, 0.5):
            bought = _most(levels, count, False, params, run)
        if not goal.met(bought.choice.served):
            hopeless = first - bought.unserved_bound < goal.first * (1 - 1e-9)
            return replace(bought, servers_bound=math.inf if hopeless else 0)
        with run.stage(0.5, 1.0):
            found = _fewest(levels, goal, count, params, run, bought.choice.sites)
        return found if goal.met(found.choice.served) else bought


def _most(
    levels: CoveringLevels, count: int, exactly: bool, params: CoveringParams, run: Run
) -> CoverResult:
    points, cover = levels.points, levels.cover
    if levels.aggregated is None:
        given = run.initial_plan(levels.problem)
        start = None if given is None else cover.find(np.unique(given.sites))
        if start is not None and (
            len(start) > count or cover.sites.cost[start].sum() > cover.budget
        ):
            start = None
        most = maximal_cover(cover, count, exactly, params, run, start, show=levels.show)
        return CoverResult(most.choice, points.whole[0] - most.bound)
    with run.stage(0.0, 0.6):
        most = maximal_cover(cover, min(count, int(cover.sites.slots.sum())), exactly, params, run)
    levels.show(most.choice)
    with run.stage(0.6, 0.8):
        choice = polished(levels.fine(most.choice.sites), most, count, exactly, params, run)
    bound = capacity(points, levels.sites, count, float(points.workload.sum()))
    if not run.expired():
        bound = min(bound, levels.dual_bound(most).at(count))
    return CoverResult(choice, points.whole[0] - bound)


def _fewest(
    levels: CoveringLevels,
    goal: Goal,
    most: int,
    params: CoveringParams,
    run: Run,
    start: Ints | None = None,
) -> CoverResult:
    cover, coarse = levels.cover, levels.aggregated is not None
    begin = None if start is None else cover.find(start)
    if coarse:
        # Merged points that no kept site reaches get their servers later.
        reached = cover.reach.getnnz(axis=1) >= cover.points.copies
        cover = cover.on_points(np.flatnonzero(reached)) if goal.whole else cover
    rough = Goal(*cover.points.whole, True) if goal.whole else goal
    with run.stage(0.0, 0.6 if coarse else 1.0):
        found = minimal_cover(cover, rough, most, params, run, begin, levels.show)
    choice, bound, dual_bound = found.choice, found.bound, None
    if coarse:
        brief = replace(params.share(0.2), generations=1, exact=ExactParams(finish_pairs=-1))
        for _ in range(REPAIRS):
            fine = levels.fine(choice.sites, uncovered_too=True)
            begin = fine.find(choice.sites)
            choice = minimal_cover(fine, goal, most, brief, run, begin).choice
            if goal.met(choice.served) or len(choice.sites) <= len(begin):
                break
        bound = fewest_for_load(levels.points, levels.sites, goal)
        if goal.whole and not run.expired():
            bound = max(bound, fewest_servers(levels.sample(), len(choice.sites), params, run))
    if found.last is not None and not (coarse and (goal.whole or run.expired())):
        dual_bound = levels.dual_bound(found.last)
        bound = max(bound, dual_bound.fewest(goal.first, len(choice.sites)))
    served = math.inf if dual_bound is None else dual_bound.at(len(choice.sites))
    return CoverResult(
        choice, levels.points.whole[0] - served, bound if bound <= most else math.inf
    )
