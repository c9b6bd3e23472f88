"""Local search: it alternates between assigning points and relocating servers (Maranzana 1964)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Ints, smallest
from ...search.budget import Budget
from ...search.operators import Operator
from ...search.run import Run
from .border_lp import shift_borders, with_duals
from .exchange import exchange
from .params import LocalSearchParams
from .partition import Partition, better

# Of a territory's sites, this many are tried around its centroid, and as many around its server.
SHORTLIST = 5


def rebalance(solution: Partition, params: LocalSearchParams, run: Run) -> Partition:
    """Shift the borders until the linear program's breach and cost have not fallen twice in a row.

    The result is rounded, so it may be worse than `solution` until a descent has followed.
    """
    best, idle, depth, breach, cost = solution, 0, 2, np.inf, np.inf
    usual_depth = max(2, int(np.sqrt(solution.instance.even) / 4))
    while idle < 2 and not (run.expired() and breach < 1e-6):
        found = shift_borders(solution, run, depth)
        if found is None:
            break
        solution, optimum = relocate(found[0], run), found[1]
        closer = optimum.breach < 0.97 * breach - 1e-6
        cheaper = optimum.cost < cost * (1 - 5 * params.min_gain)
        idle = 0 if closer or (cheaper and optimum.breach <= breach + 1e-6) else idle + 1
        if optimum.breach <= 1.001 * breach + 1e-6 and (closer or optimum.cost < cost):
            best, breach, cost = solution, optimum.breach, optimum.cost
        depth = 2 * min(depth, usual_depth) if optimum.breach > 1e-6 else usual_depth
    return best


def descend(
    solution: Partition,
    params: LocalSearchParams,
    run: Run,
    patience: int | None = None,
    work: float = np.inf,
) -> Partition:
    """Exchange points and relocate servers, until that stops gaining. The result is no worse."""
    budget, patience = Budget(run, work), params.patience if patience is None else patience
    solution, idle = with_duals(solution, run), 0
    while idle < patience * (1 if solution.valid else params.repair_factor):
        # A first valid plan is needed even after the time limit.
        if budget.exhausted() and (solution.valid or idle):
            break
        found = better(solution, exchange(solution, params, run, idle))
        if found is not solution:
            found = better(found, relocate(found, run, _changed_servers(solution, found)))
        penalty = solution.penalty if solution.admissible else solution.value
        gained = solution.value - found.value > params.min_gain * found.cost + 0.01 * penalty
        if gained and (found.sites != solution.sites).any():
            found = with_duals(found, run)
        solution, idle = found, 0 if gained else idle + 1
    return solution


class LongDescent(Operator[Partition]):
    """A round draws only a few points of each border, so a good exchange may take many rounds."""

    def __init__(self, params: LocalSearchParams, budget: Budget) -> None:
        super().__init__(expected_gain=params.min_gain / 2, expected_work=budget.work / 5 + 1e-3)
        self.params, self.budget = params, budget

    def apply(self, incumbent: Partition, run: Run) -> Partition | None:
        self.expected_gain = 0.0
        if not incumbent.valid:
            return None
        return descend(incumbent, self.params, run, incumbent.instance.n // 4, self.budget.left)


def relocate(solution: Partition, run: Run, servers: Ints | None = None) -> Partition:
    """Move these servers, or all, to the best free site whose home they hold."""
    instance, sites = solution.instance, solution.sites.copy()
    usable = instance.free & (instance.home >= 0)
    usable[sites] = False
    usable = np.flatnonzero(usable)
    options = solution.by_server(usable, solution.owner[instance.home[usable]])
    for server in range(solution.k) if servers is None else servers.tolist():
        if instance.fixed[sites[server]] or not len(options[server]):
            continue
        own = solution.members[server]
        tried = np.append(sites[server], _shortlist(solution, server, options[server]))
        cost = instance.block(own, tried).sum(axis=0)
        limits = instance.lower[tried], instance.upper[tried]
        penalties = instance.penalties(solution.loads[server], *limits)
        sites[server] = tried[(cost + (penalties - penalties[0])).argmin()]
        run.work += 1e-4 + 2e-8 * len(own) * len(tried)
    return solution if (sites == solution.sites).all() else replace(solution, sites=sites)


def _shortlist(solution: Partition, server: int, options: Ints) -> Ints:
    instance, costs = solution.instance, solution.instance.problem.costs
    if costs.points is None or costs.sites is None or len(options) <= 6 * SHORTLIST:
        return options
    members = solution.members[server]
    weight, positions = instance.weight[members], costs.sites[instance.columns[options]]
    centroid = weight @ costs.points[instance.rows[members]] / weight.sum()
    around = (centroid, costs.sites[instance.columns[solution.sites[server]]])
    near = [smallest(((positions - spot) ** 2).sum(axis=1), SHORTLIST) for spot in around]
    return options[np.union1d(*near)]


def _changed_servers(before: Partition, after: Partition) -> Ints:
    moved = before.owner != after.owner
    servers = np.union1d(before.owner[moved], after.owner[moved])
    return servers[servers < before.k]
