"""A bound on maximal covering that counts reach and upper limits together.

In the Lagrangian relaxation (Pirkul and Schilling 1991), a site then earns the multipliers of only
as much load as it has room for. For any price p of load, that is at most
`p * upper + sum (u[i] - p * workload[i])+` over its reach.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, smallest
from ...search.budget import Budget
from ...search.covering.instance import CoveringInstance
from ...search.covering.relaxation import CoverageBound
from ...search.run import Run
from ...search.volume import Oracle, VolumeParams, volume_algorithm

# Each site takes the best of this many prices.
PRICES = 10


@dataclass(frozen=True, eq=False)
class RelaxedCover:
    bound: CoverageBound
    #: Negated, since the volume algorithm maximises.
    value: float
    subgradient: Floats


class CapacitatedCoverOracle(Oracle[RelaxedCover]):
    def __init__(self, cover: CoveringInstance, count: int, run: Run) -> None:
        self.cover, self.count, self.run = cover, count, run
        worth, workload = cover.points.first, cover.points.workload
        self.lower, self.upper, self.least_scale = 0 * worth, worth, 0.3 * worth
        self.room = np.minimum(cover.sites.upper * cover.sites.slots, workload.sum())

    def evaluate(self, multipliers: Floats) -> RelaxedCover:
        cover, workload, fixed = self.cover, self.cover.points.workload, self.cover.sites.fixed
        ratio = multipliers[workload > 0] / workload[workload > 0]
        prices = np.append(0.0, np.quantile(ratio, np.linspace(0.1, 1, PRICES - 1)))
        margins = np.maximum(multipliers[:, None] - workload[:, None] * prices, 0)
        sums = cover.reach.T @ margins + self.room[:, None] * prices
        sums, price = sums.min(axis=1), prices[sums.argmin(axis=1)]
        constant = float((self.upper - multipliers).sum())
        chosen = smallest(np.where(fixed, -np.inf, -sums), self.count)
        pairs = cover.reach[:, chosen].tocoo()
        taken = multipliers[pairs.row] >= workload[pairs.row] * price[chosen[pairs.col]]
        # The prices are rough, so the load is scaled to fit.
        load = np.bincount(pairs.col, taken * workload[pairs.row], len(chosen))
        share = taken * np.minimum(1, self.room[chosen] / np.maximum(load, 1e-300))[pairs.col]
        self.run.work += 1e-3 + 1e-9 * PRICES * (cover.reach.nnz + 10 * (cover.n + cover.m))
        return RelaxedCover(
            CoverageBound(cover.sites, cover.budget, constant, sums),
            -constant - float(sums[chosen].sum()),
            1 - np.bincount(pairs.row, share, cover.n),
        )

    def average(self, found: RelaxedCover, weight: float) -> None:
        """Only the bound is of use."""


def capacitated_bound(
    cover: CoveringInstance, count: int, start: Floats, found: float, steps: int, budget: Budget
) -> CoverageBound:
    """From the multipliers that ignore the limits. It stops when it is down to `found`."""
    oracle = CapacitatedCoverOracle(cover, count, budget.run)
    params = VolumeParams(steps, max_change=0.5)
    return volume_algorithm(oracle, start, -found, params, budget, objective=found).best.bound
