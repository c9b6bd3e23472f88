"""The report that compares scenarios."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from ...core import CoverageAnswer
from ...core.errors import counted, listing
from ..nouns import verbatim
from ..palette import COLOURS
from ..result import Comparison, Entry, Repeat
from ..wording import NONE, Ruler, gap_percent, limits_text, number
from .charts import Curve, curve_chart
from .frame import METRIC_NAMES, metric_cells, metric_values, page
from .maps import small_map
from .markup import (
    Markup,
    alerted,
    colour_key,
    fill,
    join,
    paragraphs,
    reworded,
    section,
    table,
    tag,
)
from .wordings import wording_of
from .wordings.base import Mark

Measure = Callable[[Entry], "float | None"]


def comparison_page(comparison: Comparison, repeat: Repeat, warnings: Sequence[str]) -> str:
    ruler, sentences = _ruler(comparison), comparison_sentences(comparison)
    title = comparison.title_of
    maps = [
        tag(
            "figure",
            small_map(e.problem, e.plan, e.drawing),
            tag("figcaption", tag("b", title(e)), f" mean {ruler(e.metrics.mean_distance)}"),
        )
        for e in comparison.entries
        if e.problem and e.plan and e.drawing and e.metrics
    ]
    body = fill(
        "comparison.html",
        lead=sentences[0],
        answer=paragraphs(sentences[1:]),
        table=_table(comparison, ruler),
        noun=ruler.noun,
        unit=ruler.unit,
        curves=_curves(comparison, ruler),
        maps=section("Maps", tag("div", maps, kind="maps")) if maps else None,
    )
    subtitle = f"{ruler.noun.capitalize()}s are taken {comparison.travel}."
    body = reworded(body, comparison.nouns)
    return page(f"Scenarios: {comparison.layer}", subtitle, body, repeat, warnings)


def comparison_sentences(comparison: Comparison) -> list[str]:
    ruler, entries, title = _ruler(comparison), comparison.entries, comparison.title_of
    means = {
        e: e.metrics.mean_distance
        for e in entries
        if e.metrics and e.metrics.mean_distance is not None
    }
    solved = sum(entry.plan is not None for entry in entries)
    sentences = [
        f"{solved} of {counted(len(entries), 'scenario')} {'has' if solved == 1 else 'have'} a "
        "plan."
    ]
    if len(means) > 1:
        best, worst = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
        sentences[0] += (
            f" The mean {ruler.noun} ranges from {ruler(means[best])} ({title(best)}) to "
            f"{ruler(means[worst])} ({title(worst)})."
        )
    breached = [title(entry) for entry in entries if entry.metrics and entry.metrics.breach]
    if breached:
        sentences.append(
            "These miss their soft limits, so their gaps are for limits widened to their lightest "
            f"and heaviest load: {listing([f'“{name}”' for name in breached])}."
        )
    sentences = [*_leaders(comparison, ruler), *sentences]
    if comparison.target_distance is None or not solved:
        return sentences
    target = f"{number(comparison.target_percent)}% of the load within "
    target += ruler(comparison.target_distance)
    fewest = comparison.fewest
    entry = fewest or max(entries, key=lambda e: e.within_percent or 0)
    reached = f"“{title(entry)}”, reaches {_within(entry)}"
    if fewest is None:
        return [f"No scenario met the target of {target}. The closest, {reached}.", *sentences]
    caveat = "Only the listed scenarios were tried. Fewer servers might meet it too."
    if not isinstance(fewest.answer, CoverageAnswer):
        caveat = f"These plans do not aim at the share within the target. {caveat}"
    return [
        f"The fewest servers that met the target of {target}: {fewest.servers}.",
        f"That scenario, {reached}.",
        *sentences,
        caveat,
    ]


def _leaders(comparison: Comparison, ruler: Ruler) -> list[str]:
    """Plans that leave more unserved, or miss their limits, have not earned a better value."""
    sentences, marks = [], _marks(comparison, ruler)
    for word in dict.fromkeys(mark.winner for mark in marks.values() if mark.winner):
        rivals = {e: e.metrics for e in marks if marks[e].winner == word and e.metrics}
        faults = {e: (m.breach > 0, round(m.unserved_load, 6)) for e, m in rivals.items()}
        best = min(rivals, key=lambda e: (*faults[e], marks[e].sense.value * marks[e].value))
        among = " of those that serve the most within the limits" * (len(set(faults.values())) > 1)
        sentences.append(
            f"The {word} scenario{among} is “{comparison.title_of(best)}”, with a "
            f"{marks[best].title.lower()} of {marks[best].cell}."
        )
    return sentences


def _within(entry: Entry) -> str:
    """Rounded down, so that a miss never reads as the target."""
    return (
        NONE
        if entry.within_percent is None
        else f"{math.floor(entry.within_percent * 10 + 1e-9) / 10:g}%"
    )


def _ruler(comparison: Comparison) -> Ruler:
    means = [entry.metrics.mean_distance or 0 for entry in comparison.entries if entry.metrics]
    return Ruler(comparison.unit, max(means, default=comparison.target_distance))


def _marks(comparison: Comparison, ruler: Ruler) -> dict[Entry, Mark]:
    return {e: wording_of(e.answer, ruler).mark() for e in comparison.entries if e.answer}


def _table(comparison: Comparison, ruler: Ruler) -> Markup:
    solved = [entry.metrics for entry in comparison.entries if entry.metrics]
    has_target, has_unserved = (
        comparison.target_distance is not None,
        any(m.unserved_load for m in solved),
    )
    has_breach = any(metrics.breach for metrics in solved)
    marks = _marks(comparison, ruler)
    own = list(dict.fromkeys(mark.title for mark in marks.values() if mark.cell))
    best = []
    for name, column in zip(METRIC_NAMES, zip(*map(metric_values, solved))):
        values = [value for value in column if value is not None]
        # Loads can only be compared between plans with as many servers.
        if name in METRIC_NAMES[6:] and len({e.servers for e in comparison.entries}) > 1:
            values = []
        best.append((max if name == "Lightest" else min)(values) if len(set(values)) > 1 else None)
    rows = []
    for entry in comparison.entries:
        row: list[Any] = [
            verbatim(entry.setup) or comparison.title_of(entry),
            entry.servers or NONE,
        ]
        if entry.metrics is None or entry.problem is None:
            rows.append(
                [
                    *row,
                    join(tag("b", f"{entry.status}: ", kind="alert"), verbatim(entry.reason or "")),
                ]
            )
            continue
        row.append(
            limits_text(*entry.problem.general_limits) + ", shared" * entry.problem.fractional
        )
        row += [marks[entry].cell if marks[entry].title == title else NONE for title in own]
        for value, cell, record in zip(
            metric_values(entry.metrics), metric_cells(entry.metrics, ruler), best
        ):
            row.append(
                tag("b", cell, kind="best") if value is not None and value == record else cell
            )
        row += [alerted(number(entry.metrics.breach), entry.metrics.breach)] * has_breach
        row += [number(entry.metrics.unserved_load)] * has_unserved + [
            gap_percent(entry.metrics.gap)
        ]
        rows.append(
            row + [_within(entry) + " ✓" * bool(comparison.meets_target(entry))] * has_target
        )
    header = [
        "Scenario",
        "Servers",
        "Limits",
        *own,
        *METRIC_NAMES,
        *["Breach"] * has_breach,
        *["Unserved"] * has_unserved,
        "Gap",
        *["In target"] * has_target,
    ]
    return table(header, rows, (0, 2))


def _curves(comparison: Comparison, ruler: Ruler) -> Markup | None:
    setups: dict[str, list[Entry]] = defaultdict(list)
    for entry in sorted(comparison.entries, key=lambda e: e.servers or 0):
        if entry.metrics:
            setups[entry.setup].append(entry)
    series = {name: entries for name, entries in setups.items() if len(entries) > 1}
    marks = _marks(comparison, ruler)
    # Setups that each chose their own number of servers, as under several budgets, form one curve.
    alone = [entries[0] for entries in setups.values() if marks[entries[0]].cell]
    if not series and 1 < len(alone) == len({entry.servers for entry in alone}):
        series = {"": alone}
    if not series:
        return None

    def curves(measure: Measure, dashed: bool = False) -> list[Curve]:
        found = []
        for index, entries in enumerate(series.values()):
            known = [(e.servers or 0, value) for e in entries if (value := measure(e)) is not None]
            found.append(
                Curve(
                    [k for k, _ in known],
                    [v for _, v in known],
                    COLOURS[index % len(COLOURS)],
                    dashed,
                )
            )
        return found

    def figure(title: str, caption: str) -> Markup:
        own = {entry: mark for entry, mark in marks.items() if mark.title == title}
        lines = curves(lambda e: own[e].value if e in own else None)
        lines += curves(lambda e: own[e].bound if e in own else None, dashed=True)
        names = [verbatim(name) for name in series]
        drawn = [e for entries in series.values() for e in entries if e in own]
        if len(series) == 1 and own[drawn[0]].parts:
            names = [title, *own[drawn[0]].parts]
            for name, colour in zip(names[1:], COLOURS[1:]):
                values = [own[e].parts[name] for e in drawn]
                lines.append(Curve([e.servers or 0 for e in drawn], values, colour))
        key = colour_key(names, itertools.cycle(COLOURS))
        chart = curve_chart(lines, title)
        return tag("figure", chart, tag("figcaption", caption), key)

    drawn = (marks[entry] for entries in series.values() for entry in entries)
    figures = [figure(*each) for each in {mark.title: mark.caption for mark in drawn}.items()]
    if comparison.target_distance is not None:
        title = f"% of the load within {ruler(comparison.target_distance)}"
        chart = curve_chart(curves(lambda e: e.within_percent), title, comparison.target_percent)
        figures.append(tag("figure", chart, tag("figcaption", "Red dashes mark the target.")))
    return section("What more servers bring", figures)
