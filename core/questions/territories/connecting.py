"""Makes any assignment into territories of one piece each, whatever that does to the loads."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from ...arrays import Bools, Floats, Ints, chunks, first_of_each, totals
from ...search.run import Run
from .ground import Ground
from .layout import Layout

# The orders of the territories that are tried, when the ways to their locks cross.
ORDERS = 8


class LocksCutOffError(Exception):
    """No way was found to these (n,) locked points."""

    def __init__(self, points: Bools) -> None:
        super().__init__()
        self.points = points


def connect(layout: Layout, run: Run, rejoin: bool = False) -> Layout:
    """Give pieces that are cut off, and points whose owner is -1, to the territories around them.

    A piece that holds a lock gets a way to its territory. With `rejoin`, so does any piece that is
    heavier than that way.
    """
    ground, owner = layout.ground, layout.owner.copy()
    if ground.locked.any():
        server = np.full(int(ground.current.max()) + 2, -1)
        carried = np.flatnonzero((layout.territory >= 0) & (layout.territory < len(server) - 1))
        server[layout.territory[carried]] = carried
        owner[ground.locked] = server[ground.current[ground.locked]]
    if ground.graph is None:
        return replace(layout, owner=_to_nearest(layout, owner))
    homes = ground.home[layout.sites]
    owner[layout.roots] = np.flatnonzero(homes >= 0)
    if rejoin or ground.locked.any():
        owner = _with_ways(layout, owner, run, rejoin)
    owner = flood(ground, np.where(loose_points(layout, owner), -1, owner), layout.k)
    if ground.problem.allow_unserved:
        owner[owner < 0] = layout.k
        far = layout.cost_at(np.arange(ground.n), owner) >= ground.forbidden
        owner[far & ~layout.pinned] = layout.k
        owner[loose_points(layout, owner)] = layout.k
        if (owner[ground.locked] == layout.k).any():
            raise LocksCutOffError(ground.locked & (owner == layout.k))
    run.work += 1e-3 + 4e-7 * ground.n
    return replace(layout, owner=owner)


def loose_points(layout: Layout, owner: Ints) -> Bools:
    """(n,) the point has no way to its server's root within the territory."""
    piece = _pieces(layout.ground, owner)
    return ~np.isin(piece, piece[layout.roots]) & (owner != layout.k)


def flood(ground: Ground, owner: Ints, unserved: int, stretch: Floats | float = 1.0) -> Ints:
    """Points whose owner is -1 join the territory that is nearest through their like."""
    tail, head = ground.edges
    into = (owner[head] < 0) & (owner[tail] != unserved)
    shore = np.unique(tail[into & (owner[tail] >= 0)])
    if ground.graph is None or not len(shore):
        return owner
    graph = ground.with_lengths(np.where(into, ground.graph.data * stretch, np.inf))
    source = dijkstra(graph, indices=shore, min_only=True, return_predecessors=True)[2]
    return np.where(source >= 0, owner[np.maximum(source, 0)], owner)


def _pieces(ground: Ground, owner: Ints) -> Ints:
    tail, head = ground.edges
    inside = ground.with_lengths(np.where(owner[tail] == owner[head], 1.0, np.inf))
    # The graph is symmetric, and SciPy finds strong components without transposing it.
    return connected_components(inside, connection="strong")[1]


def _to_nearest(layout: Layout, owner: Ints) -> Ints:
    ground = layout.ground
    for points in chunks(np.flatnonzero(owner < 0), layout.k):
        cost = ground.block(points, layout.sites)
        cost[ground.group[points, None] != ground.site_group[layout.sites]] = np.inf
        owner[points] = cost.argmin(axis=1)
        if ground.problem.allow_unserved:
            owner[points[cost.min(axis=1) >= ground.forbidden]] = layout.k
    return owner


def _with_ways(layout: Layout, given: Ints, run: Run, rejoin: bool) -> Ints:
    """Lay the ways of one territory after another. One that finds none goes first next time."""
    ground, urgency = layout.ground, np.zeros(layout.k)
    for attempt in range(1, ORDERS + 1):
        owner, held, done = given.copy(), layout.pinned.copy(), np.zeros(layout.k, bool)
        while True:
            run.poll()
            wanting = loose_points(layout, owner) & (owner >= 0) & (ground.locked | rejoin)
            waiting = np.unique(owner[wanting])
            waiting = waiting[~done[waiting]]
            if not len(waiting):
                return owner
            server = int(waiting[urgency[waiting].argmax()])
            done[server] = True
            cut_off = _lay_ways(layout, owner, held, server, rejoin, run, attempt > 2)
            if cut_off.any():
                urgency[server] = attempt
                break
    raise LocksCutOffError(cut_off)


def _lay_ways(
    layout: Layout, owner: Ints, held: Bools, server: int, rejoin: bool, run: Run, vary: bool
) -> Bools:
    """Take the lightest ways from the root to the server's locks. Returns those that have none."""
    ground, own = layout.ground, owner == server
    root, locks = ground.home[layout.sites[server]], own & ground.locked
    if root < 0:
        return locks
    toll = np.where(own, 1e-6, ground.bulk * (run.random.lognormal(0, 1, ground.n) if vary else 1))
    toll[held & ~own] = np.inf
    way, before = dijkstra(
        ground.with_lengths(toll[ground.edges[1]]), indices=root, return_predecessors=True
    )
    run.work += 1e-3 + 1e-6 * ground.n
    ends = np.flatnonzero(locks & np.isfinite(way))
    if rejoin:
        piece, members = _pieces(ground, owner), np.flatnonzero(own)
        gates = members[first_of_each(piece[members], way[members])]
        ends = np.append(ends, gates[way[gates] < totals(piece, ground.bulk, 0)[piece[gates]]])
    taken = np.zeros(ground.n, bool)
    while len(ends):
        taken[ends] = True
        ends = np.unique(before[ends])
        ends = ends[(ends >= 0) & ~taken[np.maximum(ends, 0)]]
    owner[taken], held[taken] = server, True
    return locks & ~taken
