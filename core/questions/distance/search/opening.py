"""The first draft: laid out on the coarsest level, and carried down to the real points."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....search.allocation import FORGETFUL_SERVERS, allocate
from ....search.bound.payments import is_covering
from ....search.bound.proof import Proof
from ....search.bound.working import spread_sample, working_sites
from ....search.coarsening import representative_sites
from ....search.descent import descend
from ....search.draft import Draft, better
from ....search.ladder import Level
from ....search.run import Run
from ....search.starts import first_sites
from ....search.swaps import swap_sites
from .clusters import Pool
from .local import Pass, improve

STEPS, SEEDS = 100, 4
# Larger problems get fewer seeds: their districts' luck averages out, so seeds differ little.
FULLY_SEEDED_SERVERS = 60
# On a finer level, a descent has this many rounds, while each gains this share of the cost.
ROUNDS, LEAST_GAIN = 8, 3e-4
# Without limits, servers are also swapped: up to this many points, for so many sites each.
MOST_SWAPPED_POINTS, SWAPPED_SITES = 25_000, 30


def lay_out(proof: Proof, run: Run, seeds: int = SEEDS) -> Draft:
    """A good draft on the first level. This also starts the proof."""
    model = proof.ladder[0].model
    sites = working_sites(model, representative_sites(model, run))
    few = model.with_sites(sites)
    first = allocate(few, first_sites(few, run), run, tolerance=1e-2 if model.settled else 5e-2)
    if model.settled:
        return first
    best = replace(descend(first, run, 3, 1e-2, exact=False), model=model)
    best = replace(best, sites=sites[best.sites])
    seeds = math.ceil(seeds * min(1.0, FULLY_SEEDED_SERVERS / model.k) ** 0.6)
    for _ in range(2):
        covering, relaxation = is_covering(best), proof.start(best, STEPS)
        if relaxation is None:
            return descend(best, run)
        best = improve(best, relaxation, run, Pass(0, 0, seeds), Pool(model))
        # Once reach no longer decides, the relaxation can see the distances.
        if not covering or is_covering(best):
            break
    proof.aim_at(best)
    return best


def carry_down(draft: Draft, coarse: Level, fine: Level, run: Run, rounds: int = ROUNDS) -> Draft:
    """The draft on a finer level, allocated and descended there."""
    if fine is coarse:
        return descend(draft, run, 0, LEAST_GAIN if draft.model.k > FORGETFUL_SERVERS else 1e-7)
    model, start = fine.model, fine.adopt(draft, coarse)
    found = allocate(model, start.sites, run, start, rounds=1)
    swappable = not model.limited and model.n <= MOST_SWAPPED_POINTS and not model.costs.search_work
    if (found.lacks_reach or swappable) and not model.settled:
        sites = fine.same_sites(representative_sites(coarse.model, run), coarse)
        if swappable:
            found = descend(found, run, rounds, LEAST_GAIN)
            sites = np.union1d(sites, spread_sample(model, SWAPPED_SITES * model.k, run))
        swapped = swap_sites(model, found.sites, run, sites)
        found = better(found, allocate(model, swapped, run, tolerance=1e-4))
    return descend(found, run, rounds, LEAST_GAIN / (10 if model.settled else 1))
