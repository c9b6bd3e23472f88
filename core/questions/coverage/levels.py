"""The covering instances of one question: of all points and sites, or of an aggregation."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ...arrays import Ints
from ...model.checks.validity import check
from ...model.servers import with_servers
from ...search.covering.aggregation import aggregated, around, evenly
from ...search.covering.instance import Choice, CoveringInstance, Points, Sites
from ...search.covering.pairs import reach_within, sums_within
from ...search.covering.params import CoveringParams
from ...search.covering.relaxation import CoverageBound
from ...search.fixed_sites import nearest_plan, plan_of
from ...search.run import Run
from .maximal import MaximalCover
from .question import Coverage

# A backup is worth this share of a first copy, which comes first.
BACKUP_SHARE = 1e-3
# The unserved points that get sites of their own in a round, for each server, and at least.
UNCOVERED_EACH, UNCOVERED_LEAST = 2, 500


class CoveringLevels:
    def __init__(self, question: Coverage, params: CoveringParams, run: Run) -> None:
        self.problem = problem = question.problem
        self._run, self._pairs, self._radius = run, params.pairs, problem.reach.max_distance
        self._budget = math.inf if question.budget is None else question.budget
        target = question.target_percent
        worth = problem.workload + problem.priority * (target is None)
        whole = target == 100 and question.budget is None
        self.points = Points.of(problem, worth, 1.0 if whole else BACKUP_SHARE)
        self.sites = Sites.of(problem, None if question.budget is None else question.site_cost)
        few = aggregated(problem.costs, self.points, self.sites, self._radius, self._pairs, run)
        #: None where `cover` has every point and site.
        self.aggregated = few
        if few is None:
            self.cover = self._cover(self.points, self.sites, problem.fractional)
            self.cover = self.cover.condensed().without_twins()
        else:
            params.forgo_program()
            self.cover = self._cover(few.points, few.sites, True)

    def show(self, choice: Choice) -> None:
        """Tell the monitor of a plan on these sites, if one is at hand without solving."""
        problem, sites = self.problem, choice.sites
        if len(sites) < max(1, len(problem.existing)):
            return
        problem = with_servers(problem, len(sites), problem.existing)
        if choice.rows is None or self.aggregated is not None:
            plan = nearest_plan(problem, sites)
        else:
            plan = plan_of(problem, sites, *choice.rows)
        if not check(problem, plan):
            self._run.report_plan(problem, plan)

    def fine(self, chosen: Ints, uncovered_too: bool = False) -> CoveringInstance:
        """All points, with the sites around these, and if asked those near uncovered points."""
        problem, columns, run = self.problem, self.sites.columns, self._run
        costs, rows, few = problem.costs, self.points.rows, self.aggregated
        if few is None or costs.points is None or costs.sites is None:
            return self.cover
        which, there = np.searchsorted(columns, chosen), costs.sites[columns]
        layer = sums_within(costs, rows, chosen, self._radius, np.ones(len(rows)), run).sum()
        which = around(there, which, few.side, max(2, int(self._pairs / (layer + 1))), run)
        if uncovered_too:
            short = problem.reach.copies(chosen, problem.copies) < problem.copies
            short = rows[short[rows]]
            count = max(UNCOVERED_LEAST, UNCOVERED_EACH * len(chosen))
            short = short[evenly(costs.points[short], len(short), count, run)]
            several = min(math.ceil(problem.copies.max()) + 1, len(columns))
            near = cKDTree(there).query(costs.points[short], several)[1].ravel()
            which = np.unique(np.concatenate([which, near, costs.nearest(columns)[0][short]]))
        which = np.union1d(which, np.flatnonzero(self.sites.fixed))
        return self._cover(self.points, self.sites.take(which), problem.fractional).condensed()

    def dual_bound(self, most: MaximalCover) -> CoverageBound:
        """What the multipliers on `cover` prove about all points and sites."""
        if self.aggregated is None:
            return most.dual_bound
        points, columns = self.points, self.sites.columns
        multipliers = (
            points.first * (most.multipliers / self.cover.points.first)[self.aggregated.group]
        )
        positive = multipliers > 0
        site_sums = sums_within(
            self.problem.costs,
            *(points.rows[positive], columns, self._radius, multipliers[positive], self._run),
        )
        return CoverageBound(
            self.sites, self._budget, float((points.first - multipliers).sum()), site_sums
        )

    def sample(self) -> CoveringInstance:
        """All sites, and some points. What they need, all points need."""
        costs, points, few = self.problem.costs, self.points, self.aggregated
        if few is None:
            return self.cover
        some = np.searchsorted(points.rows, few.points.rows)
        stride = max(1, len(self.sites.columns) // self.cover.m)
        columns = self.sites.columns[::stride]
        reach = reach_within(costs, points.rows[some], columns, self._radius, self._run)
        pairs = (reach.getnnz(axis=1) + 0.5) * stride
        # Remote points ask for the most servers, and have the fewest pairs.
        order = np.argsort(pairs, kind="stable")
        some = np.sort(some[order[np.cumsum(pairs[order]) <= self._pairs]])
        return self._cover(points.take(some), self.sites, True)

    def _cover(self, points: Points, sites: Sites, fractional: bool) -> CoveringInstance:
        costs = self.problem.costs
        reach = reach_within(costs, points.rows, sites.columns, self._radius, self._run)
        if not fractional and points.workload.max(initial=0.0) > sites.upper.min():
            pairs = reach.tocoo()
            fits = points.workload[pairs.row] <= sites.upper[pairs.col] * (1 + 1e-12)
            reach = sparse.csc_matrix((fits * 1.0, (pairs.row, pairs.col)), reach.shape)
            reach.eliminate_zeros()
        # An upper limit that all the workload in reach cannot exceed is none.
        upper = np.where(reach.T @ points.workload <= sites.upper, math.inf, sites.upper)
        sites = replace(sites, upper=upper)
        if not sites.limited and self._budget == math.inf:
            sites = replace(sites, slots=np.ones(len(upper), np.int64))
        return CoveringInstance(points, sites, reach, fractional, self._budget)
