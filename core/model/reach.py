"""Who can reach whom, given the forbidden pairs and the maximum distance."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints, chunks
from ..travel.costs import Coordinates, Costs


@dataclass(frozen=True, eq=False)
class Reach:
    costs: Costs
    max_distance: float
    #: (m,) equal for sites at the same coordinates.
    place: Ints

    @property
    def everywhere(self) -> bool:
        return self.costs.all_within(self.max_distance)

    def allows(self, cost: Floats) -> Bools:
        return np.isfinite(cost) & (cost <= self.max_distance)

    def loads(self, sites: Ints, workload: Floats) -> Floats:
        """The total workload that can reach each of these sites."""
        if self.everywhere or not len(sites):
            return np.full(len(sites), workload.sum())
        everyone = np.arange(len(workload))
        blocks = (self.costs.block(everyone, some) for some in chunks(sites, len(everyone)))
        return np.concatenate([(workload[:, None] * self.allows(b)).sum(axis=0) for b in blocks])

    def copies(self, sites: Ints, wanted: Floats) -> Floats:
        """(n,) the copies wanted, or the number of these sites' places in reach if that is less."""
        distinct = sites[np.unique(self.place[sites], return_index=True)[1]]
        costs, everyone = self.costs, np.arange(len(wanted))
        if self.everywhere or not len(sites):
            return np.minimum(wanted, len(distinct))
        if isinstance(costs, Coordinates):
            most = min(math.ceil(wanted.max()), len(distinct))
            near = cKDTree(costs.sites[distinct]).query(costs.points, list(range(1, most + 1)))[1]
            found = sum(self.allows(costs.pairs(everyone, distinct[column])) for column in near.T)
            return np.minimum(wanted, found)
        reached = self.allows(costs.nearest(sites)[1])
        count, last = (reached & (wanted == 1)).astype(float), np.full(len(everyone), -1)
        # Sites come in order of place, so each rise of the running maximum is one more place.
        for some in chunks(sites[np.argsort(self.place[sites])], len(everyone)):
            short = np.flatnonzero(reached & (count < wanted))
            if not len(short):
                break
            places = np.where(self.allows(costs.block(short, some)), self.place[some], -1)
            latest = np.maximum.accumulate(np.column_stack([last[short], places]), axis=1)
            count[short] += (np.diff(latest, axis=1) > 0).sum(axis=1)
            last[short] = latest[:, -1]
        return np.minimum(wanted, count)
