"""Cuts some servers out of a solution as a small problem, and merges its answer back."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Bools, Floats, Ints, smallest, totals
from ....search.run import Run
from ....search.solution import Solution
from ....travel.costs import Coordinates
from .board import Board

# Sites on which a neighbourhood's bound works at first, for each of its servers.
WORKING_SITES = 8
# Sites of a neighbourhood whose costs go as a table, for each server: at hand, and searched for.
TABLED_SITES, SEARCHED_SITES = 60, 20


@dataclass(frozen=True, eq=False)
class Part:
    """Some servers of a solution, as a solution of an instance of their own."""

    #: The solution that it was cut from, and its servers, points and sites there.
    origin: Solution
    servers: Ints
    points: Ints
    sites: Ints
    #: How much of each point is here.
    portion: Floats
    solution: Solution
    #: Its most promising sites, as it numbers them.
    working: Ints


def cut_part(board: Board, servers: Ints, run: Run) -> Part | None:
    best, instance = board.best, board.instance
    local = np.full(instance.k, -1)
    local[servers] = np.arange(len(servers))
    inside = local[best.server] >= 0
    copies = totals(best.point[inside], best.share[inside], instance.n)
    lacking = np.flatnonzero(best.missing)
    if len(lacking):
        nearness = (
            instance.block(lacking, best.sites[servers]).min(axis=1) / instance.weight[lacking]
        )
        nearness = np.minimum(nearness, 1e200) * run.random.uniform(1, 2, len(lacking))
        lacking = lacking[smallest(nearness, int(inside.sum()) // 2 + 5)]
        copies[lacking] += best.missing[lacking]
    points = np.flatnonzero(copies > 1e-9)
    if not len(points):
        return None
    slots = instance.slots - np.bincount(best.sites[local < 0], minlength=instance.m)
    outside = ~inside & (instance.copies[best.point] > 1) & (copies[best.point] > 1e-9)
    tabled = outside.any() or not isinstance(instance.costs, Coordinates)
    ranked = _offered_sites(board, points, servers, slots, run)
    most = (SEARCHED_SITES if instance.costs.search_work else TABLED_SITES) * len(servers)
    sites = np.union1d(ranked[:most] if tabled else ranked, best.sites[servers])
    working = np.union1d(ranked[: WORKING_SITES * len(servers)], best.sites[servers])
    # A point that is only partly here becomes a smaller, whole one.
    portion = np.minimum(copies[points], 1.0)
    scaled = {
        name: getattr(instance, name)[points] * portion for name in ("weight", "workload", "worth")
    }
    part = instance.subset(
        points,
        sites,
        k=len(servers),
        slots=np.minimum(slots[sites], len(servers)),
        copies=np.round(np.maximum(copies[points], 1.0), 9),
        **scaled,
    )
    if tabled:
        trips = instance.block(points, sites) / instance.weight[points, None]
        # A critical point's copy may not join one that stays outside.
        for point, site in zip(best.point[outside], best.sites[best.server[outside]]):
            trips[np.searchsorted(points, point), instance.place[sites] == instance.place[site]] = (
                np.inf
            )
        part = part.tabulated(trips)
    point = np.searchsorted(points, best.point[inside])
    solution = Solution(
        part,
        np.searchsorted(sites, best.sites[servers]),
        point,
        local[best.server[inside]],
        np.minimum(best.share[inside] / portion[point], 1.0),
        best.prices[servers],
    )
    if not np.isfinite(solution.cost):
        return None
    return Part(best, servers, points, sites, portion, solution, np.searchsorted(sites, working))


def _offered_sites(board: Board, points: Ints, servers: Ints, slots: Ints, run: Run) -> Ints:
    """The free sites among these points: the open ones first, the rest in a random order."""
    instance, (anchor, home) = board.instance, board.anchors
    here = np.zeros(instance.n, bool)
    here[points] = True
    near = here[anchor] | (len(servers) == instance.k)
    near[home[points]] = True
    free = np.flatnonzero(near & (slots > 0) & ~instance.fixed)
    merit = np.log(instance.weight[anchor[free]] + 0.2 * instance.weight.mean())
    merit += run.random.gumbel(size=len(free)) + 200 * board.guide.openness[free]
    return free[np.argsort(-merit, kind="stable")]


def merge_part(best: Solution, part: Part, found: Solution) -> Solution | None:
    """The best solution with the part's changed clusters.

    If those have changed there meanwhile, the solution that the part was cut from takes them.
    """
    kept_old, kept_new = _unchanged(part.solution, found)
    servers, come = part.servers[~kept_old], np.flatnonzero(~kept_new)
    if (_marks(best)[servers] != _marks(part.origin)[servers]).any():
        best = part.origin
    server_of = np.full(len(part.servers), -1)
    server_of[come] = servers
    sites, prices = best.sites.copy(), best.prices.copy()
    sites[servers], prices[servers] = part.sites[found.sites[come]], found.prices[come]
    stay, new = ~np.isin(best.server, servers), server_of[found.server] >= 0
    share = found.share[new] * part.portion[found.point[new]]
    merged = replace(
        best,
        sites=sites,
        prices=prices,
        point=np.concatenate([best.point[stay], part.points[found.point[new]]]),
        server=np.concatenate([best.server[stay], server_of[found.server[new]]]),
        share=np.concatenate([best.share[stay], share]),
    )
    return merged if merged.consistent else None


def _marks(solution: Solution) -> Floats:
    """(k,) numbers that are equal for equal clusters at equal sites."""
    marks = np.random.default_rng(0).random(solution.instance.n + solution.instance.m)
    members = totals(solution.server, marks[solution.point] * solution.share, len(solution.sites))
    return np.round(members + marks[-1 - solution.sites], 9)


def _unchanged(old: Solution, new: Solution) -> tuple[Bools, Bools]:
    """Which clusters of each solution are in the other one too."""
    keys = [_marks(old), _marks(new)]
    if min(len(np.unique(key)) for key in keys) < len(old.sites):
        return np.zeros(len(old.sites), bool), np.zeros(len(old.sites), bool)
    return np.isin(keys[0], keys[1]), np.isin(keys[1], keys[0])
