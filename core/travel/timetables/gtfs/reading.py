"""From feeds to the timetable for one departure."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ....arrays import Floats, pair_keys
from ....errors import InputError
from ...prepared import Progress, no_progress, part_of
from ..patterns import HORIZON, Block, Patterns
from ..prepared import Timetable
from ..walks import Footpaths, Walking, spatial_order
from .calendar import WEEKDAYS, read_calendar
from .feed import Feed
from .runs import DAYS, Runs, read_runs
from .stop_times import MOST_CALLS
from .stops import read_changes, read_stops

MOST_STOPS = 200_000


@dataclass(frozen=True, eq=False)
class _Service:
    """What one feed offers. Its stops are numbered from 0."""

    positions: Floats
    runs: Runs
    changes: dict[tuple[int, int], float]


def read_timetable(
    paths: Sequence[str | Path],
    departure: datetime,
    walking: Walking,
    *,
    window: int = 0,
    max_rides: int = 4,
    warn: Callable[[str], None] = lambda _: None,
    progress: Progress = no_progress,
) -> Timetable:
    """`paths` are ZIP files or folders, and `departure` is on the feeds' own clock."""
    services = _services(paths, departure, warn, part_of(progress, 0, 0.5))
    if sum(int(each.runs.length.sum()) for each in services) > MOST_CALLS:
        raise InputError(f"The feeds have more than the limit of {MOST_CALLS:,} calls at stops.")
    offsets = np.cumsum([0] + [len(each.positions) for each in services]).tolist()
    blocks = [
        block
        for each, offset in zip(services, offsets)
        for block in _blocks(each.runs, offset, lambda: progress(0.5))
    ]
    patterns = Patterns.of(blocks, lambda: progress(0.5))
    if not len(patterns.stop):
        warn(
            f"Nothing runs in the {HORIZON // 3600} hours after {departure:%H:%M} on that day, so "
            "everyone walks."
        )
    positions, served = np.vstack([each.positions for each in services]), np.unique(patterns.stop)
    if len(served) > MOST_STOPS:
        raise InputError(
            f"The feeds serve {len(served):,} stops, and the limit is {MOST_STOPS:,}. Use a feed "
            "of the region alone."
        )
    served = served[spatial_order(positions[served])]
    number = np.full(len(positions), -1)
    number[served] = np.arange(len(served))
    rules = [
        (number[offset + start], number[offset + end], seconds)
        for each, offset in zip(services, offsets)
        for (start, end), seconds in each.changes.items()
    ]
    stops = positions[served]
    walks = walking.between(stops, stops, part_of(progress, 0.5, 1))
    return Timetable(
        stops,
        replace(patterns, stop=number[patterns.stop]),
        _with_rules(walks, np.array(rules, float).reshape(-1, 3)),
        walking,
        departure.isoformat(" ", "seconds").removesuffix(":00"),
        window,
        max_rides,
    )


def dates_covered(paths: Sequence[str | Path], progress: Progress = no_progress) -> str:
    """A sentence for each feed."""
    feeds = _feeds(paths, lambda _: None, progress)
    return " ".join(f"“{feed.name}” covers {read_calendar(feed, []).covered}." for feed in feeds)


def _feeds(
    paths: Sequence[str | Path], warn: Callable[[str], None], progress: Progress
) -> list[Feed]:
    """The tables of one folder, each given on its own, are one feed."""
    places = (Path(path) for path in paths)
    distinct = dict.fromkeys(p.parent if p.suffix.lower() == ".txt" else p for p in places)
    shares = np.linspace(0, 1, len(distinct) + 1).tolist()
    return [
        Feed(path, warn, part_of(progress, *shares[at : at + 2]))
        for at, path in enumerate(distinct)
    ]


def _services(
    paths: Sequence[str | Path],
    departure: datetime,
    warn: Callable[[str], None],
    progress: Progress,
) -> list[_Service]:
    services, idle = [], []
    for feed in _feeds(paths, warn, progress):
        calendar = read_calendar(feed, [departure.toordinal() + day for day in DAYS])
        if any(calendar.running):
            stops = read_stops(feed)
            runs = read_runs(feed, calendar, stops, departure)
            if runs.in_service:
                services.append(_Service(stops.positions, runs, read_changes(feed, stops)))
                continue
        broken = (
            ", and its calendar has service on that day, but its trips, stop times and stops give "
            "no trip for it"
        )
        is_due = bool(calendar.running[DAYS.index(0)])
        idle.append(f"“{feed.name}” covers {calendar.covered}{broken * is_due}.")
    day = f"{WEEKDAYS[departure.weekday()].title()} {departure.date().isoformat()}"
    if not services:
        raise InputError(f"Nothing runs on {day}. {' '.join(idle)}")
    for sentence in idle:
        warn(f"A feed is left out, because nothing of it runs on {day}: {sentence}")
    return services


def _blocks(runs: Runs, first_stop: int, poll: Callable[[], None]) -> Iterator[Block]:
    """The runs that call alike, together."""
    calls = runs.calls
    alike: dict[bytes, list[int]] = {}
    codes = (calls.stop.astype(np.int64) * 2 + calls.boards) * 2 + calls.alights
    for run, (first, length) in enumerate(zip(runs.first.tolist(), runs.length.tolist())):
        alike.setdefault(codes[first : first + length].tobytes(), []).append(run)
        if not run % 10_000:
            poll()
    for group in alike.values():
        poll()
        rows = runs.first[group, None] + np.arange(runs.length[group[0]])
        yield Block(
            calls.stop[rows[0]] + first_stop,
            calls.boards[rows[0]],
            calls.alights[rows[0]],
            calls.arrival[rows] + runs.shift[group, None],
            calls.departure[rows] + runs.shift[group, None],
        )


def _with_rules(walks: Footpaths, rules: Floats) -> Footpaths:
    """`rules` has a stop, another, and the least seconds for a change between them."""
    rules = rules[(rules[:, :2] >= 0).all(axis=1)]
    count, (start, end) = len(walks.counts), rules[:, :2].T.astype(np.int64)
    keys, ruled = pair_keys(walks.target, walks.source, count), pair_keys(end, start, count)
    at = np.minimum(np.searchsorted(keys, ruled), len(keys) - 1)
    found, seconds = keys[at] == ruled, walks.seconds.astype(np.float32)
    seconds[at[found]] = np.maximum(seconds[at[found]], np.ceil(rules[found, 2]))
    return Footpaths.of(walks.target, walks.source, seconds, count)
