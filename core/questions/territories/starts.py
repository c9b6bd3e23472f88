"""Initial assignments: from a plan, or from today's map. They need not be connected."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Ints, chunks, smallest, totals
from ...errors import NoPlanError
from ...model.checks.territories import detached_sites, locked_points, owners, successions
from ...model.groups import Groups
from ...model.plan import Plan
from ...model.problem import Problem

# Of a territory's own sites, this many around its centre are tried.
SHORTLIST = 20


class InitialAssignment(NamedTuple):
    #: (k,)
    sites: Ints
    #: (n,) each point's server, or -1.
    owner: Ints
    #: (k,) today's territory that each server carries on, or -1.
    territory: Ints


def from_plan(problem: Problem, parts: Groups, plan: Plan) -> InitialAssignment:
    owner = owners(problem, plan)
    territory = successions(problem, plan.sites, owner)
    current, locked = _current(problem), locked_points(problem)
    # A territory with a lock must go on, in the part where that is.
    for lost in np.setdiff1d(current[locked], territory):
        mine = locked & (current == lost)
        spare = ~np.isin(territory, current[locked]) & ~problem.is_existing[plan.sites]
        spare = np.flatnonzero(spare & (parts.site[plan.sites] == parts.point[mine][0]))
        if len(spare):
            cost = problem.costs.block(np.flatnonzero(mine), plan.sites[spare]).sum(axis=0)
            territory[spare[cost.argmin()]] = lost
    sites = plan.sites.copy()
    if problem.rules is not None and problem.rules.neighbours is not None:
        allocator = _SiteAllocator(problem, parts)
        for server in range(len(problem.existing), len(sites)):
            if allocator.open(territory[server])[sites[server]]:
                allocator.take(sites[server])
            else:
                sites[server] = -1
        for server in np.flatnonzero(sites < 0):
            part, members = parts.site[plan.sites[server]], np.flatnonzero(owner == server)
            sites[server] = allocator.best(members, part, territory[server])
    return InitialAssignment(sites, owner, territory)


def from_today(problem: Problem, parts: Groups) -> InitialAssignment:
    """The heaviest of today's territories go on. A new one starts at the edge of a heavy one."""
    current, fixed, workload = _current(problem), len(problem.existing), problem.workload
    sites, territory = problem.existing.tolist(), list(range(fixed))
    room = parts.servers - np.bincount(parts.site[sites], minlength=len(parts.servers))
    worth = workload / workload.sum() + 2.0 * locked_points(problem) + 1e-12
    free = np.flatnonzero(current >= fixed)
    pieces, piece = np.unique(
        np.column_stack([current, parts.point])[free], axis=0, return_inverse=True
    )
    allocator, owner = _SiteAllocator(problem, parts), np.full(len(current), -1)
    for server, site in enumerate(sites):
        owner[(current == server) & (parts.point == parts.site[site])] = server
    for name, part in pieces[np.argsort(-totals(piece.ravel(), worth[free], 0), kind="stable")]:
        if room[part] > 0 and name not in territory:
            members = np.flatnonzero((current == name) & (parts.point == part))
            owner[members] = len(sites)
            sites.append(allocator.best(members, part, name))
            territory.append(name)
            room[part] -= 1
    away = problem.costs.nearest(np.array(sites))[1] if sites else np.ones(len(current))
    load = totals(owner + 1, workload, len(sites) + 1)
    for part in np.repeat(np.arange(len(room)), room):
        # Points without a territory come first, then those of the heaviest.
        inside = np.flatnonzero(parts.point == part)
        donors = owner[inside]
        donor = donors[(load[donors + 1] * np.where(donors < 0, 2, 1)).argmax()]
        members = inside[owner[inside] == donor]
        even = parts.load[part] / parts.servers[part]
        count = max(1, int(len(members) * min(1.0, even / (load[donor + 1] or 1.0)) / 2))
        edge = members[smallest(-np.minimum(away[members], 1e300), 1)]
        if problem.costs.points is not None:
            gap = np.linalg.norm(problem.costs.points[members] - problem.costs.points[edge], axis=1)
            edge = members[smallest(gap, count)]
        sites.append(allocator.best(edge, part, -1))
        territory.append(-1)
        owner[edge if donor < 0 else problem.home[sites[-1]]] = len(sites) - 1
        load = np.append(load, 0.0)
        load[donor + 1] -= even
        away = np.minimum(away, problem.costs.nearest(np.array(sites[-1:]))[1])
    return InitialAssignment(np.array(sites), owner, np.array(territory))


def _current(problem: Problem) -> Ints:
    if problem.rules is None or problem.rules.current is None:
        return np.full(len(problem.workload), -1)
    return problem.rules.current


class _SiteAllocator:
    """Hands out sites so that no two servers have the same home."""

    def __init__(self, problem: Problem, parts: Groups) -> None:
        self.problem, self.parts = problem, parts
        self.apart = problem.rules is not None and problem.rules.neighbours is not None
        self.room = problem.viable_slots * ~problem.is_existing
        self.held = np.where(locked_points(problem), _current(problem), -1)[problem.home]
        if self.apart:
            housed = problem.is_existing & ~detached_sites(problem)
            self.room[np.isin(problem.home, problem.home[housed])] = 0

    def open(self, territory: int) -> Bools:
        """(m,) the sites that a server of this territory may take."""
        return (self.room > 0) & ((self.held < 0) | (self.held == territory) | (not self.apart))

    def take(self, site: int) -> None:
        self.room[site] -= 1
        if self.apart:
            self.room[self.problem.home == self.problem.home[site]] = 0

    def best(self, members: Ints, part: int, territory: int) -> int:
        """Take the best site for these points: among them if there is one."""
        problem, costs = self.problem, self.problem.costs
        sites = np.flatnonzero(self.open(territory) & (self.parts.site == part))
        if not len(sites):
            raise NoPlanError(
                "No plan was found: every site that is left is nearest to a point that is locked, "
                "or that another server needs. Add sites, or lift some locks."
            )
        own = sites[np.isin(problem.home[sites], members)]
        sites, weight = own if len(own) else sites, problem.weight[members] + 1e-12
        if costs.points is not None and costs.sites is not None and len(members):
            centre = weight @ costs.points[members] / weight.sum()
            sites = sites[smallest(np.linalg.norm(costs.sites[sites] - centre, axis=1), SHORTLIST)]
        cost = [
            weight
            @ np.minimum(costs.block(members, some), 2 * costs.longest) ** (1 + problem.squared)
            for some in chunks(sites, len(members))
        ]
        site = int(sites[np.concatenate(cost).argmin()])
        self.take(site)
        return site
