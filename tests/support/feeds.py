"""Writes small GTFS feeds, and finds their travel times by trying every journey."""

import math
import statistics
import zipfile

import numpy as np

#: Metres in a degree along the equator, where all stops lie.
DEGREE = 6378137 * math.pi / 180
WEEKDAYS = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date"
#: Three stops 6 km apart, and one bus at 08:10 on the weekdays of March 2025.
LINE = {
    "stops": "stop_id,stop_name,stop_lat,stop_lon\nA,Ash,0,10\nB,Birch,0,10.054\nC,Cedar,0,10.108",
    "calendar": f"{WEEKDAYS}\nweek,1,1,1,1,1,0,0,20250301,20250331",
    "trips": "route_id,service_id,trip_id\nr,week,t",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "t,08:10:00,08:10:00,A,1\nt,08:20:00,08:21:00,B,2\nt,08:30:00,08:30:00,C,3",
}
STOPS = [(10, 0), (10.054, 0), (10.108, 0)]


def feed(path, tables=LINE, inside="", **changes):
    """A ZIP file or a folder, with a table for each text or bytes that is not None."""
    files = {
        f"{inside}{name}.txt": text if isinstance(text, bytes) else text.encode()
        for name, text in {**tables, **changes}.items()
        if text is not None
    }
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in files.items():
                archive.writestr(name, data)
    else:
        for name, data in files.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(data)
    return str(path)


def clock(seconds):
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def random_town(rng):
    """Stops as metres east, trips as (stop, arrival, departure, boards, alights), and rules."""
    stops, trips = rng.choice(6000, 14, replace=False).tolist(), []
    for _ in range(7):
        route = rng.choice(len(stops), rng.integers(2, 7)).tolist()
        flags = (rng.random((len(route), 2)) < 0.85).tolist()
        for _ in range(rng.integers(1, 6)):
            steps = rng.choice([0, 30, 60, 300], 2 * len(route))
            times = (8 * 3600 + 30 * rng.integers(-20, 90) + np.cumsum(steps)).reshape(-1, 2)
            trips.append([(s, *t, *f) for s, t, f in zip(route, times.tolist(), flags)])
    pairs = [(a, b) for a in range(14) for b in range(14) if rng.random() < 0.2 + 0.3 * (a == b)]
    return stops, trips, {pair: rng.choice([0, 120, 600, math.inf]) for pair in pairs}


def town_tables(stops, trips, rules):
    calls = [
        f"t{t},{clock(arrival)},{clock(leaves)},s{stop},{10 * k},{int(not on)},{int(not off)}"
        for t, trip in enumerate(trips)
        for k, (stop, arrival, leaves, on, off) in enumerate(trip)
    ]
    rows = {
        "stops": ["stop_id,stop_lat,stop_lon"]
        + [f"s{s},0,{10 + x / DEGREE}" for s, x in enumerate(stops)],
        "trips": ["trip_id,service_id"] + [f"t{t},week" for t in range(len(trips))],
        "stop_times": [
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type",
            *reversed(calls),
        ],
        "transfers": ["from_stop_id,to_stop_id,transfer_type,min_transfer_time"]
        + [f"s{a},s{b}," + ("3," if s == math.inf else f"2,{s}") for (a, b), s in rules.items()],
    }
    return {**LINE, **{name: "\n".join(lines) for name, lines in rows.items()}}


def median_seconds(town, origin, destinations, window, rides, longest):
    """From 08:00, between places in metres east, walking a metre a second."""
    stops, trips, rules = town

    def walk(start, end):
        return abs(start - end) if abs(start - end) <= longest else math.inf

    def seconds(start):
        ready, left = [start + walk(origin, x) for x in stops], set()
        for _ in range(rides):
            for trip in trips:
                for k, (stop, _, departure, boards, _) in enumerate(trip):
                    if boards and ready[stop] <= departure:
                        left.update((s, arrival) for s, arrival, _, _, off in trip[k + 1 :] if off)
            ready = [
                min([time] + [t + max(walk(stops[a], x), rules.get((a, b), 0)) for a, t in left])
                for b, (x, time) in enumerate(zip(stops, ready))
            ]
        return [
            min([walk(origin, x)] + [t + walk(stops[a], x) - start for a, t in left])
            for x in destinations
        ]

    runs = [seconds(8 * 3600 + 60 * minute) for minute in range(max(window, 1))]
    return [statistics.median(each) for each in zip(*runs)]
