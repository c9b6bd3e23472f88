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
from ....search.coarsening import group_points
from ....search.draft import Draft
from ....search.model import Model
from ....search.run import Run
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


def cut_districts(model: Model, run: Run) -> list[District]:
    """Empty where no cut is needed, or where reach or the limits tie the districts together."""
    alike = model.lower.min() == model.lower.max() and model.upper.min() == model.upper.max()
    free = model.complete and not model.allow_unserved and not model.settled
    plain = alike and free and isinstance(model.costs, Coordinates)
    if model.k <= MOST_SERVERS or not model.limited or not plain:
        return []
    due = _servers_due(model, run)
    waiting = [District(np.arange(model.n), np.arange(model.m), model.k)]
    districts = []
    while waiting:
        district = waiting.pop()
        if district.k > DISTRICT_SERVERS:
            waiting += _halves(model, district, due)
        elif _workable(model, district):
            districts.append(district)
        else:
            return []
    return districts


def _workable(model: Model, district: District) -> bool:
    points, sites, k = district.points, district.sites, district.k
    seated = len(points) and model.fixed[sites].sum() <= k <= model.slots[sites].sum()
    load = model.workload[points] @ model.copies[points]
    return bool(seated and model.lower[0] <= load / k <= model.upper[0])


def solve_districts(model: Model, districts: list[District], task: tasks.Task, run: Run) -> Draft:
    """The drafts that the task gives for each district's model, joined."""

    def begin(district: District) -> Callable[[], Arrays | None]:
        request = model.subset(district.points, district.sites, k=district.k).to_arrays()
        return tasks.begin(task, request, run, not run.expired())

    pending, servers = deque(map(begin, districts[:UNDER_WAY])), 0
    parts = []
    for number, district in enumerate(districts):
        # Once the time is up, each district gets just its first draft, in this process.
        found = pending.popleft()() or cast(Arrays, begin(district)())
        pending.extend(map(begin, districts[number + UNDER_WAY :][:1]))
        sites, point = district.sites[found["sites"]], district.points[found["point"]]
        parts.append((sites, point, found["server"] + servers, found["share"], found["prices"]))
        servers += district.k
        run.advance(servers / model.k)
    return Draft(model, *map(np.concatenate, zip(*parts)))


def _servers_due(model: Model, run: Run) -> Floats:
    """(n,) each point's share of the k servers.

    With x servers, a patch of ground costs about `cost with one / x ** (power / 2)`. The shares
    give a further server the same gain in every patch, as far as the limits allow.
    """
    patch, load = group_points(model, model.k, run, np.zeros(model.n, int)), _loads(model)
    count, weight = patch.max() + 1, model.weight * model.copies
    positions = cast(Floats, model.point_positions)
    sums = np.column_stack([totals(patch, weight * axis, count) for axis in positions.T])
    away = positions - (sums / totals(patch, weight, count)[:, None])[patch]
    cost = totals(patch, weight * np.linalg.norm(away, axis=1) ** model.power, count)
    need = cost ** (1 / (1 + model.power / 2))
    need = need / (need.mean() + 1e-300) + 1e-3
    loads, even = totals(patch, load, count), load.sum() / model.k
    lower, upper = min(model.lower[0], even), max(model.upper[0], even)
    least = loads / ((1 - SLACK) * upper + SLACK * even) * (1 - 1e-9)
    most = loads / ((1 - SLACK) * lower + SLACK * even) * (1 + 1e-9)
    level = brentq(lambda x: np.clip(need * np.exp(x), least, most).sum() - model.k, -50, 50)
    return (np.clip(need * np.exp(level), least, most) / loads)[patch] * load


def _loads(model: Model) -> Floats:
    return model.workload * model.copies + 1e-9


def _halves(model: Model, district: District, due: Floats) -> list[District]:
    """Cut across the longest axis, where a whole number of servers is due on each side."""
    points, sites, k = district.points, district.sites, district.k
    if not len(points):
        return [District(points, sites, 0)]
    positions, share = cast(Floats, model.point_positions)[points], due[points]
    offsets = positions - np.average(positions, axis=0, weights=share)
    axis = np.linalg.eigh((offsets.T * share) @ offsets)[1][:, -1]
    order = np.argsort(positions @ axis, kind="stable")
    parts = -(-k // DISTRICT_SERVERS)
    first = k * (parts // 2) // parts
    passed = np.cumsum(share[order]) - share[order] / 2
    at = min(int(np.searchsorted(passed, share.sum() * first / k)), len(points) - 1)
    before = cast(Floats, model.site_positions)[sites] @ axis < positions[order[at]] @ axis
    return [
        District(np.sort(points[order[:at]]), sites[before], first),
        District(np.sort(points[order[at:]]), sites[~before], k - first),
    ]
