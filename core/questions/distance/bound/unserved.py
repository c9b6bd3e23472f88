"""A bound on the load that stays unserved: by the room there is, and by what sites can reach."""

from __future__ import annotations

import numpy as np

from ....arrays import common_step, first_of_each
from ....search.instance import LEAST_WORTH, Instance
from ....search.run import Run
from ....search.solution import Solution
from ..levels import Levels
from .multilevel import BoundParams
from .proof import Proof

# Distances still order the points, but all trips together count for this share of the worth.
TRIP_WORTH = 1e-7
# Where servers are full, room explains nearly all, and so many times the usual gap is enough.
ENOUGH = 4


def least_unserved(solution: Solution, run: Run, params: BoundParams) -> float:
    """No plan leaves less worth of first copies unserved."""
    instance = solution.instance
    # Points without worth have a stand-in for it.
    noise = LEAST_WORTH * np.count_nonzero(instance.worth == LEAST_WORTH)
    worth = instance.worth
    step = None if instance.fractional else common_step(worth[worth != LEAST_WORTH])

    def rounded(bound: float) -> float:
        bound = max(bound - noise, 0.0)
        return bound if step is None else step * float(np.ceil(bound / step - 1e-3))

    least = rounded(_beyond_room(instance))
    affordable = instance.sites_fixed or params.affords(instance)
    if instance.complete or not affordable or run.expired():
        return least
    tolerance = 1e-8 + ENOUGH * params.enough * (not solution.lacks_reach)
    if least >= solution.rank[1] * (1 - tolerance) - noise:
        return least
    longest = np.array([min(instance.costs.longest, instance.max_distance)])
    weight = worth * TRIP_WORTH / (float(instance.unit_cost(longest)[0]) or 1.0)
    # Without backups and lower limits, no plan serves less.
    cover = instance.subset(
        np.arange(instance.n),
        np.arange(instance.m),
        weight=weight,
        copies=np.ones(instance.n),
        lower=np.zeros(instance.m),
        penalty=1.0,
        reach_binds=True,
    )
    first = first_of_each(solution.point, -solution.share)
    rows = solution.point[first], solution.server[first], solution.share[first]
    best = Solution(cover, solution.sites, *rows, np.zeros(instance.k))
    proof = Proof(Levels(cover, run, solution.sites), run)
    proof.start_from(best, 1.0)
    # A search from every site takes long, and cannot prove more than a few sites promise.
    promised = 0.0 if proof.latest is None else proof.latest.relaxation.bound
    if instance.costs.search_work and promised < least + ENOUGH * params.enough * solution.rank[1]:
        return least
    for _ in proof.climb(best, params):
        run.poll()
    return max(least, rounded(proof.bound - TRIP_WORTH * float(instance.worth.sum())))


def _beyond_room(instance: Instance) -> float:
    """The worth left out if the roomiest servers take the most worthy load, from anywhere."""
    upper = np.repeat(instance.upper[~instance.fixed], instance.slots[~instance.fixed])
    new = instance.k - int(instance.fixed.sum())
    room = instance.upper[instance.fixed].sum() + np.sort(upper)[::-1][:new].sum()
    fits = np.flatnonzero(
        instance.fractional | (instance.workload <= instance.upper.max() * (1 + 1e-9))
    )
    fits = fits[np.argsort(-instance.worth[fits] / (instance.workload[fits] + 1e-300))]
    load = instance.workload[fits]
    taken = np.clip((room - (np.cumsum(load) - load)) / (load + 1e-30), 0, 1)
    taken[load == 0] = 1.0
    return float(instance.worth.sum() - (instance.worth[fits] * taken).sum())
