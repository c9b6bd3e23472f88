"""Shares the points among given servers, by generating both the columns and the periods that bind.

Few periods bind, so a period joins the program only once a solution overloads a server in it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints, first_of_each, smallest, totals
from ...programs.program import Builder
from ...search.run import Run
from .program import NONE, Columns, LoadInstance, build, solve_relaxed

# In units of a typical point's load or cost.
TOLERANCE = 1e-7
MOST_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class Shares:
    instance: LoadInstance
    columns: Columns
    share: Floats
    #: Those in the program.
    periods: Ints
    #: (k, periods) the price of a unit of load at each server, and (k,) that of workload.
    price: Floats
    workload_price: Floats
    #: (k, k, periods) that of a unit which moves from a failed server to a standby.
    standby_price: Floats
    #: (n,) each point's cost at these prices.
    point_price: Floats

    @property
    def cost(self) -> float:
        return float(self.instance.cost_of(self.columns) @ self.share)

    @property
    def workloads(self) -> Floats:
        carried = self.instance.workload[self.columns.point] * self.share
        return totals(self.columns.server, carried, len(self.instance.capacity))

    @cached_property
    def excess(self) -> Floats:
        """(k,) how far each server is from its limits, at worst."""
        instance, load = self.instance, self.workloads
        over = instance.overloads(self.columns, self.share).max(axis=1)
        return np.maximum.reduce([over, load - instance.upper, instance.lower - load, 0 * load])

    @property
    def is_feasible(self) -> bool:
        return bool(self.excess.max() <= TOLERANCE)

    @property
    def value(self) -> float:
        return self.cost + self.instance.penalty * float(self.excess.sum())


def cheapest_columns(instance: LoadInstance, run: Run) -> tuple[Columns, Ints]:
    """A column for each point that has one, and the points that have none."""
    (n, k), server = instance.cost.shape, instance.cost.argmin(axis=1)
    nearest = Columns(np.arange(n), server, np.full(n, NONE))
    if instance.may_stand_by is not None:
        none = np.zeros((k, 0)), np.zeros(k), np.zeros((k, k, 0)), np.zeros(n)
        found = priced_columns(
            Shares(instance, nearest, np.ones(n), np.arange(0), *none), np.inf, run
        )[0]
        nearest = found.where(first_of_each(found.point, instance.cost_of(found)))
    nearest = nearest.where(np.isfinite(instance.cost_of(nearest)))
    return nearest, np.setdiff1d(np.arange(n), nearest.point)


def allocate(instance: LoadInstance, columns: Columns, periods: Ints, run: Run) -> Shares | None:
    """The best fractional shares. The `columns` to begin with hold every point."""
    k, shares, value = len(instance.capacity), None, np.inf
    for _ in range(MOST_ROUNDS):
        run.poll()
        builder = Builder()
        rows = build(instance, columns, periods, False, builder)
        if (solved := solve_relaxed(builder.program(), run)) is None:
            return shares
        share, duals = solved[1][: len(columns.point)], solved[2]
        standby_price = np.zeros((k * k * (instance.may_stand_by is not None), len(periods)))
        standby_price[rows.pairs] = -duals[rows.failures]
        used = share > 1e-9
        shares = Shares(
            instance,
            columns.where(used),
            share[used],
            periods,
            -duals[rows.loads],
            -np.subtract(*duals[rows.workloads]) if len(rows.workloads) else np.zeros(k),
            standby_price.reshape(-1, k, len(periods)),
            duals[rows.points],
        )
        more = binding_periods(shares)
        found, reduced = priced_columns(shares, -TOLERANCE, run)
        run.work += 2e-8 * instance.cost.size
        if not len(more) and (
            -np.minimum(_least(found, reduced, len(instance.loads)), 0).sum() <= 1e-4 * solved[0]
            or (run.expired() and shares.is_feasible)
        ):
            break
        # While a server is overloaded, all its points want to leave. The cheapest moves go first.
        detour = (
            instance.cost_of(found)
            - totals(shares.columns.point, instance.cost_of(shares.columns) * shares.share, 0)[
                found.point
            ]
        )
        dearness = np.maximum(detour, 0) / (np.maximum(detour, 0) - reduced)
        # Unused columns go only after real progress, so that the rounds cannot cycle.
        columns, value = shares.columns if solved[0] < 0.99 * value else columns, solved[0]
        columns = columns.union(found.where(smallest(dearness, 20 * k + len(instance.loads) // 6)))
        periods = np.union1d(periods, more)
    return shares


def binding_periods(shares: Shares) -> Ints:
    """For each server, its worst period, if that is worse than those in the program."""
    over = shares.instance.overloads(shares.columns, shares.share)
    known = np.maximum(over[:, shares.periods].max(axis=1), 0.0)
    return np.unique(over.argmax(axis=1)[over.max(axis=1) > known + TOLERANCE])


def _least(columns: Columns, values: Floats, count: int) -> Floats:
    least, first = np.zeros(count), first_of_each(columns.point, values)
    least[columns.point[first]] = values[first]
    return least


def priced_columns(
    shares: Shares, below: float, run: Run, standbys: int = 1
) -> tuple[Columns, Floats]:
    """Columns with a reduced cost below this: for each point its best servers and standbys."""
    instance, loads = shares.instance, shares.instance.loads[:, shares.periods]
    reduced = instance.cost + loads @ shares.price.T - shares.point_price[:, None]
    reduced += instance.workload[:, None] * shares.workload_price
    rank = min(4, reduced.shape[1]) - 1
    near = reduced <= np.partition(reduced, rank, axis=1)[:, [rank]]
    point, server = np.nonzero(near & (reduced < below))
    if instance.may_stand_by is None:
        return Columns(point, server, np.full(len(point), NONE)), reduced[point, server]
    columns, peak = shares.columns, instance.loads.max(axis=1)
    carried = totals(columns.server, peak[columns.point] * shares.share, len(instance.capacity))
    spare = np.clip(instance.capacity.min(axis=1) - carried, 1.0, peak.sum())
    parts = [(*np.zeros((3, 0), int), np.zeros(0))]
    for failed in np.unique(server).tolist():
        own = point[server == failed]
        total = reduced[own, failed, None] + loads[own] @ shares.standby_price[failed].T
        total[~instance.may_stand_by[own] | (instance.place == instance.place[failed])] = np.inf
        # Most standbys have no price. Among those, one is drawn in proportion to its spare room.
        draw = 1e-9 * np.tanh(run.random.exponential(size=total.shape) / spare)
        for standby in np.argsort(total + draw, axis=1)[:, :standbys].T:
            parts.append(
                (own, np.full(len(own), failed), standby, total[np.arange(len(own)), standby])
            )
    *found, value = map(np.concatenate, zip(*parts))
    return Columns(*found).where(value < below), value[value < below]
