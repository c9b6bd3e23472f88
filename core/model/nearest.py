"""The assignment that needs no solving: every point to its nearest servers."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, chunks
from .problem import Problem


def nearest_shares(
    problem: Problem, sites: Ints, points: Ints, reach: float | None = None
) -> tuple[Ints, Ints, Floats]:
    """Point, server and share when these points take their nearest servers at different places."""
    rows, place = [(points[:0], points[:0], np.zeros(0))], problem.place[sites]
    for some in chunks(points, len(sites)):
        cost = problem.costs.block(some, sites)
        if reach is not None:
            cost[cost > reach] = np.inf
        for held in range(min(int(np.ceil(problem.copies[some].max())), len(sites))):
            best = cost.argmin(axis=1)
            share = np.minimum(problem.copies[some] - held, 1.0)
            used = (share > 0) & np.isfinite(cost.min(axis=1))
            rows.append((some[used], best[used], share[used]))
            cost[place == place[best, None]] = np.inf
    point, server, share = (np.concatenate(part) for part in zip(*rows))
    return point, server, share
