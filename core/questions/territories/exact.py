"""One integer program for a small problem, with the contiguity flows of Shirabe (2005).

x[i, j] puts point i with the server on site j, b[i, j] backs it up there, and y[j] opens that site.
Each of the server's points takes up one unit of a flow that starts at the point nearest to the
site, and passes only through the server's own points. z[j, t] says that the server carries on
today's territory t.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ...model.plan import Plan
from ...programs.program import Builder, Program
from ...search.run import Run
from .ground import TINY, Ground
from .plans import numbered, server_order

# Up to this many pairs, a site has a column for each server that it may hold, and beyond it one.
STACKED_PAIRS = 700
#: Variables and their costs.
_Aim = tuple[Ints, Floats]


def is_exact(ground: Ground) -> bool:
    """The program allows every plan that the rules allow."""
    problem = ground.problem
    if problem.allow_unserved or problem.fractional or len(_seats(ground)) < problem.slots.sum():
        return False
    # Of two servers that are as near, another numbering would make the other the primary one.
    distance = np.sort(problem.costs.block(np.flatnonzero(problem.copies > 1), ground.columns))
    return not ((distance[:, 1:] == distance[:, :-1]) & np.isfinite(distance[:, 1:])).any()


def solve_exactly(
    ground: Ground, run: Run, nodes: int = 0, soft: bool = False
) -> tuple[Plan | None, bool]:
    """The best plan found within the limits, or if `soft` nearest to them; and is that proved?"""
    problem, n, builder = ground.problem, ground.n, Builder()
    sites, critical = _seats(ground), np.flatnonzero(problem.copies > 1)
    cost = ground.block(np.arange(n), sites)
    usable = (cost < ground.forbidden) & (ground.group[:, None] == ground.site_group[sites])
    x, b = (
        builder.variables((cost * usable)[own].ravel(), usable[own].ravel() * 1.0, True)
        for own in (np.arange(n), critical)
    )
    x, b = x.reshape(n, len(sites)), b.reshape(len(critical), len(sites))
    y = _add_servers(builder, ground, sites)
    out = builder.variables(np.zeros(n), problem.allow_unserved * 1.0 * ~ground.locked, True)
    served = builder.rows(n, 1.0, 1.0)
    builder.put(served, out, 1.0)
    _put(builder, served[:, None], x, 1.0)
    _at_most(builder, x, y)
    aims = _add_limits(builder, ground, sites, x, b, y, soft)
    if ground.graph is not None:
        _add_flows(builder, ground, sites, x, y, soft)
    missing = _add_backups(builder, ground, sites, x, b, y, out)
    moved = _add_today(builder, ground, sites, x, y, out)
    if problem.allow_unserved:
        worth = problem.workload + problem.priority
        worth = worth / worth.mean() + 1e-3
        aims += [(out, worth)] + [(missing, worth[critical])] * bool(len(missing))
    if ground.moving.any():
        aims.append((moved, np.maximum(ground.amounts[:, 0], TINY)))
    values, proved = _in_turn(builder, aims, nodes, run)
    if values is None:
        return None, proved
    opened = values[y] > 0.5
    row, server = np.nonzero(values[np.vstack([x, b])][:, opened] > 0.5)
    point = np.append(np.arange(n), critical)[row]
    return numbered(problem, sites[opened], point, server, np.ones(len(point))), proved


def _seats(ground: Ground) -> Ints:
    """The site of each column, in the order of a plan's servers. Existing ones come first."""
    slots = ground.problem.slots
    stacked = ground.graph is None and ground.n * slots.sum() <= STACKED_PAIRS
    sites = np.repeat(ground.columns, slots if stacked else np.minimum(slots, 1))
    return sites[server_order(ground.problem, sites)]


def _in_turn(
    builder: Builder, aims: list[_Aim], nodes: int, run: Run
) -> tuple[Floats | None, bool]:
    """Minimise each aim and hold it there, and last the program's own cost."""
    values, proved = None, True
    for aim in (*aims, None):
        program = builder.program(nodes)
        outcome = run.solve(program if aim is None else _aimed(program, *aim))
        if outcome.values is None:
            return values, outcome.proved and values is None
        values, proved = outcome.values, proved and outcome.proved
        if aim is not None:
            reached = aim[1] @ values[aim[0]]
            builder.put(builder.rows(1, -np.inf, reached * (1 + 1e-6) + 1e-5), *aim)
    return values, proved


def _add_servers(builder: Builder, ground: Ground, sites: Ints) -> Ints:
    y, groups = builder.variables(np.zeros(len(sites)), 1.0, True), ground.problem.groups
    dealt = builder.rows(len(groups.servers), groups.servers, groups.servers)
    builder.put(dealt[groups.site[sites]], y, 1.0)
    builder.put(builder.rows(len(ground.problem.existing), 1.0, 1.0), y[ground.fixed[sites]], 1.0)
    return y


def _add_limits(
    builder: Builder, ground: Ground, sites: Ints, x: Ints, b: Ints, y: Ints, soft: bool
) -> list[_Aim]:
    """Returns the breach as an aim, if there may be one."""
    problem, m, beyond, fines = ground.problem, len(sites), [], []
    for at, amounts in enumerate(ground.amounts.T):
        upper = np.minimum(ground.upper[sites, at], amounts.sum())
        for sign, limit in ((1.0, upper), (-1.0, ground.lower[sites, at])):
            rows = builder.rows(m, -np.inf, 0.0)
            _put(builder, rows, x, sign * amounts[:, None])
            # Backups add to the workload alone.
            _put(builder, rows, b, sign * amounts[problem.copies > 1, None] * (at == 0))
            builder.put(rows, y, -sign * limit)
            if soft and not (problem.allow_unserved and sign > 0 and at == 0):
                beyond.append(builder.variables(np.zeros(m), np.inf, False))
                fines.append(np.full(m, ground.fine[at] / ground.fine[0]))
                builder.put(rows, beyond[-1], -1.0)
    return [(np.concatenate(beyond), np.concatenate(fines))] if soft else []


def _add_backups(
    builder: Builder, ground: Ground, sites: Ints, x: Ints, b: Ints, y: Ints, out: Ints
) -> Ints:
    """Returns variables for the number of backups that each critical point lacks."""
    problem, critical = ground.problem, np.flatnonzero(ground.problem.copies > 1)
    x, wanted = x[critical], problem.copies[critical] - 1
    missing = builder.variables(np.zeros(len(x)), wanted * problem.allow_unserved, True)
    rows = builder.rows(len(x), wanted, wanted)
    _put(builder, rows[:, None], np.column_stack([b, missing]), 1.0)
    rows = builder.rows(len(x), -np.inf, 0.0)
    builder.put(rows, out[critical], wanted)
    builder.put(rows, missing, -1.0)
    _at_most(builder, b, y)
    place = np.unique(problem.place[sites], return_inverse=True)[1]
    rows = builder.rows(x.size, -np.inf, 1.0).reshape(x.shape)
    _put(builder, rows[:, place], np.stack([x, b]), 1.0)
    # No backup is nearer than the primary server. Of two that are as near, that is the first.
    distance = problem.costs.block(critical, sites)
    turn = np.argsort(np.argsort(distance, axis=1, kind="stable"), axis=1)
    rows = builder.rows(x.size, -np.inf, 1.0).reshape(x.shape)
    _put(builder, rows, b, 1.0)
    _put(builder, rows[:, :, None], x[:, None], 1.0 * (turn[:, None] >= turn[:, :, None]))
    return missing


def _add_flows(builder: Builder, ground: Ground, sites: Ints, x: Ints, y: Ints, soft: bool) -> None:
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
    fitting = np.searchsorted(lightest, np.where(soft, np.inf, ground.upper[sites, 0]), "right")
    most = np.minimum(fitting, n - ground.problem.server_count + 1)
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
    may[np.arange(fixed), np.arange(fixed)] = True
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
