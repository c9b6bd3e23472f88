"""What an answer must keep in every period and failure, and when there can be none."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Bools, chunks
from ...errors import InfeasibleError, counted, figure, rounded_up
from .question import Resilient, ResilientAnswer


def resilience_faults(question: Resilient, answer: ResilientAnswer) -> list[str]:
    plan, moves, problem, loads = answer.plan, answer.failover, question.problem, question.loads
    k, slack = len(plan.sites), 1e-6 if problem.fractional else 1e-9
    limit = question.capacity[plan.sites, None] * (1 + slack) + slack * loads.mean()
    normal = np.zeros((k, loads.shape[1]))
    np.add.at(normal, plan.server, loads[plan.point] * plan.share[:, None])
    faults = {
        "the number of servers is not the one asked for": plan.lower_bound is not None
        and not question.admits(plan.sites),
        "a load is above its upper limit in some period": (normal > limit).any(),
    }
    if question.survive_failure and moves is None:
        return ["it names no standbys"]
    if moves is not None:
        busy, place = loads.any(axis=1), problem.place[plan.sites]
        distance = problem.costs.pairs(moves.point, plan.sites[moves.standby])
        faults["a standby is at the place of its server, or out of reach"] = (
            (place[moves.standby] == place[moves.failed])
            | (busy[moves.point] & ~(np.isfinite(distance) & (distance <= question.standby_reach)))
        ).any()
        faults["a point has several standbys"] = not problem.fractional and (moves.share != 1).any()
        lacking = overloaded = False
        for failed in range(k):
            own, moved = plan.server == failed, moves.failed == failed
            left, after = np.zeros(len(loads)), normal.copy()
            np.add.at(left, plan.point[own], plan.share[own])
            np.subtract.at(left, moves.point[moved], moves.share[moved])
            np.add.at(
                after, moves.standby[moved], loads[moves.point[moved]] * moves.share[moved, None]
            )
            lacking |= bool((np.abs(left[busy]) > 1e-6).any())
            overloaded |= bool((after > np.maximum(limit, normal)).any())
        faults["a point has no standby"] = lacking
        faults["a failure overloads a standby"] = overloaded
    return [fault for fault, found in faults.items() if found]


def fewest_by_counting(question: Resilient) -> int:
    """The servers that the busiest period needs. More than there are sites if none will do."""
    problem, peak = question.problem, float(question.loads.sum(axis=0).max())
    capacity = np.minimum(question.capacity, peak)
    new = np.sort(capacity[~problem.is_existing & (problem.slots > 0)])[::-1]
    rooms = np.append(capacity[problem.existing], new)
    room = np.cumsum(rooms) - np.maximum.accumulate(rooms) * question.survive_failure
    enough = np.flatnonzero(room >= peak * (1 - 1e-9))
    return max(int(enough[0]) + 1 if len(enough) else len(rooms) + 1, len(problem.existing))


def refuse_if_impossible(question: Resilient) -> None:
    """Raise for what counting alone shows."""
    problem, fails = question.problem, question.survive_failure
    when = " in the busiest period" * (question.periods is not None)
    if (lacking := _without_servers(question)).any():
        what = "two servers at different places" if fails else "a server"
        raise InfeasibleError(
            f"No sites offer {what} within reach, and large enough, for "
            f"{counted(int(lacking.sum()), 'point')}: {problem.name_points(lacking)}. Add sites "
            "near them, allow a longer distance, or raise the upper limit."
        )
    if fewest_by_counting(question) <= problem.server_count:
        return
    totals, k = question.loads.sum(axis=0), problem.server_count
    when += f" ({question.name_period(int(totals.argmax()))})" * bool(when)
    remedies = [f"raise the upper limits to {rounded_up(totals.max() / (k - fails))}"] * (k > fails)
    if len(set(question.capacity.tolist())) == 1 and question.capacity[0] > 0:
        remedies.append(
            f"use at least {math.ceil(totals.max() / question.capacity[0]) + fails:,} servers"
        )
    raise InfeasibleError(
        f"The load{when} is {figure(totals.max())}, which is more than {counted(k, 'server')} can "
        f"carry{' once the largest fails' * fails}. At the least, "
        f"{', or '.join(remedies or ['use more servers'])}."
    )


def _without_servers(question: Resilient) -> Bools:
    """(n,) the points for which no site, or no two places, could be the server and its standby."""
    problem, peak = question.problem, question.loads.max(axis=1)
    sites, n = np.flatnonzero(problem.slots > 0), len(peak)
    need = peak * (not problem.fractional) * (1 - 1e-9)
    reach = (
        max(problem.reach.max_distance, question.standby_reach)
        if question.survive_failure
        else problem.reach.max_distance
    )
    wanted = 1 + question.survive_failure
    if problem.costs.all_within(reach):
        largest = np.zeros(len(problem.place))
        np.maximum.at(largest, problem.place[sites], question.capacity[sites])
        if len(np.unique(problem.place[sites])) < wanted:
            return peak > 0
        return need > np.sort(largest)[-wanted]
    if n * len(sites) > problem.costs.cheap_cells:
        return np.zeros(n, bool)
    first, last = np.full(n, len(problem.place)), np.full(n, -1)
    for some in chunks(sites, n):
        cost = problem.costs.block(np.arange(n), some)
        fits = np.isfinite(cost) & (cost <= reach) & (question.capacity[some] >= need[:, None])
        first = np.minimum(
            first, np.where(fits, problem.place[some], len(problem.place)).min(axis=1)
        )
        last = np.maximum(last, np.where(fits, problem.place[some], -1).max(axis=1))
    return (peak > 0) & (last - first < wanted - 1)
