"""What an answer about access must keep besides the plan check."""

from __future__ import annotations

import math

import numpy as np

from .question import Access, AccessAnswer


def access_faults(question: Access, answer: AccessAnswer) -> list[str]:
    """A plan edited by hand has no bound, and may have any number of servers."""
    problem, sites = question.problem, answer.plan.sites
    # Two-step catchments hand out the whole supply of each server that somebody reaches.
    people, reached = np.flatnonzero(problem.workload > 0), np.zeros(len(sites), bool)
    for at in range(0, len(sites), 16):
        cost = problem.costs.block(people, sites[at : at + 16]).min(axis=0)
        near = problem.reach.allows(cost)
        pull = question.decay.log(np.where(near, cost, 1.0), problem.max_distance)
        reached[at : at + 16] = near & (pull > -np.inf)
    supply = float(question.supply[sites][reached].sum())
    faults = {
        "the number of servers is not the one asked for": answer.lower_bound is not None
        and not question.admits(sites),
        "its access does not add up to the supply": not math.isclose(
            problem.workload @ answer.access, supply, rel_tol=1e-6
        ),
        "its bound is above its shortfall": (answer.lower_bound or 0.0) > answer.objective,
    }
    return [fault for fault, found in faults.items() if found]
