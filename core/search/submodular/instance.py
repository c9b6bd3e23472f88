"""The data: weights, utilities, the concave function, and which selections are allowed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Ints, smallest, spans

# Utilities are cut off here, which changes a share by 1e-7 at most. A sum of them then still shows
# a small one after a large one has been taken out again.
MAX_UTILITY = 1e7


class Share:
    """g(u) = u / (1 + u): the share of utility u against rivals whose utility is 1."""

    @staticmethod
    def value(u: Floats) -> Floats:
        return u / (1 + u)

    @staticmethod
    def increase(u: Floats, more: Floats) -> Floats:
        base = 1 + u
        return more / (base * (base + more))

    @staticmethod
    def lifted(v: Floats, intercept: Floats) -> tuple[Floats, Floats]:
        """The most of y * (g(v / y) - intercept) for y from 0 to 1, and that y."""
        root = np.sqrt(intercept)
        y = np.minimum(v * (1 - root) / (root + 1e-300), 1.0)
        return y * (v / (y + v + 1e-300) - intercept), y


class Saturation:
    """g(u) = min(u, 1)."""

    @staticmethod
    def value(u: Floats) -> Floats:
        return np.minimum(u, 1.0)

    @staticmethod
    def increase(u: Floats, more: Floats) -> Floats:
        return np.minimum(more, np.maximum(1 - u, 0.0))

    @staticmethod
    def lifted(v: Floats, intercept: Floats) -> tuple[Floats, Floats]:
        y = np.minimum(v, 1.0)
        return y * (1 - intercept), y


@dataclass(frozen=True, eq=False)
class UtilityInstance:
    #: (n,) w
    weight: Floats
    #: (n, m) V, as a SciPy matrix in CSC format.
    columns: Any
    concave: type[Share] | type[Saturation]
    #: (m,) sites that are always chosen, and count against no limit.
    fixed: Bools
    #: A point weighs only so many of the chosen sites. 0 means all.
    choices: int = 0
    #: (n,) no utility that `without_weak_pairs` has left out is larger.
    dropped: Floats | None = None

    @cached_property
    def rows(self) -> Any:
        return self.columns.tocsr()

    def in_columns(self, sites: Ints) -> tuple[Ints, Ints, Floats]:
        """Each pair of these sites: its place in `sites`, its point and its utility."""
        return _entries(self.columns, sites)

    def in_rows(self, points: Ints) -> tuple[Ints, Ints, Floats]:
        """Each pair of these points: its place in `points`, its site and its utility."""
        return _entries(self.rows, points)

    def column_batches(self, sites: Ints) -> list[Ints]:
        """Few enough pairs in each that the work stays in the processor's cache."""
        sizes = np.cumsum(np.diff(self.columns.indptr)[sites], dtype=np.int64)
        return np.split(sites, np.flatnonzero(np.diff(sizes // 50_000)) + 1)

    def without_weak_pairs(self, least: Floats) -> UtilityInstance:
        """With only the utilities of at least (n,) `least`."""
        columns = self.columns.copy()
        columns.data[columns.data < least[columns.indices]] = 0.0
        columns.eliminate_zeros()
        return replace(self, columns=columns, dropped=least)


def _entries(matrix: Any, lines: Ints) -> tuple[Ints, Ints, Floats]:
    starts = matrix.indptr[lines].astype(np.int64)
    line, entry = spans(starts, matrix.indptr[lines + 1] - starts)
    return line, matrix.indices[entry].astype(np.intp), matrix.data[entry]


@dataclass(frozen=True, eq=False)
class SelectionLimits:
    """Which sets of sites may be chosen besides the fixed ones, and what they cost."""

    count: int
    #: (m,) what each site costs.
    cost: Floats
    budget: float = math.inf
    #: The value loses this much for each unit of cost.
    price: float = 0.0

    def relaxed(self, score: Floats, cost: Floats) -> tuple[float, Floats]:
        """An upper bound on the net score of a selection, and how far each site is chosen for it.

        It keeps the count or the budget, whichever gives less.
        """
        net = np.maximum(score - self.price * cost, 0.0) * (cost <= self.budget)
        chosen = np.zeros(len(net))
        chosen[smallest(-net, self.count)] = 1.0
        if chosen @ cost > self.budget:
            order = np.argsort(-net / (cost + 1e-300 + 1e-15 * net))
            before = np.cumsum(cost[order]) - cost[order]
            bought = np.zeros(len(net))
            bought[order] = np.clip(self.budget - before, 0, cost[order])
            bought = np.divide(bought, cost, out=np.ones(len(net)), where=cost > 0)
            chosen = bought if bought @ net < chosen @ net else chosen
        return float(chosen @ net), chosen * (net > 0)
