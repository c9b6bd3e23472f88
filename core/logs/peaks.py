"""The paper's workload: a point's highest number of simultaneous connections."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, group_order, totals


@dataclass(frozen=True, eq=False)
class Peaks:
    """(n,) for each point."""

    peak: Ints
    #: Simultaneous connections on average, over the whole log's span.
    mean: Floats
    sessions: Ints


def peak_workloads(point: Ints, start: Floats, end: Floats, count: int) -> Peaks:
    """For `count` points and connections `[start, end)`, none of which ends before it starts."""
    sessions = np.bincount(point, minlength=count)
    span = float(end.max() - start.min()) if len(point) else 0.0
    mean = totals(point, end - start, count) / (span or 1.0)
    # Ends come first, and both sorts are stable: one connection may begin as another ends.
    order = np.argsort(np.concatenate([end, start]), kind="stable")
    order = order[group_order(np.tile(point, 2)[order], count)]
    # Each point's changes add up to zero, so one running sum serves them all.
    level = np.cumsum(np.where(order < len(point), -1, 1))
    peak, used = np.zeros(count, int), np.flatnonzero(sessions)
    if len(used):
        peak[used] = np.maximum.reduceat(level, 2 * (np.cumsum(sessions) - sessions)[used])
    return Peaks(peak, mean, sessions)
