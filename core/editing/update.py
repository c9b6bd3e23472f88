"""Carries a plan over to data that has changed: points and sites may be new, gone or elsewhere."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, chunks, first_of_each
from ..errors import InputError
from ..model.problem import Problem
from .patch import GONE, Lock, Patch


class KnownSite(NamedTuple):
    """What identifies a site once its index no longer does."""

    name: str
    existing: bool
    x: float
    y: float


@dataclass(frozen=True, eq=False)
class CarriedPlan:
    #: A whole plan for the new problem. Its keys are new ones, without gaps.
    whole: Patch
    #: (k,) each server's former key, or -1 for an existing server that is new in the data.
    former_keys: Ints
    #: Former keys: of servers whose site is gone and that took another, and of those that closed.
    moved: list[int]
    closed: list[int]


def known_sites(problem: Problem, places: Floats, sites: Ints) -> dict[int, KnownSite]:
    """These sites and all existing servers, by index. `places` are the (m, 2) coordinates."""
    names = problem.site_names
    return {
        site: KnownSite(
            str(site if names is None else names[site]),
            bool(problem.is_existing[site]),
            *places[site].tolist(),
        )
        for site in np.union1d(sites, problem.existing).astype(int).tolist()
    }


def match_rows(*keys: tuple[Sequence[Hashable], Sequence[Hashable]]) -> Ints:
    """For each new row, the old one with the same key, or -1. No old row is matched twice.

    Each argument is the old and the new rows' keys. Later ones match what earlier ones have left.
    """
    old_row, taken = np.full(len(keys[0][1]), -1), np.zeros(len(keys[0][0]), bool)
    for old, new in keys:
        rows: dict[Hashable, deque[int]] = defaultdict(deque)
        for row in np.flatnonzero(~taken).tolist():
            rows[old[row]].append(row)
        for row in np.flatnonzero(old_row < 0).tolist():
            if rows.get(new[row]):
                old_row[row] = rows[new[row]].popleft()
        taken[old_row[old_row >= 0]] = True
    return old_row


def carry_over(
    whole: Patch, sites: Mapping[int, KnownSite], old_row: Ints, problem: Problem, places: Floats
) -> CarriedPlan:
    """Points keep their servers and locks, and a new point joins a neighbouring territory.

    `whole` and `sites` describe the old plan. `old_row` is each of the problem's points' index in
    it, or -1, and `places` are the coordinates of the problem's sites.
    """
    if (old_row < 0).all():
        raise InputError("The data has none of the plan's points. Has the point id field changed?")
    new_row = np.full(len(whole.points), -1)
    new_row[old_row[old_row >= 0]] = np.flatnonzero(old_row >= 0)
    rows = np.flatnonzero(new_row[whole.point] >= 0)
    point, server, share = new_row[whole.point[rows]], whole.server[rows], whole.share[rows]
    site_of, moved, opened = _new_sites(whole, sites, problem, places, point, server)
    # As in any plan, the existing servers come first.
    every = np.append(site_of, opened).astype(int)
    seniority = np.full(len(places) + 1, len(problem.existing))
    seniority[problem.existing] = np.arange(len(problem.existing))
    order = np.argsort(seniority[every], kind="stable")
    order = order[every[order] != GONE]
    if not len(order):
        raise InputError("None of the plan's servers is left in the data.")
    key = np.full(len(every), -1)
    key[order] = np.arange(len(order))
    kept = key[server] >= 0
    kept[kept] = np.isfinite(problem.costs.pairs(point[kept], site_of[server[kept]]))
    homeless = old_row < 0
    homeless[np.setdiff1d(point[~kept], point[kept])] = True
    point, server, share = point[kept], key[server[kept]], share[kept]
    locks = np.append(whole.locks, np.zeros(len(opened), int))[order]
    owner = np.full(len(old_row), -1)
    primary = first_of_each(point, -share)
    owner[point[primary]] = server[primary]
    owner = _with_newcomers(problem, every[order], locks == Lock.TERRITORY, owner, homeless)
    joined = np.flatnonzero(homeless & (owner >= 0))
    patch = Patch(
        *("update", every[order], locks, np.arange(len(old_row))),
        whole.locked[old_row] & ~homeless,
        np.append(point, joined),
        np.append(server, owner[joined]),
        np.append(share, np.ones(len(joined))),
    )
    closed = np.flatnonzero((whole.sites != GONE) & (site_of == GONE)).tolist()
    return CarriedPlan(patch, np.where(order < len(site_of), order, -1), moved, closed)


def _new_sites(
    whole: Patch,
    sites: Mapping[int, KnownSite],
    problem: Problem,
    places: Floats,
    point: Ints,
    server: Ints,
) -> tuple[Ints, list[int], Ints]:
    """Each key's site or `GONE`, the keys that had to take another, and new existing servers."""
    old = list(sites.values())
    new = list(known_sites(problem, places, np.arange(len(places))).values())
    # Names may be feature ids, which shift when a row is deleted. So places come first.
    match = match_rows(
        *(
            ([key(site) for site in new], [key(site) for site in old])
            for key in (
                lambda s: (s.existing, round(s.x, 6), round(s.y, 6), s.name),
                lambda s: (s.existing, round(s.x, 6), round(s.y, 6)),
                lambda s: s.name if s.existing else id(s),
            )
        )
    )
    found = {GONE: GONE, **dict(zip(sites, match.tolist()))}
    site_of, moved = np.array([found[site] for site in whole.sites.tolist()]), []
    for key in np.flatnonzero((whole.sites != GONE) & (site_of == GONE)).tolist():
        lost = sites[int(whole.sites[key])]
        free = np.setdiff1d(np.flatnonzero(~problem.is_existing), site_of)
        if lost.existing or not len(free):
            continue
        if problem.rules is not None and problem.rules.neighbours is not None:
            inside = free[np.isin(problem.home[free], point[server == key])]
            free = inside if len(inside) else free
        site_of[key] = free[np.linalg.norm(places[free] - (lost.x, lost.y), axis=1).argmin()]
        moved.append(key)
    return site_of, moved, np.setdiff1d(problem.existing, match)


def _with_newcomers(
    problem: Problem, sites: Ints, locked: Bools, owner: Ints, homeless: Bools
) -> Ints:
    """Each takes the nearest of the territories that it touches, or else the nearest of all.

    A territory of another group, and then a locked one, is the last resort.
    """
    owner, rules = owner.copy(), problem.rules
    groups = np.zeros(len(owner), int) if rules is None or rules.groups is None else rules.groups
    group_of = np.zeros(len(sites), int)
    group_of[owner[owner >= 0]] = groups[owner >= 0]

    def join(point: Ints, server: Ints) -> int:
        cost = problem.costs.pairs(point, sites[server])
        allowed = problem.reach.allows(cost) if problem.allow_unserved else np.isfinite(cost)
        order = np.lexsort((cost, locked[server], group_of[server] != groups[point]))
        order = order[allowed[order]]
        best = order[np.unique(point[order], return_index=True)[1]]
        owner[point[best]] = server[best]
        return len(best)

    if rules is not None and rules.neighbours is not None:
        point, beside = np.vstack([rules.neighbours, rules.neighbours[:, ::-1]]).T
        point, beside = point[homeless[point]], beside[homeless[point]]
        while (front := (owner[point] < 0) & (owner[beside] >= 0)).any():
            if not join(point[front], owner[beside[front]]):
                break
    for some in chunks(np.flatnonzero(homeless & (owner < 0)), len(sites)):
        join(np.repeat(some, len(sites)), np.tile(np.arange(len(sites)), len(some)))
    return owner
