"""Hits loads exactly by subset sums (Horowitz and Sahni 1974).

That is needed where limits leave no room, or where servers that turn points away have some.
Servers are settled one by one, the furthest from a root first, each against a neighbour that comes
later. The two halves of their border are searched for a subset that carries just the load needed.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ..arrays import Bools, Floats, Ints, first_of_each, smallest, subsets
from .borders import BorderMoves, contested, moves_of
from .run import Run
from .solution import Solution, better

# Points in each half of a border: a million subsets in all, so some hit any whole number.
HALF = 10
# A border with fewer points is only used where there is no other.
SHORT_BORDER = 12
# Of the subsets that fit with one of the other half, this many are compared.
TRIED = 4
ATTEMPTS = 4


def fill_exactly(solution: Solution, run: Run) -> Solution:
    """A whole solution that is no worse. Its prices should be those of its fractional
    allocation."""
    instance, upper = solution.instance, solution.instance.upper[solution.sites]
    full = (solution.prices > 0.5 * instance.penalty * instance.worth.min()) & np.isfinite(upper)
    lower = np.where(full & instance.allow_unserved, upper, instance.lower[solution.sites])
    slack = 1e-10 * np.maximum(solution.loads, 1)
    lower, upper = lower - slack, upper + slack
    best, pairs = solution, None
    for _ in range(ATTEMPTS):
        start = solution if (lower <= best.loads).all() and best.valid else best
        if ((lower <= start.loads) & (start.loads <= upper)).all() or (
            best.valid and run.expired()
        ):
            break
        pairs = pairs or contested(solution, run)
        best = better(best, _sweep(moves_of(start, *pairs, run), lower, upper, run))
    return best


def _sweep(moves: BorderMoves, lower: Floats, upper: Floats, run: Run) -> Solution:
    solution, k = moves.solution, len(moves.solution.sites)
    workload = solution.instance.workload[moves.point]
    merit = np.abs(moves.change) * run.random.uniform(1, 1.5, len(workload))
    loads, free = np.append(solution.loads, 0.0), np.ones(solution.instance.n, bool)
    order, piece = _order(moves, run)
    waiting, made = np.ones(k + 1, bool), [np.zeros(0, int)]
    for server in order:
        run.poll()
        waiting[server] = False
        least, most = lower[server] - loads[server], upper[server] - loads[server]
        if piece[server] != piece[k]:
            # What this one takes, those that come later must be able to give.
            rest = np.flatnonzero(waiting & (piece == piece[server]))
            least = max(least, min(most, (loads[rest] - upper[rest]).sum()))
            most = min(most, max(least, (loads[rest] - lower[rest]).sum()))
        if least <= 0 <= most:
            continue
        mine = _border(moves, server, waiting, free, merit)
        flow = np.where(moves.target[mine] == server, workload[mine], -workload[mine])
        chosen = mine[_subset(flow, moves.change[mine], least, most)]
        np.add.at(loads, moves.target[chosen], workload[chosen])
        np.add.at(loads, moves.source[chosen], -workload[chosen])
        free[moves.point[chosen]] = False
        made.append(chosen)
        run.work += 8e-4 + 1e-8 * len(workload)
    return moves.made(np.concatenate(made))


def _order(moves: BorderMoves, run: Run) -> tuple[list[int], Ints]:
    """The servers, each before a neighbour, and (k + 1,) their connected pieces."""
    size = len(moves.solution.sites) + 1
    graph = sparse.csr_matrix(
        (np.ones(len(moves.point)), (moves.source, moves.target)), (size,) * 2
    )
    graph = graph + graph.T
    busy = graph >= SHORT_BORDER
    count, piece = connected_components(graph, directed=False)
    graph = busy if connected_components(busy, directed=False)[0] == count else graph
    draw = run.random.random(size)
    draw[-1] = -1.0
    trees = [breadth_first_order(graph, root, False, False) for root in first_of_each(piece, draw)]
    return [server for tree in trees for server in tree[:0:-1].tolist()], piece


def _border(moves: BorderMoves, server: int, waiting: Bools, free: Bools, merit: Floats) -> Ints:
    """The server's best moves with those that are not settled, as many in as out."""
    sides: list[Ints] = []
    for here, there in ((moves.source, moves.target), (moves.target, moves.source)):
        some = np.flatnonzero((here == server) & waiting[there] & free[moves.point])
        some = some[first_of_each(moves.point[some], merit[some])]
        sides.append(
            some[smallest(merit[some], max(HALF, 2 * HALF - len(sides[0])) if sides else HALF)]
        )
    return np.concatenate(sides)


def _subset(flow: Floats, cost: Floats, least: float, most: float) -> Bools:
    """The cheapest subset whose flow is within the range, or else the nearest below it."""
    first, second = (subsets(len(flow) // 2), subsets(len(flow) - len(flow) // 2))
    halves = np.split(np.array([flow, cost]), [len(first)], axis=1)
    (flows, costs), (more, dearer) = (
        np.einsum("vt,ts->vs", *p) for p in zip(halves, (first, second))
    )
    order = np.argsort(more)
    last = np.searchsorted(more[order], most - flows, side="right") - 1
    partner = order[np.maximum(last[:, None] - np.arange(TRIED), 0)]
    total = flows[:, None] + more[partner]
    miss = np.maximum(least - total, 0) + 1e3 * np.maximum(total - most, 0)
    price = np.where(miss <= miss.min() * (1 + 1e-9), costs[:, None] + dearer[partner], np.inf)
    one, other = np.unravel_index(price.argmin(), price.shape)
    return np.append(first[:, one], second[:, partner[one, other]]) > 0
