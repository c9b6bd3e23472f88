"""Contiguity repair: makes any assignment into connected territories, whatever their loads."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Bools, Floats, Ints, chunks, first_of_each, totals
from ...search.run import Run
from .instance import TerritoryInstance
from .partition import Partition

# The orders of the territories that are tried when the paths to their locked points cross.
ORDERS = 8


class LocksCutOffError(Exception):
    """No path was found to these (n,) locked points."""

    def __init__(self, points: Bools) -> None:
        super().__init__()
        self.points = points


def connect(solution: Partition, run: Run, rejoin: bool = False) -> Partition:
    """Give pieces that are cut off, and points whose owner is -1, to the territories around them.

    A piece that holds a lock gets a path to its territory. With `rejoin`, so does any piece that is
    heavier than that path.
    """
    instance, owner = solution.instance, solution.owner.copy()
    if instance.locked.any():
        server = np.full(int(instance.current.max()) + 2, -1)
        carried = np.flatnonzero((solution.territory >= 0) & (solution.territory < len(server) - 1))
        server[solution.territory[carried]] = carried
        owner[instance.locked] = server[instance.current[instance.locked]]
    if instance.graph is None:
        return replace(solution, owner=_to_nearest(solution, owner))
    home = instance.home[solution.sites]
    owner[home[home >= 0]] = np.flatnonzero(home >= 0)
    solution = _with_roots(replace(solution, owner=owner.copy()))
    owner = solution.owner
    if rejoin or instance.locked.any():
        owner = _with_paths(solution, owner, run, rejoin)
    owner = flood(instance, np.where(disconnected_points(solution, owner), -1, owner), solution.k)
    if instance.problem.allow_unserved:
        owner[owner < 0] = solution.k
        far = solution.cost_at(np.arange(instance.n), owner) >= instance.forbidden
        owner[far & ~solution.pinned] = solution.k
        owner[disconnected_points(solution, owner)] = solution.k
        if (owner[instance.locked] == solution.k).any():
            raise LocksCutOffError(instance.locked & (owner == solution.k))
    run.work += 1e-3 + 4e-7 * instance.n
    return replace(solution, owner=owner)


def _with_roots(solution: Partition) -> Partition:
    """Give each detached server that has no point the nearest one that may move."""
    instance = solution.instance
    for server in np.flatnonzero(instance.detached[solution.sites] & (solution.homes < 0)):
        site = solution.sites[[server]]
        points = np.flatnonzero(~solution.pinned & (instance.group == instance.site_group[site]))
        cost = instance.block(points, site)[:, 0] / instance.weight[points]
        if len(points) and instance.pairs(points[[cost.argmin()]], site)[0] < instance.forbidden:
            owner = solution.owner.copy()
            owner[points[cost.argmin()]] = server
            solution = replace(solution, owner=owner)
    return solution


def disconnected_points(solution: Partition, owner: Ints) -> Bools:
    """(n,) the point has no path to its server's root within the territory."""
    piece = solution.instance.pieces(owner)
    return ~np.isin(piece, piece[solution.roots]) & (owner != solution.k)


def flood(
    instance: TerritoryInstance, owner: Ints, unserved: int, stretch: Floats | float = 1.0
) -> Ints:
    """Points whose owner is -1 join the territory that is nearest by a path of such points."""
    tail, head = instance.edges
    into = (owner[head] < 0) & (owner[tail] != unserved)
    sources = np.unique(tail[into & (owner[tail] >= 0)])
    if not len(sources):
        return owner
    graph = instance.with_lengths(np.where(into, instance.edge_lengths * stretch, np.inf))
    source = dijkstra(graph, indices=sources, min_only=True, return_predecessors=True)[2]
    return np.where(source >= 0, owner[np.maximum(source, 0)], owner)


def _to_nearest(solution: Partition, owner: Ints) -> Ints:
    instance = solution.instance
    for points in chunks(np.flatnonzero(owner < 0), solution.k):
        cost = instance.block(points, solution.sites)
        cost[instance.group[points, None] != instance.site_group[solution.sites]] = np.inf
        owner[points] = cost.argmin(axis=1)
        if instance.problem.allow_unserved:
            owner[points[cost.min(axis=1) >= instance.forbidden]] = solution.k
    return owner


def _with_paths(solution: Partition, given: Ints, run: Run, rejoin: bool) -> Ints:
    """Route the paths of one territory after another. One that finds none goes first next time."""
    instance, urgency = solution.instance, np.zeros(solution.k)
    for attempt in range(1, ORDERS + 1):
        owner, held, done = given.copy(), solution.pinned.copy(), np.zeros(solution.k, bool)
        while True:
            run.poll()
            wanting = (
                disconnected_points(solution, owner) & (owner >= 0) & (instance.locked | rejoin)
            )
            waiting = np.unique(owner[wanting])
            waiting = waiting[~done[waiting]]
            if not len(waiting):
                return owner
            server = int(waiting[urgency[waiting].argmax()])
            done[server] = True
            cut_off = _route_paths(solution, owner, held, server, rejoin, run, attempt > 2)
            if cut_off.any():
                urgency[server] = attempt
                break
    raise LocksCutOffError(cut_off)


def _route_paths(
    solution: Partition, owner: Ints, held: Bools, server: int, rejoin: bool, run: Run, vary: bool
) -> Bools:
    """Take the lightest paths from the root to the server's locks. Returns those without one."""
    instance, own = solution.instance, owner == server
    root, locks = solution.homes[server], own & instance.locked
    if root < 0:
        return locks
    length = np.where(
        own, 1e-6, instance.volume * (run.random.lognormal(0, 1, instance.n) if vary else 1)
    )
    length[held & ~own] = np.inf
    distance, before = dijkstra(
        instance.with_lengths(length[instance.edges[1]]), indices=root, return_predecessors=True
    )
    run.work += 1e-3 + 1e-6 * instance.n
    ends = np.flatnonzero(locks & np.isfinite(distance))
    if rejoin:
        piece, members = instance.pieces(owner), np.flatnonzero(own)
        gates = members[first_of_each(piece[members], distance[members])]
        ends = np.append(
            ends, gates[distance[gates] < totals(piece, instance.volume, 0)[piece[gates]]]
        )
    taken = np.zeros(instance.n, bool)
    while len(ends):
        taken[ends] = True
        ends = np.unique(before[ends])
        ends = ends[(ends >= 0) & ~taken[np.maximum(ends, 0)]]
    owner[taken], held[taken] = server, True
    return locks & ~taken
