import random
import zipfile
from datetime import datetime
from math import inf
from pathlib import Path

import numpy as np
import pytest
from support import fuzzing
from support.feeds import (
    DEGREE,
    LINE,
    STOPS,
    WEEKDAYS,
    feed,
    median_seconds,
    random_town,
    town_tables,
)

from pack_qgis.core import CancelledError, Coordinates, InputError
from pack_qgis.core.serialisation import plain, rebuilt
from pack_qgis.core.travel import Walking, read_timetable, read_travel, write_travel
from pack_qgis.core.travel.prepared import DamageError, Stored
from pack_qgis.core.travel.timetables import prepared
from pack_qgis.core.travel.timetables.gtfs import feed as feeds

MONDAY = "2025-03-17 08:00"
TIMES = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
RULES = "from_stop_id,to_stop_id,transfer_type,min_transfer_time"


def timetable(paths, when=MONDAY, longest=1800, **options):
    return read_timetable(paths, datetime.fromisoformat(when), Walking(1.0, longest), **options)


def table(travel, points=STOPS, sites=None):
    costs = travel.join(Coordinates.from_lonlat(points, sites)).costs
    return costs.block(np.arange(costs.shape[0]), np.arange(costs.shape[1]))


@pytest.fixture
def from_ash(tmp_path):
    """The minutes to Birch and Cedar, with these tables in place of the line's own."""

    def minutes(when=MONDAY, warn=pytest.fail, **changes):
        path = feed(tmp_path / "a.zip", **changes)
        return table(timetable([path], when, warn=warn))[0, 1:].tolist()

    return minutes


def calls(*times):
    rows = (f"t,{time},{time},{stop},{k}" for k, (stop, time) in enumerate(zip("ABC", times)))
    return "\n".join([TIMES, *rows])


@pytest.mark.parametrize("seed", range(24))
def test_times_are_those_of_the_best_of_all_journeys(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(prepared, "QUERIES_AT_ONCE", 8)
    rng = np.random.default_rng(seed)
    town = random_town(rng)
    window, rides, longest = [0, 3, 4][seed % 3], 1 + seed % 4, rng.choice([0, 300, 900])
    path = feed(tmp_path / "a.zip", town_tables(*town))
    write_travel(timetable([path], MONDAY, longest, window=window, max_rides=rides), tmp_path / "t")
    points, sites = ([*town[0][k::2], *rng.integers(0, 6000, 3).tolist()] for k in (0, 1))
    places = ([(10 + x / DEGREE, 0) for x in some] for some in (points, sites))
    right = np.array([median_seconds(town, x, sites, window, rides, longest) for x in points])
    assert np.allclose(60 * table(read_travel(tmp_path / "t"), *places), right, 0, 0.51)
    assert (right[np.isfinite(right)] > longest).any()


def test_blank_times_are_spread_evenly_and_calls_outside_the_times_are_dropped(from_ash):
    assert from_ash(stop_times=calls("08:10:00", '""', "08:31:00")) == [20.5, 31]
    assert from_ash(stop_times=calls("08:10:00", "08:20:00", "")) == [20, inf]


def test_a_frequency_repeats_its_trip_until_just_before_its_end(from_ash):
    header = "trip_id,start_time,end_time,headway_secs\n"
    every = header + "t,06:00:00,07:00:00,600\n" + "t,07:05:00,09:05:00,1800\n" * 2
    assert from_ash(frequencies=every) == [15, 25]
    assert from_ash("2025-03-17 08:06", frequencies=every) == [39, 49]
    assert from_ash("2025-03-17 08:36", frequencies=every, warn=str) == [inf, inf]


@pytest.mark.parametrize("times", [("23:50:00", "24:20:00", "24:40:00"), ("23:50", "0:20", "0:40")])
def test_a_trip_of_the_day_before_runs_past_midnight(tmp_path, times):
    path = feed(tmp_path / "a.zip", stop_times=calls(*times))
    assert table(timetable([path], "2025-03-21 23:45"))[0].tolist() == [0, 35, 55]
    on_saturday = table(timetable([path], "2025-03-22 00:05"))
    assert (on_saturday[0, 2], on_saturday[1, 2]) == (inf, 35)
    assert table(timetable([path], "2025-03-17 00:05"))[1, 2] == inf


def test_the_next_days_night_bus_is_waited_for_and_its_morning_bus_is_not(from_ash):
    assert from_ash("2025-03-17 23:55", stop_times=calls("0:10", "0:20", "0:30")) == [25, 35]
    warnings = []
    assert from_ash("2025-03-17 23:55", warn=warnings.append) == [inf, inf]
    assert "everyone walks" in warnings[0]


def test_single_dates_add_and_remove_service(from_ash):
    dates = "service_id,date,exception_type\nweek,20250317,2\nweek,20250406,1"
    assert from_ash("2025-04-06 08:00", calendar_dates=dates) == [20, 30]
    assert from_ash("2025-04-06 08:00", calendar_dates=dates, calendar=None) == [20, 30]
    with pytest.raises(InputError, match=r"Monday 2025-03-17.*covers 2025-03-01 to 2025-04-06"):
        from_ash(calendar_dates=dates)


@pytest.mark.parametrize("day", ["2025-03-22", "2025-03-23", "2024-03-18", "0001-01-01"])
def test_a_day_without_service_is_refused_with_the_dates_covered(from_ash, day):
    with pytest.raises(InputError, match=f"Nothing runs on .* {day}.* 2025-03-01 to 2025-03-31"):
        from_ash(f"{day} 08:00")


def test_a_rule_for_a_station_holds_for_its_platforms_unless_they_have_their_own(from_ash):
    tables = {
        "stops": "stop_id,stop_lat,stop_lon,parent_station\n"
        "A,0,10,\nB,0,10.054,\nB1,0,10.054,B\nB2,,,B\nC,0,10.108,\nnode,,,",
        "trips": "trip_id,service_id\nt,week\nu,week\nv,week",
        "stop_times": f"{TIMES}\nt,8:10,8:10,A,1\nt,8:20,8:20,B1,2\n"
        "u,8:22,8:22,B2,1\nu,8:30,8:30,C,2\nv,8:42,8:42,B2,1\nv,8:50,8:50,C,2",
    }
    assert from_ash(**tables) == [20, 30]
    assert from_ash(**tables, transfers=f"{RULES}\nB,B,2,180") == [20, 50]
    assert from_ash(**tables, transfers=f"{RULES}\nB1,B2,2,120\nB,B,2,180") == [20, 30]
    assert from_ash(**tables, transfers=f"{RULES}\nB,B,3,") == [20, inf]
    assert from_ash(**tables, transfers=f"{RULES},to_route_id\nB,B,3,,other") == [20, 30]


def test_feeds_with_the_same_ids_meet_on_foot_and_one_that_has_run_out_is_named(tmp_path):
    onward = "stop_id,stop_lat,stop_lon\nA,0,10.109\nB,0,10.2\nC,0,10.3"
    paths = [
        feed(tmp_path / "a.zip"),
        feed(tmp_path / "b", stops=onward, stop_times=calls("8:35", "8:45", "8:55")),
        feed(tmp_path / "old.zip", calendar=LINE["calendar"].replace("2025", "2019")),
    ]
    warnings = []
    assert table(timetable(paths, warn=warnings.append), STOPS[:1], [(10.3, 0)]) == 55
    assert "“old.zip” covers 2019-03-01 to 2019-03-31" in warnings[0]


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: "\ufeff" + text.replace("\n", "\r\n") + "\r\n\r\n",
        lambda text: text.replace(",", " , ").replace("\n", "\r"),
        lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"') + '"',
        lambda text: text.replace(",", ";").replace("10.", "10,"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace("B", "Ä").encode("cp1252"),
        lambda text: "An export\n\n" + text.upper(),
        lambda text: f"{text}\n{text}" if text.startswith(WEEKDAYS) else text,
    ],
)
def test_tables_may_be_saved_in_other_ways(from_ash, rewrite):
    assert from_ash(**{name: rewrite(text) for name, text in LINE.items()}) == [20, 30]


def test_tables_may_lie_in_a_folder_of_the_feed_or_be_given_one_by_one(tmp_path):
    folder = Path(feed(tmp_path / "plain"))
    for paths in (
        [feed(tmp_path / "a.zip", inside="export/gtfs/")],
        [feed(tmp_path / "b", inside="gtfs/")],
        sorted(folder.iterdir()),
    ):
        travel = timetable(paths)
        assert (len(travel.stops), table(travel)[0, 2]) == (3, 30)


def test_what_cannot_be_right_is_left_out_with_a_warning(from_ash):
    warnings = []
    strays = LINE["stop_times"] + "\nt,8:40,8:40,D,4\nghost,8:00,8:00,A,1"
    assert from_ash(stop_times=strays, warn=warnings.append) == [20, 30]
    backwards = LINE["stop_times"] + "\nu,8:05,8:05,A,1\nu,8:09,8:09,B,2\nu,8:08,8:08,C,3"
    both = LINE["trips"] + "\nr,week,u"
    assert from_ash(stop_times=backwards, trips=both, warn=warnings.append) == [20, 30]
    assert len(warnings) == 3
    for warning, words in zip(warnings, ("skipped (ghost)", "skipped (D)", "left out (u)")):
        assert words in warning


@pytest.mark.parametrize(
    "changes",
    [
        {"trips": LINE["trips"] + "\nr,typo,u"},
        {"calendar_dates": "service_id,date,exception_type\ntypo,20250317,2"},
        {"frequencies": "trip_id,start_time,end_time,headway_secs\ntypo,8:00,9:00,60"},
        {"transfers": f"{RULES}\nB,typo,2,60"},
    ],
)
def test_an_id_that_refers_to_nothing_is_named(from_ash, changes):
    warnings = []
    assert from_ash(warn=warnings.append, **changes) == [20, 30]
    assert [warning.endswith("skipped (typo).") for warning in warnings] == [True]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stops": None}, "has no stops.txt"),
        ({"stop_times": TIMES}, "its calendar has service on that day, but"),
        ({"transfers": f'{RULES}\nB,B,2,"1,800"'}, "“1,800” as its min_transfer_time"),
        ({"calendar": None}, "no calendar.txt or calendar_dates.txt"),
        ({"trips": "route_id,trip_id\nr,t"}, "trips.txt has no column service_id"),
        ({"stop_times": calls("8:10", "8:75", "9:00")}, "line 3 of stop_times.txt has “8:75”"),
        (
            {"stops": LINE["stops"].replace("Ash", "Ash, east")},
            "line 2 of stops.txt has more cells",
        ),
        ({"stops": LINE["stops"].replace("0,10.054", "99,1")}, "“99” as its stop_lat"),
        ({"calendar": LINE["calendar"].replace("0331", "0231")}, "“20250231” as its end_date"),
        ({"stop_times": TIMES + "\n" * 20_000_000}, "unpacks to over 200 times its size"),
        ({"stop_times": TIMES + "\n" + "," * 1_000_000}, "a line of over 100,000 characters"),
        (
            {
                "frequencies": "trip_id,start_time,end_time,headway_secs\n"
                + "\n".join(f"t,0:{minute}:00,999:00:00,1" for minute in range(10, 20))
            },
            "more than the limit of 30,000,000 calls",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_feed_is_refused_with_its_cause(from_ash, changes, words):
    with pytest.raises(InputError, match=words):
        from_ash(**changes)


def test_limits_of_size_and_packing_hold(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "b.zip", "w", zipfile.ZIP_BZIP2) as archive:
        for name, text in LINE.items():
            archive.writestr(f"{name}.txt", text)
    with pytest.raises(InputError, match="Unpack it to a folder"):
        timetable([tmp_path / "b.zip"])
    path = feed(tmp_path / "a")
    with pytest.raises(InputError, match="limit of 2 rows"):
        list(feeds.Feed(Path(path), str, str).rows("stops.txt", "stop_id stop_lat", most=2))
    many = np.c_[np.linspace(10, 11, 23_000), np.zeros(23_000)]
    with pytest.raises(InputError, match="23,000 times 23,000"):
        table(timetable([path]), many)
    monkeypatch.setattr(feeds, "MOST_TABLE_BYTES", 50)
    with pytest.raises(InputError, match="is larger than"):
        timetable([path])


def test_a_damaged_feed_is_read_or_refused(tmp_path):
    tables = {
        **LINE,
        "calendar_dates": "service_id,date,exception_type\nweek,20250318,2",
        "frequencies": "trip_id,start_time,end_time,headway_secs\nt,06:00:00,09:00:00,600",
        "transfers": f"{RULES}\nB,B,2,180",
    }
    rng, path, found = random.Random(0), tmp_path / "a.zip", []
    for round_ in range(fuzzing.ROUNDS // 2):
        name = rng.choice(sorted(tables))
        feed(path, tables, **{name: fuzzing.damaged(rng, [tables[name]])})
        if round_ % 3 == 0:
            data = bytearray(path.read_bytes())
            data[rng.randrange(len(data))] = rng.randrange(256)
            path.write_bytes(data)
        found.append(fuzzing.outcome(lambda file: table(timetable([file])), path))
    read = [minutes for minutes in found if minutes is not None]
    assert 0.1 < len(read) / len(found) < 0.9
    assert all((minutes >= 0).all() for minutes in read)


def test_stored_arrays_that_do_not_fit_are_used_or_refused(tmp_path):
    travel = timetable(
        [feed(tmp_path / "a.zip", town_tables(*random_town(np.random.default_rng(0))))]
    )
    refused = 0
    for part in ("patterns", "changes"):
        for name, values in travel.stored()[part].items():
            for damaged in (values[1:], values[::-1], values * 3, values - np.int32(9)):
                stored = travel.stored()
                stored[part][name] = damaged
                try:
                    assert (table(prepared.Timetable.restored(Stored(stored))) >= 0).all()
                except DamageError:
                    refused += 1
    assert refused > 15


def test_the_file_of_release_1_2_0_is_read():
    """The line, with a window of 3, and a street that is twice as long as the way to its end."""
    travel = read_travel(Path(__file__).parents[1] / "released" / "1.2.0" / "timetable.travel")
    assert table(travel, STOPS[:1], [STOPS[1], (10.108 + 300 / DEGREE, 0)]).tolist() == [[19, 39]]


def test_cancel_ends_reading_and_routing_at_any_step(tmp_path):
    path, shares = feed(tmp_path / "a.zip"), []

    def work(progress):
        timetable([path], progress=progress).join(Coordinates.from_lonlat(STOPS), progress)

    work(shares.append)
    for last in range(len(shares) - 1):
        steps = iter(range(last))

        def cancel(_share, steps=steps):
            if next(steps, None) is None:
                raise CancelledError("Cancelled.")

        with pytest.raises(CancelledError):
            work(cancel)


def test_the_costs_can_be_cut_and_sent_to_another_process(tmp_path):
    costs = timetable([feed(tmp_path / "a.zip")]).join(Coordinates.from_lonlat(STOPS)).costs
    part = rebuilt(plain(costs.subset(np.array([0, 2]), np.array([1, 2]))))
    assert part.pairs(np.array([0, 0, 1]), np.array([0, 1, 0])).tolist() == [20, 30, inf]
    assert (part.longest, part.complete) == (30, False)
