"""Cuts a problem with very many servers into districts that can be solved apart.

One linear program over thousands of servers is slow, and a region that starts a few servers short
never gets them. Here every district has the servers that its load and its extent call for.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.optimize import brentq

from ....arrays import Arrays, Floats, Ints, totals
from ....search import tasks
from ....search.aggregation import group_points
from ....search.allocation import allocate
from ....search.budget import Budget
from ....search.descent import descend, whole_solution
from ....search.instance import Instance
from ....search.nearby import apart
from ....search.operators import Attempt, LoopParams, Operator, improve
from ....search.run import Run
from ....search.solution import Solution
from ....travel.costs import Coordinates
from ..bound.proof import Proof
from .construction import LEAST_GAIN, ROUNDS
from .neighbourhoods import cut_part, merge_part
from .state import SearchState

# Problems with more servers than this are cut, into districts of at most so many.
MOST_SERVERS, DISTRICT_SERVERS = 1000, 100
# A district's mean load stays away from a limit by this share of the way to the even load.
SLACK = 0.1
# Districts that are being solved at once.
UNDER_WAY = 6
# For each district, so many groups of servers descend across the cuts.
SEAMS_PER_DISTRICT = 0.8
# A server's priority as a group's centre shrinks to this share when a group has held it: at its
# middle, and at its edge.
FADING = (0.05, 0.9)


@dataclass(frozen=True, eq=False)
class District:
    points: Ints
    sites: Ints
    k: int


def cut_districts(instance: Instance, run: Run) -> list[District]:
    """Empty where no cut is needed, or where reach or the limits tie the districts together."""
    alike = (
        instance.lower.min() == instance.lower.max()
        and instance.upper.min() == instance.upper.max()
    )
    free = instance.complete and not instance.allow_unserved and not instance.sites_fixed
    plain = alike and free and isinstance(instance.costs, Coordinates)
    if instance.k <= MOST_SERVERS or not instance.limited or not plain:
        return []
    due = _servers_due(instance, run)
    waiting = [District(np.arange(instance.n), np.arange(instance.m), instance.k)]
    districts = []
    while waiting:
        district = waiting.pop()
        if district.k > DISTRICT_SERVERS:
            waiting += _halves(instance, district, due)
        elif _workable(instance, district):
            districts.append(district)
        else:
            return []
    return districts


def _workable(instance: Instance, district: District) -> bool:
    points, sites, k = district.points, district.sites, district.k
    fits = len(points) and instance.fixed[sites].sum() <= k <= instance.slots[sites].sum()
    load = instance.workload[points] @ instance.copies[points]
    return bool(fits and instance.lower[0] <= load / k <= instance.upper[0])


def solve_by_districts(proof: Proof, run: Run, task: tasks.Task) -> Solution | None:
    """A valid solution, where the instance has districts. The task solves one of them."""
    instance = proof.levels.instance
    districts = cut_districts(instance, run)
    if not districts:
        return None
    with run.stage(0.0, 0.7):
        joined = _joined(instance, districts, task, run)
    if not joined.valid:
        return None
    with run.stage(0.7, 1.0):
        state, count = SearchState(instance, proof.levels.top, proof, 0.0), len(districts)
        seams = _Seams(state, instance.k // count, math.ceil(SEAMS_PER_DISTRICT * count))
        params = LoopParams(min_gain_rate=1.0, concurrent=3)
        return improve(joined, [seams], params, Budget(run), report=run.report_solution)


def _joined(instance: Instance, districts: list[District], task: tasks.Task, run: Run) -> Solution:
    def begin(district: District) -> Callable[[], Arrays | None]:
        request = instance.subset(district.points, district.sites, k=district.k).to_arrays()
        return tasks.begin(task, request, run, not run.expired())

    pending, servers = deque(map(begin, districts[:UNDER_WAY])), 0
    parts = []
    for number, district in enumerate(districts):
        # Once the time is up, each district gets just its first solution, in this process.
        found = pending.popleft()() or cast(Arrays, begin(district)())
        pending.extend(map(begin, districts[number + UNDER_WAY :][:1]))
        sites, point = district.sites[found["sites"]], district.points[found["point"]]
        parts.append((sites, point, found["server"] + servers, found["share"], found["prices"]))
        servers += district.k
        run.advance(servers / instance.k)
    return Solution(instance, *map(np.concatenate, zip(*parts)))


class _Seams(Operator[Solution]):
    """Lets `count` groups of `size` servers around the dearest ones descend, across the cuts.

    A cut does most harm to a remote server, which it parts from the town that would fill it.
    """

    def __init__(self, state: SearchState, size: int, count: int) -> None:
        super().__init__(0.0, 1.0)
        self.state, self.size, self.left = state, size, count
        self.busy, self.priority = np.zeros(state.instance.k, bool), np.ones(state.instance.k)

    @property
    def gain_rate(self) -> float:
        return float(self.left > 0 and (~self.busy).sum() >= self.size)

    def start(self, incumbent: Solution, run: Run, parallel: bool) -> Attempt[Solution]:
        instance, sites, free = incumbent.instance, incumbent.sites, np.flatnonzero(~self.busy)
        costs = totals(incumbent.server, incumbent.costs, instance.k)
        centre = free[(costs * self.priority)[free].argmax()]
        away = apart(instance, sites[[centre]], sites[free])[0]
        servers = free[np.argsort(away, kind="stable")[: self.size]]
        self.priority[servers] *= np.linspace(*FADING, self.size)
        self.left -= 1
        cut = cut_part(self.state, incumbent, servers, run)
        if cut is None:
            return lambda best: None
        part, small, self.busy[servers] = cut[0], cut[0].solution, True
        request = {**small.instance.to_arrays(), **small.to_arrays()}
        wait = tasks.begin(_descend, request, run, parallel)

        def attempt(best: Solution) -> Solution | None:
            answer, self.busy[servers] = wait(), False
            found = small if answer is None else Solution.from_arrays(small.instance, answer)
            return merge_part(best, part, found) if found.beats(small) else None

        return attempt


def _descend(request: Arrays, run: Run) -> Arrays:
    start = Solution.from_arrays(Instance.from_arrays(request), request)
    relaxed = allocate(start.instance, start.sites, run, start, rounds=1)
    return whole_solution(descend(relaxed, run, ROUNDS, LEAST_GAIN), run).to_arrays()


def _servers_due(instance: Instance, run: Run) -> Floats:
    """(n,) each point's share of the k servers.

    With x servers, a patch of ground costs about `cost with one / x ** (power / 2)`. The shares
    give a further server the same gain in every patch, as far as the limits allow.
    """
    patch, load = (
        group_points(instance, instance.k, run, np.zeros(instance.n, int)),
        _loads(instance),
    )
    count, weight = patch.max() + 1, instance.weight * instance.copies
    positions = cast(Floats, instance.point_positions)
    sums = np.column_stack([totals(patch, weight * axis, count) for axis in positions.T])
    away = positions - (sums / totals(patch, weight, count)[:, None])[patch]
    cost = totals(patch, weight * np.linalg.norm(away, axis=1) ** instance.power, count)
    need = cost ** (1 / (1 + instance.power / 2))
    need = need / (need.mean() + 1e-300) + 1e-3
    loads, even = totals(patch, load, count), load.sum() / instance.k
    lower, upper = min(instance.lower[0], even), max(instance.upper[0], even)
    least = loads / ((1 - SLACK) * upper + SLACK * even) * (1 - 1e-9)
    most = loads / ((1 - SLACK) * lower + SLACK * even) * (1 + 1e-9)
    level = brentq(lambda x: np.clip(need * np.exp(x), least, most).sum() - instance.k, -50, 50)
    return (np.clip(need * np.exp(level), least, most) / loads)[patch] * load


def _loads(instance: Instance) -> Floats:
    return instance.workload * instance.copies + 1e-9


def _halves(instance: Instance, district: District, due: Floats) -> list[District]:
    """Cut across the longest axis, where a whole number of servers is due on each side."""
    points, sites, k = district.points, district.sites, district.k
    if not len(points):
        return [District(points, sites, 0)]
    positions, share = cast(Floats, instance.point_positions)[points], due[points]
    offsets = positions - np.average(positions, axis=0, weights=share)
    axis = np.linalg.eigh((offsets.T * share) @ offsets)[1][:, -1]
    order = np.argsort(positions @ axis, kind="stable")
    parts = -(-k // DISTRICT_SERVERS)
    first = k * (parts // 2) // parts
    passed = np.cumsum(share[order]) - share[order] / 2
    at = min(int(np.searchsorted(passed, share.sum() * first / k)), len(points) - 1)
    before = cast(Floats, instance.site_positions)[sites] @ axis < positions[order[at]] @ axis
    return [
        District(np.sort(points[order[:at]]), sites[before], first),
        District(np.sort(points[order[at:]]), sites[~before], k - first),
    ]
