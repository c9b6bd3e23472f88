"""The p-centre problem without limits, as set covering problems of an ever smaller radius.

Few points decide the answer. So an instance has only those that have been too far before, as in
the relaxation algorithm of Chen and Chen (2009). What is impossible for them is impossible for all.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ...arrays import Ints, first_of_each
from ...search.budget import Budget
from ...search.centring import padded
from ...search.covering.aggregation import evenly
from ...search.covering.instance import CoveringInstance
from ...search.covering.pairs import ROUNDING
from ...search.covering.params import CoveringParams
from ...search.covering.program import CoverProgram
from ...search.covering.state import CoverState
from ...search.covering.weighting import WeightedSwaps, WeightedSweeps
from .bound import least_radius
from .trips import LongestTrips, just_below

# For each stage: by what share the radius is to fall, and the share of the patience that it gets.
STAGES = ((0.15, 0.01), (0.03, 0.03), (0.005, 0.45), (0.0, 0.4))
# Patience: the share of the allowed work, for each point, without a success.
PATIENCE = 5e-4
# The search keeps to about this many sites, and this many more for each server.
MOST_SITES, SITES_EACH = 6_000, 40
# With more points than this, looking at them all is dear. The allowed work then grows with their
# number, and the covers start with up to this many for each server, spread over the area.
MANY_POINTS, POINTS_EACH = 40_000, 30
# Such a cover gets at least this much patience for each server: a few swaps.
PATIENCE_EACH = 1.5e-3


class RadiusSearch:
    def __init__(self, trips: LongestTrips, start: Ints, params: CoveringParams) -> None:
        self._trips, self._params, self._run = trips, params, trips.run
        problem, everywhere = trips.problem, trips.sites.columns
        self._many = len(trips.need) > MANY_POINTS
        #: The best sites so far, their longest trip, and a bound on that of any sites.
        self.sites, self.longest = start, math.inf
        home, least = trips.to(everywhere)
        self.bound = float(least.max())
        positions = None if problem.costs.sites is None else problem.costs.sites[everywhere]
        most = MOST_SITES + SITES_EACH * problem.server_count
        some = evenly(positions, len(everywhere), most, self._run)
        if len(some) < len(everywhere):
            stranded = trips.to(everywhere[some])[1] > max(self.bound, trips.to(start)[1].max() / 4)
            some = np.union1d(some, home[stranded])
        self._pool = trips.sites.take(np.union1d(some, np.searchsorted(everywhere, start)))
        #: The points that have been too far, how often each was left out, and their pairs.
        self._points, self._weight = np.zeros(0, int), np.zeros(0)
        self._pairs = sparse.coo_matrix((0, len(self._pool.columns)))
        self._try(start, 0.0)
        if self._many and self.longest < math.inf:
            each = max(self._pairs.nnz / max(len(self._points), 1), 1.0)
            count = min(POINTS_EACH * problem.server_count, int(params.pairs / each))
            self._watch(np.setdiff1d(trips.spread(count), self._points))

    @property
    def closed(self) -> bool:
        return self.bound >= just_below(self.longest)

    def search(self) -> None:
        run, work = self._run, self._params.work
        work *= max(1.0, len(self._trips.need) / MANY_POINTS)
        whole = Budget(run, work)
        for step, share in STAGES:
            sites, spent = self.sites, 0.0
            while not self.closed and not run.expired():
                radius = max(self.bound, just_below(self.longest * (1 - step)))
                cover = self._cover(radius)
                patience = share * work * min(1.0, PATIENCE * len(self._trips.need))
                patience = max(patience, PATIENCE_EACH * len(sites) * self._many)
                search = self._searcher(cover, sites)
                # The last stage keeps a quarter of the work.
                attempt = Budget(run, min(patience - spent, whole.left - 0.25 * work * bool(step)))
                done, spent = search.search(attempt), spent + attempt.spent
                self._weight, sites = search.weight, cover.sites.columns[search.chosen]
                run.advance(whole.spent / work)
                longest = self.longest
                if not done or not self._try(sites, radius) or not whole.left:
                    break
                # Covers that are found at once say nothing about how hard this radius is.
                if self.longest < longest or spent < patience / 2:
                    spent = 0.0

    def prove(self) -> None:
        """Raise the bound, by integer programs where they are small, and else by linear ones."""
        run, k, trips = self._run, self._trips.problem.server_count, self._trips
        aggregated = len(self._pool.columns) < len(trips.sites.columns)
        if aggregated:
            self._params.forgo_program()
        while not (aggregated or self.closed or run.expired()):
            radius = just_below(self.longest)
            cover = self._cover(radius).condensed().without_twins()
            if not cover.n or (nodes := self._params.node_limit(cover)) is None:
                break
            program = CoverProgram(cover, 1, k)
            program.cap(program.first + program.backups, 0.0)
            found, proofs = program.minimise([0 * program.servers], nodes, run)
            if found is None and proofs:
                self.bound = self.longest
            if found is None or not self._try(found.sites, radius):
                break
        if not self.closed and self.longest < math.inf and not run.expired():
            worth = self._weight / (self._pairs.getnnz(axis=1) + 1)
            points = self._points[np.argsort(-worth, kind="stable")]
            self.bound = least_radius(trips, points, self.bound, self.longest, self._params)

    def _cover(self, radius: float) -> CoveringInstance:
        return self._trips.cover(self._points, self._pool, self._pairs, radius)

    def _searcher(self, cover: CoveringInstance, sites: Ints) -> WeightedSwaps | WeightedSweeps:
        chosen = cover.find(np.unique(sites))
        if cover.plain:
            return WeightedSwaps(cover, chosen, self._run, self._weight)
        state = CoverState(cover, self._run)
        state.move_to(chosen)
        return WeightedSweeps(state, self._weight)

    def _try(self, sites: Ints, radius: float) -> bool:
        """Keep these sites if they are the best, and the points beyond the radius. Any news?"""
        trips = self._trips
        sites = padded(trips.problem, sites, (trips.need > 0) * 1.0, self._run)
        server, trip = trips.to(sites)
        better = trip.max() < self.longest
        if better:
            self.sites, self.longest = sites, float(trip.max())
        trip[self._points] = 0.0
        far = np.flatnonzero(np.isinf(trip) | (trip > min(radius, just_below(self.longest))))
        self._watch(far[first_of_each(server[far], -trip[far])])
        return bool(better or len(far))

    def _watch(self, points: Ints) -> None:
        old, new = self._pairs, self._trips.pairs(points, self._pool.columns, self.longest)
        kept = old.data <= self.longest * ROUNDING
        self._pairs = sparse.coo_matrix(
            (
                np.append(old.data[kept], new.data),
                (
                    np.append(old.row[kept], new.row + old.shape[0]),
                    np.append(old.col[kept], new.col),
                ),
            ),
            (old.shape[0] + len(points), old.shape[1]),
        )
        usual = float(np.median(self._weight)) if len(self._weight) else 1.0
        self._points = np.append(self._points, points)
        self._weight = np.append(self._weight, np.full(len(points), usual))
