"""Chosen sites, with each point's utility and estimates of what further sites would add."""

from __future__ import annotations

import copy

import numpy as np

from ...arrays import Floats, Ints, ranks, smallest, totals
from ..run import Run
from .instance import SelectionLimits, UtilityInstance

# The work of looking at one pair, and of one call of a kernel.
PAIR_WORK, CALL_WORK = 2.5e-8, 6e-5
# Estimates are updated only at the points whose g changes by more than this.
NOTICEABLE = 0.01
# The sites whose gains are worked out at once, when the best estimates are verified.
BATCH = 8


class Selection:
    """Its methods change it. Estimates of gains are verified before they are used (Minoux 1978)."""

    def __init__(
        self, instance: UtilityInstance, limits: SelectionLimits, sites: Ints, run: Run
    ) -> None:
        self.instance, self.limits, self.run = instance, limits, run
        n, m = instance.columns.shape
        self.chosen = np.zeros(m, bool)
        self.utility = np.zeros(n)
        #: (n, choices) each point's best utilities, the least first.
        self.best = np.zeros((n, instance.choices))
        self.value = 0.0
        for site in np.union1d(np.flatnonzero(instance.fixed), sites).astype(int).tolist():
            self.toggle(site, estimate=False)
        self.gain = self.gains(np.arange(m))

    def copy(self) -> Selection:
        other = copy.copy(self)
        for name in ("chosen", "utility", "best", "gain"):
            setattr(other, name, getattr(self, name).copy())
        return other

    @property
    def sites(self) -> Ints:
        """The chosen ones that are not fixed."""
        return np.flatnonzero(self.chosen & ~self.instance.fixed)

    def beats(self, other: Selection) -> bool:
        return self.value > other.value + 1e-9 * abs(other.value)

    def gain_over(self, other: Selection) -> float:
        return (self.value - other.value) / (abs(self.value) or 1.0)

    def gains(self, sites: Ints) -> Floats:
        """What each of these sites would add, before its price."""
        found = []
        for some in self.instance.column_batches(sites):
            self.run.poll()
            at, point, v = self.instance.in_columns(some)
            found.append(totals(at, self._increase(point, v), len(some)))
        return np.concatenate(found)

    def toggle(self, site: int, estimate: bool = True) -> None:
        """Choose a site, or give it up. Without `estimate`, other sites' gains are left stale."""
        instance, sign = self.instance, -1 if self.chosen[site] else 1
        _, points, v = instance.in_columns(np.array([site]))
        self.run.work += CALL_WORK + PAIR_WORK * len(points)
        self.chosen[site] = sign > 0
        if instance.choices:
            points, best = self._best_after(points, v, sign)
            utility = best.sum(axis=1)
        else:
            best, utility = self.best[points], np.maximum(self.utility[points] + sign * v, 0.0)
        change = instance.concave.value(utility) - instance.concave.value(self.utility[points])
        self.value += instance.weight[points] @ change
        self.value -= sign * self.limits.price * self.limits.cost[site]
        if estimate:
            rows = points if instance.choices else points[np.abs(change) > NOTICEABLE]
            at, others, v = instance.in_rows(rows)
            before = self._increase(rows[at], v)
        self.utility[points], self.best[points] = utility, best
        if estimate:
            self.gain += totals(others, self._increase(rows[at], v) - before, len(self.gain))

    def best_addition(self, barred: Ints, cost_power: float = 1.0) -> tuple[int, float]:
        """The allowed site with the most net gain, and that gain; or -1 and 0.

        Under a budget, gains are divided by the cost to this power.
        """
        limits, sites = self.limits, self.sites
        allowed = ~self.chosen & (limits.cost <= limits.budget - limits.cost[sites].sum())
        allowed[barred] = False
        free = np.flatnonzero(allowed)
        if len(sites) >= limits.count or not len(free):
            return -1, 0.0
        cost = limits.cost[free]
        size = (cost + 1e-9 * (limits.budget or 1)) ** cost_power if limits.budget < np.inf else 1
        verified, batch = np.zeros(len(free), bool), BATCH
        while True:
            net = self.gain[free] - limits.price * cost
            top = int(np.argmax(net / size))
            if verified[top]:
                return (int(free[top]), float(net[top])) if net[top] > 0 else (-1, 0.0)
            some = smallest(np.where(verified, np.inf, -net / size), batch)
            some = np.union1d(some, [top])
            self.gain[free[some]], verified[some], batch = self.gains(free[some]), True, 2 * batch

    def fill(self, barred: Ints, cost_power: float = 1.0, estimate: bool = True) -> list[int]:
        """Add sites greedily while that pays. Returns them."""
        added = []
        while (site := self.best_addition(barred, cost_power)[0]) >= 0:
            self.toggle(site, estimate)
            added.append(site)
        return added

    def competitors(self, site: int, count: int) -> Ints:
        """The chosen sites that the same points rely on most, the closest competitor first."""
        instance = self.instance
        _, points, v = instance.in_columns(np.array([site]))
        reliance = instance.weight[points] * v / (v + self.utility[points] + 1e-300)
        near = smallest(-reliance, 1 + 2 * len(self.utility) // max(len(self.sites), 20))
        at, others, v = instance.in_rows(points[near])
        self.run.work += CALL_WORK + PAIR_WORK * len(v)
        part = v / (v + self.utility[points[near]][at] + 1e-300)
        overlap = totals(others, reliance[near][at] * part, len(self.chosen))
        sites = np.setdiff1d(self.sites, [site])
        return sites[np.argsort(-overlap[sites], kind="stable")[:count]]

    def _increase(self, point: Ints, v: Floats) -> Floats:
        self.run.work += CALL_WORK + PAIR_WORK * len(v)
        instance = self.instance
        more = np.maximum(v - self.best[:, 0][point], 0.0) if instance.choices else v
        return instance.weight[point] * instance.concave.increase(self.utility[point], more)

    def _best_after(self, points: Ints, v: Floats, sign: int) -> tuple[Ints, Floats]:
        """The points whose best utilities change with this column, and their new ones."""
        counts = v >= self.best[points, 0]
        points, v, choices = points[counts], v[counts], self.instance.choices
        if sign > 0:
            return points, np.sort(np.column_stack([self.best[points, 1:], v]), axis=1)
        at, site, v = self.instance.in_rows(points)
        self.run.work += CALL_WORK + PAIR_WORK * len(v) / 2
        at, v = at[self.chosen[site]], v[self.chosen[site]]
        order = np.lexsort((-v, at))
        at, v = at[order], v[order]
        rank, best = ranks(at), np.zeros((len(points), choices))
        best[at[rank < choices], choices - 1 - rank[rank < choices]] = v[rank < choices]
        return points, best
