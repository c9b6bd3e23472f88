"""Chooses the best k clusters from a pool: a set covering or partitioning program."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ....arrays import Floats, Ints, ranks, smallest
from ....programs.diving import Relaxed
from ....programs.program import Builder, Program
from ....search.draft import Draft, better
from ....search.formulation import SEARCH_GAP
from ....search.model import Model
from ....search.run import Run
from .clusters import Pool

# The clusters, for each server, that go on to diving and to the integer program.
DIVING_CLUSTERS, EXACT_CLUSTERS = 40, 12
# Where the linear program splits more clusters, the integer one takes seconds and finds little.
MOST_SPLIT = 110


def recombine(pool: Pool, best: Draft, run: Run, dives: int, nodes: int) -> Draft:
    """The best draft found among the pool's clusters, or `best` if none beats it.

    The linear program comes first. It often settles the matter, and otherwise it picks the
    clusters that go on: to `dives` linear programs, and then to an integer program of `nodes`.
    """
    model = best.model
    if not best.valid or run.expired():
        return best
    sites, members, cost, own = pool.distinct(best)
    scale = max(best.cost, 1e-12) / model.k / 100
    program = _program(model, sites, members, cost, scale, 0)
    vertex = Relaxed(program).solve(np.zeros(len(program.cost)), program.upper)
    run.work += 8e-3 + 2e-6 * program.matrix.nnz * max(1.0, model.n / 200)
    if vertex is None:
        return best

    def improved(keep: Ints, values: Floats | None) -> Draft:
        if values is None:
            return best
        chosen = np.repeat(keep, np.round(values[: len(keep)]).astype(int))
        return better(best, _draft(model, sites[chosen], members[chosen]))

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
            keep = smallest(merit, per_server * model.k)
            keep = np.union1d(keep[merit[keep] < cutoff - vertex.objective], own)
            program = _program(model, sites[keep], members[keep], cost[keep], scale, nodes)
            values = run.solve(program).values if exact else run.dive(program, cutoff, dives)
            best = improved(keep, values)
    return best


def _program(
    model: Model, sites: Ints, members: sparse.csr_matrix, cost: Floats, scale: float, nodes: int
) -> Program:
    builder = Builder()
    empty = np.diff(members.indptr) == 0
    chosen = builder.variables(cost / scale, np.where(empty, model.slots[sites], 1), True)
    entries = members.tocoo()
    # Without lower limits a point served too often can simply be dropped, so covering is enough.
    exactly = model.lower.any() or model.most_copies > 1
    served = builder.rows(model.n, model.copies, model.copies if exactly else math.inf)
    builder.put(served[entries.col], chosen[entries.row], 1.0)
    if model.allow_unserved:
        builder.put(served, builder.variables(model.first_penalty / scale, 1.0, False), 1.0)
        backups = builder.variables(model.backup_penalty / scale, model.copies - 1, False)
        builder.put(served, backups, 1.0)
    builder.put(builder.rows(1, model.k, model.k), chosen, 1.0)
    used, site = np.unique(sites, return_inverse=True)
    rows = builder.rows(len(used), np.where(model.fixed[used], 1.0, -math.inf), model.slots[used])
    builder.put(rows[site], chosen, 1.0)
    stacked = np.bincount(model.place, model.slots)[model.place[sites]] > 1
    risky = (model.copies[entries.col] > 1) & stacked[entries.row]
    point, cluster = entries.col[risky], entries.row[risky]
    spot = model.spots(point, sites[cluster])
    spots, group = np.unique(spot, return_inverse=True)
    builder.put(builder.rows(len(spots), -math.inf, 1.0)[group], chosen[cluster], 1.0)
    return builder.program(nodes, SEARCH_GAP)


def _draft(model: Model, sites: Ints, members: sparse.csr_matrix) -> Draft:
    entries = members.tocoo()
    point, server = entries.col.astype(int), entries.row.astype(int)
    order = np.lexsort((model.pairs(point, sites[server]), point))
    keep = order[ranks(point[order]) < model.copies[point[order]]]
    return Draft(model, sites, point[keep], server[keep], np.ones(len(keep)), np.zeros(model.k))
