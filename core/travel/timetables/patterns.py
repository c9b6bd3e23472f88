"""Trips that call at the same stops and never overtake each other: RAPTOR's routes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Ints
from ..prepared import Stored, require

#: No vehicle counts later than this many seconds after the departure.
HORIZON = 12 * 3600


class Block(NamedTuple):
    """Trips that call alike. The times are (trips, calls) seconds since the departure."""

    stop: Ints
    boards: Bools
    alights: Bools
    arrival: Ints
    departure: Ints


@dataclass(frozen=True, eq=False)
class Patterns:
    #: For each pattern, the longest first: how many calls, and how many trips.
    calls: Ints
    trips: Ints
    #: For each pattern and then each call.
    stop: Ints
    boards: Bools
    alights: Bools
    #: For each pattern, each call and then each trip, the earliest first.
    arrival: Ints
    departure: Ints

    @classmethod
    def of(cls, blocks: Iterable[Block], poll: Callable[[], None]) -> Patterns:
        parts = [part for block in blocks for part in _without_overtaking(block, poll)]
        parts.sort(key=lambda part: -len(part.stop))

        def joined(arrays: Iterable[np.ndarray], kind: type) -> np.ndarray:
            return np.concatenate([np.zeros(0, kind), *(a.T.ravel().astype(kind) for a in arrays)])

        return cls(
            np.array([len(part.stop) for part in parts], np.int64),
            np.array([len(part.arrival) for part in parts], np.int64),
            joined((part.stop for part in parts), np.int64),
            joined((part.boards for part in parts), bool),
            joined((part.alights for part in parts), bool),
            joined((part.arrival for part in parts), np.int32),
            joined((part.departure for part in parts), np.int32),
        )

    @classmethod
    def restored(cls, stored: Stored, stops: int) -> Patterns:
        stop = stored.indices("stop", stops)
        arrival = stored.array("arrival", np.int32, within=(-1e9, 1e9))
        calls = stored.array("calls", np.int64, within=(2, len(stop)))
        trips = stored.array("trips", np.int64, calls.shape, (1, len(arrival)))
        require(calls.sum() == len(stop) and (np.diff(calls) <= 0).all(), "calls")
        require((calls * trips).sum() == len(arrival), "trips")
        boards, alights = (stored.array(name, bool, stop.shape) for name in ("boards", "alights"))
        departure = stored.array("departure", np.int32, arrival.shape, (-1e9, 1e9))
        return cls(calls, trips, stop, boards, alights, arrival, departure)


def _without_overtaking(block: Block, poll: Callable[[], None]) -> list[Block]:
    times = np.hstack([block.arrival, block.departure])
    order = np.argsort(times.sum(axis=1), kind="stable")
    chains = [order.tolist()]
    if (np.diff(times[order], axis=0) < 0).any():
        chains, last = [], np.empty_like(times)
        for trip in order.tolist():
            poll()
            behind = np.flatnonzero((last[: len(chains)] <= times[trip]).all(axis=1))
            at = behind[0] if len(behind) else len(chains)
            if not len(behind):
                chains.append([])
            chains[at].append(trip)
            last[at] = times[trip]
    return [
        block._replace(arrival=block.arrival[chain], departure=block.departure[chain])
        for chain in chains
    ]
