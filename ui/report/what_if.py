"""The report's answers to "what if?" and "why?"."""

from __future__ import annotations

import numpy as np

from ...core import Monitor, failures, limit_prices
from ...core.analysis import failover_distance
from ...core.arrays import Bools, Floats
from ...core.errors import counted
from ..result import Drawing, Result
from ..wording import Ruler, number, percent
from .markup import Markup, named_server, section, shortened, table, tag
from .wordings import wording_of

# These tables show the cases that matter most.
MOST_FAILURE_ROWS, MOST_ROWS = 40, 15


def server_failures(result: Result, drawing: Drawing, monitor: Monitor) -> Markup:
    problem, plan, ruler = result.problem, result.plan, result.ruler
    found, k, rows = failures(problem, plan, monitor), len(plan.sites), []
    shortfall = np.zeros(k) if found.shortfall is None else found.shortfall
    backups = bool(found.backed.any())
    for s in np.lexsort((-found.unbacked, -shortfall, found.absorbed))[:MOST_FAILURE_ROWS].tolist():
        verdict = "yes" if found.absorbed[s] else "yes, if points may be split"
        if shortfall[s]:
            verdict = f"no: {number(shortfall[s])} too much"
            if found.stranded[s] >= shortfall[s] * (1 - 1e-9):
                verdict = f"no: {number(shortfall[s])} out of reach"
            elif found.stranded[s]:
                verdict += f", of which {number(found.stranded[s])} out of reach"
        rows.append(
            [
                named_server(result, drawing, s),
                *[number(found.backed[s])] * backups,
                number(found.unbacked[s]),
                number(found.room[s]) if np.isfinite(found.room[s]) else "no limit",
                ruler(None if shortfall[s] else failover_distance(problem, plan, s)),
                verdict,
            ]
        )
    absorbed, split = int(found.absorbed.sum()), int((~found.absorbed & (shortfall == 0)).sum())
    answer = f"For {absorbed} of the {counted(k, 'server')}, the others have room for its load."
    if absorbed == k or absorbed + split == 0:
        verb = "have" if absorbed else "lack"
        answer = f"Whichever server fails, the others {verb} room for its load."
    if split:
        answer += f" For {split} more they do if points may be split."
    if backups:
        backed = percent(float(found.backed.sum() / plan.loads.sum()))
        answer += f" {backed} of all load already has a backup."
    loads = ("Load with a backup", "Load without") if backups else ("Load",)
    header = ("Failed server", *loads, "Room in reach", f"Longest {ruler.noun}")
    return section(
        "What if a server fails?",
        tag("p", answer),
        table((*header, "Do the others have room?"), rows, (0, len(header))),
        tag(
            "p",
            "Each point must find room within its own reach, and no other point moves. The "
            f"{ruler.noun} is the shortest within which all of the load fits, if points may be "
            "split.",
            kind="note",
        ),
        shortened(len(rows), k, "servers, the worst first"),
    )


def binding_limits(result: Result, drawing: Drawing, monitor: Monitor) -> Markup:
    problem, plan, servers = result.problem, result.plan, result.servers
    prices = limit_prices(problem, plan, monitor)
    # About a hundredth of a load, as a round number.
    step = 10.0 ** np.floor(np.log10(plan.loads.mean() / 30)) if plan.loads.any() else 1.0
    binding = np.flatnonzero(
        (np.abs(prices) * plan.loads.mean() > 1e-5 * plan.objective) & _at_limit(result, prices)
    )
    if not len(binding):
        return section(
            "Which limits bind?",
            tag(
                "p",
                "None does noticeably: with the servers where they are, looser limits would save "
                "little.",
            ),
        )
    short = bool(np.isin(result.points.status, ("no_room", "partial", "no_backup")).any())
    rows = []
    for s in binding[np.argsort(-np.abs(prices[binding]), kind="stable")][:MOST_ROWS].tolist():
        saving = abs(prices[s]) * step / (plan.objective or 1)
        limit = (
            f"upper, {number(servers.upper[s])}"
            if prices[s] > 0
            else f"lower, {number(servers.lower[s])}"
        )
        effect = (
            "more load could be served"
            if short and saving * plan.loads.mean() / step > 3
            else percent(min(saving, 1.0))
        )
        rows.append(
            [
                named_server(result, drawing, s),
                limit,
                number(plan.loads[s]),
                effect,
            ]
        )
    upper, aim = int((prices[binding] > 0).sum()), wording_of(result.answer, result.ruler).aim()
    return section(
        "Which limits bind?",
        tag(
            "p",
            f"The upper limit holds back {counted(upper, 'server')}, and the lower limit "
            f"{len(binding) - upper}. "
            f"The table shows roughly how much of the {aim} would be saved if one limit gave way "
            f"by {number(step)}, with the servers where they are. "
            "Larger changes save less for each unit.",
        ),
        table(("Server", "Limit", "Load", f"Saving for {number(step)}"), rows, (0, 1)),
        shortened(len(rows), len(binding), "binding limits, the dearest first"),
    )


def _at_limit(result: Result, prices: Floats) -> Bools:
    """Prices come from divisible points. With whole ones, a load may rest short of its limit."""
    loads, servers = result.plan.loads, result.servers
    slack = np.where(prices > 0, servers.upper - loads, loads - servers.lower)
    usual = loads / np.maximum(servers.points, 1)
    return slack <= np.maximum(usual * (not result.problem.fractional), 0.01 * loads)


def detours(result: Result, ruler: Ruler) -> Markup:
    points, workload, title = (
        result.points,
        result.problem.workload,
        "Who does not use the nearest server?",
    )
    diverted = np.flatnonzero(np.nan_to_num(points.detour) > 0)
    if not len(diverted):
        return section(title, tag("p", "Every served point uses its nearest server."))
    rows = [
        [
            result.point_name(p),
            number(workload[p]),
            points.primary[p] + 1,
            ruler(points.distance[p]),
            points.nearest[p] + 1,
            ruler(points.detour[p]),
        ]
        for p in diverted[np.argsort(-points.detour[diverted], kind="stable")][:MOST_ROWS].tolist()
    ]
    why = ", to keep the loads within their limits" * result.optimised
    return section(
        title,
        tag(
            "p",
            f"{counted(len(diverted), 'point')} with "
            f"{percent(float(workload[diverted].sum() / workload.sum()))} of "
            f"the workload {'uses' if len(diverted) == 1 else 'use'} another server{why}. The "
            "mean detour is "
            f"{ruler(float(points.detour[diverted].mean()))}, and the longest "
            f"{ruler(float(points.detour[diverted].max()))}.",
        ),
        table(
            (
                "Point",
                "Workload",
                "Its server",
                ruler.noun.capitalize(),
                "Nearest server",
                "Detour",
            ),
            rows,
        ),
        shortened(len(rows), len(diverted), "points, the longest detours first"),
    )
