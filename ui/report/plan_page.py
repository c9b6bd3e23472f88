"""The report of one plan."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import Monitor
from ...core.analysis import roles
from ...core.arrays import Ints
from ...core.errors import counted
from ..nouns import verbatim
from ..result import Drawing, Repeat, Result
from ..wording import NONE, Ruler, coordinates, gap_percent, limits_text, number, percent, signed
from .charts import distance_chart, load_chart
from .frame import METRIC_NAMES, metric_cells, page
from .maps import plan_map, theme_map
from .markup import (
    Markup,
    alerted,
    exhibit_section,
    fill,
    join,
    paragraphs,
    reworded,
    section,
    server_label,
    shortened,
    table,
    tag,
)
from .summary import breach_sentences, summary_sentences
from .territories import member_lists, territory_sections
from .today import today_exhibits
from .what_if import binding_limits, detours, server_failures
from .wordings import themed_wording, wording_of
from .wordings.themed import ThemedWording

REASONS = {
    "no_reach": "Out of reach",
    "no_room": "No room on the servers in reach",
    "partial": "Only part of it fits",
    "no_backup": "Served, but a backup is missing",
    "unassigned": "No server is named for it",
}
# Longer tables are cut here; the layers have every row.
MOST_SPECIAL_ROWS, MOST_UNSERVED_ROWS, MOST_SERVER_ROWS = 300, 25, 1000
# A table of more columns is set in smaller type.
MOST_ROOMY_COLUMNS = 8


def plan_page(
    result: Result, drawing: Drawing, repeat: Repeat, warnings: Sequence[str], monitor: Monitor
) -> str:
    if (themed := themed_wording(result)) is not None:
        body = reworded(_themed_body(result, drawing, themed, monitor), result.nouns)
        return page(plan_title(result), travel_sentence(result), body, repeat, warnings)
    ruler, metrics, servers = result.ruler, result.metrics, result.servers
    sentences, wording = summary_sentences(result), wording_of(result.answer, ruler)
    limited = bool(servers.lower.any() or np.isfinite(servers.upper).any())
    priced = limited and result.optimised and not metrics.breach
    # The prices of limits are in distance, so they say nothing of another objective.
    priced &= wording.asks_what_if and metrics.objective == result.plan.objective
    # The prices ignore the rules for territories, and a territory has no failures to survive.
    territories = result.nouns.territories
    exhibits = [exhibit_section(exhibit) for exhibit in today_exhibits(result)]
    body = fill(
        "plan.html",
        lead=sentences[0],
        answer=paragraphs(sentences[1:]),
        breaches=paragraphs(breach_sentences(result), "warning"),
        today=exhibits.pop(0) if result.compared_today else None,
        exhibits=exhibits,
        servers_title=f"{ruler.noun.capitalize()}s and limits" if territories else "Servers",
        members=member_lists(result, drawing) if territories else None,
        map=plan_map(result, drawing),
        own_sections=wording.sections(result),
        territories=territory_sections(result, drawing),
        metrics=table(METRIC_NAMES, [metric_cells(metrics, ruler)], left=()),
        noun=ruler.noun,
        unit=ruler.unit,
        objective=_objective(result, wording.objective_unit(result.unit)) if repeat.command else "",
        load_chart=load_chart(result, drawing.colours),
        load_caption="Red dashes mark upper limits, and dark dashes lower limits."
        if limited
        else "No limits are set.",
        distance_chart=None
        if metrics.mean_distance is None
        else section(f"Distribution of {ruler.noun}", tag("figure", distance_chart(result, ruler))),
        servers=_servers(result, drawing, ruler),
        special_points=_special_points(result, ruler),
        unserved=_unserved(result, with_codes=bool(repeat.command)),
        questions=[
            None
            if territories or not wording.asks_what_if
            else server_failures(result, drawing, monitor),
            binding_limits(result, drawing, monitor) if priced and not territories else None,
            detours(result, ruler) if servers.existing.any() or not territories else None,
        ],
    )
    body = reworded(body, result.nouns)
    return page(plan_title(result), travel_sentence(result), body, repeat, warnings)


def _themed_body(
    result: Result, drawing: Drawing, wording: ThemedWording[Any], monitor: Monitor
) -> Markup:
    sentences = summary_sentences(result)
    overview, *exhibits = map(exhibit_section, wording.exhibits(result))
    return fill(
        "theme.html",
        lead=sentences[0],
        answer=paragraphs(sentences[1:]),
        overview=overview,
        map=theme_map(result, drawing, wording.theme()),
        own_sections=wording.sections(result),
        exhibits=exhibits,
        what_if=wording.what_if(result, monitor),
    )


def plan_title(result: Result) -> str:
    title = wording_of(result.answer, result.ruler).title
    title = "Territory plan" if result.nouns.territories else title
    if result.edited or not (result.optimised or themed_wording(result)):
        title = "Edited plan" if result.edited else "Evaluation of the assignment"
    return f"{result.nouns(title)}: {result.layer}"


def travel_sentence(result: Result) -> str:
    return f"{result.ruler.noun.capitalize()}s are taken {result.travel}."


def _objective(result: Result, unit: str) -> str:
    metrics = result.metrics
    text = f"Objective: {number(metrics.objective, 5)} ({unit})."
    if (upper := result.answer.upper_bound) is not None:
        return f"{text} Upper bound: {number(upper, 5)}. Gap: {gap_percent(metrics.gap)}."
    if metrics.lower_bound is None:
        return text
    bound = "Lower bound" + ", for the widened limits" * bool(metrics.breach)
    return f"{text} {bound}: {number(metrics.lower_bound, 5)}. Gap: {gap_percent(metrics.gap)}."


def _servers(result: Result, drawing: Drawing, ruler: Ruler) -> Markup:
    """Without the columns that would say the same nothing in every row."""
    servers, loads = result.servers, result.plan.loads
    shown, capped = range(min(len(loads), MOST_SERVER_ROWS)), np.isfinite(servers.upper)
    columns: dict[str, list[Any]] = {
        "Server": [server_label(drawing.colours, s) for s in shown],
    }
    site = "Centre" if result.nouns.territories else "Site"
    for title, texts in (("Name", result.server_names), (site, result.site_ids)):
        if any(texts):
            columns[title] = [verbatim(texts[s] or NONE) for s in shown]
    if result.server_places is not None:
        places = result.server_places[shown].tolist()
        columns["Place"] = [tag("span", coordinates(*at), kind="place") for at in places]
    if 0 < servers.existing.sum() < len(loads):
        columns["Kind"] = ["existing" if servers.existing[s] else "new" for s in shown]
    left = range(len(columns))
    columns["Load"] = [
        alerted(number(loads[s]), servers.under[s] or servers.over[s]) for s in shown
    ]
    # Limits that all share are told above, unless they are breached.
    if len(set(zip(servers.lower, servers.upper))) > 1 or servers.breach.any():
        columns["Limits"] = [limits_text(servers.lower[s], servers.upper[s]) for s in shown]
    if servers.breach.any():
        columns["Breach"] = [signed(servers.breach[s]) for s in shown]
    if capped.any() and not result.nouns.territories:
        room = np.where(capped, servers.upper, 0.0)
        columns["Used"] = [percent(loads[s] / room[s] if room[s] else None) for s in shown]
    columns["Points"] = [f"{servers.points[s]:,}" for s in shown]
    columns["Mean"] = [ruler(servers.mean_distance[s]) for s in shown]
    columns["Longest"] = [ruler(servers.longest_distance[s]) for s in shown]
    for name, (kind, values) in result.answer.server_figures.items():
        columns[name.capitalize().replace("_", " ")] = [
            verbatim(values[s] or NONE) if kind is str else number(values[s], 5) for s in shown
        ]
    sums = [[number(values[s]) for s in shown] for values in result.sums.values()]
    header, rows = [*columns, *map(verbatim, result.sums)], zip(*columns.values(), *sums)
    return join(
        tag(
            "div",
            table(header, rows, left),
            kind="wide" if len(header) > MOST_ROOMY_COLUMNS else None,
        ),
        shortened(len(shown), len(loads), "servers"),
    )


def _special_points(result: Result, ruler: Ruler) -> Markup | None:
    problem, plan = result.problem, result.plan
    special = np.flatnonzero((problem.priority > 0) | (problem.copies > 1))
    if not len(special):
        return None
    role, rows = roles(plan), []
    for point in _heaviest(special, problem.weight)[:MOST_SPECIAL_ROWS]:
        own = range(*np.searchsorted(plan.point, [point, point + 1]))
        kinds = [f"priority {number(problem.priority[point])}"] * int(problem.priority[point] > 0)
        kinds += [f"critical, {number(problem.copies[point])} copies"] * int(
            problem.copies[point] > 1
        )
        servers = [
            f"{plan.server[row] + 1} at {ruler(plan.distance[row])}"
            + (f" ({role[row]})" if role[row] != "primary" else "")
            for row in own
        ]
        rows.append(
            [
                result.point_name(point),
                "; ".join(kinds),
                number(problem.workload[point]),
                ", ".join(servers) or "none",
            ]
        )
    return section(
        "Priority and critical points",
        table(("Point", "Kind", "Workload", f"Servers and {ruler.noun}s"), rows, (0, 1, 3)),
        shortened(len(rows), len(special), "points"),
    )


def _unserved(result: Result, with_codes: bool) -> Markup | None:
    status, workload = result.points.status, result.problem.workload
    short = np.flatnonzero(status != "served")
    if not len(short):
        return None
    totals = [
        f"{reason}: {counted(int((status == key).sum()), 'point')}, with a workload of "
        f"{number(workload[status == key].sum())}."
        for key, reason in REASONS.items()
        if (status == key).any()
    ]
    rows = [
        [
            result.point_name(point),
            number(workload[point]),
            REASONS[status[point]],
            *[tag("code", str(status[point]))] * with_codes,
        ]
        for point in _heaviest(short, workload)[:MOST_UNSERVED_ROWS]
    ]
    return section(
        "Points that are not fully served",
        paragraphs(totals),
        table(("Point", "Workload", "Reason", *["Status"] * with_codes), rows, (0, 2, 3)),
        shortened(len(rows), len(short), "points, the heaviest first"),
    )


def _heaviest(points: Ints, weight: Any) -> list[int]:
    return list(points[np.argsort(-weight[points], kind="stable")].tolist())
