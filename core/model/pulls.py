"""The pairs of a point and a site that are within reach, with the logarithm of their decay."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints, chunks, ranks, totals
from ..errors import InputError
from ..travel.costs import Coordinates, Costs
from .decay import Decay

# With the search's two copies of them, these take about 3 GB.
MOST_PAIRS = 80_000_000


@dataclass(frozen=True, eq=False)
class Pulls:
    """Ordered by site."""

    shape: tuple[int, int]
    point: Ints
    #: An index into the sites that were asked for.
    site: Ints
    log: Floats

    @classmethod
    def of(
        cls,
        costs: Costs,
        sites: Ints,
        decay: Decay,
        reach: float | None,
        poll: Callable[[], None] = lambda: None,
    ) -> Pulls:
        parts, count = [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))], 0
        for point, site, cost in _pairs(costs, sites, math.inf if reach is None else reach):
            poll()
            log = decay.log(cost, reach)
            pulls = log > -np.inf
            parts.append((point[pulls].astype(np.int32), site[pulls].astype(np.int32), log[pulls]))
            if (count := count + len(point)) > MOST_PAIRS:
                raise InputError(
                    f"More than {MOST_PAIRS:,} pairs of a point and a site are within reach. Set a "
                    "shorter maximum distance, or give fewer candidate sites."
                )
        return cls((costs.shape[0], len(sites)), *map(np.concatenate, zip(*parts)))

    def where(self, kept: Bools) -> Pulls:
        return Pulls(self.shape, self.point[kept], self.site[kept], self.log[kept])

    def times(self, log_factor: Floats) -> Pulls:
        """With each site's pulls multiplied by a factor, given as a logarithm."""
        return Pulls(self.shape, self.point, self.site, self.log + log_factor[self.site])

    def strongest(self, count: int | None) -> Pulls:
        """Each point's best, or all for None. A tie goes to the earlier site."""
        if count is None:
            return self
        order, kept = np.lexsort((-self.log, self.point)), np.zeros(len(self.log), bool)
        kept[order] = ranks(self.point[order]) < count
        return self.where(kept)

    def matrix(self, values: Floats) -> Any:
        """A value for each pair, in CSC format."""
        starts = np.searchsorted(self.site, np.arange(self.shape[1] + 1))
        return sparse.csc_matrix((values, self.point, starts), self.shape)


def log_totals(group: Ints, log: Floats, size: int) -> Floats:
    """(size,) ln of the sum of exp(log) by group, and minus infinity for an empty one."""
    top = group_maxima(group, log, size)
    with np.errstate(divide="ignore"):
        return top + np.log(totals(group, np.exp(log - top[group]), size))


def group_maxima(group: Ints, values: Floats, size: int) -> Floats:
    """(size,) with minus infinity for an empty group."""
    top = np.full(size, -np.inf)
    if len(group) and (group[1:] >= group[:-1]).all():
        # Many times as fast as `at`, before NumPy 1.25.
        starts = np.flatnonzero(np.append(True, group[1:] != group[:-1]))
        top[group[starts]] = np.maximum.reduceat(values, starts)
    else:
        np.maximum.at(top, group, values)
    return top


def _pairs(costs: Costs, sites: Ints, reach: float) -> Iterator[tuple[Ints, Ints, Floats]]:
    n, places = costs.shape[0], np.arange(len(sites))
    if isinstance(costs, Coordinates) and reach < costs.longest / 4:
        tree = cKDTree(costs.points)
        for some in chunks(places, n // 100):
            # A chord is shorter than its arc, so none within reach is missed.
            near = cKDTree(costs.sites[sites[some]]).sparse_distance_matrix(
                tree, reach * (1 + 1e-9), output_type="ndarray"
            )
            near = near[np.argsort(near["i"], kind="stable")]
            cost = costs.pairs(near["j"], sites[some][near["i"]])
            yield near["j"][cost <= reach], some[near["i"]][cost <= reach], cost[cost <= reach]
        return
    for some in chunks(places, n):
        block = costs.block_within(np.arange(n), sites[some], reach).T
        site, point = np.nonzero(np.isfinite(block) & (block <= reach))
        yield point, some[site], block[site, point]
