"""From a valid solution to a plan: settles what the objective leaves open, and numbers servers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, frozen
from ..model.nearest import nearest_shares
from ..model.plan import Plan
from ..model.problem import Problem
from .instance import TINY_WEIGHT, Instance
from .solution import Solution


def to_plan(problem: Problem, solution: Solution) -> Plan:
    solution = use_spare_room(solution)
    instance = solution.instance
    sites = instance.columns[solution.sites]
    seniority = np.full(problem.costs.shape[1], len(problem.existing))
    seniority[problem.existing] = np.arange(len(problem.existing))
    order = np.lexsort((sites, seniority[sites]))
    busy = instance.workload[solution.point] > 0
    rows = (
        instance.rows[solution.point[busy]],
        np.argsort(order)[solution.server[busy]],
        solution.share[busy],
    )
    # Points that use no capacity simply take their nearest servers.
    idle = np.flatnonzero(problem.workload == 0)
    nearest = nearest_shares(problem, sites[order], idle, problem.max_distance)
    plan = Plan.of(problem, sites[order], *(np.concatenate(part) for part in zip(rows, nearest)))
    return replace(plan, price_hint=frozen(solution.prices[order]))


def from_plan(instance: Instance, plan: Plan | None) -> Solution | None:
    """The plan as a solution, if it has the instance's number of servers, on its sites."""
    if plan is None or len(plan.sites) != instance.k:
        return None
    if not np.isin(plan.sites, instance.columns).all():
        return None
    sites, kept = np.searchsorted(instance.columns, plan.sites), np.isin(plan.point, instance.rows)
    rows = np.searchsorted(instance.rows, plan.point[kept]), plan.server[kept], plan.share[kept]
    found = Solution(instance, sites, *rows, np.zeros(instance.k))
    split = not instance.fractional and (found.share != 1).any()
    keeps_existing = instance.fixed[sites].sum() == instance.fixed.sum()
    usable = keeps_existing and found.consistent and np.isfinite(found.cost) and not split
    return found if usable else None


def use_spare_room(solution: Solution) -> Solution:
    """Weightless points move to the nearest server with room; unserved ones take what is left."""
    instance, room = solution.instance, _Loads(solution)
    fits = instance.workload * (not instance.fractional) <= (room.upper - room.loads).max() + 1e-10
    wanting = (instance.weight <= TINY_WEIGHT) | ((solution.missing > 0) & fits)
    points = np.flatnonzero(wanting & (instance.workload > 0))
    if not len(points) or not instance.limited:
        return solution
    taken = np.isin(solution.point, points)
    held: dict[int, dict[int, float]] = {point: {} for point in points.tolist()}
    for point, server, share in zip(
        solution.point[taken], solution.server[taken], solution.share[taken]
    ):
        held[point][server] = share
    # First copies before backups, and the most worth first.
    order = np.lexsort((-instance.worth[points], (instance.copies - solution.missing)[points] >= 1))
    for point in points[order].tolist():
        room.settle(point, held[point])
    rows = [(p, s, share) for p, shares in held.items() for s, share in shares.items()]
    new = np.array([row for row in rows if row[2] > 1e-12]).reshape(-1, 3)
    return replace(
        solution,
        point=np.concatenate([solution.point[~taken], new[:, 0].astype(int)]),
        server=np.concatenate([solution.server[~taken], new[:, 1].astype(int)]),
        share=np.concatenate([solution.share[~taken], new[:, 2]]),
    )


class _Loads:
    """Keeps the loads up to date while points move one at a time."""

    def __init__(self, solution: Solution) -> None:
        self.instance, self.sites, self.loads = (
            solution.instance,
            solution.sites,
            solution.loads.copy(),
        )
        self.lower, self.upper = self.instance.lower[self.sites], self.instance.upper[self.sites]
        self.place = self.instance.place[self.sites]

    def settle(self, point: int, shares: dict[int, float]) -> None:
        """Place the point's missing copies, then move its shares nearer, wherever there is room."""
        workload, least = self.instance.workload[point], 1e-6 if self.instance.fractional else 1.0
        cost = self.instance.block(np.array([point]), self.sites)[0]
        for source in (None, *shares):
            nearer = cost < (np.inf if source is None else cost[source])
            while (amount := self._movable(point, shares, source)) >= least:
                free = self._free(workload, shares, source)
                options = np.flatnonzero((free >= least) & nearer)
                if not len(options):
                    break
                target = int(options[cost[options].argmin()])
                moved = min(amount, free[target]) if self.instance.fractional else 1.0
                for server, change in ((target, moved), (source, -moved)):
                    if server is not None:
                        shares[server] = shares.get(server, 0.0) + change
                        self.loads[server] += change * workload

    def _movable(self, point: int, shares: dict[int, float], source: int | None) -> float:
        """The share that may leave a server or, without one, that is missing."""
        if source is None:
            return self.instance.copies[point] - sum(shares.values())
        surplus = (self.loads[source] - self.lower[source]) / self.instance.workload[point]
        return min(shares[source], surplus + 1e-12)

    def _free(self, workload: float, shares: dict[int, float], source: int | None) -> Floats:
        """(k,) the share that each server could add: within its limit, and 1 at most a place."""
        at_place = np.zeros(len(self.sites))
        for server, share in shares.items():
            at_place[self.place == self.place[server]] += share * (server != source)
        return np.minimum((self.upper - self.loads) / workload + 1e-12, 1 - at_place)
