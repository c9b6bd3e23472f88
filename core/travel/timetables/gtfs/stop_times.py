"""When each trip of a feed calls at each stop."""

from __future__ import annotations

from array import array
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ....arrays import Bools, Ints
from ....errors import counted, listing
from .feed import Feed
from .stops import Stops
from .values import read_time, read_whole

#: Rows of the table, and those of the trips that are wanted.
MOST_ROWS, MOST_CALLS = 150_000_000, 30_000_000
DAY = 86_400
BLANK, NOT_AVAILABLE = -1, 1


@dataclass(frozen=True, eq=False)
class Calls:
    """A row for each call of a trip at a stop, in the order of travel. Times are seconds."""

    trip: Ints
    stop: Ints
    arrival: Ints
    departure: Ints
    boards: Bools
    alights: Bools

    def only(self, rows: Ints | Bools) -> Calls:
        return Calls(*(column[rows] for column in vars(self).values()))


def read_calls(feed: Feed, trips: dict[str, int], stops: Stops) -> Calls:
    """`trips` numbers the trips that are wanted, and has -1 for the feed's others."""
    calls = _interpolated(_read(feed, trips, stops))
    backwards = calls.departure < calls.arrival
    backwards[1:] |= (calls.arrival[1:] < calls.departure[:-1]) & (np.diff(calls.trip) == 0)
    broken = set(calls.trip[backwards].tolist())
    if broken:
        names = [name for name, trip in trips.items() if trip in broken]
        feed.warn(
            f"In “{feed.name}”, {counted(len(names), 'trip')} with times that run backwards: left "
            f"out ({listing(names)})."
        )
    return calls.only(~np.isin(calls.trip, list(broken)))


def _read(feed: Feed, trips: dict[str, int], stops: Stops) -> Calls:
    """With blank times."""

    @lru_cache(2 * DAY)
    def seconds(text: str) -> int:
        return read_time(feed, "time", text) if text else BLANK

    @lru_cache(DAY)
    def sequence(text: str) -> int:
        return read_whole(feed, "stop_sequence", text)

    @lru_cache
    def allowed(text: str) -> bool:
        return read_whole(feed, "pickup_type or drop_off_type", text or "0") != NOT_AVAILABLE

    values, places = array("i"), array("q")
    for trip_id, stop_id, place, arrival, departure, pickup, drop_off in feed.rows(
        "stop_times.txt",
        "trip_id stop_id stop_sequence arrival_time departure_time",
        "pickup_type drop_off_type",
        MOST_ROWS,
    ):
        trip = trips.get(trip_id)
        if trip == -1:
            continue
        stop = stops.number.get(stop_id)
        if trip is None or stop is None:
            if trip is None:
                feed.skip_unknown("trip", trip_id)
            # A call on demand has an area in place of a stop.
            elif stop_id:
                feed.skip_unknown("stop", stop_id)
            continue
        times = seconds(arrival or departure), seconds(departure or arrival)
        values.extend((trip, stop, *times, allowed(pickup), allowed(drop_off)))
        places.append(sequence(place))
        if len(places) > MOST_CALLS:
            raise feed.fault(f"passes the limit of {MOST_CALLS:,} rows for the days needed")
    of_trip, at_stop, arrives, departs, boards, alights = np.asarray(values).reshape(-1, 6).T
    calls = Calls(of_trip, at_stop, arrives, departs, boards > 0, alights > 0)
    return calls.only(np.lexsort((np.asarray(places), calls.trip)))


def _interpolated(calls: Calls) -> Calls:
    """Blank times are spread evenly. Calls before a trip's first time or after its last go."""
    timed = np.flatnonzero(calls.arrival != BLANK)
    if not len(timed):
        return calls.only(timed)
    _unwrap_midnight(calls, timed)
    blank = np.flatnonzero(calls.arrival == BLANK)
    at = np.searchsorted(timed, blank)
    before, after = timed[np.maximum(at - 1, 0)], timed[np.minimum(at, len(timed) - 1)]
    between = (before < blank) & (blank < after) & (calls.trip[before] == calls.trip[after])
    blank, before, after = blank[between], before[between], after[between]
    start, end = calls.departure[before], calls.arrival[after]
    times = start + (end - start) * (blank - before) // (after - before)
    calls.arrival[blank] = calls.departure[blank] = times
    return calls.only(calls.arrival != BLANK)


def _unwrap_midnight(calls: Calls, timed: Ints) -> None:
    """Some feeds go on from 23:58 with 00:02, where 24:02 is meant."""
    times = np.column_stack([calls.arrival[timed], calls.departure[timed]]).ravel()
    trip = np.repeat(calls.trip[timed], 2)
    starts = np.append(True, np.diff(trip) != 0)
    wraps = np.cumsum(np.append(False, np.diff(times) < -DAY // 2) & ~starts, dtype=np.int32)
    times += DAY * np.minimum(wraps - np.maximum.accumulate(wraps * starts), 1)
    calls.arrival[timed], calls.departure[timed] = times.reshape(-1, 2).T
