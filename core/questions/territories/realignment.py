"""An integer program for the realignment of few heavy points that moves the least workload.

Exchanges cannot see that load could reach a distant territory along a row of light points. Here
x[i, j] gives point i to server j, near j's territory of today. Contiguity is by the sufficient
condition of Zoltners and Sinha (1983): each point needs a neighbour that is nearer to the root.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from ...arrays import Ints, first_of_each
from ...programs.program import Builder
from ...search.run import Run
from .columns.pool import MAX_POINTS
from .local_search import descend, relocate, with_homes
from .params import LocalSearchParams
from .partition import Partition, better

# A territory grows by this many layers of neighbours at most.
MAX_DEPTH = 3
# The program looks for plans that move no more than this share of what the best one does.
CUTOFF = 0.8
# The programs, each with other roots, and the node limit of each.
PROGRAMS, NODES = 3, 100


def with_fewer_moves(
    today: Partition, best: Partition, params: LocalSearchParams, run: Run
) -> Partition:
    """`today` is today's map, connected. The result is no worse than `best`."""
    instance, excess = today.instance, today.excess[:, 0]
    suited = instance.n <= MAX_POINTS and instance.move_cost.any() and best.valid
    rooted = len(np.unique(today.owner)) == len(today.roots) == today.k
    if not (suited and rooted) or instance.problem.allow_unserved:
        return best
    lower_bound = max(excess.clip(0).sum(), (-excess).clip(0).sum(), today.moved)
    for again in range(PROGRAMS):
        if CUTOFF * best.moved <= lower_bound:
            break
        # Heavy points make the best roots, since they are the least likely to move.
        score = np.log(instance.amounts[:, 0] + 1e-9) + again * run.random.gumbel(size=instance.n)
        housed = instance.fixed[today.sites] & ~instance.detached[today.sites]
        roots = np.where(housed, today.roots, first_of_each(today.owner, -score))
        builder, x = _program(today, roots, CUTOFF * best.moved, run)
        values = run.solve(builder.program(NODES, gap=0.01)).values
        found = None if values is None else with_homes(today, values[x].argmax(axis=1))
        best = better(best, found and descend(relocate(found, run), params, run, patience=2))
    return best


def _program(today: Partition, roots: Ints, most_moved: float, run: Run) -> tuple[Builder, Ints]:
    instance, (n, k), builder = today.instance, (today.instance.n, today.k), Builder()
    steps = shortest_path(instance.graph, unweighted=True)
    layer = np.column_stack([steps[:, own].min(axis=1) for own in today.members[:k]])
    (tail, head), lengths = instance.edges, run.random.uniform(1, 2, n)
    # A path through the territory of today is shorter than any that leaves it.
    depth = np.column_stack(
        [
            shortest_path(
                sparse.csr_matrix((lengths[head] * (1 + n * layer[head, j]), (tail, head)), (n, n)),
                indices=roots[j],
            )
            for j in range(k)
        ]
    ).ravel()
    point, server = np.divmod(np.arange(n * k), k)
    held = instance.locked | np.isin(np.arange(n), roots)
    usable = layer.ravel() <= MAX_DEPTH * ~held[point]
    usable &= today.cost_at(point, server) < instance.forbidden
    moved = today.moved_at(point, server)
    x = builder.variables(moved, usable * 1.0, True)
    builder.put(builder.rows(1, -np.inf, most_moved), x, moved)
    builder.put(builder.rows(n, 1.0, 1.0)[point], x, 1.0)
    limits = instance.lower[today.sites].T, instance.upper[today.sites].T
    for amounts, lower, upper in zip(instance.amounts.T, *limits):
        builder.put(builder.rows(k, lower, np.minimum(upper, n))[server], x, amounts[point])
    rows = builder.rows(n * k, -np.inf, 0.0)
    builder.put(rows, x, 1.0 * (depth > 0))
    tail, head = ((ends[:, None] * k + np.arange(k)).ravel() for ends in (tail, head))
    builder.put(rows[tail], x[head], -1.0 * (depth[head] < depth[tail]))
    return builder, x.reshape(n, k)
