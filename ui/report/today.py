"""Today beside the plan: distances, bands, coverage, loads, and who moves from whom to whom."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...core.analysis import Today, Trips
from ..exhibits import Amount, Cell, Exhibit, decimals_of, percentage
from ..nouns import verbatim
from ..result import Result
from ..wording import decimals_for, percent
from .wordings import themed_wording

# Longer tables are cut here; the layers have every row.
MOST_ROWS, MOST_NAMES = 300, 16


def today_exhibits(result: Result) -> list[Exhibit]:
    """The first one sums up. Without a today, there is one: how far the workload travels."""
    if (themed := themed_wording(result)) is not None:
        return themed.exhibits(result)
    today = result.compared_today
    if today is None:
        return [_by_group(result)]
    groups = [_by_group(result)] if len(result.breakdown) > 1 else []
    moves = [_moves(result, today)] if len(today.moves.source) else []
    return [_overview(result, today), *groups, _loads(result, today), *moves]


def today_sentences(result: Result) -> list[str]:
    today, plan, ruler = result.compared_today, result.breakdown[0].plan, result.ruler
    if today is None or today.trips.mean is None or plan.mean is None:
        return []
    before, after = today.trips.mean, plan.mean
    text = f"Against today, the mean {ruler.noun} stays at {ruler(after)}"
    if ruler(before) != ruler(after):
        verb = "falls" if after < before else "rises"
        text = f"Against today, the mean {ruler.noun} {verb} from {ruler(before)} to {ruler(after)}"
    reach = result.problem.max_distance
    if reach is not None:
        was, now = (percent((t.percent_within(reach) or 0) / 100) for t in (today.trips, plan))
        text += f", and the share of the workload within {ruler(reach)} goes from {was} to {now}"
    return [f"{text}."]


def distance_amount(result: Result) -> Callable[[float | None], Amount]:
    """Distances in the ruler's unit, all with the decimals that suit the plan's mean."""
    factor = result.ruler.factor
    decimals = decimals_for((result.metrics.mean_distance or 0) * factor)
    return lambda cost: Amount(None if cost is None else cost * factor, decimals)


def _overview(result: Result, today: Today) -> Exhibit:
    ruler, distance = result.ruler, distance_amount(result)
    loads, trips = (today.loads, result.plan.loads), (today.trips, result.breakdown[0].plan)
    places, reach = decimals_of(np.concatenate(loads)), result.problem.max_distance
    pairs = {
        "Servers": [Amount(len(each)) for each in loads],
        f"Mean {ruler.noun} ({ruler.unit})": [distance(each.mean) for each in trips],
        f"95% within ({ruler.unit})": [distance(each.quantile(0.95)) for each in trips],
        f"Longest {ruler.noun} ({ruler.unit})": [distance(each.quantile(1)) for each in trips],
    }
    for band in sorted({*result.bands, *filter(None, [reach])}):
        label = f"{'Covered' if band == reach else 'Workload'} within {ruler.exact(band)}"
        pairs[label] = [percentage(each.percent_within(band)) for each in trips]
    lacking = [max(each.workload - each.load.sum(), 0) for each in trips]
    if max(lacking) > 1e-9 * today.trips.workload:
        pairs["Workload left out of these figures"] = [Amount(each, places) for each in lacking]
    pairs["Lightest load"] = [Amount(each.min(), places) for each in loads]
    pairs["Heaviest load"] = [Amount(each.max(), places) for each in loads]
    rows: list[list[Cell]] = [[label, a, b, b.minus(a)] for label, (a, b) in pairs.items()]
    note = "Today, each point uses its nearest existing server."
    if today.is_map:
        note = "Today is the current map." + (
            " A territory without an existing base is measured from its best centre."
            * (len(today.loads) > len(result.problem.existing))
        )
    if reach is not None:
        note += f" A point beyond reach counts at the {ruler.noun} to its nearest server."
    return Exhibit("Today beside the plan", ("", "Today", "Plan", "Difference"), rows, note)


def _by_group(result: Result) -> Exhibit:
    ruler, distance = result.ruler, distance_amount(result)
    compared, groups = result.compared_today is not None, result.breakdown[: MOST_ROWS + 1]
    places = decimals_of(group.plan.workload for group in groups)

    def figures(trips: Trips) -> list[Cell]:
        return [
            Amount(trips.workload, places),
            distance(trips.mean),
            distance(trips.quantile(0.95)),
            *(percentage(trips.percent_within(band)) for band in result.bands),
        ]

    rows: list[list[Cell]] = []
    for group in groups:
        name = "All" if group.name is None else verbatim(str(group.name))
        if compared and group.today is not None:
            rows += [[name, "today", *figures(group.today)], [name, "plan", *figures(group.plan)]]
        else:
            rows.append([name, *figures(group.plan)])
    header = [verbatim(result.breakdown_field), *[""] * compared, "Workload"]
    header += [f"Mean ({ruler.unit})", f"95% within ({ruler.unit})"]
    header += [f"Within {ruler.exact(band)}" for band in result.bands]
    title = f"Workload by {ruler.noun}"
    if result.breakdown_field:
        title = f"{ruler.noun.capitalize()} by {verbatim(result.breakdown_field)}"
    return Exhibit(title, header, rows, _cut(len(groups) - 1, len(result.breakdown) - 1, "groups"))


def _loads(result: Result, today: Today) -> Exhibit:
    loads, places = result.plan.loads, decimals_of(np.append(today.loads, result.plan.loads))
    lines = [
        (result.server_title(s) + " (new)" * (was < 0), today.loads[was] if was >= 0 else 0, load)
        for s, (was, load) in enumerate(zip(today.continued.tolist(), loads.tolist()))
    ]
    lines += [
        (f"{today_title(result, was)} (closed)", today.loads[was], 0)
        for was in np.setdiff1d(np.arange(len(today.loads)), today.continued).tolist()
    ]
    rows: list[list[Cell]] = [
        [name, Amount(was, places), Amount(now, places), Amount(now - was, places, signed=True)]
        for name, was, now in lines[:MOST_ROWS]
    ]
    header, note = ("Server", "Today", "Plan", "Difference"), _cut(len(rows), len(lines), "servers")
    return Exhibit("Load today and in the plan", header, rows, note)


def _moves(result: Result, today: Today) -> Exhibit:
    moves, rows = today.moves, []
    places, moved = decimals_of(moves.workload), np.flatnonzero(today.moved)
    # A list of feature ids tells a reader nothing.
    listed = result.has_point_labels
    for at in range(min(len(moves.source), MOST_ROWS)):
        source, server = int(moves.source[at]), int(moves.server[at])
        row: list[Cell] = [
            today_title(result, source),
            result.server_title(server),
            Amount(moves.workload[at], places),
            percentage(100 * moves.workload[at] / today.trips.workload),
            Amount(moves.points[at]),
        ]
        if listed:
            own = moved[(today.server[moved] == source) & (result.points.primary[moved] == server)]
            names = ", ".join(sorted(map(result.point_name, own[:MOST_NAMES].tolist())))
            row.append(names + f" and {len(own) - MOST_NAMES:,} more" * (len(own) > MOST_NAMES))
        rows.append(row)
    header = ("From", "To", "Workload", "Of the total", "Points", *["Which"] * listed)
    return Exhibit("What moved", header, rows, _cut(len(rows), len(moves.source), "moves"))


def today_title(result: Result, server: int) -> str:
    """For display: what one of today's servers is called."""
    name, today = result.names_today[server], result.today
    if today is not None and not today.is_map and server in today.continued:
        return result.server_title(today.continued.tolist().index(server))
    return verbatim(name) if name else f"Existing server {server + 1}"


def _cut(shown: int, total: int, what: str) -> str:
    return f"The table shows {shown:,} of {total:,} {what}." if shown < total else ""
