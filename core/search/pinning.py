"""Pins heavy split points to one server each, and lets the light ones flow around them.

Rounding a heavy point shifts more load than a local search can pass on through a row of full
servers. The linear program can, so it runs again after each pinning.
"""

from __future__ import annotations

import numpy as np

from ..arrays import first_of_each
from .allocation import allocate
from .draft import Draft
from .fringe import holding
from .run import Run

# A point is heavy with this many times the mean workload, and this share of a mean load.
HEAVY_WORKLOADS, HEAVY_SHARE = 2.0, 0.04
# A point goes to its largest share at 0, and in proportion to its shares at 1.
BOLDNESS = 0.4
MOST_ROUNDS = 6


def pin_heavy_points(draft: Draft, run: Run) -> Draft:
    """A fractional draft in which few heavy points are split."""
    model = draft.model
    heavy = model.workload > max(
        HEAVY_WORKLOADS * model.workload.mean(), HEAVY_SHARE * draft.loads.mean()
    )
    heavy &= model.copies == 1
    pinned = np.zeros(model.n, bool)
    for _ in range(MOST_ROUNDS if draft.valid and not draft.missing.any() else 0):
        rows = np.flatnonzero(heavy[draft.point] & (draft.share < 1))
        if not len(rows) or run.expired():
            break
        liking = np.log(draft.share[rows]) + BOLDNESS * run.random.gumbel(size=len(rows))
        rows = rows[first_of_each(draft.point[rows], -liking)]
        rows = rows[np.argsort(-model.workload[draft.point[rows]], kind="stable")]
        rows = rows[: 1 + len(rows) // 2]
        pinned[draft.point[rows]] = True
        share = np.where(np.isin(draft.point, draft.point[rows]), 0.0, draft.share)
        share[rows] = 1.0
        point, server = draft.point[share > 0], draft.server[share > 0]
        rest = holding(
            Draft(model, draft.sites, point, server, share[share > 0], draft.prices), pinned
        )
        if not len(rest.points):
            break
        found = rest.merged(allocate(rest.draft.model, rest.draft.sites, run, rest.draft, 3e-4))
        if not found.valid or found.missing.any():
            break
        draft = found
    return draft
