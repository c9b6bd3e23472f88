"""Remedies with numbers. Each is rounded the safe way, and clears the refusal that it answers."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Ints, chunks
from ...errors import counted, figure, rounded_down, rounded_up
from ..problem import Problem
from .packing import Packing
from .size import MOST_SERVERS

# Sorting this many costs, to advise a distance for backups, takes a second or two.
MOST_ADVICE_PAIRS = 20_000_000


def free_slots(problem: Problem) -> Ints:
    """(m,) the new servers that each site could take, if more were asked for."""
    free = ~np.isin(problem.place, problem.place[problem.existing])
    return np.maximum(free * (problem.servers_per_site or MOST_SERVERS), problem.slots) * (
        ~problem.is_existing
    )


def more_servers(problem: Problem, upper: float) -> list[str]:
    """Where there are no sites but the existing servers, the user has more to bring."""
    room = len(problem.existing) + int(free_slots(problem).sum())
    fixed = problem.is_existing.all()
    fewest = Packing(problem).fewest_servers(
        upper, MOST_SERVERS if fixed else min(room, MOST_SERVERS)
    )
    return [f"use at least {counted(fewest, 'server')}"] if fewest else []


def fewer_servers(problem: Problem, lower: float) -> list[str]:
    most = Packing(problem).most_servers(lower, problem.server_count)
    return [f"use at most {counted(most, 'server')}"] * (most >= max(1, len(problem.existing)))


def higher_limit(problem: Problem) -> list[str]:
    least = Packing(problem).least_upper(problem.server_count)
    return [f"raise the upper limit to at least {rounded_up(least)}"]


def smaller_limit(problem: Problem) -> list[str]:
    greatest = Packing(problem).greatest_lower(problem.server_count)
    return [f"reduce the lower limit to at most {rounded_down(greatest)}"]


def load_range(problem: Problem) -> str:
    """What the limits must include."""
    packing, k = Packing(problem), problem.server_count
    return f"{rounded_down(packing.greatest_lower(k))} to {rounded_up(packing.least_upper(k))}"


def room_for_heavy_points(problem: Problem, upper: float) -> str:
    """The highest limit, `upper`, may come from the balance, from a load limit, or from both."""
    least, remedies = Packing(problem).least_upper(problem.server_count), []
    even = problem.total_load / problem.server_count
    balanced = problem.balance is not None and upper == problem.general_limits[1]
    if not balanced or (problem.max_load is not None and problem.max_load < least):
        remedies.append(f"raise the limit to at least {rounded_up(least)}")
    if problem.balance is not None and even * (1 + problem.balance / 100) < least:
        remedies.append(f"widen the balance to at least {rounded_up(100 * (least / even - 1))}%")
    return " and ".join(remedies)


def longer_reach(problem: Problem, today: float) -> str:
    needed = _least_reach(problem)
    how = f"to at least {rounded_up(needed)}" if needed < math.inf else f"of {figure(today)}"
    return f"Raise the maximum distance {how} {problem.costs.unit}".strip()


def _least_reach(problem: Problem) -> float:
    """The distance within which every point has a place for each copy. Infinite if not known."""
    sites, costs = np.flatnonzero(problem.slots > 0), problem.costs
    needed = float(costs.nearest(sites)[1].max())
    places = sites[np.unique(problem.place[sites], return_index=True)[1]]
    critical = np.flatnonzero(problem.reachable_copies < problem.copies)
    critical = critical[problem.copies[critical] > 1]
    if len(critical) * len(places) > MOST_ADVICE_PAIRS:
        return math.inf
    for points in chunks(critical, len(places)):
        last = np.ceil(problem.copies[points]).astype(int) - 1
        ranked = np.sort(costs.block(points, places), axis=1)
        needed = max(needed, float(ranked[np.arange(len(points)), last].max()))
    return needed
