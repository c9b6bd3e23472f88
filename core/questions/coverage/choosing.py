"""The sites for a question about coverage, and what is proved about them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Ints
from ...search.covering.allowance import Allowance
from ...search.covering.cover import Choice
from ...search.covering.relaxation import capacity, fewest_servers
from ...search.run import Run
from .fewest import Goal, fewest_for_load, serve_with_fewest
from .most import polished, serve_most
from .question import Coverage
from .terrain import Terrain

# A thinned choice gets this many rounds of new sites to meet its goal on the real points.
REPAIRS = 12


@dataclass(frozen=True, eq=False)
class Chosen:
    choice: Choice
    #: No plan with as many servers, or within a budget that ran out, leaves less worth unserved.
    unserved_bound: float
    #: No fewer servers meet the target. Infinite if none do.
    servers_bound: float = 0


def choose(question: Coverage, allowance: Allowance, run: Run) -> Chosen:
    with run.stage(0.0, 0.1):
        terrain = Terrain(question, allowance, run)
    sites, target, budget = terrain.sites, question.target_percent, question.budget
    count = min(question.problem.server_count, int(sites.slots.sum()))
    with run.stage(0.1, 1.0):
        if target is None:
            # Otherwise servers that gain nothing are better placed for the distance.
            exactly = budget is not None or bool(sites.lower.any())
            return _most(terrain, count, exactly, allowance, run)
        first, backups = terrain.points.whole
        goal = Goal(first * (target / 100), backups * (target == 100), target == 100)
        if budget is None:
            return _fewest(terrain, goal, count, allowance, run)
        count = int((np.cumsum(sites.cost[sites.cheapest(count)]) <= budget * (1 + 1e-10)).sum())
        with run.stage(0.0, 0.5):
            bought = _most(terrain, count, False, allowance, run)
        if not goal.met(bought.choice.served):
            hopeless = first - bought.unserved_bound < goal.first * (1 - 1e-9)
            return replace(bought, servers_bound=math.inf if hopeless else 0)
        with run.stage(0.5, 1.0):
            found = _fewest(terrain, goal, count, allowance, run, bought.choice.sites)
        return found if goal.met(found.choice.served) else bought


def _most(terrain: Terrain, count: int, exactly: bool, allowance: Allowance, run: Run) -> Chosen:
    points, cover = terrain.points, terrain.cover
    if terrain.thinned is None:
        most = serve_most(cover, count, exactly, allowance, run, show=terrain.show)
        return Chosen(most.choice, points.whole[0] - most.bound)
    with run.stage(0.0, 0.6):
        most = serve_most(cover, min(count, int(cover.sites.slots.sum())), exactly, allowance, run)
    terrain.show(most.choice)
    with run.stage(0.6, 0.8):
        choice = polished(terrain.fine(most.choice.sites), most, count, exactly, allowance, run)
    bound = capacity(points, terrain.sites, count, float(points.workload.sum()))
    if not run.expired():
        bound = min(bound, terrain.ceiling(most).at(count))
    return Chosen(choice, points.whole[0] - bound)


def _fewest(
    terrain: Terrain,
    goal: Goal,
    most: int,
    allowance: Allowance,
    run: Run,
    start: Ints | None = None,
) -> Chosen:
    cover, thin = terrain.cover, terrain.thinned is not None
    begin = None if start is None else cover.find(start)
    if thin:
        # Merged points that no kept site reaches get their servers later.
        reached = cover.reach.getnnz(axis=1) >= cover.points.copies
        cover = cover.on_points(np.flatnonzero(reached)) if goal.whole else cover
    rough = Goal(*cover.points.whole, True) if goal.whole else goal
    with run.stage(0.0, 0.6 if thin else 1.0):
        found = serve_with_fewest(cover, rough, most, allowance, run, begin, terrain.show)
    choice, bound, ceiling = found.choice, found.bound, None
    if thin:
        brief = replace(allowance.share(0.2), generations=1, program_size=0)
        for _ in range(REPAIRS):
            fine = terrain.fine(choice.sites, wanting=True)
            begin = fine.find(choice.sites)
            choice = serve_with_fewest(fine, goal, most, brief, run, begin).choice
            if goal.met(choice.served) or len(choice.sites) <= len(begin):
                break
        bound = fewest_for_load(terrain.points, terrain.sites, goal)
        if goal.whole and not run.expired():
            bound = max(bound, fewest_servers(terrain.sample(), len(choice.sites), allowance, run))
    if found.last is not None and not (thin and (goal.whole or run.expired())):
        ceiling = terrain.ceiling(found.last)
        bound = max(bound, ceiling.fewest(goal.first, len(choice.sites)))
    served = math.inf if ceiling is None else ceiling.at(len(choice.sites))
    return Chosen(choice, terrain.points.whole[0] - served, bound if bound <= most else math.inf)
