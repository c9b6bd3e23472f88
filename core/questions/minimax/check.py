"""What an answer about the longest trip must keep besides the plan check."""

from __future__ import annotations

from .question import Minimax, MinimaxAnswer


def minimax_faults(question: Minimax, found: MinimaxAnswer) -> list[str]:
    """A plan edited by hand has no bound, and may have any number of servers."""
    if found.longest_bound is None:
        return []
    faults = {
        "the number of servers is not the one asked for": len(found.plan.sites)
        != question.problem.server_count,
        "its bound is above its longest trip": found.longest_bound > found.objective,
    }
    return [fault for fault, broken in faults.items() if broken]
