"""Which services of a feed run on which days."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from .feed import Feed
from .values import read_choice, read_date, read_number

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@dataclass(frozen=True)
class Calendar:
    #: For each day that was asked about, the ids of the services that run.
    running: list[set[str]]
    #: Such as `2025-01-01 to 2025-06-30`.
    covered: str


def read_calendar(feed: Feed, days: Sequence[int]) -> Calendar:
    """`days` are ordinals."""
    running: dict[int, set[str]] = {day: set() for day in days}
    ends: set[int] = set()
    columns = f"service_id start_date end_date {' '.join(WEEKDAYS)}"
    for service, start, end, *flags in feed.rows("calendar.txt", columns):
        first, last = read_date(feed, "start_date", start), read_date(feed, "end_date", end)
        runs = [read_choice(feed, name, flag, 1) for name, flag in zip(WEEKDAYS, flags)]
        ends.update([first, last] * any(runs))
        for day, services in running.items():
            # The ordinal 1 is a Monday.
            if first <= day <= last and runs[(day - 1) % 7]:
                services.add(service)
    for service, text, kind in feed.rows("calendar_dates.txt", "service_id date exception_type"):
        day = read_date(feed, "date", text)
        if read_number(feed, "exception_type", kind, 1, 2) == 1:
            ends.add(day)
            running.get(day, set()).add(service)
        else:
            running.get(day, set()).discard(service)
    span = [date.fromordinal(pick(ends)).isoformat() for pick in (min, max) if ends]
    return Calendar(list(running.values()), " to ".join(span) or "no date")
