"""Cuts a problem with very many servers into districts that can be solved apart.

One linear program over thousands of servers is slow, and a region that starts a few servers short
is never mended. Here every district has the servers that its load and its extent call for.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.optimize import brentq

from ....arrays import Arrays, Floats, Ints, totals
from ....search import tasks
from ....search.aggregation import group_points
from ....search.instance import Instance
from ....search.run import Run
from ....search.solution import Solution
from ....travel.costs import Coordinates

# Problems with more servers than this are cut, into districts of at most so many.
MOST_SERVERS, DISTRICT_SERVERS = 1000, 100
# A district's mean load stays away from a limit by this share of the way to the even load.
SLACK = 0.1
# Districts that are being solved at once.
UNDER_WAY = 6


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
    seated = len(points) and instance.fixed[sites].sum() <= k <= instance.slots[sites].sum()
    load = instance.workload[points] @ instance.copies[points]
    return bool(seated and instance.lower[0] <= load / k <= instance.upper[0])


def solve_districts(
    instance: Instance, districts: list[District], task: tasks.Task, run: Run
) -> Solution:
    """The solutions that the task gives for each district's instance, joined."""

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
