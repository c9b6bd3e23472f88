"""The whole problem as one integer program, with the periods that turn out to bind."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints, pair_keys
from ...programs.program import Builder
from ...search.run import Run
from .allocation import TOLERANCE
from .program import NONE, Columns, build
from .siting import Evaluator


def solve_exactly(
    evaluate: Evaluator, nodes: int, run: Run
) -> tuple[tuple[Ints, Columns, Floats] | None, bool]:
    """The sites, columns and shares, if any are found; and whether the solver finished."""
    problem = evaluate.problem
    sites = np.flatnonzero(problem.slots > 0)
    instance, m = evaluate.instance(sites), len(sites)
    point, server = np.nonzero(np.isfinite(instance.cost))
    columns = Columns(point, server, np.full(len(point), NONE))
    if instance.may_stand_by is not None:
        elsewhere = instance.place != instance.place[server, None]
        pair, standby = np.nonzero(instance.may_stand_by[point] & elsewhere)
        columns = Columns(point[pair], server[pair], standby)
    periods, z = evaluate.periods, m + np.arange(len(columns.point))
    while True:
        builder = Builder()
        opened = builder.variables(np.zeros(m), 1.0, True)
        build(instance, columns, periods, not problem.fractional, builder, opened)
        builder.put(builder.rows(1, problem.server_count, problem.server_count), opened, 1.0)
        stays = opened[problem.is_existing[sites]]
        builder.put(builder.rows(len(stays), 1.0, 1.0), stays, 1.0)
        for role in columns[1 : 2 + (instance.may_stand_by is not None)]:
            pairs, pair = np.unique(pair_keys(columns.point, role, m), return_inverse=True)
            rows = builder.rows(len(pairs), -np.inf, 0.0)
            builder.put(rows[pair], z, 1.0)
            builder.put(rows, opened[pairs % m], -1.0)
        outcome = run.solve(builder.program(nodes))
        if outcome.values is None:
            return None, outcome.proved
        share = outcome.values[z] if problem.fractional else np.round(outcome.values[z])
        used, chosen = share > 1e-9, np.flatnonzero(outcome.values[opened] > 0.5)
        over = instance.overloads(columns.where(used), share[used])
        more = np.setdiff1d(over.argmax(axis=1)[over.max(axis=1) > TOLERANCE], periods)
        if not len(more):
            break
        periods = np.union1d(periods, more)
    # Existing servers come first, in the problem's order.
    first = np.searchsorted(sites, problem.existing)
    chosen, number = np.append(first, np.setdiff1d(chosen, first)), np.full(m + 1, NONE)
    number[chosen] = np.arange(len(chosen))
    point, server, standby = columns.where(used)
    found = Columns(point, number[server], number[standby])
    return (sites[chosen], found, share[used]), outcome.proved
