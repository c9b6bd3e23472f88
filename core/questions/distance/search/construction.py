"""The first solution: constructed on the coarsest level, and refined down to the real points."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....search.aggregation import representative_sites
from ....search.allocation import FORGETFUL_SERVERS, allocate
from ....search.descent import descend
from ....search.run import Run
from ....search.solution import Solution, better
from ..bound.multipliers import is_covering
from ..bound.proof import Proof
from ..bound.working import spread_sample, working_sites
from ..interchange import swap_sites
from ..levels import Level
from ..starts import first_sites
from .local import PassParams, one_pass
from .pool import Pool

# Steps of the first ascent, and roundings of its relaxation.
STEPS, SEEDS = 100, 4
# Larger problems get fewer seeds: over many districts, seeds differ little in cost.
FULLY_SEEDED_SERVERS = 60
# On a finer level, a descent has this many rounds, while each gains this share of the cost.
ROUNDS, LEAST_GAIN = 8, 3e-4
# Without limits, servers are also swapped: up to this many points, for so many sites each.
MOST_SWAPPED_POINTS, SWAPPED_SITES = 25_000, 30


def coarse_solution(proof: Proof, run: Run, seeds: int = SEEDS) -> Solution:
    """A good solution on the first level. This also starts the proof."""
    instance = proof.levels[0].instance
    sites = working_sites(instance, representative_sites(instance, run))
    few = instance.with_sites(sites)
    first = allocate(
        few, first_sites(few, run), run, tolerance=1e-2 if instance.sites_fixed else 5e-2
    )
    if instance.sites_fixed:
        return first
    best = replace(descend(first, run, 3, 1e-2, exact=False), instance=instance)
    best = replace(best, sites=sites[best.sites])
    seeds = math.ceil(seeds * min(1.0, FULLY_SEEDED_SERVERS / instance.k) ** 0.6)
    for _ in range(2):
        covering, relaxation = is_covering(best), proof.start(best, STEPS)
        if relaxation is None:
            return descend(best, run)
        best = one_pass(
            best, relaxation, run, PassParams(steps=0, core=0, seeds=seeds), Pool(instance)
        )
        # Once reach no longer decides, the relaxation can see the distances.
        if not covering or is_covering(best):
            break
    proof.aim_at(best)
    return best


def refine(
    solution: Solution, coarse: Level, fine: Level, run: Run, rounds: int = ROUNDS
) -> Solution:
    """The solution on a finer level, allocated and descended there."""
    instance = fine.instance
    if fine is coarse:
        return descend(solution, run, 0, LEAST_GAIN if instance.k > FORGETFUL_SERVERS else 1e-7)
    start = fine.adopt(solution, coarse)
    found = allocate(instance, start.sites, run, start, rounds=1)
    at_hand = instance.n <= MOST_SWAPPED_POINTS and not instance.costs.search_work
    swappable = at_hand and not instance.limited
    if (found.lacks_reach or swappable) and not instance.sites_fixed:
        sites = fine.same_sites(representative_sites(coarse.instance, run), coarse)
        if swappable:
            found = descend(found, run, rounds, LEAST_GAIN)
            sites = np.union1d(sites, spread_sample(instance, SWAPPED_SITES * instance.k, run))
        swapped = swap_sites(instance, found.sites, run, sites)
        found = better(found, allocate(instance, swapped, run, tolerance=1e-4))
    return descend(found, run, rounds, LEAST_GAIN / (10 if instance.sites_fixed else 1))
