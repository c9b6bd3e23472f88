"""Finds cuts that the relaxation breaks, among rings of cells around its open sites."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ....arrays import Floats, Ints, first_of_each, smallest, totals
from ....search.instance import DENSE_CELLS, Instance
from ....search.nearby import nearest_sites
from ....search.run import Run
from .ascent import Relaxation
from .cuts import Cuts

# A cut reaches over at most this many cells: about a dozen servers.
RING_CELLS = 140
# Less of a server than this is a trace of the ascent's early steps.
TRACE = 0.02
# New cuts in a round, for each server and at least.
CUTS_PER_SERVER, LEAST_CUTS = 1.5, 40
# Cuts overlap, so a dual moves by this share of what a multiplier for the same load would.
DUAL_SCALE = 0.1


class Separator:
    def __init__(self, real: Instance, cells: Instance, labels: Ints) -> None:
        """`cells` has one point for each group of the real points' `labels`."""
        self._cells = cells
        self._load = totals(labels, real.workload * real.copies, cells.n)
        self._limits = float(real.upper.max()) * (1 + 1e-9), float(real.lower.min()) * (1 - 1e-9)
        self._homes = None if cells.point_positions is not None else nearest_sites(cells)
        self._rings: dict[int, Ints] = {}

    def strengthened(self, relaxation: Relaxation, instance: Instance, run: Run) -> Cuts:
        """The relaxation's cuts that carry a dual, and the most broken new ones."""
        cuts, size = relaxation.cuts, self._cells.n
        shares, opened = relaxation.average
        ends = cuts.point_cell[shares.row], cuts.site_cell[shares.col]
        flow = sparse.csr_matrix((shares.data * instance.workload[shares.row], ends), (size, size))
        servers, taken = totals(cuts.site_cell, opened, size), np.asarray(flow.sum(axis=0))[0]
        paid = totals(cuts.point_cell, np.abs(relaxation.multipliers) * instance.copies, size)
        dense = flow.toarray() if size**2 <= DENSE_CELLS else None

        def table(ring: Ints) -> Floats:
            return flow[ring][:, ring].toarray() if dense is None else dense[ring][:, ring]

        found = []
        for centre in np.flatnonzero(servers > 2 * TRACE).tolist():
            run.poll()
            run.work += 5e-4
            ring = self._ring(centre)
            # A district ends half way between two cells with servers.
            at = np.flatnonzero(servers[ring] > TRACE)
            outer = np.append((at[:-1] + at[1:] - 1) // 2, at[-1])
            within = table(ring).cumsum(axis=1)[:, outer].cumsum(axis=0)
            count, load = servers[ring].cumsum()[outer], taken[ring].cumsum()[outer]
            supply = self._load[ring].cumsum()
            for rebate, per_server, most in self._rows(supply):
                excess = within - rebate * load + per_server[:, None] * count - most[:, None]
                s, t = np.unravel_index(excess.argmax(), excess.shape)
                if excess[s, t] > TRACE * cuts.unit and supply[s] > 0:
                    scale = DUAL_SCALE * cuts.unit * paid[ring[: s + 1]].sum() / supply[s]
                    mark = round(count[t], 1) + 1e3 * round(supply[s] / cuts.unit, 2) + 1e6 * rebate
                    row = (
                        rebate,
                        per_server[s] / cuts.unit,
                        most[s] / cuts.unit,
                        scale,
                        0.0,
                        excess[s, t] / cuts.unit,
                    )
                    merit = excess[s, t] * math.sqrt(scale)
                    found.append((ring[: s + 1], ring[: outer[t] + 1], row, mark, merit))
        if not found:
            return cuts
        inner, district, rows, marks, merits = zip(*found)
        lack = -np.array(merits)
        best = first_of_each(np.array(marks), lack)
        best = best[smallest(lack[best], max(LEAST_CUTS, int(CUTS_PER_SERVER * instance.k)))]
        return _joined(
            cuts, [inner[i] for i in best], [district[i] for i in best], np.array(rows)[best]
        )

    def _rows(self, supply: Floats) -> list[tuple[float, Floats, Floats]]:
        """For each kind of cut, its rebate, and for each load of S its other two numbers."""
        (upper, lower), rows = self._limits, []
        slack = 1e-9 * supply
        if 0 < upper < math.inf:
            whole, rest = np.divmod(supply, upper)
            rows.append((0.0, -rest, whole * (upper - rest) + slack))
        if lower > 0:
            whole, rest = np.divmod(supply, lower)
            rows.append((1.0, lower - rest, whole * (lower - rest) + slack))
        return rows

    def _ring(self, centre: int) -> Ints:
        """The nearest cells in order, the centre first."""
        if centre not in self._rings:
            positions = self._cells.point_positions
            if positions is not None:
                away = cdist(positions[[centre]], positions)[0]
            elif self._homes is not None:
                away = self._cells.block(np.array([centre]), self._homes)[0]
            away[centre] = -1.0
            near = smallest(away, RING_CELLS)
            self._rings[centre] = near[np.argsort(away[near], kind="stable")]
        return self._rings[centre]


def _joined(cuts: Cuts, inner: list[Ints], district: list[Ints], rows: Floats) -> Cuts:
    keep = np.flatnonzero(cuts.duals > 0)

    def widened(old: sparse.csr_matrix, sets: list[Ints]) -> sparse.csr_matrix:
        cells, starts = np.concatenate(sets), np.cumsum([0, *map(len, sets)])
        new = sparse.csc_matrix((np.ones(len(cells)), cells, starts), (old.shape[0], len(sets)))
        return sparse.hstack([old[:, keep], new], "csr") if len(keep) else new.tocsr()

    names = ("rebate", "per_server", "most", "scale", "duals", "excess")
    numbers: dict[str, Any] = {
        name: np.append(getattr(cuts, name)[keep], new) for name, new in zip(names, rows.T)
    }
    sets = {"inner": widened(cuts.inner, inner), "district": widened(cuts.district, district)}
    return replace(cuts, **{**numbers, **sets})
