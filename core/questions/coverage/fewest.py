"""The fewest servers that serve a given worth."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Ints
from ...search.covering.allowance import Allowance
from ...search.covering.completion import Swaps, Sweeps
from ...search.covering.cover import Choice, Cover, Points, Sites
from ...search.covering.program import CoverProgram
from ...search.covering.relaxation import fewest_servers
from ...search.covering.siting import Siting
from ...search.run import Run
from .most import Most, Show, serve_most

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
class Fewest:
    #: It may miss the goal.
    choice: Choice
    #: No fewer servers meet the goal. More than there may be, if none do.
    bound: int
    #: The last full search, for what it proves.
    last: Most | None


def serve_with_fewest(
    cover: Cover,
    goal: Goal,
    most: int,
    allowance: Allowance,
    run: Run,
    start: Ints | None = None,
    show: Show = lambda choice: None,
) -> Fewest:
    siting, last = Siting(cover, run), None
    if start is not None:
        siting.move_to(start)
        siting.sweep()
    siting.grow_to(most, True, math.inf if goal.whole else goal.first * (1 - 1e-12))
    if goal.whole and not goal.met(siting.served) and not run.expired():
        Sweeps(siting).search(run.work + _patience(cover, allowance))
    choice, bound = siting.choice(), max(1, len(cover.fixed))
    show(choice)
    if goal.whole:
        bound = max(bound, fewest_servers(cover, len(choice.sites), allowance, run))
    room = np.minimum(cover.sites.upper, cover.reach.T @ cover.points.workload)
    bound = max(bound, fewest_for_load(cover.points, replace(cover.sites, upper=room), goal))
    with run.stage(0.0, 0.9):
        if goal.met(choice.served) and goal.whole and cover.budget == math.inf:
            choice = _fewer_for_all(siting, bound, allowance, run)
        elif goal.met(choice.served):
            choice, bound, last = _fewer_for_some(siting, goal, bound, allowance, run, show)
    met, lower = goal.met(choice.served), cover.sites.lower.any()
    if not met or lower or len(choice.sites) > bound:
        most = len(choice.sites) if met and not lower else most
        few = replace(cover, sites=replace(cover.sites, slots=_useful_slots(cover, most)))
        if allowance.admits(few):
            program = CoverProgram(few, 1, most)
            first, backups = cover.points.whole
            program.cap(program.first, 0.0 if goal.whole else first - goal.first)
            program.cap(program.backups, 0.0 if goal.whole else backups)
            aims = [program.servers, *[program.first, program.backups] * (not goal.whole)]
            found, proofs = program.minimise(aims, allowance.nodes, run)
            if found is not None and (proofs or lower or len(found.sites) < most or not met):
                choice, bound = found, len(found.sites) if proofs else bound
            elif proofs and (lower or not met):
                bound = most + 1
    return Fewest(choice, bound, last)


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


def _useful_slots(cover: Cover, most: int) -> Ints:
    """Of any two servers on a site, one is more than half full, or they could be one."""
    load = cover.reach.T @ cover.points.workload
    enough = np.ceil(2 * load / np.maximum(cover.sites.upper, 1e-9 * load.max() + 1e-300))
    return np.minimum(cover.sites.slots, np.clip(enough, 1, most)).astype(np.int64)


def _patience(cover: Cover, allowance: Allowance) -> float:
    return allowance.work * min(1.0, PATIENCE * cover.n / 10)


def _fewer_for_all(siting: Siting, bound: int, allowance: Allowance, run: Run) -> Choice:
    cover, best, begun = siting.cover, siting.choice(), run.work
    search = Swaps(cover, siting.chosen, run) if cover.plain else Sweeps(siting)
    while len(best.sites) > bound and not run.expired():
        search.drop()
        if not search.search(min(run.work + _patience(cover, allowance), begun + allowance.work)):
            break
        best = search.choice()
        run.advance((run.work - begun) / allowance.work)
    return best


def _fewer_for_some(
    siting: Siting, goal: Goal, bound: int, allowance: Allowance, run: Run, show: Show
) -> tuple[Choice, int, Most | None]:
    cover, last = siting.cover, None
    part = replace(allowance.share(0.4), nodes=allowance.nodes or 100)
    best = _trimmed(siting, goal, bound, run.work + part.work)
    for number in range(MOST_SEARCHES):
        count = len(best.sites) - 1
        if count < bound or run.expired():
            break
        show(best)
        with run.stage(1 - 0.5**number, 1 - 0.5 ** (number + 1)):
            last = serve_most(cover, count, False, part, run, siting.chosen, goal.first)
        if last.bound < goal.first * (1 - 1e-9):
            bound = count + 1
        bound = max(bound, last.ceiling.fewest(goal.first, count + 1))
        if not goal.met(last.choice.served):
            break
        siting.move_to(cover.find(last.choice.sites))
        best = _trimmed(siting, goal, bound, run.work + part.work, last.choice)
    return best, bound, last


def _trimmed(
    siting: Siting, goal: Goal, bound: int, until: float, best: Choice | None = None
) -> Choice:
    """Drops servers while the goal is met. The siting is left with fewer than the result has."""
    best, run = best or siting.choice(), siting.run
    while len(siting.sites) > bound:
        losses = siting.losses()
        order = np.argsort(losses)
        spare = int((np.cumsum(losses[order]) <= (siting.served[0] - goal.first) / 2).sum())
        spare = min(max(spare, 1), len(siting.sites) - bound)
        for server in np.sort(order[:spare])[::-1].tolist():
            siting.remove(siting.movable[server])
        if not goal.met(siting.served):
            siting.sweep()
        if not goal.met(siting.served) or run.work > until or run.expired():
            break
        best = siting.choice()
    return best
