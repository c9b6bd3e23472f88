"""The vehicles of a feed that run after a departure: each a trip, shifted in time."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ....arrays import Ints, spans
from ....errors import InputError
from ..patterns import HORIZON
from .calendar import Calendar
from .feed import Feed
from .stop_times import DAY, MOST_CALLS, Calls, read_calls
from .stops import Stops
from .values import read_time, read_whole

#: Whose trips count, beside the day of the departure.
DAYS = (-1, 0, 1)
# Of the next day's trips, only those of the night count: no one waits at a stop until morning.
NIGHT_ENDS = 4 * 3600


@dataclass(frozen=True, eq=False)
class Runs:
    calls: Calls
    #: For each run: the first row of its trip in `calls`, the number of its rows, and what to add
    #: to their times to get seconds since the departure.
    first: Ints
    length: Ints
    shift: Ints
    #: A trip runs on the day itself, or one of the day before is still under way.
    in_service: bool


def read_runs(feed: Feed, calendar: Calendar, stops: Stops, departure: datetime) -> Runs:
    """`calendar` is that of `DAYS`."""
    trips: dict[str, int] = {}
    days_of: list[list[bool]] = []
    for name, service in feed.rows("trips.txt", "trip_id service_id"):
        if service not in calendar.known:
            feed.skip_unknown("service", service)
        days = [service in services for services in calendar.running]
        if trips.get(name, -1) < 0:
            trips[name] = len(days_of) if any(days) else -1
            days_of += [days] * any(days)
    calls = read_calls(feed, trips, stops)
    numbers, first, length = np.unique(calls.trip, return_index=True, return_counts=True)
    numbers, first, length = (each[length > 1] for each in (numbers, first, length))
    starts = calls.departure[first].astype(np.int64)
    duration = calls.arrival[first + length - 1] - starts
    trip, start = _repeated(feed, trips, numbers, starts, length)
    run, day = np.nonzero(np.array(days_of, bool).reshape(-1, len(DAYS))[numbers[trip]])
    trip, start, day = trip[run], start[run], np.array(DAYS, np.int64)[day]
    clock = departure.hour * 3600 + departure.minute * 60 + departure.second
    wait = start + day * DAY - clock
    kept = (wait + duration[trip] >= 0) & (wait <= HORIZON) & ((day < 1) | (start < NIGHT_ENDS))
    in_service = bool((day == 0).any() or (kept & (day < 0)).any())
    trip = trip[kept]
    return Runs(calls, first[trip], length[trip], wait[kept] - starts[trip], in_service)


def _repeated(
    feed: Feed, trips: dict[str, int], numbers: Ints, starts: Ints, length: Ints
) -> tuple[Ints, Ints]:
    """Each run's index into `numbers`, and its start. A trip with a frequency is only a model."""
    index = {number: at for at, number in enumerate(numbers.tolist())}
    periods = set()
    columns = "trip_id start_time end_time headway_secs"
    for name, start, end, headway in feed.rows("frequencies.txt", columns):
        if name not in trips:
            feed.skip_unknown("trip", name)
        elif trips[name] in index:
            times = read_time(feed, "start_time", start), read_time(feed, "end_time", end)
            periods.add((index[trips[name]], *times, read_whole(feed, "headway_secs", headway, 1)))
    trip, first, last, step = np.array(sorted(periods), np.int64).reshape(-1, 4).T
    last = np.where(last < first, last + DAY, last)
    counts = np.maximum(-((first - last) // step), 1)
    if (counts * length[trip]).sum() > MOST_CALLS:
        raise InputError(
            f"In “{feed.name}”, frequencies.txt gives more than the limit of {MOST_CALLS:,} calls "
            "at stops. Check that headway_secs holds seconds."
        )
    period, repeat = spans(np.zeros_like(counts), counts)
    once = np.setdiff1d(np.arange(len(numbers)), trip)
    return (
        np.append(once, trip[period]),
        np.append(starts[once], first[period] + repeat * step[period]),
    )
