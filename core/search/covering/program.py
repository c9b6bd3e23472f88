"""Covering as an integer program.

With x[s] = 1 for an open server, an unserved first copy u[i] <= 1 and backups v[i] <= q[i] - 1:

    sum of x[s] within reach of i  +  u[i] + v[i]  >=  q[i]
    least <= sum x[s] <= most,     sum cost[s] * x[s] <= budget

This is the model of Church and ReVelle (1974). Under limits, or where sites share a place, shares
y[i, s] <= x[s] stand in for the x[s] of the first row.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, pair_keys, ranks
from ...programs.program import Builder, Program
from ..run import Run
from .instance import Choice, CoveringInstance


class CoverProgram:
    def __init__(self, cover: CoveringInstance, least: int, most: int) -> None:
        self.cover, points, sites = cover, cover.points, cover.sites
        self._site = np.repeat(np.arange(cover.m), sites.slots)
        builder = Builder()
        self._opened = opened = builder.variables(np.zeros(len(self._site)), 1.0, True)
        first = builder.variables(np.zeros(cover.n), 1.0, False)
        critical = np.flatnonzero(points.copies > 1)
        backups = builder.variables(np.zeros(len(critical)), points.copies[critical] - 1, False)
        builder.put(builder.rows(1, least, most), opened, 1.0)
        fixed = opened[sites.fixed[self._site]]
        builder.put(builder.rows(len(fixed), 1.0, 1.0), fixed, 1.0)
        if cover.budget < math.inf:
            unit = float(sites.cost.max()) or 1.0
            row = builder.rows(1, -math.inf, cover.budget / unit)
            builder.put(row, opened, sites.cost[self._site] / unit)
        twins = np.flatnonzero(ranks(self._site) > 0)
        _at_most(builder, opened[twins], opened[twins - 1])
        pairs = cover.reach[:, self._site].tocoo()
        self._point, self._server = pairs.row, pairs.col
        self._shares = None
        if cover.limited or cover.stacked:
            served = builder.rows(cover.n, points.copies, points.copies)
            self._shares = self._add_shares(builder)
            builder.put(served[pairs.row], self._shares, 1.0)
        else:
            served = builder.rows(cover.n, points.copies, math.inf)
            alone = ranks(self._site)[pairs.col] == 0
            builder.put(served[pairs.row[alone]], opened[pairs.col[alone]], 1.0)
        builder.put(served, first, 1.0)
        builder.put(served[critical], backups, 1.0)
        self._program = builder.program()
        #: Objectives: the number of servers, and the worth of unserved first copies and backups.
        self.servers, self.first, self.backups = np.zeros((3, len(self._program.cost)))
        self.servers[opened], self.first[first] = 1.0, points.first
        self.backups[backups] = points.backup[critical]

    def cap(self, objective: Floats, most: float) -> None:
        """From now on, keep an objective at or below a value."""
        program, unit = self._program, _unit(objective)
        if most <= 0:
            self._program = replace(program, upper=np.where(objective > 0, 0.0, program.upper))
            return
        self._program = replace(
            program,
            matrix=sparse.vstack([program.matrix, sparse.csr_matrix(objective / unit)], "csr"),
            row_lower=np.append(program.row_lower, -math.inf),
            row_upper=np.append(program.row_upper, most / unit + 1e-7),
        )

    def of(self, objective: Floats, nodes: int = 0) -> Program:
        return replace(self._program, cost=objective / _unit(objective), nodes=nodes)

    def minimise(
        self, objectives: Sequence[Floats], nodes: int, run: Run
    ) -> tuple[Choice | None, int]:
        """The best choice by these objectives in turn, and how many of them are proved.

        Without a choice, a proof is that there is none.
        """
        choice, proofs = None, 0
        for number, objective in enumerate(objectives):
            if choice is None or objective.any():
                outcome = run.solve(self.of(objective, nodes))
                if outcome.values is None:
                    return choice, proofs + (choice is None and outcome.proved)
                if not outcome.proved:
                    return choice or self.choice(outcome.values), proofs
                choice = self.choice(outcome.values)
                value = float((objective * outcome.values).sum())
                self.cap(objective, value * (1 + 1e-7) if value > 1e-9 * _unit(objective) else 0)
            proofs = number + 1
        return choice, proofs

    def choice(self, values: Floats) -> Choice:
        cover, points = self.cover, self.cover.points
        is_open = values[self._opened] > 0.5
        share = is_open[self._server] * (ranks(self._site)[self._server] == 0) * 1.0
        rows = None
        if self._shares is not None:
            share = np.clip(values[self._shares], 0, 1) * is_open[self._server]
            share = share if cover.fractional else np.round(share)
            used = share > 1e-9
            server = (np.cumsum(is_open) - 1)[self._server[used]]
            rows = (points.rows[self._point[used]], server, share[used])
        held = np.minimum(np.bincount(self._point, share, cover.n), points.copies)
        first = np.minimum(held, 1.0)
        served = (
            float((points.first * first).sum()),
            float((points.backup * (held - first)).sum()),
        )
        return Choice(cover.sites.columns[self._site[is_open]], served, rows)

    def _add_shares(self, builder: Builder) -> Ints:
        cover, point, server, site = self.cover, self._point, self._server, self._site
        shares = builder.variables(np.zeros(len(point)), 1.0, not cover.fractional)
        _at_most(builder, shares, self._opened[server])
        unit = _unit(cover.points.workload)
        for limit, low, high in (
            (cover.sites.lower[site], 0.0, math.inf),
            (cover.sites.upper[site], -math.inf, 0.0),
        ):
            binds = np.isfinite(limit) & ((limit > 0) | (high == 0))
            rows = np.zeros(len(site), int)
            rows[binds] = builder.rows(int(binds.sum()), low, high)
            builder.put(rows[binds], self._opened[binds], -limit[binds] / unit)
            pair = binds[server]
            builder.put(rows[server[pair]], shares[pair], cover.points.workload[point[pair]] / unit)
        critical = np.flatnonzero(cover.points.copies[point] > 1)
        place = cover.sites.place
        spots = pair_keys(point[critical], place[site[server[critical]]], int(place.max()) + 1)
        distinct, spot = np.unique(spots, return_inverse=True)
        builder.put(builder.rows(len(distinct), -math.inf, 1.0)[spot], shares[critical], 1.0)
        return shares


def _at_most(builder: Builder, small: Ints, large: Ints) -> None:
    rows = builder.rows(len(small), -math.inf, 0.0)
    builder.put(rows, small, 1.0)
    builder.put(rows, large, -1.0)


def _unit(values: Floats) -> float:
    """Solvers judge in absolute terms, so numbers are brought to about 1."""
    return float(values[values > 0].mean()) if values.any() else 1.0
