"""A bound on the load that stays unserved: by the room there is, and by what sites can reach."""

from __future__ import annotations

import numpy as np

from ...arrays import common_step, first_of_each
from ..draft import Draft
from ..ladder import Ladder
from ..model import LEAST_WORTH, Model
from ..run import Run
from .proof import Proof, Toil

# Distances still order the points, but all trips together count for this share of the worth.
TRIP_WORTH = 1e-7
# Where servers are full, room explains nearly all, and so many times the usual gap is enough.
ENOUGH = 4


def least_unserved(draft: Draft, run: Run, toil: Toil | None) -> float:
    """No plan leaves less worth of first copies unserved. Without `toil`, only room is counted."""
    model = draft.model
    # Points without worth have a stand-in for it.
    noise = LEAST_WORTH * np.count_nonzero(model.worth == LEAST_WORTH)
    step = None if model.fractional else common_step(model.worth[model.worth != LEAST_WORTH])

    def rounded(bound: float) -> float:
        bound = max(bound - noise, 0.0)
        return bound if step is None else step * float(np.ceil(bound / step - 1e-3))

    least = rounded(_beyond_room(model))
    if toil is None or model.complete:
        return least
    if least >= draft.rank[1] * (1 - 1e-8 - ENOUGH * toil.enough * (not draft.lacks_reach)) - noise:
        return least
    longest = min(model.costs.longest, model.max_distance)
    weight = model.worth * TRIP_WORTH / (float(model.trip(np.array([longest]))[0]) or 1.0)
    # Without backups and lower limits, no plan serves less.
    cover = model.subset(
        np.arange(model.n),
        np.arange(model.m),
        weight=weight,
        copies=np.ones(model.n),
        lower=np.zeros(model.m),
        penalty=1.0,
        reach_binds=True,
    )
    first = first_of_each(draft.point, -draft.share)
    rows = draft.point[first], draft.server[first], draft.share[first]
    best = Draft(cover, draft.sites, *rows, np.zeros(model.k))
    proof = Proof(Ladder(cover, run, draft.sites), run)
    proof.start_from(best, 1.0)
    # A search from every site takes long, and cannot prove more than a few sites promise.
    promised = 0.0 if proof.latest is None else proof.latest.relaxation.bound
    if model.costs.search_work and promised < least + ENOUGH * toil.enough * draft.rank[1]:
        return least
    for _ in proof.climb(best, toil):
        run.poll()
    return max(least, rounded(proof.bound - TRIP_WORTH * float(model.worth.sum())))


def _beyond_room(model: Model) -> float:
    """The worth left out if the roomiest servers take the most worthy load, from anywhere."""
    upper = np.repeat(model.upper[~model.fixed], model.slots[~model.fixed])
    new = model.k - int(model.fixed.sum())
    room = model.upper[model.fixed].sum() + np.sort(upper)[::-1][:new].sum()
    fits = np.flatnonzero(model.fractional | (model.workload <= model.upper.max() * (1 + 1e-9)))
    fits = fits[np.argsort(-model.worth[fits] / (model.workload[fits] + 1e-300))]
    load = model.workload[fits]
    taken = np.clip((room - (np.cumsum(load) - load)) / (load + 1e-30), 0, 1)
    taken[load == 0] = 1.0
    return float(model.worth.sum() - (model.worth[fits] * taken).sum())
