"""Earliest arrivals by RAPTOR (Delling, Pajor and Werneck 2015), for many queries at once.

Round k finds the earliest arrival at every stop with k rides. A query is an origin and a departure
time, and is a column of every array, so that NumPy works along long rows of 16-bit seconds.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Ints, pair_keys, ranks
from .patterns import HORIZON, Patterns
from .walks import LONGEST_LINK, Footpaths

#: Later than any arrival, and it can take one more link without overflow.
NEVER = HORIZON + LONGEST_LINK + 1
# Footpaths between two looks at `poll`.
LINKS_AT_ONCE = 50_000


class _Position(NamedTuple):
    """The k-th calls of all the patterns that have so many, which are the first patterns."""

    call: Ints
    stop: Ints
    #: The patterns that set down here, in groups within which no stop is repeated.
    alighting: list[Ints]


class Raptor:
    def __init__(self, patterns: Patterns, changes: Footpaths, max_rides: int) -> None:
        self._changes, self._max_rides = changes, max_rides
        # An event is a trip at a call. After the last trip of each call stands one for no trip.
        self._stride = patterns.trips + 1
        events = np.repeat(self._stride, patterns.calls)
        call, ends = np.repeat(np.arange(len(events)), events), np.cumsum(events)
        is_trip = np.ones(len(call), bool)
        is_trip[ends - 1] = False
        arrival, departure = np.full((2, len(call)), NEVER, np.int32)
        arrival[is_trip] = np.where(patterns.arrival > HORIZON, NEVER, patterns.arrival.clip(0))
        departure[is_trip] = patterns.departure.clip(-1, HORIZON)
        self._keys = pair_keys(call, departure, 2 * NEVER)
        # Whoever is at the stop before this time catches an earlier trip than the event's.
        deadline = np.where(
            np.roll(is_trip, 1) & patterns.boards[call], np.roll(departure, 1) + 1, 0
        )
        # Side by side, so that one look-up gives both.
        self._times = np.column_stack([arrival, deadline]).astype(np.uint16).view(np.uint32).ravel()
        first = np.cumsum(patterns.calls) - patterns.calls
        self._no_trip = ends[first] - 1
        self._positions = [
            _position(patterns, first[patterns.calls > k] + k)
            for k in range(patterns.calls.max(initial=0))
        ]

    def arrivals(self, ready: Ints, egress: Footpaths, poll: Callable[[], None]) -> Ints:
        """(sites, queries) arrivals, from the (stops, queries) times at which each can board."""
        arrived = np.full(ready.shape, NEVER, np.uint16)
        for ride in range(self._max_rides):
            new = self._ride(ready, poll)
            improved = (new < arrived).any(axis=1)
            np.minimum(arrived, new, out=arrived)
            if ride + 1 == self._max_rides or not improved.any():
                break
            changed = _follow(self._changes.only(improved[self._changes.source]), arrived, poll)
            np.minimum(ready, changed, out=ready)
        return _follow(egress, arrived, poll)

    def _ride(self, ready: Ints, poll: Callable[[], None]) -> Ints:
        """The earliest arrivals with one more ride. All patterns advance a call at a time."""
        arrived = np.full(ready.shape, NEVER, np.uint16)
        event = np.repeat(self._no_trip[:, None], ready.shape[1], axis=1)
        for call, stop, alighting in self._positions:
            poll()
            event = event[: len(call)]
            times = self._times.take(event).view(np.uint16)
            arrival, deadline = times[:, 0::2], times[:, 1::2]
            for group in alighting:
                arrived[stop[group]] = np.minimum(arrived[stop[group]], arrival[group])
            here = ready[stop]
            sooner = np.flatnonzero(here < deadline)
            keys = pair_keys(call[sooner // ready.shape[1]], here.take(sooner), 2 * NEVER)
            event.put(sooner, np.searchsorted(self._keys, keys))
            event += self._stride[: len(call), None]
        return arrived


def _position(patterns: Patterns, call: Ints) -> _Position:
    stop = patterns.stop[call]
    alighting = np.flatnonzero(patterns.alights[call])
    alighting = alighting[np.argsort(stop[alighting], kind="stable")]
    repeat = ranks(stop[alighting])
    return _Position(call, stop, [alighting[repeat == r] for r in np.unique(repeat)])


def _follow(links: Footpaths, times: Ints, poll: Callable[[], None]) -> Ints:
    """The earliest times at the targets, from those at the sources: a product in (min, +)."""
    found = np.full((len(links.counts), times.shape[1]), NEVER, np.uint16)
    starts, seconds, polled = links.starts.tolist(), links.seconds[:, None], -LINKS_AT_ONCE
    for target in np.flatnonzero(links.counts).tolist():
        start, end = starts[target : target + 2]
        if start >= polled + LINKS_AT_ONCE:
            poll()
            polled = start
        ways = times.take(links.source[start:end], axis=0)
        ways += seconds[start:end]
        ways.min(axis=0, out=found[target])
    return np.minimum(found, NEVER, out=found)
