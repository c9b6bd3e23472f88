"""The location set covering problem (Toregas et al. 1971), for all or part of the workload.

After a greedy start, servers are dropped one by one while a search restores the cover.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Ints
from ...search.budget import Budget
from ...search.covering.instance import Choice, CoveringInstance, Points, Sites
from ...search.covering.params import CoveringParams
from ...search.covering.program import CoverProgram
from ...search.covering.relaxation import fewest_servers
from ...search.covering.state import CoverState
from ...search.covering.weighting import WeightedSwaps, WeightedSweeps
from ...search.run import Run
from .maximal import MaximalCover, Show, maximal_cover

# Full searches with one server less. Each success frees several, so a few are enough.
MOST_SEARCHES = 5
# The work for each point that the search for a whole cover may go without a success.
PATIENCE = 0.004


@dataclass(frozen=True)
class Goal:
    #: The worth of first copies and of backups to serve.
    first: float
    backups: float
    #: That is every copy of every point.
    whole: bool

    def met(self, served: tuple[float, float]) -> bool:
        return served[0] >= self.first * (1 - 1e-12) and served[1] >= self.backups * (1 - 1e-12)


@dataclass(frozen=True, eq=False)
class MinimalCover:
    #: It may miss the goal.
    choice: Choice
    #: No fewer servers meet the goal. More than there may be, if none do.
    bound: int
    #: The last full search, for what it proves.
    last: MaximalCover | None


def minimal_cover(
    cover: CoveringInstance,
    goal: Goal,
    most: int,
    params: CoveringParams,
    run: Run,
    start: Ints | None = None,
    show: Show = lambda choice: None,
) -> MinimalCover:
    state, last = CoverState(cover, run), None
    if start is not None:
        state.move_to(start)
        state.sweep()
    state.grow_to(most, True, math.inf if goal.whole else goal.first * (1 - 1e-12))
    if goal.whole and not goal.met(state.served) and not run.expired():
        WeightedSweeps(state).search(Budget(run, _patience(cover, params)))
    choice, bound = state.choice(), max(1, len(cover.fixed))
    show(choice)
    if goal.whole:
        bound = max(bound, fewest_servers(cover, len(choice.sites), params, run))
    room = np.minimum(cover.sites.upper, cover.reach.T @ cover.points.workload)
    bound = max(bound, fewest_for_load(cover.points, replace(cover.sites, upper=room), goal))
    with run.stage(0.0, 0.9):
        if goal.met(choice.served) and goal.whole and cover.budget == math.inf:
            choice = _fewer_for_all(state, bound, params, run)
        elif goal.met(choice.served):
            choice, bound, last = _fewer_for_some(state, goal, bound, params, run, show)
    met, lower = goal.met(choice.served), cover.sites.lower.any()
    if not met or lower or len(choice.sites) > bound:
        most = len(choice.sites) if met and not lower else most
        few = replace(cover, sites=replace(cover.sites, slots=_useful_slots(cover, most)))
        if (nodes := params.node_limit(few)) is not None:
            program = CoverProgram(few, 1, most)
            first, backups = cover.points.whole
            program.cap(program.first, 0.0 if goal.whole else first - goal.first)
            program.cap(program.backups, 0.0 if goal.whole else backups)
            aims = [program.servers, *[program.first, program.backups] * (not goal.whole)]
            found, proofs = program.minimise(aims, nodes, run)
            if found is not None and (proofs or lower or len(found.sites) < most or not met):
                choice, bound = found, len(found.sites) if proofs else bound
            elif proofs and (lower or not met):
                bound = most + 1
    return MinimalCover(choice, bound, last)


def fewest_for_load(points: Points, sites: Sites, goal: Goal) -> int:
    """No fewer servers can carry the goal's load, if each point is worth its workload."""
    load = float((points.workload * points.copies).sum()) if goal.whole else goal.first
    upper = np.minimum(sites.upper, load)
    order = np.lexsort((-upper, ~sites.fixed))
    carried = np.append(0.0, np.cumsum((upper * sites.slots)[order]))
    servers = np.append(0, np.cumsum(sites.slots[order]))
    if carried[-1] < load * (1 - 1e-9):
        return int(servers[-1]) + 1
    last = int(np.searchsorted(carried, load * (1 - 1e-9))) - 1
    return int(servers[last]) + math.ceil((load * (1 - 1e-9) - carried[last]) / upper[order[last]])


def _useful_slots(cover: CoveringInstance, most: int) -> Ints:
    """Of any two servers on a site, one is more than half full, or they could be one."""
    load = cover.reach.T @ cover.points.workload
    enough = np.ceil(2 * load / np.maximum(cover.sites.upper, 1e-9 * load.max() + 1e-300))
    return np.minimum(cover.sites.slots, np.clip(enough, 1, most)).astype(np.int64)


def _patience(cover: CoveringInstance, params: CoveringParams) -> float:
    return params.work * min(1.0, PATIENCE * cover.n / 10)


def _fewer_for_all(state: CoverState, bound: int, params: CoveringParams, run: Run) -> Choice:
    cover, best, budget = state.cover, state.choice(), Budget(run, params.work)
    search = WeightedSwaps(cover, state.chosen, run) if cover.plain else WeightedSweeps(state)
    while len(best.sites) > bound and not run.expired():
        search.drop()
        if not search.search(Budget(run, min(_patience(cover, params), budget.left))):
            break
        best = search.choice()
        run.advance(budget.spent / budget.work)
    return best


def _fewer_for_some(
    state: CoverState, goal: Goal, bound: int, params: CoveringParams, run: Run, show: Show
) -> tuple[Choice, int, MaximalCover | None]:
    cover, last = state.cover, None
    part = replace(params.share(0.4), must_prove=False)
    best = _trimmed(state, goal, bound, Budget(run, part.work))
    for number in range(MOST_SEARCHES):
        count = len(best.sites) - 1
        if count < bound or run.expired():
            break
        show(best)
        with run.stage(1 - 0.5**number, 1 - 0.5 ** (number + 1)):
            last = maximal_cover(cover, count, False, part, run, state.chosen, goal.first)
        if last.bound < goal.first * (1 - 1e-9):
            bound = count + 1
        bound = max(bound, last.dual_bound.fewest(goal.first, count + 1))
        if not goal.met(last.choice.served):
            break
        state.move_to(cover.find(last.choice.sites))
        best = _trimmed(state, goal, bound, Budget(run, part.work), last.choice)
    return best, bound, last


def _trimmed(
    state: CoverState, goal: Goal, bound: int, budget: Budget, best: Choice | None = None
) -> Choice:
    """Drops servers while the goal is met. The state is left with fewer than the result has."""
    best = best or state.choice()
    while len(state.sites) > bound:
        losses = state.losses()
        order = np.argsort(losses)
        spare = int((np.cumsum(losses[order]) <= (state.served[0] - goal.first) / 2).sum())
        spare = min(max(spare, 1), len(state.sites) - bound)
        for server in np.sort(order[:spare])[::-1].tolist():
            state.remove(state.movable[server])
        if not goal.met(state.served):
            state.sweep()
        if not goal.met(state.served) or budget.exhausted():
            break
        best = state.choice()
    return best
