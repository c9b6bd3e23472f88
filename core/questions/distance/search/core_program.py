"""The whole model as an integer program, on the sites and pairs that the relaxation favours."""

from __future__ import annotations

import numpy as np

from ....arrays import pair_keys, smallest, spans
from ....search.bound.ascent import Relaxation
from ....search.draft import Draft, better
from ....search.formulation import SEARCH_GAP, formulate
from ....search.run import Run

# The core has this many sites for each server, and pairs for each point.
SITES_PER_SERVER, PAIRS_PER_POINT = 3, 6


def solve_core(best: Draft, relaxation: Relaxation, run: Run, dives: int, nodes: int = 0) -> Draft:
    """The best draft within the core, or `best`. The core always holds `best` itself.

    With `nodes`, a solver takes the program; otherwise `dives` linear programs do.
    """
    model, pairs, packing = best.model, relaxation.pairs, relaxation.packing
    slack = best.value - relaxation.bound
    excess = np.full(model.m, np.inf)
    excess[relaxation.sites] = np.maximum(packing.value - relaxation.threshold, 0)
    excess[model.fixed] = 0.0
    favoured = smallest(excess - slack * relaxation.openness, SITES_PER_SERVER * model.k)
    counts = np.bincount(best.sites, minlength=model.m)
    wanted = np.minimum(np.ceil(relaxation.openness + 0.5).astype(int), model.slots)
    favoured = favoured[excess[favoured] <= slack]
    counts[favoured] = np.maximum(counts, wanted)[favoured]

    at = np.flatnonzero(counts[relaxation.sites[pairs.site]] > 0)
    point, site = pairs.point[at], pairs.site[at]
    lean = pairs.cost[at] - relaxation.payments[point] - packing.margin[site] * pairs.workload[at]
    keep = smallest(lean / (np.abs(relaxation.payments[point]) + 1e-300), PAIRS_PER_POINT * model.n)
    keys = [
        pair_keys(point[keep], relaxation.sites[site[keep]], model.m),
        pair_keys(best.point, best.sites[best.server], model.m),
    ]
    point, site = np.divmod(np.unique(np.concatenate(keys)), model.m)

    sites = np.repeat(np.arange(model.m), counts)
    pair, server = spans((np.cumsum(counts) - counts)[site], counts[site])
    formulation = formulate(model, sites, model.fixed[sites], point[pair], server)
    cutoff = (best.value - SEARCH_GAP * best.cost) / formulation.scale
    program = formulation.builder.program(nodes, SEARCH_GAP)
    values = run.solve(program).values if nodes else run.dive(program, cutoff, dives)
    return better(best, None if values is None else formulation.draft(values, run))
