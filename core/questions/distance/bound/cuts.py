"""Mixed-integer rounding cuts, which say that a district has a whole number of servers.

A town with one and a half servers' worth of load gets one and a half servers in the relaxation,
and no plan can do that. Take some points S with load W, some sites T with X open servers, and
let F be the load that T takes from S. Mixed-integer rounding of F <= min(W, U X) gives

    F - r X <= (U - r) floor(W / U),           r = W - U floor(W / U)

and, as T must take from elsewhere what its lower limits ask beyond W,

    F - load(T) + r X <= r floor(W / L),       r = L (floor(W / L) + 1) - W.

The relaxation terms a dual on each. S and T are unions of cells, so a cut that was found on
merged points holds for the points themselves, and for any site.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ....arrays import Floats, Ints, pair_keys, spans, totals
from ....search.branching import CountLimit
from .knapsack import Pairs


@dataclass(frozen=True, eq=False)
class Cuts:
    """Each is `F - rebate * load(T) + per_server * X <= most`, with loads counted in `unit`s."""

    #: The cell of each point and of each site.
    point_cell: Ints
    site_cell: Ints
    #: About one server's load.
    unit: float
    #: (cells, cuts) S and T.
    inner: sparse.csr_matrix
    district: sparse.csr_matrix
    #: (cuts,)
    rebate: Floats
    per_server: Floats
    most: Floats
    #: (cuts,) a sensible change in each dual, the duals, and how far each cut is broken on average.
    scale: Floats
    duals: Floats
    excess: Floats
    #: The limits of a branch on the servers in some regions. They are kept, and not dualised.
    counts: tuple[CountLimit, ...] = ()

    @classmethod
    def none(cls, point_cell: Ints, site_cell: Ints, unit: float = 1.0) -> Cuts:
        nothing = sparse.csr_matrix((int(max(point_cell.max(), site_cell.max())) + 1, 0))
        return cls(point_cell, site_cell, unit, nothing, nothing, *np.zeros((6, 0)))

    def at(self, sites: Ints) -> Cuts:
        """The cuts on some of the sites."""
        return replace(self, site_cell=self.site_cell[sites])

    def server_costs(self, duals: Floats) -> Floats:
        """(m,) what the duals add to the cost of a server."""
        return (self.district @ (duals * self.per_server))[self.site_cell]

    def load_costs(self, site: int) -> Floats:
        """(cells,) what the duals add to a unit of workload from each cell, at this site."""
        if not self.duals.any():
            return np.zeros(self.inner.shape[0])
        start, end = self.district.indptr[self.site_cell[site] :][:2]
        duals, own = np.zeros(len(self.duals)), self.district.indices[start:end]
        duals[own] = self.duals[own] / self.unit
        return self.inner @ duals - (duals * self.rebate).sum()

    def headroom(self, duals: Floats) -> Floats:
        """(m,) how much higher floors must be for sites to keep a choice under these duals."""
        count = np.maximum(np.diff(self.district.indptr), 1)
        room = self.district @ (1.2 * duals) + self.district @ self.scale / count
        return room[self.site_cell] / self.unit


class CutTerms:
    """The cuts as they bear on a list of pairs."""

    def __init__(self, cuts: Cuts, pairs: Pairs) -> None:
        self.cuts, self.pairs = cuts, pairs
        if len(cuts.duals):
            cells = cuts.inner.shape[0]
            keys = pair_keys(cuts.site_cell[pairs.site], cuts.point_cell[pairs.point], cells)
            if cells**2 > 8 * len(keys):
                keys, self._link = np.unique(keys, return_inverse=True)
            else:
                used = np.bincount(keys) > 0
                keys, self._link = np.flatnonzero(used), (np.cumsum(used) - 1)[keys]
            self._to, start = np.divmod(keys, cells)
            self._within = cuts.inner[start].multiply(cuts.district[self._to]).tocsr()
            self._districts = cuts.district.T

    def priced(self, duals: Floats) -> Pairs:
        """The pairs with the duals in their costs."""
        cuts, pairs = self.cuts, self.pairs
        if not duals.any():
            return pairs
        rebate = cuts.district @ (duals * cuts.rebate) / cuts.unit
        extra = self._within @ (duals / cuts.unit) - rebate[self._to]
        cost = extra.take(self._link)
        cost *= pairs.workload
        cost += pairs.cost
        return replace(pairs, cost=cost, floor=pairs.floor - rebate[cuts.site_cell])

    def excess(self, at: Ints, shares: Floats, opened: Ints) -> Floats:
        """(cuts,) how far these shares of the pairs `at`, and (m,) open servers, break each cut."""
        cuts = self.cuts
        if not len(cuts.duals):
            return cuts.duals
        cells = cuts.inner.shape[0]
        link, flow = self._link[at], shares * self.pairs.workload[at] / cuts.unit
        sums = [totals(self._to[link], flow, cells), totals(cuts.site_cell, opened, cells)]
        load, servers = (self._districts @ np.column_stack(sums)).T
        # Few links carry any flow, so only their rows are read.
        flow, within = totals(link, flow, len(self._to)), self._within
        used = np.flatnonzero(flow)
        row, entry = spans(within.indptr[used], within.indptr[used + 1] - within.indptr[used])
        inside = totals(within.indices[entry], flow[used][row], len(cuts.duals))
        return inside - cuts.rebate * load + cuts.per_server * servers - cuts.most
