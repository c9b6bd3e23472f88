"""A bound on the longest trip: the largest radius at which even a fractional cover is too large."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ...arrays import Ints
from ...search.budget import Budget
from ...search.covering.pairs import ROUNDING
from ...search.covering.params import CoveringParams
from ...search.covering.relaxation import SetCoverDual
from .trips import LongestTrips, just_below

# The first radius to try, as a share of the plan's, and the least relative step from there.
FIRST_RADIUS, LEAST_STEP = 0.92, 0.001
# Steps of the relaxation at each radius. The next radius carries on from them.
STEPS = 80
# The pairs of a point are estimated from this many.
SAMPLED_POINTS = 50
# The pairs on which the relaxation converges, for each unit of the search's work.
PAIRS_PER_WORK = 1e5


def least_radius(
    trips: LongestTrips, hard: Ints, low: float, high: float, params: CoveringParams
) -> float:
    """A bound from `low` to `high`, limits aside. The `hard` points come hardest first."""
    k, budget = trips.problem.server_count, Budget(trips.run, params.work / 6)
    points, pairs = _sample(trips, hard, high, params)
    radius, dual, idle = max(low, FIRST_RADIUS * high), None, None
    while low < just_below(high) and not trips.run.expired():
        cover = trips.cover(points, trips.sites, pairs, radius)
        dual = dual or SetCoverDual(cover, k, trips.run)
        servers = dual.bound(cover, k, STEPS, budget)
        if servers > k:
            low, idle = float(pairs.data[pairs.data > radius * ROUNDING].min(initial=high)), 0
        elif radius <= low * (1 + LEAST_STEP):
            idle = (idle or 0) + 1
        # It goes beyond its budget for a first proof.
        if idle is not None and (idle * STEPS > params.steps / 3 or not budget.left):
            break
        # In the plane, the servers that are needed fall with the square of the radius.
        guess = radius * math.sqrt(max(servers / k, 0.5)) * (1 - LEAST_STEP)
        radius = min(max(guess, low * (1 + LEAST_STEP)), just_below(high))
    return low


def _sample(
    trips: LongestTrips, hard: Ints, radius: float, params: CoveringParams
) -> tuple[Ints, sparse.coo_matrix]:
    """The hard points and others from all over, as far as their pairs with all sites fit."""
    sites, tried = trips.sites.columns, hard[:: 1 + len(hard) // SAMPLED_POINTS]
    each = max(trips.pairs(tried, sites, radius).nnz / max(len(tried), 1), 1.0)
    count = max(1, int(params.pairs / 2 / each))
    # On a network, each further point also takes a search.
    work_each = each / PAIRS_PER_WORK + 5 * trips.problem.costs.search_work
    more = int(min(count, params.work / work_each)) - len(hard)
    points = np.union1d(hard[:count], trips.spread(more) if more > 0 else hard[:0])
    return points, trips.pairs(points, sites, radius)
