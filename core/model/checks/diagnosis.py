"""Explains why a problem has no plan, with the numbers that would work."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Floats, common_step, totals
from ...errors import InfeasibleError, counted, figure
from ..problem import Problem
from . import advice
from .size import MOST_SERVERS

UNSERVED_HINT = "or allow unserved points"
SOFT_HINT = "Or turn on soft limits (SOFT_LIMITS) to get the nearest plan."


def refuse_if_impossible(problem: Problem) -> None:
    """Raise `InfeasibleError` for everything that counting alone shows to be impossible.

    Soft limits excuse every load.
    """
    served = not problem.allow_unserved
    if not served and not problem.total_load:
        raise InfeasibleError(
            "No point with a workload is within reach of any site, so nothing can be served. "
            "Widen the reach, or add sites."
        )
    hard = not problem.soft_limits
    for check, applies, hint in (
        (_sites, True, ""),
        (_crossed_limits, hard, SOFT_HINT),
        (_too_little_load, hard, SOFT_HINT),
        (_copies, served, ""),
        (_reach, served, ""),
        (_heavy_points, served and hard, SOFT_HINT),
        (_too_much_load, served and hard, SOFT_HINT),
        (_starved_sites, hard, SOFT_HINT),
        (_indivisible, hard, SOFT_HINT),
    ):
        if applies and (reason := check(problem)):
            raise InfeasibleError(f"{reason} {hint}".strip())


def server_range(load: float, lower: float, upper: float) -> tuple[int, float]:
    """The fewest and the most servers whose limits can add up to this load."""
    fewest = max(1, math.ceil(load / upper * (1 - 1e-12))) if upper > 0 else 1
    return fewest, math.floor(load / lower * (1 + 1e-12)) if lower > 0 else math.inf


def _sites(problem: Problem) -> str | None:
    k, existing, room = problem.server_count, len(problem.existing), int(problem.slots.sum())
    if existing > k:
        return (
            f"There are {existing} existing servers, but the number of servers is {k}. "
            f"It includes the existing ones, so ask for at least {existing}."
        )
    if room < k:
        return (
            f"{k} servers do not fit on the sites, which have room for {room}. "
            f"Ask for at most {room}, add sites, or allow more servers per site."
        )
    return None


def _crossed_limits(problem: Problem) -> str | None:
    """Sites with limits of their own are not concerned, and may be enough."""
    groups, limits = problem.groups, problem.limits
    crossed = np.flatnonzero(limits.crossed & problem.starved)
    if not len(crossed):
        return None
    room, viable = (totals(groups.site, s, 0) for s in (problem.slots, problem.viable_slots))
    lacking = (viable < np.minimum(room, groups.servers[: len(room)]))[groups.site[crossed]]
    if not lacking.any() and not _starved_sites(problem):
        return None
    site = crossed[lacking.argmax()]
    lower, upper, group = limits.lower[site], limits.upper[site], groups.site[site]
    if len(groups.servers) > 1:
        remedies = ["widen the balance or the limits", "change the number of servers"]
    elif upper == problem.max_load:
        remedies = advice.more_servers(problem, upper) + advice.higher_limit(problem)
    else:
        remedies = advice.fewer_servers(problem, lower) + advice.smaller_limit(problem)
    return (
        f"The balance and the load limits contradict each other: together they ask for at least "
        f"{figure(lower)} and at most {figure(upper)} a server, and the even load is "
        f"{figure(groups.load[group] / max(groups.servers[group], 1))}. "
        f"To fix it, {' or '.join(remedies)}."
    )


def _extreme_limits(problem: Problem, limits: Floats, largest: bool) -> Floats:
    """The existing servers' limits, then those of other possible servers, best first."""
    order = np.argsort(-limits if largest else limits)
    slots = advice.free_slots(problem)[order]
    wanted = np.cumsum(slots) - slots < MOST_SERVERS
    return np.concatenate(
        [limits[problem.existing], np.repeat(limits[order][wanted], slots[wanted])]
    )


def _too_much_load(problem: Problem) -> str | None:
    k, load = problem.server_count, problem.total_load
    if problem.limits.upper.min() * k >= load:
        return None
    upper = _extreme_limits(problem, problem.limits.upper, largest=True)
    capacity = float(upper[:k].sum())
    if capacity >= load * (1 - 1e-12):
        return None
    enough = np.flatnonzero(np.cumsum(upper[:MOST_SERVERS]) >= load * (1 - 1e-12))
    if upper.min() == upper.max():
        remedies = advice.more_servers(problem, upper[0]) + advice.higher_limit(problem)
    # With a balance, the limits move with the number of servers.
    elif len(enough) and problem.balance is None:
        remedies = [f"use at least {counted(enough[0] + 1, 'server')}", "raise the limits"]
    else:
        remedies = ["raise the limits"]
    return (
        f"Too few servers for the upper limit: {counted(k, 'server')} can carry "
        f"{figure(capacity)}, but the total load is {figure(load)}, a shortfall of "
        f"{figure(load - capacity)}. To fix it, {', '.join(remedies)}, {UNSERVED_HINT}."
    )


def _too_little_load(problem: Problem) -> str | None:
    k, load = problem.server_count, problem.total_load
    if problem.limits.lower.max() * k <= load:
        return None
    lower = _extreme_limits(problem, problem.limits.lower, largest=False)
    needed = float(lower[:k].sum())
    if needed <= load * (1 + 1e-12):
        return None
    most = int((np.cumsum(lower) <= load * (1 + 1e-12)).sum())
    if lower.min() == lower.max():
        remedies = advice.fewer_servers(problem, lower[0]) + advice.smaller_limit(problem)
    elif most >= max(1, len(problem.existing)) and problem.balance is None:
        remedies = [f"use at most {counted(most, 'server')}", "reduce the limits"]
    else:
        remedies = ["reduce the limits"]
    return (
        f"Too many servers for the lower limit: {counted(k, 'server')} must carry at least "
        f"{figure(needed)}, but the total load is only {figure(load)}. "
        f"To fix it, {' or '.join(remedies)}."
    )


def _starved_sites(problem: Problem) -> str | None:
    starved, remedy = problem.starved, "Reduce the lower limit, or widen the reach"
    if problem.general_limits[0] > (problem.min_load or 0):
        remedy = "That limit comes from the balance. Allow a wider balance, or widen the reach"
    if (starved & problem.is_existing).any():
        return (
            "These existing servers have less workload within reach than their lower limit: "
            f"{problem.name_sites(starved & problem.is_existing)}. {remedy}."
        )
    room = int(problem.viable_slots.sum())
    if room < problem.server_count:
        return (
            "The sites that have enough workload within reach for the lower limit have room for "
            f"only {counted(room, 'server')}. {remedy}."
        )
    short = problem.servable_copies < problem.reachable_copies
    if problem.allow_unserved and (problem.workload * problem.servable_copies).any():
        return None
    if not short.any():
        return None
    return (
        f"The sites that can serve {counted(int(short.sum()), 'point')} have less workload within "
        f"reach than their lower limit: {problem.name_points(short)}. {remedy}, {UNSERVED_HINT}."
    )


def _copies(problem: Problem) -> str | None:
    fixed = len(np.unique(problem.place[problem.existing]))
    places = len(np.unique(problem.place[problem.slots > 0]))
    most = min(places, fixed + problem.server_count - len(problem.existing))
    greedy = problem.copies > most
    if not greedy.any():
        return None
    wanted = math.ceil(problem.copies.max())
    remedy = "servers" if most < places else "sites"
    return (
        f"More copies than servers at different places: up to {figure(problem.copies.max())} are "
        f"asked for, but servers can stand at only {counted(most, 'place')}. The points: "
        f"{problem.name_points(greedy)}. Ask for at most {most}, or use {remedy} at {wanted} "
        "or more places."
    )


def _reach(problem: Problem) -> str | None:
    found = problem.reachable_copies
    short = found == 0 if (found == 0).any() else found < problem.copies
    if not short.any():
        return None
    what = "No site can reach" if (found == 0).any() else "Too few sites for every copy can reach"
    remedy = "Add sites or connections"
    if problem.max_distance is not None:
        remedy = f"{advice.longer_reach(problem, problem.max_distance)}, add sites"
    return (
        f"{what} {counted(int(short.sum()), 'point')}: {problem.name_points(short)}. "
        f"{remedy}, {UNSERVED_HINT}."
    )


def _heavy_points(problem: Problem) -> str | None:
    upper = float(problem.limits.upper[problem.slots > 0].max())
    heavy = problem.workload > upper * (1 + 1e-12)
    if problem.fractional or not heavy.any():
        return None
    return (
        f"The workload of {counted(int(heavy.sum()), 'point')} is above the upper limit of "
        f"{figure(upper)}: {problem.name_points(heavy)}. Use fractional membership, so that "
        f"servers can share a point, or {advice.room_for_heavy_points(problem, upper)}."
    )


def _indivisible(problem: Problem) -> str | None:
    """Whole points cannot meet limits that only their fractions could."""
    if problem.fractional:
        return None
    k, load, usable = problem.server_count, problem.total_load, problem.slots > 0
    lower, upper = problem.limits.lower[usable].min(), problem.limits.upper[usable].max()
    remedy = "Use fractional membership, change the number of servers, or widen the limits."
    carriers = float(problem.copies[problem.workload > 0].sum())
    if lower > 0 and carriers < k:
        return (
            f"Every server needs some load, but only {figure(carriers)} points have any. {remedy}"
        )
    halves = float(totals(problem.workload > upper / 2 * (1 + 1e-12), problem.copies, 2)[1])
    if halves > k and not problem.allow_unserved:
        return (
            f"{figure(halves)} workloads are above half the upper limit, so each needs a server of "
            f"its own, and there are only {k}. {remedy}"
        )
    step = common_step(problem.workload)
    if step is None:
        return None
    least, most = np.ceil(lower / step - 1e-9) * step, np.floor(upper / step + 1e-9) * step
    overfull = most * k < load * (1 - 1e-12) and not problem.allow_unserved
    if least > most or least * k > load * (1 + 1e-12) or overfull:
        return (
            f"Every workload is a multiple of {figure(step)}, and no such loads within the limits "
            f"add up to {figure(load)} on {counted(k, 'server')}. The limits must include "
            f"{advice.load_range(problem)}. {remedy}"
        )
    return None
