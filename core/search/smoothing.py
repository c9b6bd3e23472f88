"""Nearly right prices for many servers, so that their linear program needs few pairs and rounds.

Points spread themselves over their cheapest servers by a softmax, and a server's load slides from
its lower limit to its upper one as its price passes zero. That makes the dual smooth, and Newton's
method moves a whole region's prices in one step (compare Kitagawa, Mérigot and Thibert 2019).
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import expit

from ..arrays import Floats, Ints, totals
from .instance import Instance
from .nearby import cheapest
from .run import Run

# The servers that a point spreads over, and the Newton steps before these are looked up again.
CHOICES, STEPS = 5, 5
# The softness of each round, against the usual difference between a point's first two choices.
SOFTNESS = (0.15, 0.1, 0.1, 0.1)
# A server that is off by its whole load may change its price by about this many such differences.
MAX_STEP = 3.0
# The steps end when the loads are off by this share on average, and do not begin at the second.
CLOSE, TOO_FAR = 0.004, 0.35


def smooth_prices(instance: Instance, sites: Ints, prices: Floats, run: Run) -> Floats | None:
    """(k,) better prices, or None if these are too far off to start from."""
    before = np.inf
    for softness in SOFTNESS:
        dual = _SoftmaxDual(instance, sites, prices, softness)
        run.work += 6e-7 * instance.n
        change, (value, gradient, shares) = np.zeros(len(sites)), dual.at(np.zeros(len(sites)))
        off = float(np.abs(gradient).mean() / dual.even)
        if off > max(min(before, TOO_FAR), 10 * CLOSE):
            return None
        before = off
        for _ in range(STEPS):
            if np.abs(gradient).mean() < CLOSE * dual.even or run.expired():
                break
            step = dual.newton(change, gradient, shares)
            run.work += 4e-7 * instance.n + 6e-6 * len(sites)
            for length in (1.0, 0.4, 0.1, 0.02):
                trial = dual.at(change + length * step)
                if trial[0] > value:
                    change, (value, gradient, shares) = change + length * step, trial
                    break
        prices = prices + change
        settled = np.abs(change / dual.usual).mean() < 0.3
        if settled or run.expired():
            break
    return prices


class _SoftmaxDual:
    """The smooth dual around some prices, on each point's cheapest servers there."""

    def __init__(self, instance: Instance, sites: Ints, prices: Floats, softness: float) -> None:
        self.prices, self.k = prices, len(sites)
        servers, priced = cheapest(instance, sites, prices, CHOICES)
        busy = instance.workload > 0
        self.servers, self.load = servers[busy], (instance.workload * instance.copies)[busy]
        self.extra = (priced[busy] - priced[busy, :1]) / instance.workload[busy, None]
        near, gap = self.servers[:, :2].ravel(), np.log(self.extra[:, 1:3].mean(axis=1) + 1e-9)
        count = np.bincount(near, minlength=self.k)
        #: (k,) the difference in cost, for a unit of load, between the choices around each server.
        self.usual = np.exp(
            (totals(near, np.repeat(gap, 2), self.k) + 0.01 * gap.mean()) / (count + 0.01)
        )
        self.temperature, self.ramp = (
            softness * self.usual[self.servers[:, 0]],
            0.3 * softness * self.usual,
        )
        self.even, self.lower = self.load.sum() / self.k, instance.lower[sites]
        self.room = np.minimum(instance.upper[sites] - self.lower, 20 * self.even)

    def at(self, change: Floats) -> tuple[float, Floats, Floats]:
        """The value, each server's load beyond the one that its price asks for, and the shares."""
        cost = self.extra + change[self.servers]
        least = cost.min(axis=1)
        shares = np.exp((least[:, None] - cost) / self.temperature[:, None])
        mass = shares.sum(axis=1)
        shares /= mass[:, None]
        price = (self.prices + change) / self.ramp
        loads = totals(self.servers.ravel(), (shares * self.load[:, None]).ravel(), self.k)
        limits = self.lower * change + self.room * self.ramp * np.logaddexp(0, price)
        value = (self.load * (least - self.temperature * np.log(mass))).sum() - limits.sum()
        return float(value), loads - self.lower - self.room * expit(price), shares

    def newton(self, change: Floats, gradient: Floats, shares: Floats) -> Floats:
        point, column = np.nonzero((shares > 0.01) & (shares < 0.99))
        pull = shares[point, column] * np.sqrt(self.load / self.temperature)[point]
        spread = sparse.csr_matrix(
            (pull, (point, self.servers[point, column])), (len(shares), self.k)
        )
        links = spread.T @ spread
        full = expit((self.prices + change) / self.ramp)
        own = self.room * full * (1 - full) / self.ramp
        own += (np.abs(gradient) / MAX_STEP + 1e-4 * self.even) / self.usual
        curvature = sparse.diags(links @ np.ones(self.k) + own) - links
        return splu(curvature.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve(
            gradient
        )
