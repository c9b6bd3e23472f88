"""Whether the other servers can take the load of one that fails, and how far it would go.

No other point moves, and each server stays within its upper limit. With divisible points that is
a maximum flow from the points to the room on the servers in their reach.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ..arrays import Bools, Floats, Ints, first_of_each, row_labels, totals
from ..model.monitor import Monitor
from ..model.plan import Plan
from ..model.problem import Problem
from ..search.run import Run

# SciPy's maximum flow takes 32-bit whole numbers, so the load is counted in this many steps.
FLOW_STEPS = 2**30
# A shortfall of this share of the load is rounding.
TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Failures:
    """(k,) what happens to a server's load when that server alone fails."""

    #: Load that other servers already hold a copy of, and load that they do not.
    backed: Floats
    unbacked: Floats
    #: The part of the unbacked load that no other server can reach.
    stranded: Floats
    #: The room left on the other servers that can reach any of the unbacked load.
    room: Floats
    #: All of the unbacked load fits on servers in reach. With hard membership, each point whole.
    absorbed: Bools
    #: The least of it that finds no room, the stranded part included, even if points are split.
    #: Where this is 0 and the load is not absorbed, no way to place whole points was found.
    shortfall: Floats | None = None


def failures(problem: Problem, plan: Plan, monitor: Monitor | None = None) -> Failures:
    """For each server of the `plan` for this `problem`, whether the others could take over.

    A `monitor` can cancel it.
    """
    k, run, lost = len(plan.sites), Run(monitor=monitor), _lost_loads(problem, plan)
    spare, unbacked = _spare_room(problem, plan), totals(plan.server, lost, k)
    (stranded, room, shortfall), absorbed = np.zeros((3, k)), np.ones(k, bool)
    order = np.flatnonzero(lost > 0)
    order = order[np.argsort(plan.server[order], kind="stable")]
    unrestricted = problem.reach.everywhere and len(problem.groups.servers) == 1
    for server, rows in enumerate(
        np.split(order, np.searchsorted(plan.server[order], range(1, k)))
    ):
        run.poll()
        # One row stands for all points where they have the same choice.
        reach = (np.arange(k) != server)[None]
        if len(rows) and not unrestricted:
            reach = np.isfinite(_standby_costs(problem, plan, rows))
        room[server] = spare[reach.any(axis=0)].sum()
        if len(rows):
            stranded[server] = (lost[rows] * ~reach.any(axis=1)).sum()
            shortfall[server] = _shortfall(lost[rows], reach, spare)
            absorbed[server] = not shortfall[server] and (
                problem.fractional or _whole_points_fit(lost[rows], reach, spare)
            )
    backed = np.maximum(plan.loads - unbacked, 0)
    return Failures(backed, unbacked, stranded, room, absorbed, shortfall)


def failover_distance(problem: Problem, plan: Plan, server: int) -> float:
    """The least distance within which this server's unbacked load fits, if points may be split.

    NaN if it has no such load, or if that does not fit.
    """
    lost, spare = _lost_loads(problem, plan), _spare_room(problem, plan)
    rows = np.flatnonzero((plan.server == server) & (lost > 0))
    if not len(rows):
        return np.nan
    cost = np.where(spare > 0, _standby_costs(problem, plan, rows), np.inf)
    # No radius is less than the way to the nearest server with room, and often that one will do.
    radii = np.unique(cost[np.isfinite(cost) & (cost >= cost.min(axis=1).max())])
    low, high, middle = 0, len(radii), 0
    while low < high:
        if _shortfall(lost[rows], cost <= radii[middle], spare):
            low = middle + 1
        else:
            high = middle
        middle = (low + high) // 2
    return float(radii[low]) if low < len(radii) else np.nan


def _lost_loads(problem: Problem, plan: Plan) -> Floats:
    """(rows,) the load of each share that the point's other shares do not make up for."""
    held = totals(plan.point, plan.share, len(problem.workload))[plan.point]
    lost = np.clip(np.minimum(held, 1) - (held - plan.share), 0, plan.share)
    return problem.workload[plan.point] * lost


def _spare_room(problem: Problem, plan: Plan) -> Floats:
    return np.maximum(problem.limits.upper[plan.sites] - plan.loads, 0)


def _standby_costs(problem: Problem, plan: Plan, rows: Ints) -> Floats:
    """(rows, k) for rows of one server. Infinite for that one, and for those they may not use."""
    points, groups = plan.point[rows], problem.groups
    cost = problem.costs.block(points, plan.sites)
    allowed = problem.reach.allows(cost) & (groups.point[points, None] == groups.site[plan.sites])
    allowed[:, plan.server[rows[0]]] = False
    return np.where(allowed, cost, np.inf)


def _shortfall(load: Floats, reach: Bools, spare: Floats) -> float:
    """The total load less the maximum flow. `reach` is (points, k), or (1, k) for all alike.

    It is measured on the minimum cut, so that the rounding of the flow does not show in it.
    """
    if len(reach) == 1:
        demand, cut = load.sum(keepdims=True), np.ones(1, bool)
    else:
        reach, spare = reach[:, reach.any(axis=0)], spare[reach.any(axis=0)]
        kind = row_labels(np.packbits(reach, axis=1)) if len(spare) else np.zeros(len(load), int)
        demand, reach = totals(kind, load, 0), reach[first_of_each(kind)]
        cut = _cut_off(demand, reach, spare)
    short = float(demand[cut].sum() - spare[reach[cut].any(axis=0)].sum())
    return short if short > TOLERANCE * load.sum() else 0.0


def _cut_off(demand: Floats, reach: Bools, spare: Floats) -> Bools:
    """The demands on the source's side of a minimum cut: together they lack the most room."""
    (n, k), (row, column) = reach.shape, np.nonzero(reach)
    source, sink, scale = n + k, n + k + 1, FLOW_STEPS / demand.sum()
    tails = np.concatenate([np.full(n, source), row, n + np.arange(k)])
    heads = np.concatenate([np.arange(n), n + column, np.full(k, sink)])
    steps = np.concatenate([demand * scale, np.full(len(row), np.inf), spare * scale])
    graph = sparse.csr_matrix(
        (np.ceil(np.minimum(steps, 1.5 * FLOW_STEPS)).astype(np.int32), (tails, heads)),
        (sink + 1, sink + 1),
    )
    residual = (graph - sparse.csr_matrix(maximum_flow(graph, source, sink).flow)) > 0
    return np.isin(np.arange(n), breadth_first_order(residual, source, True, False))


def _whole_points_fit(load: Floats, reach: Bools, spare: Floats) -> bool:
    """True only if they do. That is bin packing, so False is no proof that they do not."""
    # A split assignment can be rounded so that no server gains more than one point (Lenstra,
    # Shmoys and Tardos 1990).
    if not _shortfall(load, reach, np.maximum(spare - load.max(), 0)):
        return True
    reach = np.broadcast_to(reach, (len(load), len(spare)))
    choices = (reach & (spare >= load[:, None] * (1 - TOLERANCE))).sum(axis=1)
    orders = (np.lexsort((-load, choices)), np.argsort(-load, kind="stable"))
    return any(_packs(load[order], reach[order], spare) for order in orders)


def _packs(load: Floats, reach: Bools, spare: Floats) -> bool:
    """Each point in turn takes the server for whose room the later points compete the least."""
    spare, wanted = spare.copy(), load @ reach
    for size, allowed in zip(load.tolist(), reach):
        wanted -= size * allowed
        fitting = np.flatnonzero(allowed & (spare >= size * (1 - TOLERANCE)))
        if not len(fitting):
            return False
        contested = np.minimum(np.maximum(wanted[fitting] - spare[fitting] + size, 0), size)
        spare[fitting[np.lexsort((spare[fitting], wanted[fitting], contested))[0]]] -= size
    return True
