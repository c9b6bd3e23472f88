"""The linear or integer program over some columns and some periods.

A column z is a point with its server f and, where servers may fail, its standby j. With y[j, t]
the load of server j in period t,

    minimise   sum cost * z + penalty * sum s
    such that  each point's columns add up to 1
               y[j, t] <= U[j] + s[j]
               y[j, t] + sum of load[i, t] * z[i, f, j] <= U[j] + s[j]     for each failed f
               lower[j] - s[j] <= sum of workload[i] * z[i, j, .] <= upper[j] + s[j]

The rows of different failures share y, and so the spare room.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...arrays import Bools, Floats, Ints, pair_keys
from ...programs.program import Builder, Program
from ...search.run import Run

#: In place of a standby.
NONE = -1


class Columns(NamedTuple):
    point: Ints
    server: Ints
    standby: Ints

    def where(self, which: Bools | Ints) -> Columns:
        return Columns(*(each[which] for each in self))

    def union(self, other: Columns) -> Columns:
        return Columns(*np.unique(np.hstack([self, other]), axis=1))


@dataclass(frozen=True, eq=False)
class LoadInstance:
    """Points and k servers, scaled so that a typical load and a typical cost are about 1."""

    #: (n, k) with infinity for a forbidden pair.
    cost: Floats
    #: (n, k) the server may be the point's standby. None where no server fails.
    may_stand_by: Bools | None
    #: (n, periods), and the limits on them: (k, periods).
    loads: Floats
    capacity: Floats
    #: (n,) and the (k,) limits on it.
    workload: Floats
    lower: Floats
    upper: Floats
    #: (k,) a standby must be at another place than the server.
    place: Ints

    @cached_property
    def penalty(self) -> float:
        """For a unit of overload: more than any detour costs for a unit of typical load."""
        size = np.maximum(self.loads.max(axis=1), 1.0)[:, None]
        return 30 * float(np.where(np.isfinite(self.cost), self.cost / size, 0).max()) + 30

    def cost_of(self, columns: Columns) -> Floats:
        return self.cost[columns.point, columns.server]

    def overloads(self, columns: Columns, share: Floats) -> Floats:
        """(k, periods) how far the worst failure, or none, takes each server above its limit."""
        k, n = len(self.capacity), len(self.loads)
        worst = sparse.csr_matrix((share, (columns.server, columns.point)), (k, n)) @ self.loads
        if self.may_stand_by is not None:
            pairs, pair = np.unique(
                pair_keys(columns.standby, columns.server, k), return_inverse=True
            )
            moved = sparse.csr_matrix((share, (pair, columns.point)), (len(pairs), n)) @ self.loads
            standbys, first = np.unique(pairs // k, return_index=True)
            worst[standbys] += np.maximum.reduceat(moved, first)
        return worst - self.capacity


class ProgramRows(NamedTuple):
    """Where a program's rows are. Its first variables are the columns."""

    points: Ints
    #: (k, periods) the rows that define y, and (k,) those of the workload.
    loads: Ints
    workloads: Ints
    #: (pairs,) failed server * k + standby, and (pairs, periods) their rows.
    pairs: Ints
    failures: Ints


def build(
    instance: LoadInstance,
    columns: Columns,
    periods: Ints,
    integer: bool,
    builder: Builder,
    opened: Ints | None = None,
) -> ProgramRows:
    """With `opened`, the variables that open the servers, no limit may be passed."""
    k, count, (point, server, standby) = len(instance.capacity), len(periods), columns
    z = builder.variables(instance.cost_of(columns), 1.0, integer)
    y = builder.variables(np.zeros(k * count), np.inf, False).reshape(k, count)
    slack = builder.variables(
        np.full(k, instance.penalty), np.inf if opened is None else 0.0, False
    )
    load = instance.loads[point][:, periods]
    capacity = np.minimum(instance.capacity[:, periods], 2 * instance.loads.sum(axis=0).max())
    points = builder.rows(len(instance.loads), 1.0, 1.0)
    builder.put(points[point], z, 1.0)
    defined = builder.rows(k * count, 0.0, 0.0).reshape(k, count)
    builder.put(defined[server].ravel(), np.repeat(z, count), load.ravel())
    builder.put(defined.ravel(), y.ravel(), -1.0)

    def limit(servers: Ints) -> Ints:
        each, most = np.repeat(servers, count), capacity[servers].ravel()
        rows = builder.rows(len(each), -np.inf, most * (opened is None))
        builder.put(rows, y[servers].ravel(), 1.0)
        builder.put(rows, slack[each], -1.0)
        if opened is not None:
            builder.put(rows, opened[each], -most)
        return rows.reshape(-1, count)

    limit(np.arange(k))
    pairs, failures = np.arange(0), np.zeros((0, count), int)
    if instance.may_stand_by is not None:
        pairs, pair = np.unique(pair_keys(server, standby, k), return_inverse=True)
        failures = limit(pairs % k)
        builder.put(failures[pair].ravel(), np.repeat(z, count), load.ravel())
    workloads = np.zeros((0, k), int)
    if instance.lower.any() or np.isfinite(instance.upper).any():
        upper = np.minimum(instance.upper, 2 * instance.workload.sum())
        sides = []
        for sign, bound in ((1.0, upper), (-1.0, instance.lower)):
            sides.append(builder.rows(k, -np.inf, sign * bound * (opened is None)))
            builder.put(sides[-1][server], z, sign * instance.workload[point])
            builder.put(sides[-1], slack, -1.0)
            if opened is not None:
                builder.put(sides[-1], opened, -sign * bound)
        workloads = np.array(sides)
    return ProgramRows(points, defined, workloads, pairs, failures)


def solve_relaxed(program: Program, run: Run) -> tuple[float, Floats, Floats] | None:
    """The value, the solution, and the rows' duals of a program with = and <= rows."""
    run.work += 0.01 + 4e-6 * program.matrix.nnz
    equal, matrix = program.row_lower == program.row_upper, program.matrix
    limits = program.row_upper
    found = linprog(
        program.cost, matrix[~equal], limits[~equal], matrix[equal], limits[equal], method="highs"
    )
    if found.status != 0:
        return None
    duals = np.zeros(len(limits))
    duals[equal], duals[~equal] = found.eqlin.marginals, found.ineqlin.marginals
    return float(found.fun), found.x, duals
