"""What a person can do to a plan. Each edit returns a patch, or says why not in `InputError`.

An edit may break limits, which the check then reports. It never breaks a lock, and never uses a
pair that has no cost. Servers are given by their keys.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints, chunks, ranks, totals
from ..errors import InputError, counted
from ..model.plan import Plan
from .editor import Version
from .patch import GONE, Lock, Patch


def assign(version: Version, points: Ints, server: int) -> Patch:
    """Give these points wholly to the server, except those that are locked or cannot reach it."""
    whole = version.whole
    if whole.locks[server] == Lock.TERRITORY:
        raise InputError("That territory is locked. Unlock it to give it more points.")
    share = np.zeros(len(whole.points))
    share[whole.point[whole.server == server]] = whole.share[whole.server == server]
    points = np.unique(points)
    points = points[share[points] < 1]
    if not len(points):
        raise InputError("No point of another server is there.")
    points = points[~version.held[points]]
    if not len(points):
        raise InputError("Those points are locked. Unlock them first.")
    points = points[np.isfinite(_costs_to(version, points, whole.sites[server]))]
    if not len(points):
        raise InputError("Those points have no route or cost to that server.")
    return _given(version, whole, points, server, f"assign {counted(len(points), 'point')}")


def follows_from_sites(version: Version) -> bool:
    """The question works out who goes where, as a market does, whatever a plan assigns."""
    plan, first = version.plan, np.zeros(1, int)
    probe = Plan.of(version.question.problem, plan.sites, first, first, np.ones(1))
    return len(version.question.judge(probe).plan.point) > 1


def free_sites(version: Version) -> Bools:
    """(m,) the sites that could take one more server."""
    problem = replace(version.problem, server_count=len(version.keys) + 1)
    return np.bincount(version.plan.sites, minlength=problem.costs.shape[1]) < problem.slots


def move_server(version: Version, server: int, site: int) -> Patch:
    """It keeps the points that it still reaches, and gains the unserved ones that it now does."""
    whole, problem = version.whole, version.problem
    if whole.locks[server]:
        raise InputError("That server is locked. Unlock it to move it.")
    if problem.is_existing[whole.sites[server]]:
        raise InputError("An existing server stays where it is. Remove it and add one elsewhere.")
    _refuse_taken(version, site)
    sites, own = whole.sites.copy(), np.flatnonzero(whole.server == server)
    sites[server] = site
    cost = _costs_to(version, whole.point[own], site)
    lost = ~(problem.reach.allows(cost) if problem.allow_unserved else np.isfinite(cost))
    if version.held[whole.point[own[lost]]].any():
        raise InputError("Some of its points are locked, and could not reach it there.")
    after = whole.patched(reassigned(version, replace(whole, sites=sites), own[lost]))
    gained = np.flatnonzero((version.owner < 0) & ~version.held)
    gained = gained[problem.reach.allows(_costs_to(version, gained, site))]
    after = after.patched(_given(version, after, gained, server, ""))
    return after.part(np.union1d(whole.point[own[lost]], gained), "move a server")


def add_server(version: Version, site: int) -> Patch:
    """It takes the points that are nearer to it than to their server, or that have none."""
    _refuse_taken(version, site)
    whole, plan = version.whole, version.plan
    grown = replace(
        whole, sites=np.append(whole.sites, site), locks=np.append(whole.locks, int(Lock.NONE))
    )
    owner, present = plan.primary(len(whole.points))
    cost = _costs_to(version, whole.points, site)
    drawn = ((cost < present) | (owner < 0)) & version.problem.reach.allows(cost) & ~version.held
    return _given(version, grown, np.flatnonzero(drawn), len(whole.sites), "add a server")


def remove_server(version: Version, server: int) -> Patch:
    """Its points go to their nearest other servers."""
    whole = version.whole
    own = np.flatnonzero(whole.server == server)
    if len(version.keys) == 1:
        raise InputError("A plan needs at least one server.")
    if whole.locks[server] or version.held[whole.point[own]].any():
        raise InputError("That server, or some of its points, are locked. Unlock them first.")
    sites = whole.sites.copy()
    sites[server] = GONE
    return replace(reassigned(version, replace(whole, sites=sites), own), title="remove a server")


def lock_server(version: Version, server: int, lock: Lock) -> Patch:
    locks = version.whole.locks.copy()
    locks[server] = lock
    title = ("unlock a server", "lock a server", "lock a territory")[lock]
    return replace(version.whole.part(np.arange(0), title), locks=locks)


def lock_points(version: Version, points: Ints, locked: bool) -> Patch:
    points = np.unique(points)
    points = points[version.whole.locked[points] != locked]
    if not len(points):
        raise InputError(f"No {'unlocked' if locked else 'locked'} point is there.")
    title = f"{'lock' if locked else 'unlock'} {counted(len(points), 'point')}"
    return replace(version.whole.part(points, title), locked=np.full(len(points), locked))


def reassigned(version: Version, whole: Patch, rows: Ints) -> Patch:
    """Each of these rows, at most one a point, goes to the nearest server that may take it."""
    problem, point = version.problem, whole.point[rows]
    open_ = np.flatnonzero((whole.sites != GONE) & (whole.locks != Lock.TERRITORY))
    staying = whole.rows_of(point)
    staying[rows] = False
    others, place = np.flatnonzero(staying), problem.place[whole.sites]
    target = np.full(len(rows), -1)
    for some in chunks(np.arange(len(rows) * bool(len(open_))), len(open_)):
        cost = problem.costs.block(point[some], whole.sites[open_])
        if problem.allow_unserved:
            cost[~problem.reach.allows(cost)] = np.inf
        # A point holds at most one copy at a place.
        line = np.full(len(whole.points), -1)
        line[point[some]] = np.arange(len(some))
        beside, used = others[line[whole.point[others]] >= 0], np.zeros(cost.shape)
        there = place[whole.server[beside], None] == place[open_]
        np.add.at(used, line[whole.point[beside]], there * whole.share[beside, None])
        cost[used + whole.share[rows[some], None] > 1 + 1e-6] = np.inf
        target[some] = np.where(np.isfinite(cost.min(axis=1)), open_[cost.argmin(axis=1)], -1)
    placed = target >= 0
    pairs, pair = np.unique(
        np.column_stack(
            [
                np.append(whole.point[others], point[placed]),
                np.append(whole.server[others], target[placed]),
            ]
        ),
        axis=0,
        return_inverse=True,
    )
    share = totals(pair.ravel(), np.append(whole.share[others], whole.share[rows[placed]]), 0)
    part = whole.part(np.unique(point), "")
    return replace(part, point=pairs[:, 0], server=pairs[:, 1], share=np.minimum(share, 1.0))


def _given(version: Version, whole: Patch, points: Ints, server: int, title: str) -> Patch:
    """The server takes each point's first copy. The backups stay where they are."""
    problem, plan, part = version.problem, version.plan, whole.part(points, title)
    # Last rows first, since those are the backups.
    rows = np.flatnonzero(np.isin(plan.point, points[problem.copies[points] > 1]))[::-1]
    spare = totals(plan.point[rows], plan.share[rows], len(whole.points)) - 1
    rows = rows[problem.place[plan.sites[plan.server[rows]]] != problem.place[whole.sites[server]]]
    running = np.cumsum(plan.share[rows]) - plan.share[rows]
    before = running - running[np.arange(len(rows)) - ranks(plan.point[rows])]
    share = np.minimum(plan.share[rows], spare[plan.point[rows]] - before)
    rows, share = rows[share > 1e-9], share[share > 1e-9]
    return replace(
        part,
        point=np.append(points, plan.point[rows]),
        server=np.append(np.full(len(points), server), version.keys[plan.server[rows]]),
        share=np.append(np.ones(len(points)), share),
    )


def _costs_to(version: Version, points: Ints, site: int) -> Floats:
    return version.problem.costs.pairs(points, np.full(len(points), site))


def _refuse_taken(version: Version, site: int) -> None:
    if site < 0:
        raise InputError("No site is free for another server.")
    if not free_sites(version)[site]:
        raise InputError("That site has no room for another server.")
