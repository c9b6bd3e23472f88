"""One problem at several levels of aggregation, from a few points a server up to the real ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Ints, spans
from ...search.aggregation import group_points, merged, representative_sites
from ...search.instance import DENSE_CELLS, Instance
from ...search.run import Run
from ...search.solution import Solution
from ...travel.costs import Coordinates

# Merged points of the coarsest level, for each server and at least. Ten place a server to within
# a few tenths of a percent of the cost.
GROUPS_PER_SERVER, LEAST_GROUPS = 10, 250
# Costs from a table cannot be averaged, so one point stands for its group, and more are needed.
LEAST_TABLED_GROUPS = 500
# Each level has this many times the points of the one before, and the last at least this many.
RATIO, LAST_RATIO = 4, 1.6
# A level's costs are kept as a table up to this size (320 MB).
MOST_TABLE_CELLS = 40_000_000


@dataclass(frozen=True, eq=False)
class Level:
    instance: Instance
    #: (n,) the point here that holds each real point.
    labels: Ints
    #: The real site of each site here, in order. A finer level has them all.
    sites: Ints

    def parents(self, coarser: Level) -> Ints:
        """For each point here, the one that holds it there."""
        parent = np.zeros(self.instance.n, int)
        parent[self.labels] = coarser.labels
        return parent

    def same_sites(self, sites: Ints, coarser: Level) -> Ints:
        """Sites of a coarser level, as they are numbered here."""
        return np.searchsorted(self.sites, coarser.sites[sites])

    def adopt(self, solution: Solution, coarser: Level) -> Solution:
        """A coarser level's solution here, each point with the shares of its group."""
        parent, order = self.parents(coarser), np.argsort(solution.point, kind="stable")
        counts = np.bincount(solution.point, minlength=coarser.instance.n)
        point, row = spans((np.cumsum(counts) - counts)[parent], counts[parent])
        sites, row = self.same_sites(solution.sites, coarser), order[row]
        return Solution(
            self.instance, sites, point, solution.server[row], solution.share[row], solution.prices
        )


class Levels:
    """Levels with divisible points, each built when it is first asked for."""

    def __init__(self, instance: Instance, run: Run, keep: Ints | None = None) -> None:
        """Every level has the sites to `keep`."""
        self.instance = instance
        self._run, self._keep = run.fork(0), np.zeros(0, int) if keep is None else keep
        least = LEAST_GROUPS if isinstance(instance.costs, Coordinates) else LEAST_TABLED_GROUPS
        count, self._levels = max(least, GROUPS_PER_SERVER * instance.k), list[Level]()
        #: About the number of points at each level.
        self.sizes: list[int] = []
        while LAST_RATIO * count < instance.n:
            self.sizes.append(count)
            count *= RATIO
        if instance.costs.search_work or instance.point_positions is None:
            del self.sizes[1:]
        self.sizes.append(instance.n)
        self.top = Level(
            instance.variant(fractional=True), np.arange(instance.n), np.arange(instance.m)
        )

    def __getitem__(self, number: int) -> Level:
        """Past the last level, the last."""
        if number >= len(self.sizes) - 1:
            return self.top
        while len(self._levels) <= number:
            self._levels.append(self._next())
        return self._levels[number]

    def _next(self) -> Level:
        before = self._levels[-1] if self._levels else None
        count = self.sizes[len(self._levels)]
        labels = group_points(self.instance, count, self._run, before.labels if before else None)
        instance, sites = merged(self.instance, labels), self.top.sites
        if isinstance(instance.costs, Coordinates):
            return Level(instance, labels, sites)
        if instance.costs.search_work or instance.n * instance.m > DENSE_CELLS:
            keep = before.sites if before else self._keep
            sites = np.union1d(representative_sites(instance, self._run), keep)
            instance = instance.with_sites(sites)
        small = instance.n * instance.m <= MOST_TABLE_CELLS
        return Level(instance.tabulated() if small else instance, labels, sites)
