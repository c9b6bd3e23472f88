"""Backups belong to no territory, but add to loads. They are placed first, and then stay."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Ints, chunks, pair_keys, totals
from ...model.plan import Plan
from .ground import Ground
from .layout import Layout


@dataclass(frozen=True, eq=False)
class Backups:
    point: Ints
    server: Ints


def with_backups(layout: Layout, ground: Ground, plan: Plan | None) -> tuple[Layout, Backups]:
    """Back each critical point up beyond its own server: as in `plan` if possible, else nearest.

    A point's nearest server is its primary one. So on the result's ground no server moves, and a
    critical point may only go to servers that are nearer than its backups.
    """
    problem, sites = ground.problem, layout.sites
    critical = np.flatnonzero((problem.copies > 1) & (layout.owner < layout.k))
    if not len(critical):
        return layout, Backups(critical, critical)
    m, place, ceiling = problem.costs.shape[1], problem.place[sites], ground.ceiling.copy()
    planned = critical[:0] if plan is None else pair_keys(plan.point, plan.sites[plan.server], m)
    found = []
    for points in chunks(critical, layout.k):
        distance, row = problem.costs.block(points, sites), np.arange(len(points))
        usual = np.isin(pair_keys(points[:, None], sites, m), planned)
        beyond = distance > distance[row, layout.owner[points], None]
        # If too few servers lie beyond its own, the point takes the furthest and has to move.
        rank = np.where(beyond, distance, -distance) + 2 * problem.costs.longest * (
            ~usual + 3 * ~beyond
        )
        closed = (distance > ceiling[points, None]) | (
            ground.group[points, None] != ground.site_group[sites]
        )
        rank[closed | (problem.allow_unserved & ~(usual & beyond))] = np.inf
        for held in range(1, int(problem.copies[points].max())):
            best = rank.argmin(axis=1)
            used = (problem.copies[points] > held) & np.isfinite(rank[row, best])
            found.append((points[used], best[used]))
            nearer = np.nextafter(distance[row, best][used], -1)
            ceiling[points[used]] = np.minimum(ceiling[points[used]], nearer)
            rank[place == place[best, None]] = np.inf
    point, server = (np.concatenate(part) for part in zip(*found))
    base = np.zeros_like(layout.base)
    base[:, 0] = totals(server, ground.amounts[point, 0], layout.k)
    still = replace(ground, ceiling=ceiling, free=np.zeros(m, bool), fixed=np.ones(m, bool))
    return replace(layout, ground=still, base=base), Backups(point, server)
