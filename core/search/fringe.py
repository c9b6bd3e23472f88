"""The points near the borders of large clusters, as a small problem of their own."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Ints, totals
from .allocation import offers
from .draft import Draft
from .nearby import cheapest
from .run import Run

# Points of the fringe, for each server and at least.
POINTS_PER_SERVER, LEAST_POINTS = 60, 1500


@dataclass(frozen=True, eq=False)
class Fringe:
    #: Its limits are what the other points leave.
    draft: Draft
    whole: Draft
    points: Ints
    #: Which rows of the whole draft stay as they are.
    inland: Bools

    def merged(self, found: Draft) -> Draft:
        whole, inland = self.whole, self.inland
        return replace(
            whole,
            point=np.concatenate([whole.point[inland], self.points[found.point]]),
            server=np.concatenate([whole.server[inland], found.server]),
            share=np.concatenate([whole.share[inland], found.share]),
            prices=found.prices,
        )


def fringe_of(draft: Draft, run: Run) -> Fringe | None:
    """None unless that is a small part of a valid draft in which each point has one server."""
    model, k = draft.model, len(draft.sites)
    size = max(POINTS_PER_SERVER * k, LEAST_POINTS)
    if model.n < 4 * size or model.most_copies > 1 or not draft.valid or draft.missing.any():
        return None
    run.work += 1e-6 * model.n
    offered = offers(model, k, *cheapest(model, draft.sites, draft.prices, 2), size)
    near = np.bincount(offered // k, minlength=model.n) > 1
    near[draft.point[draft.share < 1]] = True
    return holding(draft, ~near) if near.any() else None


def holding(draft: Draft, held: Bools) -> Fringe:
    """What is left to decide while these (n,) points keep their shares."""
    model, k = draft.model, len(draft.sites)
    points, inland = np.flatnonzero(~held), held[draft.point]
    taken = totals(draft.server, model.workload[draft.point] * draft.share * inland, k)
    lower, upper = model.lower[draft.sites] - taken, model.upper[draft.sites] - taken
    part = model.subset(points, draft.sites, lower=np.maximum(lower, 0), upper=np.maximum(upper, 0))
    rows = (
        np.searchsorted(points, draft.point[~inland]),
        draft.server[~inland],
        draft.share[~inland],
    )
    return Fringe(Draft(part, np.arange(k), *rows, draft.prices), draft, points, inland)
