"""How far the workload travels, without its backups, in a form that today and a plan share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, ranks, totals
from ..model.checks.validity import FRACTIONAL_TOLERANCE
from ..model.plan import Plan
from ..model.problem import Problem

# A distance that exceeds a limit by this share is within it: the rest is rounding.
SLACK = 1e-12


@dataclass(frozen=True, eq=False)
class Trips:
    """A row for each part of a point's workload that has a server."""

    #: The workload of all the points, with a server or not.
    workload: float
    point: Ints
    load: Floats
    distance: Floats

    @classmethod
    def served(cls, problem: Problem, plan: Plan) -> Trips:
        load = problem.workload[plan.point] * first_shares(plan)
        return cls(float(problem.workload.sum()), plan.point, load, plan.distance)

    @classmethod
    def of(cls, problem: Problem, plan: Plan) -> Trips:
        """A point beyond the maximum distance of all servers counts at the nearest, as today."""
        served = cls.served(problem, plan)
        left = np.bincount(plan.point, minlength=len(problem.workload)) == 0
        if problem.max_distance is None or not left.any():
            return served
        least = problem.costs.nearest(plan.sites)[1]
        far = np.flatnonzero(left & np.isfinite(least) & (least > problem.max_distance))
        return cls(
            served.workload,
            np.append(served.point, far),
            np.append(served.load, problem.workload[far]),
            np.append(served.distance, least[far]),
        )

    @property
    def mean(self) -> float | None:
        total = self.load.sum()
        return float(self.load @ self.distance / total) if total > 0 else None

    def quantile(self, share: float) -> float | None:
        """The least distance within which this share of the load lies."""
        rows = np.flatnonzero(self.load > 0)
        if not len(rows):
            return None
        rows = rows[np.argsort(self.distance[rows], kind="stable")]
        within = np.cumsum(self.load[rows])
        return float(self.distance[rows[np.searchsorted(within, share * within[-1] * (1 - SLACK))]])

    def percent_within(self, distance: float | None) -> float | None:
        """Of all the workload. None without a distance, or without workload."""
        if distance is None or not self.workload:
            return None
        near = self.load[self.distance <= distance * (1 + SLACK)].sum()
        return min(100.0, 100 * float(near) / self.workload)

    def by_group(self, group: Ints, workload: Floats) -> list[Trips]:
        """For (n,) group numbers from 0, and the points' (n,) workloads."""
        sums, own = totals(group, workload, 0), group[self.point]
        order = np.argsort(own, kind="stable")
        parts = np.split(order, np.searchsorted(own[order], range(1, len(sums))))
        return [
            Trips(total, self.point[rows], self.load[rows], self.distance[rows])
            for total, rows in zip(sums.tolist(), parts)
        ]


def uncovered_load(problem: Problem, plan: Plan) -> float:
    """The workload that has no server, or one beyond the maximum distance."""
    near = plan.distance <= problem.reach.max_distance * (1 + SLACK)
    lacking = 1 - totals(plan.point, first_shares(plan) * near, len(problem.workload))
    return float((problem.workload * lacking)[lacking > FRACTIONAL_TOLERANCE].sum())


def first_shares(plan: Plan) -> Floats:
    """(rows,) the part of each share that belongs to the point's first copy."""
    before = np.cumsum(plan.share) - plan.share
    before -= before[np.arange(len(before)) - ranks(plan.point)]
    return np.clip(1 - before, 0.0, plan.share)


def server_sums(plan: Plan, values: Floats) -> Floats:
    """(k,) sums of the (n,) values. A shared point counts by its shares, and a backup not."""
    return totals(plan.server, values[plan.point] * first_shares(plan), len(plan.sites))
