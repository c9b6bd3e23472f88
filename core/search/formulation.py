"""The instance as one integer program, on any choice of sites and pairs.

With x[s] = 1 for an open server s, a share y[i, s], and unserved copies u[i]:

    minimise   sum cost[i, s] * y[i, s] + penalty[i] * u[i]
    such that  sum_s x[s] = k
               sum_s y[i, s] + u[i] = q[i]
               L[s] * x[s] <= sum_i w[i] * y[i, s] <= U[s] * x[s]
               y[i, s] <= x[s]
               sum of y[i, s] over the servers at one place <= 1

This is equation 1 of Lähderanta et al. (2021), with the choice of sites made explicit as in the
capacitated p-median problem.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, pair_keys, ranks
from ..programs.program import Builder
from .allocation import allocate
from .instance import Instance
from .nearby import cheapest
from .run import Run
from .solution import Solution, better

# The relative gap at which a search's small programs stop.
SEARCH_GAP = 1e-5


@dataclass(frozen=True, eq=False)
class Formulation:
    instance: Instance
    builder: Builder
    #: The instance's cost of one unit of the program's objective.
    scale: float
    #: The site of each possible server, and each pair's point and possible server.
    sites: Ints
    point: Ints
    server: Ints
    #: The variables x, y, and u for first copies and for backups (empty unless allowed).
    opened: Ints
    shares: Ints
    first: Ints
    backups: Ints

    def solution(self, values: Floats, run: Run) -> Solution:
        """The solution that these values of the variables stand for."""
        is_open = values[self.opened] > 0.5
        used = (values[self.shares] > (0.5 if self.instance.single_source else 1e-9)) & is_open[
            self.server
        ]
        server = (np.cumsum(is_open) - 1)[self.server[used]]
        share = np.ones(len(server)) if self.instance.single_source else values[self.shares][used]
        sites = self.sites[is_open]
        solution = Solution(
            self.instance, sites, self.point[used], server, share, np.zeros(len(sites))
        )
        # Solvers write few digits, so fractional shares are worked out again.
        return (
            solution
            if self.instance.single_source
            else allocate(self.instance, sites, run, solution)
        )


def formulate(
    instance: Instance, sites: Ints, forced: Bools, point: Ints, server: Ints
) -> Formulation:
    """`sites` has a site once for each server it may hold, in a row; `forced` ones are open."""
    cost = instance.pairs(point, sites[server])
    point, server, cost = (values[np.isfinite(cost)] for values in (point, server, cost))
    # Solvers judge optimality in absolute terms, so the cheap pairs must not be minute.
    cheap = float(np.quantile(cost[cost > 0], 0.1)) if (cost > 0).any() else 1.0
    scale = max(cheap, float(cost.max(initial=0.0)) * 1e-8)
    builder = Builder()
    opened = builder.variables(np.zeros(len(sites)), 1.0, True)
    shares = builder.variables(cost / scale, 1.0, instance.single_source)
    builder.put(builder.rows(1, instance.k, instance.k), opened, 1.0)
    builder.put(builder.rows(int(forced.sum()), 1.0, 1.0), opened[forced], 1.0)
    served = builder.rows(instance.n, instance.copies, instance.copies)
    builder.put(served[point], shares, 1.0)
    first = backups = np.zeros(0, int)
    if instance.allow_unserved:
        first = builder.variables(instance.first_penalty / scale, 1.0, False)
        backups = builder.variables(instance.backup_penalty / scale, instance.copies - 1, False)
        builder.put(served, first, 1.0)
        builder.put(served, backups, 1.0)
    for limit, low, high in ((instance.lower, 0.0, math.inf), (instance.upper, -math.inf, 0.0)):
        binds = np.isfinite(limit[sites]) & ((limit[sites] > 0) | (high == 0))
        rows = np.zeros(len(sites), int)
        rows[binds] = builder.rows(int(binds.sum()), low, high)
        builder.put(rows[binds], opened[binds], -limit[sites[binds]])
        pair = binds[server]
        builder.put(rows[server[pair]], shares[pair], instance.workload[point[pair]])
    optional = np.flatnonzero(~forced[server])
    _at_most(builder, shares[optional], opened[server[optional]])
    twins = np.flatnonzero(ranks(sites) > 0)
    _at_most(builder, opened[twins], opened[twins - 1])
    critical = np.flatnonzero(instance.copies[point] > 1)
    spot = instance.place_keys(point[critical], sites[server[critical]])
    _, group, sizes = np.unique(spot, return_inverse=True, return_counts=True)
    stacked = sizes[group] > 1
    rows = builder.rows(int((sizes > 1).sum()), -math.inf, 1.0)
    builder.put(rows[(np.cumsum(sizes > 1) - 1)[group[stacked]]], shares[critical[stacked]], 1.0)
    return Formulation(
        instance, builder, scale, sites, point, server, opened, shares, first, backups
    )


def _at_most(builder: Builder, small: Ints, large: Ints) -> None:
    rows = builder.rows(len(small), -math.inf, 0.0)
    builder.put(rows, small, 1.0)
    builder.put(rows, large, -1.0)


def allocate_whole(solution: Solution, run: Run, nodes: int, pairs_per_server: float) -> Solution:
    """The integer program for the solution's servers, on the pairs of least reduced cost."""
    instance, sites, k = solution.instance, solution.sites, len(solution.sites)
    relaxed = allocate(instance, sites, run, solution)
    budget = int(pairs_per_server * k)
    count = instance.most_copies + 3 + budget // instance.n
    servers, priced = cheapest(instance, sites, relaxed.prices, count)
    last = np.minimum(instance.copies.astype(int), priced.shape[1]) - 1
    point, column = np.nonzero(np.isfinite(priced))
    gap = np.maximum(priced[point, column] - priced[point, last[point]], 0)
    keep = np.argsort(gap, kind="stable")[: int(instance.copies.sum()) + budget]
    if solution.valid:
        keep = keep[gap[keep] <= solution.value - relaxed.value]
    keys = [pair_keys(point[keep], servers[point[keep], column[keep]], k)]
    pairs = np.unique(
        np.concatenate(keys + [pair_keys(d.point, d.server, k) for d in (solution, relaxed)])
    )
    # In order of site, because the formulation expects a site's servers in a row.
    order = np.argsort(sites, kind="stable")
    server = np.argsort(order)[pairs % k]
    formulation = formulate(instance, sites[order], np.ones(k, bool), pairs // k, server)
    values = run.solve(formulation.builder.program(nodes, SEARCH_GAP)).values
    return better(solution, None if values is None else formulation.solution(values, run))
