"""The trips that a choice of sites gives, and the covers that ask for shorter ones."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, ranks, totals
from ...model.nearest import nearest_shares
from ...model.problem import Problem
from ...search.covering.aggregation import evenly
from ...search.covering.instance import CoveringInstance, Points, Sites
from ...search.covering.pairs import ROUNDING, distances_within
from ...search.run import Run


class LongestTrips:
    """A point without weight only has to be served, so its trips count as 0."""

    def __init__(self, problem: Problem, need: Floats, run: Run) -> None:
        self.problem, self.run = problem, run
        #: (n,) the copies of each point that must be served.
        self.need = need
        sites = Sites.of(problem)
        m = len(sites.columns)
        #: Without their limits.
        self.sites = replace(
            sites, lower=np.zeros(m), upper=np.full(m, math.inf), slots=np.ones(m, np.int64)
        )

    def to(self, sites: Ints) -> tuple[Ints, Floats]:
        """(n,) each point's nearest server, and its longest trip: infinite if a copy has none."""
        problem, need = self.problem, self.need
        server, trip = problem.costs.nearest(sites)
        critical = np.flatnonzero(need > 1)
        if len(critical):
            point, holder, share = nearest_shares(problem, sites, critical)
            wanted = np.ceil(need[point]) > _turns(point)
            point, holder, share = point[wanted], holder[wanted], share[wanted]
            np.maximum.at(trip, point, problem.costs.pairs(point, sites[holder]))
            trip[critical[(totals(point, share, len(need)) < need - 1e-9)[critical]]] = math.inf
        served = trip <= min(problem.reach.max_distance * ROUNDING, np.finfo(float).max)
        trip = np.where(served, np.where(problem.weight > 0, trip, 0.0), math.inf)
        self.run.work += 5e-4 + 8e-7 * len(need) + 2e-8 * len(critical) * len(sites)
        self.run.work += 3 * problem.costs.search_work
        return server, np.where(need > 0, trip, 0.0)

    def spread(self, count: int) -> Ints:
        """At most this many of the points that must be served, from all over their area."""
        points, positions = np.flatnonzero(self.need > 0), self.problem.costs.points
        positions = None if positions is None else positions[points]
        return points[evenly(positions, len(points), count, self.run)]

    def pairs(self, points: Ints, sites: Ints, radius: float) -> sparse.coo_matrix:
        """(points, sites) the trips up to the radius."""
        problem, found = self.problem, []
        reach, weighty = problem.reach.max_distance, problem.weight[points] > 0
        for which, longest, counts in ((weighty, min(radius, reach), 1.0), (~weighty, reach, 0.0)):
            rows = np.flatnonzero(which)
            pairs = distances_within(problem.costs, points[rows], sites, longest, self.run)
            found.append((pairs.data * counts, rows[pairs.row], pairs.col))
        trip, row, column = (np.concatenate(part) for part in zip(*found))
        self.run.work += 1e-3 + 1e-7 * len(trip) + 1e-6 * len(sites)
        self.run.work += min(len(points), len(sites)) * problem.costs.search_work / 2
        return sparse.coo_matrix((trip, (row, column)), (len(points), len(sites)))

    def cover(
        self, points: Ints, sites: Sites, pairs: sparse.coo_matrix, radius: float
    ) -> CoveringInstance:
        """Every one of these points is worth the same."""
        ones = np.ones(len(points))
        served = Points(points, ones, ones, self.need[points], self.problem.workload[points])
        self.run.work += 5e-4 + 3e-8 * pairs.nnz
        return CoveringInstance(served, sites, within(pairs, radius), self.problem.fractional)


def within(pairs: sparse.coo_matrix, radius: float) -> sparse.csc_matrix:
    near = pairs.data <= radius * ROUNDING
    return sparse.csc_matrix((np.ones(near.sum()), (pairs.row[near], pairs.col[near])), pairs.shape)


def just_below(radius: float) -> float:
    """Trips that only rounding tells from the radius are as long as it."""
    return radius * (1 - 1e-10)


def _turns(point: Ints) -> Ints:
    """How often each point has come before."""
    order, turns = np.argsort(point, kind="stable"), np.empty(len(point), int)
    turns[order] = ranks(point[order])
    return turns
