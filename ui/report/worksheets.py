"""The workbook's sheets for people: in the user's words, and in the units of the report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ..exhibits import Amount, Exhibit, decimals_of, percentage
from ..nouns import verbatim
from ..result import Result
from ..workbook import HEADER, HEADING, NOTE, PARAGRAPH, TITLE, Styled, Worksheet
from .plan_page import REASONS, plan_title, travel_sentence
from .summary import breach_sentences, summary_sentences
from .today import distance_amount, today_exhibits, today_title

#: A heading in our words, and the cells below it.
_Column = tuple[str, Sequence[Any]]


def presentable_sheets(result: Result, summed: Mapping[str, Floats]) -> list[Worksheet]:
    """`summed` has the points' own values of the fields that are summed."""
    return [
        Worksheet("Overview", (), list(_overview(result))),
        _table(result, "By server", _server_columns(result)),
        _table(result, "By point", _point_columns(result, summed)),
    ]


def _overview(result: Result) -> Iterator[Sequence[Any]]:
    yield [Styled(plan_title(result), TITLE)]
    yield [Styled(travel_sentence(result), NOTE)]
    for sentence in (*summary_sentences(result), *breach_sentences(result)):
        yield [Styled(result.nouns(sentence), PARAGRAPH)]
    for exhibit in today_exhibits(result):
        yield from _exhibit(exhibit.reworded(result.nouns))


def _exhibit(exhibit: Exhibit) -> Iterator[Sequence[Any]]:
    yield []
    yield [Styled(exhibit.title, HEADING)]
    yield [
        Styled(text, HEADER._replace(right=at not in exhibit.text_columns))
        for at, text in enumerate(exhibit.header)
    ]
    yield from exhibit.rows
    if exhibit.note:
        yield [Styled(exhibit.note, NOTE)]


def _table(result: Result, name: str, columns: list[_Column]) -> Worksheet:
    header = [
        Styled(result.nouns(title), HEADER._replace(right=isinstance(cells[0], Amount)))
        for title, cells in columns
    ]
    return Worksheet(result.nouns(name), header, list(zip(*(cells for _, cells in columns))))


def _amounts(values: Any) -> list[Amount]:
    numbers = np.asarray(values, float).tolist()
    decimals = decimals_of(numbers)
    return [Amount(value, decimals) for value in numbers]


def _server_columns(result: Result) -> list[_Column]:
    servers, loads, ruler, today = result.servers, result.plan.loads, result.ruler, result.today
    distance, rules, every = distance_amount(result), result.problem.rules, range(len(loads))
    columns: list[_Column] = [
        ("No.", [Amount(s + 1) for s in every]),
        ("Server", [result.nouns(result.server_title(s)) for s in every]),
    ]
    if 0 < servers.existing.sum() < len(loads):
        columns.append(("Kind", ["existing" if each else "new" for each in servers.existing]))
    columns.append(("Load", _amounts(loads)))
    if today is not None and result.compared_today:
        columns.append(("Load today", _amounts(np.append(today.loads, np.nan)[today.continued])))
    columns.append(("Share", [percentage(100 * load / (loads.sum() or 1)) for load in loads]))
    for title, limits in (("Lower limit", servers.lower), ("Upper limit", servers.upper)):
        if (np.isfinite(limits) & (limits > 0)).any():
            columns.append((title, _amounts(limits)))
    if rules is not None and result.territories is not None:
        extras = zip(rules.extra_names or (), result.territories.extras.T)
        columns += [(verbatim(str(name)), _amounts(values)) for name, values in extras]
    columns += [(verbatim(name), _amounts(values)) for name, values in result.sums.items()]
    columns += [
        ("Points", _amounts(servers.points)),
        (f"Mean {ruler.noun} ({ruler.unit})", list(map(distance, servers.mean_distance))),
        (f"Longest {ruler.noun} ({ruler.unit})", list(map(distance, servers.longest_distance))),
    ]
    for name, (kind, values) in result.answer.server_figures.items():
        columns.append((name.capitalize(), values if kind is str else _amounts(values)))
    if result.server_places is not None:
        for title, degrees in zip(("Longitude", "Latitude"), result.server_places.T):
            columns.append((title, [Amount(each, 5) for each in degrees]))
    return columns


def _point_columns(result: Result, summed: Mapping[str, Floats]) -> list[_Column]:
    points, ruler, today = result.points, result.ruler, result.compared_today
    distance, ids = distance_amount(result), result.problem.point_names or ()
    titles = [*(result.nouns(result.server_title(s)) for s in range(len(result.plan.sites))), None]
    columns: list[_Column] = [("Point", result.point_names)] if result.point_names else []
    columns += [
        ("Id" if columns else "Point", [str(each) for each in ids]),
        ("Server", [titles[server] for server in points.primary.tolist()]),
        ("Workload", _amounts(result.problem.workload)),
        *((verbatim(name), _amounts(values)) for name, values in summed.items()),
        (
            f"{ruler.noun.capitalize()} ({ruler.unit})",
            list(map(distance, points.distance.tolist())),
        ),
    ]
    if today is not None:
        before = [*(result.nouns(today_title(result, s)) for s in range(len(today.loads))), None]
        columns += [
            ("Server today", [before[server] for server in today.server.tolist()]),
            (f"Today ({ruler.unit})", list(map(distance, today.distance.tolist()))),
            ("Moves", ["yes" if moved else "no" for moved in today.moved.tolist()]),
        ]
    if (points.status != "served").any():
        reasons = {status: result.nouns(reason) for status, reason in REASONS.items()}
        columns.append(("Remark", [reasons.get(status) for status in points.status.tolist()]))
    return columns
