"""Backups belong to no territory, but add to loads. They stay while the territories are sought."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints, chunks, pair_keys, totals
from ...model.plan import Plan
from ...search.run import Run
from .instance import TerritoryInstance
from .partition import Partition


@dataclass(frozen=True, eq=False)
class Backups:
    point: Ints
    server: Ints


NO_BACKUPS = Backups(np.zeros(0, int), np.zeros(0, int))


def with_backups(
    solution: Partition, instance: TerritoryInstance, plan: Plan | None, run: Run, relieve: bool
) -> tuple[Partition, Backups]:
    """Back each critical point up beyond its own server. With `relieve`, mind the limits.

    A point's nearest server is its primary one. So on the result's instance no server moves, and a
    critical point may only go to servers that are nearer than its backups.
    """
    problem, m = instance.problem, len(instance.columns)
    backups = _chosen(solution, instance, plan)
    if relieve or (plan is None and problem.allow_unserved):
        backups = _relieved(_loaded(solution, instance, backups), backups, run)
    max_distance = instance.max_distance.copy()
    distance = problem.costs.pairs(backups.point, solution.sites[backups.server])
    np.minimum.at(max_distance, backups.point, np.nextafter(distance, -1))
    still = replace(
        instance, max_distance=max_distance, free=np.zeros(m, bool), fixed=np.ones(m, bool)
    )
    return _loaded(solution, still, backups), backups


def _chosen(solution: Partition, instance: TerritoryInstance, plan: Plan | None) -> Backups:
    """As in `plan` if possible, else the nearest."""
    problem, sites = instance.problem, solution.sites
    critical = np.flatnonzero((problem.copies > 1) & (solution.owner < solution.k))
    m, place = problem.costs.shape[1], problem.place[sites]
    planned = critical[:0] if plan is None else pair_keys(plan.point, plan.sites[plan.server], m)
    found = [(critical[:0], critical[:0])]
    for points in chunks(critical, solution.k):
        distance, row = problem.costs.block(points, sites), np.arange(len(points))
        usual = np.isin(pair_keys(points[:, None], sites, m), planned) | (plan is None)
        beyond = distance > distance[row, solution.owner[points], None]
        # If too few servers lie beyond its own, the point takes the furthest and has to move.
        rank = np.where(beyond, distance, -distance)
        rank += 2 * problem.costs.longest * (~usual + 3 * ~beyond)
        rank[_closed(instance, points, sites, distance)] = np.inf
        rank[problem.allow_unserved & ~(usual & beyond)] = np.inf
        for held in range(1, int(problem.copies[points].max())):
            best = rank.argmin(axis=1)
            used = (problem.copies[points] > held) & np.isfinite(rank[row, best])
            found.append((points[used], best[used]))
            rank[place == place[best, None]] = np.inf
    return Backups(*(np.concatenate(part) for part in zip(*found)))


def _relieved(solution: Partition, backups: Backups, run: Run) -> Backups:
    """Move one backup after another to where it lessens the breach most.

    Where points may go unserved, one that fits nowhere is given up.
    """
    instance, sites, server = solution.instance, solution.sites, backups.server.copy()
    loads, place = solution.loads.copy(), instance.problem.place[sites]
    lower, upper = instance.lower[sites], instance.upper[sites]
    order, kept = np.argsort(backups.point, kind="stable"), np.ones(len(server), bool)
    for own in np.split(order, np.flatnonzero(np.diff(backups.point[order])) + 1):
        if not len(own) or not instance.penalties(loads, lower, upper).any() or run.expired():
            break
        point = backups.point[own[:1]]
        distance, cost = instance.problem.costs.block(point, sites), instance.block(point, sites)[0]
        closed = _closed(instance, point, sites, distance) | (
            distance <= distance[:, solution.owner[point]]
        )
        load = instance.amounts[point] * (np.arange(loads.shape[1]) == 0)
        for at in own:
            loads[server[at]] -= load[0]
            added = instance.penalties(loads + load, lower, upper) - instance.penalties(
                loads, lower, upper
            )
            usable = ~closed[0] & ~np.isin(place, place[server[own[own != at]]])
            if instance.problem.allow_unserved:
                usable &= loads[:, 0] + load[0, 0] <= upper[:, 0]
                kept[at] = usable.any()
            if usable.any():
                server[at] = np.where(usable, added + cost, np.inf).argmin()
            loads[server[at]] += load[0] * kept[at]
        run.work += 1e-4 * len(own)
    return Backups(backups.point[kept], server[kept])


def _closed(instance: TerritoryInstance, points: Ints, sites: Ints, distance: Floats) -> Bools:
    """(points, sites) the pairs that are out of reach, or in two groups."""
    apart = instance.group[points, None] != instance.site_group[sites]
    return apart | (distance > instance.max_distance[points, None])


def _loaded(solution: Partition, instance: TerritoryInstance, backups: Backups) -> Partition:
    loads = np.zeros_like(solution.backup_loads)
    loads[:, 0] = totals(backups.server, instance.amounts[backups.point, 0], solution.k)
    return replace(solution, instance=instance, backup_loads=loads)
