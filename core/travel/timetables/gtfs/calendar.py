"""Which services of a feed run on which days."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from .feed import Feed
from .values import read_date, read_whole

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@dataclass(frozen=True)
class Calendar:
    #: For each day that was asked about, the ids of the services that run.
    running: list[set[str]]
    #: The ids of all services.
    known: set[str]
    #: Such as `2025-01-01 to 2025-06-30`.
    covered: str


def read_calendar(feed: Feed, days: Sequence[int]) -> Calendar:
    """`days` are ordinals."""
    running: dict[int, set[str]] = {day: set() for day in days}
    ends: set[int] = set()
    known: set[str] = set()
    columns = f"service_id start_date end_date {' '.join(WEEKDAYS)}"
    for service, start, end, *flags in feed.rows("calendar.txt", columns):
        first, last = read_date(feed, "start_date", start), read_date(feed, "end_date", end)
        runs = [read_whole(feed, name, flag or "0", 0, 1) for name, flag in zip(WEEKDAYS, flags)]
        known.add(service)
        ends.update([first, last] * any(runs))
        for day, services in running.items():
            # The ordinal 1 is a Monday.
            if first <= day <= last and runs[(day - 1) % 7]:
                services.add(service)
    for service, text, kind in feed.rows("calendar_dates.txt", "service_id date exception_type"):
        day = read_date(feed, "date", text)
        if read_whole(feed, "exception_type", kind, 1, 2) == 1:
            known.add(service)
            ends.add(day)
            running.get(day, set()).add(service)
        elif day in running:
            if service not in known:
                feed.skip_unknown("service", service)
            running[day].discard(service)
    span = [date.fromordinal(pick(ends)).isoformat() for pick in (min, max) if ends]
    return Calendar(list(running.values()), known, " to ".join(span) or "no date")
