"""Branching on the number of servers in a region.

The linear relaxation of a location problem gives a town a server and a half. Branching on one site
does not mend that, because the site next door takes its place. So a branch limits the servers of a
whole region, to at most the count rounded down or at least the count rounded up. The regions are
the nodes of one tree, so they nest, and the best sites under their limits are a greedy choice.

Regions are unions of cells, and each site lies in one cell. So limits that were found on merged
points hold for any sites.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from scipy.cluster.hierarchy import linkage

from ..arrays import Bools, Floats, Ints
from .budget import Budget

# A count within this of a whole number is noise in the primal average.
FRACTIONAL = 0.08


class EmptyBranchError(Exception):
    """No choice among the given sites keeps the limits of a branch."""


@dataclass(frozen=True, eq=False)
class CountLimit:
    """The cells `inside` hold from `fewest` to `most` servers."""

    inside: Bools
    fewest: float
    most: float


Limits = tuple[CountLimit, ...]


def choose_sites(
    values: Floats, least: Ints, most: Ints, cell: Ints, limits: Limits
) -> tuple[Ints, Floats]:
    """(m,) the servers on each site for the least total value, and the value that a site must
    undercut to open. Raises `EmptyBranchError` if the limits cannot be kept.

    Site j holds from `least[j]` to `most[j]` servers. The limits are nested or disjoint, and inner
    ones come first; the last is usually that on all servers.
    """
    order = np.argsort(values)
    value, cell = values[order], cell[order]
    least, most = least[order].astype(int), most[order].astype(int)
    ranges = []
    for limit in limits:
        at = np.flatnonzero(limit.inside[cell])
        spare, base = most[at] - least[at], int(least[at].sum())
        upto = np.cumsum(spare)
        if base > limit.most or base + spare.sum() < limit.fewest:
            raise EmptyBranchError
        # The best servers up to the fewest must open, and those beyond the most cannot.
        before = base + upto - spare
        forced, allowed = (
            np.minimum(np.maximum(count - before, 0), spare).astype(int)
            for count in (limit.fewest, limit.most)
        )
        most[at], least[at] = least[at] + allowed, least[at] + forced
        low = value[at[forced > 0]].max(initial=-math.inf)
        full = allowed.sum() >= limit.most - base
        ranges.append((at, low, value[at[allowed > 0]].max(initial=-math.inf) if full else np.inf))
    threshold, opened = np.zeros(len(order)), np.empty(len(order), int)
    for at, low, high in reversed(ranges):
        threshold[order[at]] = np.minimum(np.maximum(threshold[order[at]], low), high)
    opened[order] = np.where(value < 0, most, least)
    return opened, threshold


class Regions:
    """The nodes of Ward's tree on the cells, which stand at these (cells, d) positions."""

    def __init__(self, positions: Floats) -> None:
        tree, count = linkage(positions, "ward"), len(positions)
        #: (regions, cells)
        self.inside = np.vstack([np.eye(count, dtype=bool), np.zeros((count - 1, count), bool)])
        for row, (left, right) in enumerate(tree[:, :2].astype(int).tolist()):
            self.inside[count + row] = self.inside[left] | self.inside[right]
        share = self.inside / self.inside.sum(axis=1)[:, None]
        offsets = positions - positions.mean(axis=0)
        variance = share @ (offsets**2).sum(axis=1) - ((share @ offsets) ** 2).sum(axis=1)
        #: (regions,) the root mean square distance of its cells from their centre.
        self.spread = np.sqrt(np.maximum(variance, 0.0))

    def branches(self, limits: Limits, servers: Floats) -> list[Limits]:
        """Two branches that between them allow all that `limits` do, given (cells,) open servers.

        The region is the widest whose count is furthest from whole. Empty if all counts are whole.
        """
        counts = self.inside @ servers
        fraction = np.abs(counts - np.round(counts))
        score = np.where(
            fraction > FRACTIONAL, fraction * (self.spread + 1e-3 * self.spread[-1]), 0
        )
        if not score.any():
            return []
        inside, count = self.inside[score.argmax()], math.floor(counts[score.argmax()])
        return [
            tuple(sorted((*limits, limit), key=lambda each: each.inside.sum()))
            for limit in (CountLimit(inside, 0, count), CountLimit(inside, count + 1, math.inf))
        ]


class Bounded(Protocol):
    @property
    def bound(self) -> float: ...


B = TypeVar("B", bound=Bounded)


def best_first(
    root: B,
    solve: Callable[[Limits, B], B],
    servers: Callable[[B], Floats],
    regions: Regions,
    budget: Budget,
    most_leaves: int,
    goal: float,
) -> list[tuple[Limits, B]]:
    """The leaves of a tree that always branches where the bound is least, with the least first.

    `solve` gives a branch's relaxation from its parent's, and `servers` a relaxation's (cells,)
    open servers. It ends once every leaf has reached the `goal`. Every plan lies in one leaf.
    """
    leaves: list[tuple[Limits, B]] = [((), root)]
    while len(leaves) < most_leaves and leaves[0][1].bound < goal and not budget.exhausted():
        limits, parent = leaves[0]
        branches = regions.branches(limits, servers(parent))
        if not branches:
            break
        leaves[:1] = [(branch, solve(branch, parent)) for branch in branches]
        leaves.sort(key=lambda leaf: leaf[1].bound)
    return leaves
