"""One integer program for a small problem, with the contiguity flows of Shirabe (2005).

x[i, j] puts point i with the server on site j, b[i, j] backs it up there, and y[j] opens that site.
Each of the server's points takes up one unit of a flow that starts at the point nearest to the
site, and passes only through the server's own points. z[j, t] says that the server carries on
today's territory t.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints
from ...model.plan import Plan
from ...programs.program import Builder, Program
from ...search.exact import solve_lexicographic
from ...search.run import Run
from .instance import TINY, TerritoryInstance
from .plans import numbered, server_order

# Up to this many pairs, a site has a column for each server that it may hold, and beyond it one.
STACKED_PAIRS = 700
#: Variables and their costs.
_Aim = tuple[Ints, Floats]


def is_exact(instance: TerritoryInstance) -> bool:
    """The program allows every plan that the rules allow."""
    problem = instance.problem
    if (
        problem.allow_unserved
        or problem.fractional
        or len(_site_columns(instance)) < problem.slots.sum()
    ):
        return False
    # Of two servers that are as near, another numbering would make the other the primary one.
    distance = np.sort(problem.costs.block(np.flatnonzero(problem.copies > 1), instance.columns))
    return not ((distance[:, 1:] == distance[:, :-1]) & np.isfinite(distance[:, 1:])).any()


def solve_exactly(
    instance: TerritoryInstance, run: Run, nodes: int = 0, soft: bool = False
) -> tuple[Plan | None, bool]:
    """The best plan found within the limits, or if `soft` nearest to them; and is that proved?"""
    problem, n, builder = instance.problem, instance.n, Builder()
    sites, critical = _site_columns(instance), np.flatnonzero(problem.copies > 1)
    cost = instance.block(np.arange(n), sites)
    usable = (cost < instance.forbidden) & (instance.group[:, None] == instance.site_group[sites])
    x, b = (
        builder.variables((cost * usable)[own].ravel(), usable[own].ravel() * 1.0, True)
        for own in (np.arange(n), critical)
    )
    x, b = x.reshape(n, len(sites)), b.reshape(len(critical), len(sites))
    y = _add_servers(builder, instance, sites)
    out = builder.variables(np.zeros(n), problem.allow_unserved * 1.0 * ~instance.locked, True)
    served = builder.rows(n, 1.0, 1.0)
    builder.put(served, out, 1.0)
    _put(builder, served[:, None], x, 1.0)
    _at_most(builder, x, y)
    aims = _add_limits(builder, instance, sites, x, b, y, soft)
    if instance.graph is not None:
        _add_flows(builder, instance, sites, x, y, soft)
    missing = _add_backups(builder, instance, sites, x, b, y, out)
    moved = _add_today(builder, instance, sites, x, y, out)
    if problem.allow_unserved:
        worth = problem.workload + problem.priority
        worth = worth / worth.mean() + 1e-3
        aims += [(out, worth)] + [(missing, worth[critical])] * bool(len(missing))
    if instance.move_cost.any():
        aims.append((moved, np.maximum(instance.amounts[:, 0], TINY)))
    program = builder.program(nodes)
    objectives = [*(_objective(program, *aim) for aim in aims), program.cost]
    outcome = solve_lexicographic(program, objectives, run)
    values, proved = outcome.values, outcome.proved
    if values is None:
        return None, proved
    opened = values[y] > 0.5
    row, server = np.nonzero(values[np.vstack([x, b])][:, opened] > 0.5)
    point = np.append(np.arange(n), critical)[row]
    return numbered(problem, sites[opened], point, server, np.ones(len(point))), proved


def _site_columns(instance: TerritoryInstance) -> Ints:
    """The site of each column, in the order of a plan's servers. Existing ones come first."""
    slots = instance.problem.slots
    stacked = instance.graph is None and instance.n * slots.sum() <= STACKED_PAIRS
    sites = np.repeat(instance.columns, slots if stacked else np.minimum(slots, 1))
    return sites[server_order(instance.problem, sites)]


def _add_servers(builder: Builder, instance: TerritoryInstance, sites: Ints) -> Ints:
    y, groups = builder.variables(np.zeros(len(sites)), 1.0, True), instance.problem.groups
    dealt = builder.rows(len(groups.servers), groups.servers, groups.servers)
    builder.put(dealt[groups.site[sites]], y, 1.0)
    builder.put(
        builder.rows(len(instance.problem.existing), 1.0, 1.0), y[instance.fixed[sites]], 1.0
    )
    return y


def _add_limits(
    builder: Builder,
    instance: TerritoryInstance,
    sites: Ints,
    x: Ints,
    b: Ints,
    y: Ints,
    soft: bool,
) -> list[_Aim]:
    """With `soft` limits, returns each quantity's breach as an aim."""
    problem, m, aims = instance.problem, len(sites), []
    for at, amounts in enumerate(instance.amounts.T):
        upper = np.minimum(instance.upper[sites, at], amounts.sum())
        beyond = []
        for sign, limit in ((1.0, upper), (-1.0, instance.lower[sites, at])):
            rows = builder.rows(m, -np.inf, 0.0)
            _put(builder, rows, x, sign * amounts[:, None])
            # Backups add to the workload alone.
            _put(builder, rows, b, sign * amounts[problem.copies > 1, None] * (at == 0))
            builder.put(rows, y, -sign * limit)
            if soft and not (problem.allow_unserved and sign > 0 and at == 0):
                beyond.append(builder.variables(np.zeros(m), np.inf, False))
                builder.put(rows, beyond[-1], -1.0)
        if soft:
            aims.append((np.concatenate(beyond), np.ones(m * len(beyond))))
    return aims


def _add_backups(
    builder: Builder, instance: TerritoryInstance, sites: Ints, x: Ints, b: Ints, y: Ints, out: Ints
) -> Ints:
    """Returns variables for the number of backups that each critical point lacks."""
    problem, critical = instance.problem, np.flatnonzero(instance.problem.copies > 1)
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


def _add_flows(
    builder: Builder, instance: TerritoryInstance, sites: Ints, x: Ints, y: Ints, soft: bool
) -> None:
    (n, m), (tail, head) = x.shape, instance.edges
    distance = instance.problem.costs.block(np.arange(n), sites)
    distance = np.where(instance.group[:, None] == instance.site_group[sites], distance, np.inf)
    detached = instance.detached[sites]
    nearest = (distance <= distance.min(axis=0) * (1 + 1e-12)) | detached
    root = builder.variables(np.zeros(n * m), nearest.ravel() * 1.0, True).reshape(n, m)
    rows = builder.rows(m, 0.0, 1.0 * detached)
    _put(builder, rows, root, 1.0)
    builder.put(rows, y, -1.0 * (instance.home[sites] >= 0))
    _at_most(builder, root[nearest], x[nearest])
    # No territory has more points than the lightest that fit into it.
    lightest = np.cumsum(np.sort(instance.amounts[:, 0]))
    fitting = np.searchsorted(lightest, np.where(soft, np.inf, instance.upper[sites, 0]), "right")
    most = np.minimum(fitting, n - max(instance.problem.server_count - detached.sum() - 1, 0))
    flow = builder.variables(np.zeros(len(tail) * m), np.inf, False).reshape(-1, m)
    kept = builder.rows(n * m, 0.0, np.inf).reshape(n, m)
    _put(builder, kept[head], flow, 1.0)
    _put(builder, kept[tail], flow, -1.0)
    _put(builder, kept, x, -1.0)
    _put(builder, kept, root, most)
    through = builder.rows(n * m, -np.inf, 0.0).reshape(n, m)
    _put(builder, through[head], flow, 1.0)
    _put(builder, through, x, -np.maximum(most - 1.0, 0.0))


def _add_today(
    builder: Builder, instance: TerritoryInstance, sites: Ints, x: Ints, y: Ints, out: Ints
) -> Ints:
    """Returns (n,) variables that are 1 for the points that move."""
    problem, m, had = instance.problem, len(sites), instance.current >= 0
    moved = builder.variables(np.zeros(instance.n), 1.0 * (had & ~instance.locked), False)
    if not had.any():
        return moved
    fixed = len(problem.existing)
    count = max(int(instance.current.max()) + 1, fixed)
    may = np.outer(~instance.fixed[sites], np.arange(count) >= fixed)
    may[np.arange(fixed), np.arange(fixed)] = True
    z = builder.variables(np.zeros(m * count), may.ravel() * 1.0, True).reshape(m, count)
    _put(builder, builder.rows(count, -np.inf, 1.0), z, 1.0)
    one = builder.rows(m, -np.inf, 0.0)
    _put(builder, one[:, None], z, 1.0)
    builder.put(one, y, -1.0)
    stays = builder.variables(np.zeros(had.sum() * m), 1.0, False).reshape(-1, m)
    _at_most(builder, stays, x[had])
    _at_most(builder, stays, z.T[instance.current[had]])
    rows = builder.rows(int(had.sum()), 1.0, 1.0)
    _put(builder, rows[:, None], stays, 1.0)
    _put(builder, rows, np.stack([moved[had], out[had]]), 1.0)
    if np.isfinite(instance.max_moved):
        builder.put(builder.rows(1, -np.inf, instance.max_moved), moved, instance.amounts[:, 0])
    return moved


def _objective(program: Program, variables: Ints, cost: Floats) -> Floats:
    objective = np.zeros(len(program.cost))
    objective[variables] = cost
    return objective


def _at_most(builder: Builder, smaller: Ints, larger: Ints) -> None:
    rows = builder.rows(smaller.size, -np.inf, 0.0).reshape(smaller.shape)
    _put(builder, rows, smaller, 1.0)
    _put(builder, rows, larger, -1.0)


def _put(builder: Builder, rows: Ints, columns: Ints, values: Floats | float) -> None:
    builder.put(*(array.ravel() for array in np.broadcast_arrays(rows, columns, values)))
