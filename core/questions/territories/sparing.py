"""For few heavy points: an integer program looks for a realignment that moves less.

Trades cannot see that load could reach a territory further off along a row of light points. Here
x[i, j] gives point i to server j, near j's territory of today. Each territory grows from one point,
and every other needs a neighbour that is nearer to that one, so it is in one piece.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from ...arrays import Ints, first_of_each
from ...programs.program import Builder
from ...search.run import Run
from .layout import Layout, better
from .pool.stock import MOST_POINTS
from .settling import polish, relocate

# A territory grows by this many rings of neighbours at most.
RINGS = 3
# The program looks for plans that move no more than this share of what the best one does.
WORTH = 0.8
# Programs, each from other first points, and their nodes.
PROGRAMS, NODES = 3, 100
# Idle rounds of the trades that then shorten the distances.
PATIENCE = 2


def with_fewer_moves(today: Layout, best: Layout, run: Run) -> Layout:
    """`today` is today's map in one piece each. The result is no worse than `best`."""
    ground, excess = today.ground, today.excess[:, 0]
    suited = ground.graph is not None and ground.n <= MOST_POINTS and ground.moving.any()
    needed = max(excess.clip(0).sum(), (-excess).clip(0).sum(), today.moved)
    if not (suited and best.valid and WORTH * best.moved > needed) or ground.problem.allow_unserved:
        return best
    if not len(np.unique(today.owner)) == len(today.roots) == today.k:
        return best
    for again in range(PROGRAMS):
        if WORTH * best.moved <= needed:
            break
        # Heavy points are the least likely to move. Nor may the home of an existing server.
        liking = np.log(ground.amounts[:, 0] + 1e-9) + again * run.random.gumbel(size=ground.n)
        first = np.where(
            ground.fixed[today.sites], today.roots, first_of_each(today.owner, -liking)
        )
        builder, x = _program(today, first, WORTH * best.moved, run)
        values = run.solve(builder.program(NODES, gap=0.01)).values
        found = None if values is None else _seated(today, values[x].argmax(axis=1))
        best = better(best, found and polish(relocate(found, run), run, PATIENCE))
    return best


def _program(today: Layout, first: Ints, most_moved: float, run: Run) -> tuple[Builder, Ints]:
    ground, (n, k), builder = today.ground, (today.ground.n, today.k), Builder()
    steps = shortest_path(ground.graph, unweighted=True)
    ring = np.column_stack([steps[:, own].min(axis=1) for own in today.members[:k]])
    (tail, head), lengths = ground.edges, run.random.uniform(1, 2, n)
    # A way through the territory of today is shorter than any that leaves it.
    depth = np.column_stack(
        [
            shortest_path(
                sparse.csr_matrix((lengths[head] * (1 + n * ring[head, j]), (tail, head)), (n, n)),
                indices=first[j],
            )
            for j in range(k)
        ]
    ).ravel()
    point, server = np.divmod(np.arange(n * k), k)
    held = ground.locked | np.isin(np.arange(n), first)
    usable = ring.ravel() <= RINGS * ~held[point]
    usable &= today.cost_at(point, server) < ground.forbidden
    moved = today.moved_at(point, server)
    x = builder.variables(moved, usable * 1.0, True)
    builder.put(builder.rows(1, -np.inf, most_moved), x, moved)
    builder.put(builder.rows(n, 1.0, 1.0)[point], x, 1.0)
    limits = ground.lower[today.sites].T, ground.upper[today.sites].T
    for amounts, lower, upper in zip(ground.amounts.T, *limits):
        builder.put(builder.rows(k, lower, np.minimum(upper, n))[server], x, amounts[point])
    rows = builder.rows(n * k, -np.inf, 0.0)
    builder.put(rows, x, 1.0 * (depth > 0))
    tail, head = ((ends[:, None] * k + np.arange(k)).ravel() for ends in (tail, head))
    builder.put(rows[tail], x[head], -1.0 * (depth[head] < depth[tail]))
    return builder, x.reshape(n, k)


def _seated(today: Layout, owner: Ints) -> Layout | None:
    """A server that has lost its home takes any site in its territory."""
    ground, sites = today.ground, today.sites.copy()
    for server in np.flatnonzero(owner[today.roots] != np.arange(today.k)):
        seats = np.flatnonzero(ground.free & (ground.home >= 0) & (owner[ground.home] == server))
        if not len(seats):
            return None
        sites[server] = seats[0]
    return replace(today, sites=sites, owner=owner)
