"""What an answer about the longest trip must keep besides the plan check."""

from __future__ import annotations

import numpy as np

from ..model.questions.minimax import Minimax, MinimaxAnswer


def minimax_faults(question: Minimax, found: MinimaxAnswer) -> list[str]:
    asked, plan = question.problem, found.plan
    limits = asked.limits
    unlimited = not limits.lower[plan.sites].any() and np.isinf(limits.upper[plan.sites]).all()
    first = np.unique(plan.point, return_index=True)[1]
    faults = {
        "the number of servers is not the one asked for": len(plan.sites) != asked.server_count,
        "its bound is above its longest trip": (found.longest_bound or 0.0) > found.objective,
        "a point passes a nearer server for no reason": unlimited
        and (
            plan.distance[first]
            > asked.costs.nearest(plan.sites)[1][plan.point[first]] * (1 + 1e-9)
        ).any(),
    }
    return [fault for fault, broken in faults.items() if broken]
