"""Kernel search (Guastaroba and Speranza 2012): the program on the sites and pairs of least
reduced cost.
"""

from __future__ import annotations

import numpy as np

from ....arrays import pair_keys, smallest, spans
from ....search.formulation import SEARCH_GAP, formulate
from ....search.run import Run
from ....search.solution import Solution, better
from ..bound.ascent import Relaxation

# The core has this many sites for each server, and pairs for each point.
SITES_PER_SERVER, PAIRS_PER_POINT = 3, 6


def solve_core(
    best: Solution, relaxation: Relaxation, run: Run, dives: int, nodes: int = 0
) -> Solution:
    """The best solution within the core, or `best`. The core always holds `best` itself.

    With `nodes`, a solver takes the program; otherwise `dives` linear programs do.
    """
    instance, pairs, knapsacks = best.instance, relaxation.pairs, relaxation.knapsacks
    slack = best.value - relaxation.bound
    excess = np.full(instance.m, np.inf)
    excess[relaxation.sites] = np.maximum(knapsacks.value - relaxation.threshold, 0)
    excess[instance.fixed] = 0.0
    favoured = smallest(excess - slack * relaxation.openness, SITES_PER_SERVER * instance.k)
    counts = np.bincount(best.sites, minlength=instance.m)
    wanted = np.minimum(np.ceil(relaxation.openness + 0.5).astype(int), instance.slots)
    favoured = favoured[excess[favoured] <= slack]
    counts[favoured] = np.maximum(counts, wanted)[favoured]

    at = np.flatnonzero(counts[relaxation.sites[pairs.site]] > 0)
    point, site = pairs.point[at], pairs.site[at]
    reduced_cost = (
        pairs.cost[at] - relaxation.multipliers[point] - knapsacks.margin[site] * pairs.workload[at]
    )
    keep = smallest(
        reduced_cost / (np.abs(relaxation.multipliers[point]) + 1e-300),
        PAIRS_PER_POINT * instance.n,
    )
    keys = [
        pair_keys(point[keep], relaxation.sites[site[keep]], instance.m),
        pair_keys(best.point, best.sites[best.server], instance.m),
    ]
    point, site = np.divmod(np.unique(np.concatenate(keys)), instance.m)

    sites = np.repeat(np.arange(instance.m), counts)
    pair, server = spans((np.cumsum(counts) - counts)[site], counts[site])
    formulation = formulate(instance, sites, instance.fixed[sites], point[pair], server)
    cutoff = (best.value - SEARCH_GAP * best.cost) / formulation.scale
    program = formulation.builder.program(nodes, SEARCH_GAP)
    values = run.solve(program).values if nodes else run.dive(program, cutoff, dives)
    return better(best, None if values is None else formulation.solution(values, run))
