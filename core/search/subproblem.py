"""Cuts part of a solution out as a small problem of its own, and merges its answer back.

This is the decomposition of POPMUSIC (Taillard and Voß 2002).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints, totals
from .solution import Solution


@dataclass(frozen=True, eq=False)
class Subproblem:
    #: The solution that it was cut from, and its servers, points and sites there.
    origin: Solution
    servers: Ints
    points: Ints
    sites: Ints
    #: Which rows of the origin it holds.
    inside: Bools
    #: How much of each point it holds. A point that is partly here becomes a smaller, whole one.
    portion: Floats
    #: The same shares, as a solution of the small instance.
    solution: Solution

    def merged(self, found: Solution) -> Solution:
        """The origin, with another solution of the small instance in place of this part."""
        origin, outside = self.origin, ~self.inside
        sites, prices = origin.sites.copy(), origin.prices.copy()
        sites[self.servers], prices[self.servers] = self.sites[found.sites], found.prices
        point = np.append(origin.point[outside], self.points[found.point])
        server = np.append(origin.server[outside], self.servers[found.server])
        share = np.append(origin.share[outside], found.share * self.portion[found.point])
        return Solution(origin.instance, sites, point, server, share, prices)


def cut_out(
    origin: Solution,
    servers: Ints | None = None,
    *,
    sites: Ints | None = None,
    held: Bools | None = None,
    unserved: Ints | None = None,
) -> Subproblem:
    """Some `servers`, or all, with the shares that they hold and the `unserved` points' others.

    With `sites`, which are sorted and include their own, the servers may move to those that the
    other servers leave free. Otherwise each is its own site, and the (n,) `held` points may stay
    outside with their shares, which then count against the limits.
    """
    instance, k = origin.instance, len(origin.sites)
    servers = np.arange(k) if servers is None else servers
    local = np.full(k, -1)
    local[servers] = np.arange(len(servers))
    inside = local[origin.server] >= 0
    inside = inside if held is None else inside & ~held[origin.point]
    copies = totals(origin.point[inside], origin.share[inside], instance.n)
    if unserved is not None:
        copies[unserved] += origin.missing[unserved]
    points = np.flatnonzero(copies > 1e-9)
    portion = np.where(copies[points] < 1 - 1e-9, copies[points], 1.0)
    changes = {n: getattr(instance, n)[points] * portion for n in ("weight", "workload", "worth")}
    if sites is None:
        sites, own = origin.sites[servers], np.arange(len(servers))
        taken = totals(origin.server, instance.workload[origin.point] * origin.share * ~inside, k)
        for name in ("lower", "upper"):
            changes[name] = np.maximum(getattr(instance, name)[sites] - taken[servers], 0)
    else:
        own = np.searchsorted(sites, origin.sites[servers])
        free = instance.slots - np.bincount(origin.sites[local < 0], minlength=instance.m)
        changes["slots"] = np.minimum(free[sites], len(servers))
    copies = np.round(np.maximum(copies[points], 1.0), 9)
    part = instance.subset(points, sites, k=len(servers), copies=copies, **changes)
    point = np.searchsorted(points, origin.point[inside])
    share = np.minimum(origin.share[inside] / portion[point], 1.0)
    rows = point, local[origin.server[inside]], share
    solution = Solution(part, own, *rows, origin.prices[servers])
    return Subproblem(origin, servers, points, sites, inside, portion, solution)


def with_copies_apart(part: Subproblem) -> Subproblem:
    """The part with a table of costs, which forbids a point the places of its copies outside."""
    origin, small = part.origin, part.solution.instance
    instance = origin.instance
    costs = instance.block(part.points, part.sites) / instance.weight[part.points, None]
    outside = shared_rows(part)
    for point, site in zip(origin.point[outside], origin.sites[origin.server[outside]]):
        costs[np.searchsorted(part.points, point), small.place == instance.place[site]] = np.inf
    return replace(part, solution=replace(part.solution, instance=small.tabulated(costs)))


def shared_rows(part: Subproblem) -> Bools:
    """The origin's rows outside the part whose points have another copy in it."""
    origin = part.origin
    critical = ~part.inside & (origin.instance.copies[origin.point] > 1)
    return critical & np.isin(origin.point, part.points) if critical.any() else critical
