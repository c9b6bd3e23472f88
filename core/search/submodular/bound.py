"""An upper bound, by Lagrangian relaxation of the perspective reformulation.

Write a point's g(sum v[j]) as the most of sum y[j] * g(v[j] / y[j]) with sum y[j] <= 1, where y[j]
is the part of its demand that site j stands for. With the multiplier `a` on that row, and `r` on
"at most c sites count", the point is worth at most

    a + c * r + sum over chosen j of max(0, h(v[j], a) - r),   h(v, a) = max_y y * (g(v / y) - a).

This is linear in the choice of sites. With c = 1 it is the usual relaxation of the p-median.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, smallest, totals
from ..budget import Budget
from ..volume import Oracle, VolumeParams, volume_algorithm
from .selection import CALL_WORK, PAIR_WORK, Selection


@dataclass(frozen=True, eq=False)
class RelaxedSelection:
    #: The bound with its sign changed, because the volume algorithm maximises.
    value: float
    subgradient: Floats
    sites: Ints
    chosen: Floats


class PerspectiveOracle(Oracle[RelaxedSelection]):
    """Between refreshes, only the best sites are looked at.

    The multipliers are w * a, and then w * r less the part of it that is always there: a pair that
    was left out adds nothing as long as r is at least its h.
    """

    def __init__(self, incumbent: Selection) -> None:
        instance = self.instance = incumbent.instance
        self.limits, self.run = incumbent.limits, incumbent.run
        weight, choices, concave = instance.weight, instance.choices, instance.concave
        share = concave.value(incumbent.utility)
        self._dropped = 0 * weight if instance.dropped is None else instance.dropped
        self.lower = np.zeros(2 * len(weight))
        self.upper = np.append(weight * (choices != 1), weight * (choices > 0))
        typical = np.maximum(share, 0.1 * (weight @ share) / weight.sum()) + 1e-150
        self.least_scale = 0.05 * np.append(weight * typical**2, weight * typical)
        a = (0.85 * share) ** 2 * (choices != 1)
        least = incumbent.best[:, 0] if choices else self._dropped
        r = (concave.lifted(least, a)[0] - concave.lifted(self._dropped, a)[0]) / 2
        self.start = np.clip(np.append(weight * a, weight * r), self.lower, self.upper)
        #: (m,) the primal average.
        self.usage = np.zeros(len(instance.fixed))
        #: The least bound over all sites so far, and there the constant and each site's score.
        self.bound, self.constant, self.score = math.inf, 0.0, self.usage.copy()
        self._working = np.flatnonzero(incumbent.chosen)
        self._extra = 2 * len(self._working) + 40
        self.price_all(self.start)

    @property
    def working_share(self) -> float:
        sizes = np.diff(self.instance.columns.indptr)
        return float(sizes[self._working].sum() + 1) / float(sizes.sum() + 1)

    def evaluate(self, multipliers: Floats) -> RelaxedSelection:
        sites, n, (a, r) = self._working, len(self.instance.weight), self._unweighted(multipliers)
        value, chosen = self._select(sites, self._scores(sites, a, r))
        at, point, v = self.instance.in_columns(sites[chosen > 0])
        worth, y = self._worth(point, v, a, r)
        active = chosen[chosen > 0][at] * (worth > 0)
        surplus = totals(point, active, n) - self.instance.choices
        taken = totals(point, active * y, n)
        taken -= surplus * self.instance.concave.lifted(self._dropped, a)[1]
        slope = np.append(taken - 1, surplus) * (self.upper > self.lower)
        return RelaxedSelection(-value - self._constant(a, r), slope, sites, chosen)

    def average(self, found: RelaxedSelection, weight: float) -> None:
        self.usage *= 1 - weight
        self.usage[found.sites] += weight * found.chosen

    def refresh(self, multipliers: Floats, best: RelaxedSelection) -> RelaxedSelection:
        self.price_all(multipliers)
        return self.evaluate(multipliers)

    def price_all(self, multipliers: Floats) -> None:
        """Take the true bound at these multipliers, and add its best sites to the working set."""
        sites, limits = np.arange(len(self.usage)), self.limits
        a, r = self._unweighted(multipliers)
        score, constant = self._scores(sites, a, r), self._constant(a, r)
        value, chosen = self._select(sites, score)
        if constant + value < self.bound:
            self.bound, self.score = constant + value, score
            self.constant = constant + float(score[self.instance.fixed].sum())
        best = smallest(limits.price * limits.cost - score, self._extra)
        self._working = np.union1d(self._working, np.append(best, np.flatnonzero(chosen)))

    def _constant(self, a: Floats, r: Floats) -> float:
        return float(self.instance.weight @ (a + self.instance.choices * r))

    def _unweighted(self, multipliers: Floats) -> tuple[Floats, Floats]:
        a, r = np.minimum(multipliers.reshape(2, -1) / (self.instance.weight + 1e-300), 1.0)
        return a, r + self.instance.concave.lifted(self._dropped, a)[0]

    def _worth(self, point: Ints, v: Floats, a: Floats, r: Floats) -> tuple[Floats, Floats]:
        self.run.work += CALL_WORK + PAIR_WORK * len(v)
        worth, y = self.instance.concave.lifted(v, a[point])
        return (np.maximum(worth - r[point], 0.0) if self.instance.choices else worth), y

    def _scores(self, sites: Ints, a: Floats, r: Floats) -> Floats:
        instance, scores = self.instance, []
        for some in instance.column_batches(sites):
            self.run.poll()
            at, point, v = instance.in_columns(some)
            worth = self._worth(point, v, a, r)[0]
            scores.append(totals(at, instance.weight[point] * worth, len(some)))
        return np.concatenate(scores)

    def _select(self, sites: Ints, score: Floats) -> tuple[float, Floats]:
        fixed = self.instance.fixed[sites]
        value, chosen = self.limits.relaxed(score * ~fixed, self.limits.cost[sites])
        return value + float(score[fixed].sum()), chosen + fixed


def upper_bound(incumbent: Selection, steps: int, budget: Budget) -> PerspectiveOracle:
    """The oracle after the ascent, with its `bound` and its primal average."""
    oracle = PerspectiveOracle(incumbent)
    # Pricing all sites then takes no longer than the steps in between.
    params = VolumeParams(steps, refresh_steps=max(8, round(1 / oracle.working_share)))
    size = max(abs(incumbent.value), 1e-3 * abs(oracle.bound), 1e-300)
    found = volume_algorithm(oracle, oracle.start, -incumbent.value, params, budget, objective=size)
    oracle.price_all(found.multipliers)
    return oracle
