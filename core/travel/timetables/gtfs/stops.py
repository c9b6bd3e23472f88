"""The stops of a feed, and its rules for changing between them."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np

from ....arrays import Floats
from ... import earth
from .feed import MOST_ROWS, Feed
from .values import read_degrees, read_whole

NOT_POSSIBLE, IN_SEAT = 3, 4


@dataclass(frozen=True, eq=False)
class Stops:
    #: By id. Stops without a position have none.
    number: dict[str, int]
    #: (stops, 3) Earth-centred metres.
    positions: Floats
    #: The numbers of each station's stops, by the station's id.
    children: dict[str, list[int]]


def read_stops(feed: Feed) -> Stops:
    places: dict[str, tuple[float, float]] = {}
    parents: dict[str, str] = {}
    for stop, lon, lat, parent in feed.rows(
        "stops.txt", "stop_id stop_lon stop_lat", "parent_station"
    ):
        if lon or lat:
            place = (
                read_degrees(feed, "stop_lon", lon, 180),
                read_degrees(feed, "stop_lat", lat, 90),
            )
            # Exports write zeros for an unknown position.
            if any(place):
                places[stop] = place
        if parent:
            parents[stop] = parent
    places |= {s: places[p] for s, p in parents.items() if s not in places and p in places}
    number = {stop: at for at, stop in enumerate(places)}
    children = defaultdict(list)
    for stop in filter(number.__contains__, parents):
        children[parents[stop]].append(number[stop])
    lonlat = np.array(list(places.values()), float).reshape(-1, 2)
    return Stops(number, earth.to_cartesian(lonlat), dict(children))


def read_changes(feed: Feed, stops: Stops) -> dict[tuple[int, int], float]:
    """The least seconds for a change from one stop to another. Infinite where it is forbidden.

    A rule for a station holds for its stops, unless they have their own. Rules for particular
    routes or trips are passed over.
    """
    by_stations: list[dict[tuple[int, int], float]] = [{}, {}, {}]
    columns = "min_transfer_time from_route_id to_route_id from_trip_id to_trip_id"
    count = 0
    for text, start, end, least, *particular in feed.rows(
        "transfers.txt", "transfer_type", f"from_stop_id to_stop_id {columns}"
    ):
        kind = read_whole(feed, "transfer_type", text or "0")
        if any(particular) or kind >= IN_SEAT:
            continue
        seconds = read_whole(feed, "min_transfer_time", least or "0")
        first, second = (
            stops.children.get(name, []) + ([stops.number[name]] if name in stops.number else [])
            for name in (start, end)
        )
        if not (first and second):
            feed.skip_unknown("stop", end if first else start)
        count += len(first) * len(second)
        if count > MOST_ROWS:
            raise feed.fault(f"passes the limit of {MOST_ROWS:,} pairs of stops")
        by_stations[(start in stops.children) + (end in stops.children)].update(
            dict.fromkeys(product(first, second), math.inf if kind == NOT_POSSIBLE else seconds)
        )
    return by_stations[2] | by_stations[1] | by_stations[0]
