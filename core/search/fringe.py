"""The points near the borders of large clusters, as a small problem of their own."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Ints, totals
from .allocation import offers
from .nearby import cheapest
from .run import Run
from .solution import Solution

# Points of the fringe, for each server and at least.
POINTS_PER_SERVER, LEAST_POINTS = 60, 1500


@dataclass(frozen=True, eq=False)
class Fringe:
    #: Its limits are what the other points leave.
    solution: Solution
    whole: Solution
    points: Ints
    #: Which rows of the whole solution stay as they are.
    inland: Bools

    def merged(self, found: Solution) -> Solution:
        whole, inland = self.whole, self.inland
        return replace(
            whole,
            point=np.concatenate([whole.point[inland], self.points[found.point]]),
            server=np.concatenate([whole.server[inland], found.server]),
            share=np.concatenate([whole.share[inland], found.share]),
            prices=found.prices,
        )


def fringe_of(solution: Solution, run: Run) -> Fringe | None:
    """None unless that is a small part of a valid solution in which each point has one server."""
    instance, k = solution.instance, len(solution.sites)
    size = max(POINTS_PER_SERVER * k, LEAST_POINTS)
    if (
        instance.n < 4 * size
        or instance.most_copies > 1
        or not solution.valid
        or solution.missing.any()
    ):
        return None
    run.work += 1e-6 * instance.n
    offered = offers(instance, k, *cheapest(instance, solution.sites, solution.prices, 2), size)
    near = np.bincount(offered // k, minlength=instance.n) > 1
    near[solution.point[solution.share < 1]] = True
    return holding(solution, ~near) if near.any() else None


def holding(solution: Solution, held: Bools) -> Fringe:
    """What is left to decide while these (n,) points keep their shares."""
    instance, k = solution.instance, len(solution.sites)
    points, inland = np.flatnonzero(~held), held[solution.point]
    taken = totals(solution.server, instance.workload[solution.point] * solution.share * inland, k)
    lower, upper = instance.lower[solution.sites] - taken, instance.upper[solution.sites] - taken
    part = instance.subset(
        points, solution.sites, lower=np.maximum(lower, 0), upper=np.maximum(upper, 0)
    )
    rows = (
        np.searchsorted(points, solution.point[~inland]),
        solution.server[~inland],
        solution.share[~inland],
    )
    return Fringe(Solution(part, np.arange(k), *rows, solution.prices), solution, points, inland)
