"""Costs that are too many to hold, and are searched for when they are asked for."""

from __future__ import annotations

import threading
from abc import abstractmethod
from collections import OrderedDict

import numpy as np

from ..arrays import Floats, Ints
from .costs import Costs

# Sites whose costs are remembered, and the most memory that they may take (480 MB).
CACHED_SITES, CACHED_CELLS = 600, 60_000_000
# Sites whose costs `pairs` holds at once.
SITES_AT_ONCE = 50


class SearchedCosts(Costs):
    """Remembers the costs from all points to the sites that were last asked about."""

    cheap_cells = 0

    def __init__(self, points: Floats, sites: Floats) -> None:
        self.shape = (len(points), len(sites))
        self._locate(points, sites)
        self._columns: OrderedDict[int, Floats] = OrderedDict()
        self._lock = threading.Lock()

    @abstractmethod
    def _search(self, points: Ints, sites: Ints, limit: float) -> Floats:
        """(points, sites) costs. One above the limit may be given as infinite."""

    def block(self, points: Ints, sites: Ints) -> Floats:
        is_known = all(site in self._columns for site in sites.tolist())
        if len(sites) > CACHED_SITES or (not is_known and 4 * len(points) < self.shape[0]):
            return self._search(points, sites, np.inf)
        table = np.empty((len(points), len(sites)))
        for at, column in enumerate(self._remembered(sites)):
            table[:, at] = column[points]
        return table

    def block_within(self, points: Ints, sites: Ints, radius: float) -> Floats:
        return self._search(points, sites, radius)

    def pairs(self, points: Ints, sites: Ints) -> Floats:
        order = np.argsort(sites, kind="stable")
        distinct, starts = np.unique(sites[order], return_index=True)
        rows, cost = np.split(order, starts[1:]), np.empty(len(points))
        for start in range(0, len(distinct), SITES_AT_ONCE):
            columns = self._remembered(distinct[start : start + SITES_AT_ONCE])
            for at, column in zip(rows[start:], columns):
                cost[at] = column[points[at]]
        return cost

    def _remembered(self, sites: Ints) -> list[Floats]:
        with self._lock:
            new = np.array([s for s in np.unique(sites).tolist() if s not in self._columns], int)
            found = self._search(np.arange(self.shape[0]), new, np.inf).T if len(new) else ()
            self._columns.update((site, column.copy()) for site, column in zip(new.tolist(), found))
            columns = [self._columns[site] for site in sites.tolist()]
            for site in sites.tolist():
                self._columns.move_to_end(site)
            while len(self._columns) > min(CACHED_SITES, CACHED_CELLS // self.shape[0]):
                self._columns.popitem(last=False)
            return columns
