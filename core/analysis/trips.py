"""Where each point's workload goes, without its backups."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, ranks, totals
from ..model.plan import Plan


def first_shares(plan: Plan) -> Floats:
    """(rows,) the part of each share that belongs to the point's first copy."""
    before = np.cumsum(plan.share) - plan.share
    before -= before[np.arange(len(before)) - ranks(plan.point)]
    return np.clip(1 - before, 0.0, plan.share)


def server_sums(plan: Plan, values: Floats) -> Floats:
    """(k,) sums of the (n,) values. A shared point counts by its shares, and a backup not."""
    return totals(plan.server, values[plan.point] * first_shares(plan), len(plan.sites))
