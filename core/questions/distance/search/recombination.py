"""Chooses the best k clusters from a pool: a set covering or partitioning program."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ....arrays import Floats, Ints, ranks, smallest
from ....programs.diving import Relaxed
from ....programs.program import Builder, Program
from ....search.formulation import SEARCH_GAP
from ....search.instance import Instance
from ....search.run import Run
from ....search.solution import Solution, better
from .pool import Pool

# The clusters, for each server, that go on to diving and to the integer program.
DIVING_CLUSTERS, EXACT_CLUSTERS = 40, 12
# Where the linear program splits more clusters, the integer one takes seconds and finds little.
MOST_SPLIT = 110


def recombine(pool: Pool, best: Solution, run: Run, dives: int, nodes: int) -> Solution:
    """The best solution found among the pool's clusters, or `best` if none beats it.

    The linear program comes first. It often settles the matter, and otherwise it picks the
    clusters that go on: to `dives` linear programs, and then to an integer program of `nodes`.
    """
    instance = best.instance
    if not best.valid or run.expired():
        return best
    sites, members, cost, own = pool.distinct(best)
    scale = max(best.cost, 1e-12) / instance.k / 100
    program = _program(instance, sites, members, cost, scale, 0)
    vertex = Relaxed(program).solve(np.zeros(len(program.cost)), program.upper)
    run.work += 8e-3 + 2e-6 * program.matrix.nnz * max(1.0, instance.n / 200)
    if vertex is None:
        return best

    def improved(keep: Ints, values: Floats | None) -> Solution:
        if values is None:
            return best
        chosen = np.repeat(keep, np.round(values[: len(keep)]).astype(int))
        return better(best, _solution(instance, sites[chosen], members[chosen]))

    if program.admits(vertex.values):
        return improved(np.arange(len(sites)), vertex.values)
    if (np.abs(vertex.values - np.round(vertex.values)) > 1e-6).sum() > MOST_SPLIT:
        nodes = 0
    merit = (vertex.reduced - vertex.values)[: len(sites)]
    for budget, per_server, exact in (
        (dives, DIVING_CLUSTERS, False),
        (nodes, EXACT_CLUSTERS, True),
    ):
        cutoff = (best.value - SEARCH_GAP * best.cost) / scale
        if budget and vertex.objective < cutoff:
            keep = smallest(merit, per_server * instance.k)
            keep = np.union1d(keep[merit[keep] < cutoff - vertex.objective], own)
            program = _program(instance, sites[keep], members[keep], cost[keep], scale, nodes)
            values = run.solve(program).values if exact else run.dive(program, cutoff, dives)
            best = improved(keep, values)
    return best


def _program(
    instance: Instance,
    sites: Ints,
    members: sparse.csr_matrix,
    cost: Floats,
    scale: float,
    nodes: int,
) -> Program:
    builder = Builder()
    empty = np.diff(members.indptr) == 0
    chosen = builder.variables(cost / scale, np.where(empty, instance.slots[sites], 1), True)
    entries = members.tocoo()
    # Without lower limits a point served too often can simply be dropped, so covering is enough.
    exactly = instance.lower.any() or instance.most_copies > 1
    served = builder.rows(instance.n, instance.copies, instance.copies if exactly else math.inf)
    builder.put(served[entries.col], chosen[entries.row], 1.0)
    if instance.allow_unserved:
        builder.put(served, builder.variables(instance.first_penalty / scale, 1.0, False), 1.0)
        backups = builder.variables(instance.backup_penalty / scale, instance.copies - 1, False)
        builder.put(served, backups, 1.0)
    builder.put(builder.rows(1, instance.k, instance.k), chosen, 1.0)
    used, site = np.unique(sites, return_inverse=True)
    rows = builder.rows(
        len(used), np.where(instance.fixed[used], 1.0, -math.inf), instance.slots[used]
    )
    builder.put(rows[site], chosen, 1.0)
    stacked = np.bincount(instance.place, instance.slots)[instance.place[sites]] > 1
    risky = (instance.copies[entries.col] > 1) & stacked[entries.row]
    point, cluster = entries.col[risky], entries.row[risky]
    spot = instance.place_keys(point, sites[cluster])
    spots, group = np.unique(spot, return_inverse=True)
    builder.put(builder.rows(len(spots), -math.inf, 1.0)[group], chosen[cluster], 1.0)
    return builder.program(nodes, SEARCH_GAP)


def _solution(instance: Instance, sites: Ints, members: sparse.csr_matrix) -> Solution:
    entries = members.tocoo()
    point, server = entries.col.astype(int), entries.row.astype(int)
    order = np.lexsort((instance.pairs(point, sites[server]), point))
    keep = order[ranks(point[order]) < instance.copies[point[order]]]
    return Solution(
        instance, sites, point[keep], server[keep], np.ones(len(keep)), np.zeros(instance.k)
    )
