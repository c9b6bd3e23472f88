"""One integer program for a small problem, with the contiguity flows of Shirabe (2005).

x[i, j] puts point i with the server on site j, and y[j] opens that site. Each of the server's
points takes up one unit of a flow that starts at the point nearest to the site, and passes only
through the server's own points. z[j, t] says that the server carries on today's territory t.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ...engine.run import Run
from ...programs.program import Builder, Program
from .ground import Ground


def is_exact(ground: Ground) -> bool:
    """The program allows every plan that the rules allow."""
    problem = ground.problem
    return not problem.allow_unserved and not problem.fractional and problem.slots.max() == 1


def solve_exactly(
    ground: Ground, run: Run, nodes: int = 0
) -> tuple[tuple[Ints, Ints] | None, bool]:
    """(k,) sites and (n,) servers or -1, if found within the limits, and whether that is proved."""
    problem, n, builder = ground.problem, ground.n, Builder()
    sites = np.flatnonzero(problem.slots > 0)
    m, groups = len(sites), problem.groups
    cost = ground.block(np.arange(n), sites)
    usable = (cost < ground.forbidden) & (ground.group[:, None] == ground.site_group[sites])
    x = builder.variables((cost * usable).ravel(), usable.ravel() * 1.0, True).reshape(n, m)
    y = builder.variables(np.zeros(m), 1.0, True)
    out = builder.variables(np.zeros(n), problem.allow_unserved * 1.0 * ~ground.locked, False)
    served = builder.rows(n, 1.0, 1.0)
    builder.put(served, out, 1.0)
    _put(builder, served[:, None], x, 1.0)
    builder.put(
        builder.rows(len(groups.servers), groups.servers, groups.servers)[groups.site[sites]],
        y,
        1.0,
    )
    builder.put(builder.rows(len(problem.existing), 1.0, 1.0), y[ground.fixed[sites]], 1.0)
    _at_most(builder, x, y)
    for amounts, lower, upper in zip(
        ground.amounts.T, ground.lower[sites].T, ground.upper[sites].T
    ):
        for sign, limit in ((1.0, np.minimum(upper, amounts.sum())), (-1.0, lower)):
            rows = builder.rows(m, -np.inf, 0.0)
            _put(builder, rows, x, sign * amounts[:, None])
            builder.put(rows, y, -sign * limit)
    if ground.graph is not None:
        _add_flows(builder, ground, sites, x, y)
    moved = _add_today(builder, ground, sites, x, y, out)
    worth = problem.workload + problem.priority
    aims = [(out, worth / worth.mean() + 1e-3)] * problem.allow_unserved
    aims += [(moved, np.maximum(ground.amounts[:, 0], 1e-4))] * bool(ground.moving.any())
    values, proved = None, True
    for aim in (*aims, None):
        program = builder.program(nodes)
        outcome = run.solve(program if aim is None else _aimed(program, *aim))
        if outcome.values is None:
            proved = outcome.proved and values is None
            break
        values, proved = outcome.values, proved and outcome.proved
        if aim is not None:
            reached = aim[1] @ np.round(values[aim[0]])
            builder.put(builder.rows(1, -np.inf, reached + 1e-6), *aim)
    if values is None:
        return None, proved
    chosen = values[x][:, values[y] > 0.5] > 0.5
    return (sites[values[y] > 0.5], np.where(chosen.any(axis=1), chosen.argmax(axis=1), -1)), proved


def _add_flows(builder: Builder, ground: Ground, sites: Ints, x: Ints, y: Ints) -> None:
    (n, m), (tail, head) = x.shape, ground.edges
    distance = ground.problem.costs.block(np.arange(n), sites)
    nearest = distance <= distance.min(axis=0) * (1 + 1e-12)
    root = builder.variables(np.zeros(n * m), nearest.ravel() * 1.0, True).reshape(n, m)
    rows = builder.rows(m, 0.0, 0.0)
    _put(builder, rows, root, 1.0)
    builder.put(rows, y, -1.0 * (ground.home[sites] >= 0))
    _at_most(builder, root[nearest], x[nearest])
    # No territory has more points than the lightest that fit into it.
    lightest = np.cumsum(np.sort(ground.amounts[:, 0]))
    most = np.minimum(
        np.searchsorted(lightest, ground.upper[sites, 0], "right"),
        n - ground.problem.server_count + 1,
    )
    flow = builder.variables(np.zeros(len(tail) * m), np.inf, False).reshape(-1, m)
    kept = builder.rows(n * m, 0.0, np.inf).reshape(n, m)
    _put(builder, kept[head], flow, 1.0)
    _put(builder, kept[tail], flow, -1.0)
    _put(builder, kept, x, -1.0)
    _put(builder, kept, root, most)
    through = builder.rows(n * m, -np.inf, 0.0).reshape(n, m)
    _put(builder, through[head], flow, 1.0)
    _put(builder, through, x, -np.maximum(most - 1.0, 0.0))


def _add_today(builder: Builder, ground: Ground, sites: Ints, x: Ints, y: Ints, out: Ints) -> Ints:
    """Returns (n,) variables that are 1 for the points that move."""
    problem, m, had = ground.problem, len(sites), ground.current >= 0
    moved = builder.variables(np.zeros(ground.n), 1.0 * (had & ~ground.locked), False)
    if not had.any():
        return moved
    fixed = len(problem.existing)
    count = max(int(ground.current.max()) + 1, fixed)
    may = np.outer(~ground.fixed[sites], np.arange(count) >= fixed)
    may[np.searchsorted(sites, problem.existing), np.arange(fixed)] = True
    z = builder.variables(np.zeros(m * count), may.ravel() * 1.0, True).reshape(m, count)
    _put(builder, builder.rows(count, -np.inf, 1.0), z, 1.0)
    one = builder.rows(m, -np.inf, 0.0)
    _put(builder, one[:, None], z, 1.0)
    builder.put(one, y, -1.0)
    stays = builder.variables(np.zeros(had.sum() * m), 1.0, False).reshape(-1, m)
    _at_most(builder, stays, x[had])
    _at_most(builder, stays, z.T[ground.current[had]])
    rows = builder.rows(int(had.sum()), 1.0, 1.0)
    _put(builder, rows[:, None], stays, 1.0)
    _put(builder, rows, np.stack([moved[had], out[had]]), 1.0)
    if np.isfinite(ground.cap):
        builder.put(builder.rows(1, -np.inf, ground.cap), moved, ground.amounts[:, 0])
    return moved


def _aimed(program: Program, variables: Ints, cost: Floats) -> Program:
    only = np.zeros(len(program.cost))
    only[variables] = cost
    return replace(program, cost=only)


def _at_most(builder: Builder, smaller: Ints, larger: Ints) -> None:
    rows = builder.rows(smaller.size, -np.inf, 0.0).reshape(smaller.shape)
    _put(builder, rows, smaller, 1.0)
    _put(builder, rows, larger, -1.0)


def _put(builder: Builder, rows: Ints, columns: Ints, values: Floats | float) -> None:
    builder.put(*(array.ravel() for array in np.broadcast_arrays(rows, columns, values)))
