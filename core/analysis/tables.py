"""A plan point by point and server by server."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, ranks, totals
from ..model.checks.validity import FRACTIONAL_TOLERANCE, breach
from ..model.plan import Plan
from ..model.problem import Problem


@dataclass(frozen=True, eq=False)
class PointTable:
    """(n,) arrays. A server of -1 and a distance of NaN mean none."""

    primary: Ints
    distance: Floats
    server_count: Ints
    #: served, partial, no_backup, no_reach, no_room or unassigned.
    status: np.ndarray
    nearest: Ints
    #: The distance to the primary server less that to the nearest.
    detour: Floats


@dataclass(frozen=True, eq=False)
class ServerTable:
    """(k,) arrays. A distance of NaN means that the server has no points."""

    existing: Bools
    lower: Floats
    upper: Floats
    #: The load above the upper limit or, negative, missing to the lower one.
    breach: Floats
    points: Ints
    mean_distance: Floats
    longest_distance: Floats

    @property
    def under(self) -> Bools:
        return self.breach < 0

    @property
    def over(self) -> Bools:
        return self.breach > 0


def point_table(problem: Problem, plan: Plan, unassigned: Bools | None = None) -> PointTable:
    """For an evaluated plan, `unassigned` marks the points that were given no server."""
    n = len(problem.workload)
    primary, distance = plan.primary(n)
    nearest, least = problem.costs.nearest(plan.sites)
    reach = np.isfinite(least)
    # Of equally near servers, the point's own counts as the nearest.
    own = distance <= least * (1 + 1e-12)
    nearest = np.where(own, primary, np.where(reach, nearest, -1))
    detour = np.where(own, 0.0, distance - np.where(reach, least, 0.0))
    reach = problem.reach.allows(least)
    served = totals(plan.point, plan.share, n) + FRACTIONAL_TOLERANCE
    nobody = np.zeros(n, bool) if unassigned is None else unassigned
    status = np.select(
        [served >= problem.copies, served >= 1, primary >= 0, nobody, reach & (unassigned is None)],
        ["served", "no_backup", "partial", "unassigned", "no_room"],
        "no_reach",
    )
    count = np.bincount(plan.point, minlength=n)
    return PointTable(primary, distance, count, status, nearest, detour)


def server_table(problem: Problem, plan: Plan) -> ServerTable:
    k = len(plan.sites)
    # A server with nothing but weightless points gets their plain mean.
    load = np.where(plan.loads[plan.server] > 0, problem.workload[plan.point], 1.0) * plan.share
    with np.errstate(invalid="ignore"):
        mean = totals(plan.server, load * plan.distance, k) / totals(plan.server, load, k)
    longest = np.full(k, np.nan)
    order = np.argsort(plan.distance)
    longest[plan.server[order]] = plan.distance[order]
    return ServerTable(
        problem.is_existing[plan.sites],
        problem.limits.lower[plan.sites],
        problem.limits.upper[plan.sites],
        breach(problem, plan.sites, plan.loads),
        np.bincount(plan.server, minlength=k),
        mean,
        longest,
    )


def roles(plan: Plan) -> np.ndarray:
    """For each row: primary, shared while the point's shares add up to 1 at most, or backup."""
    rank, held = ranks(plan.point), plan.share.copy()
    for level in range(1, int(rank.max(initial=0)) + 1):
        at = np.flatnonzero(rank == level)
        held[at] += held[at - 1]
    return np.select([rank == 0, held <= 1 + FRACTIONAL_TOLERANCE], ["primary", "shared"], "backup")
