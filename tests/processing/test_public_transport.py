import pytest
from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import QDateTime
from support.feeds import DEGREE, STOPS, feed
from support.layers import column, layer, place, run

pytestmark = pytest.mark.usefixtures("project")


@pytest.fixture
def prepare(tmp_path):
    line = {"GTFS": feed(tmp_path / "line.zip"), "DEPARTURE": "2025-03-17 08:00"}
    return lambda **own: run(
        "preparetravel", [], **{**line, "OUTPUT": f"{tmp_path}/a.travel", **own}
    )


def minutes(prepared, home, school):
    ends = {"INPUT": layer([home], "EPSG:4326"), "EXISTING": layer([school], "EPSG:4326")}
    results = run("evaluateplan", TRAVEL=prepared["OUTPUT"], **ends)
    return column(results["OUTPUT_POINTS"], "distance")[0]


def test_a_trip_is_the_walk_the_wait_the_ride_and_the_walk(prepare, tmp_path):
    home, school = (10 - 500 / DEGREE, 0), (10.108 + 250 / DEGREE, 0)
    assert minutes(prepare(), home, school) == 33
    assert minutes(prepare(WALK_SPEED=3.75), home, school) == 34
    assert minutes(prepare(WINDOW=5), home, school) == 31
    assert minutes(prepare(DEPARTURE=QDateTime(2025, 3, 18, 7, 0)), home, school) == 93
    twice = [feed(tmp_path / "folder"), feed(tmp_path / "b.zip")]
    assert minutes(prepare(GTFS=twice[0]), home, school) == 33
    for feeds in (twice, "; ".join(twice)):
        assert "2 trips at 6 stops" in prepare(GTFS=feeds)["log"]


def test_walks_follow_the_streets_that_are_open_on_foot(prepare):
    east, north = 10.108 + 500 / DEGREE, 500 / 110574.3
    streets = layer(
        [
            f"LineString(10.108 0, 10.108 {north}, {east} {north}, {east} 0)",
            f"LineString(10.108 0, {east} 0)",
        ],
        "EPSG:4326",
        highway=["residential", "motorway"],
    )
    prepared = prepare(NETWORK=streets, TRAVEL_MODE=1)
    assert minutes(prepared, STOPS[0], (east, 0)) == 30 + 18
    assert "2 stops over 500 m from the network" in prepared["log"]
    assert "is always on foot" in prepared["warnings"]


def test_a_few_points_beyond_any_stop_take_no_server(prepare):
    homes = [STOPS[0]] * 10 + [STOPS[2]] * 10 + [(10 - 5000 / DEGREE, 0)]
    results = place(layer(homes, "EPSG:4326"), 1, TRAVEL=prepare()["OUTPUT"])
    assert column(results["OUTPUT_POINTS"], "distance") == [30] * 10 + [0] * 10 + [90]
    assert "1 point cut off from public transport" in results["warnings"]


def test_a_point_beyond_any_stop_does_not_pull_the_server_within_its_walk(prepare):
    near, beyond = ((10.108 + metres / DEGREE, 0) for metres in (2000, 4000))
    homes = layer([STOPS[0]] * 10 + [STOPS[2]] * 10 + [near, beyond], "EPSG:4326")
    results = place(homes, 1, TRAVEL=prepare()["OUTPUT"])
    assert column(results["OUTPUT_POINTS"], "distance")[10:] == [0] * 10 + [24, 48]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"DEPARTURE": None}, "need a “Departure”.*covers 2025-03-01 to 2025-03-31"),
        ({"DEPARTURE": "2025-03-16 08:00"}, "Nothing runs on Sunday 2025-03-16"),
        ({"GTFS": []}, "Give one of these"),
        ({"GTFS": "absent.zip"}, "absent.zip does not exist"),
        ({"GTFS": __file__}, "cannot be read as a GTFS feed"),
        ({"MAX_WALK": 181}, "at most 180"),
        ({"WINDOW": 241}, "at most 240"),
    ],
)
def test_refusals_name_their_cause(prepare, given, words):
    with pytest.raises(QgsProcessingException, match=words):
        prepare(**given)


def test_the_output_may_not_replace_a_feed(prepare, tmp_path):
    path = tmp_path / "feed.travel"
    (tmp_path / "line.zip").rename(path)
    with pytest.raises(QgsProcessingException, match="would overwrite the input"):
        prepare(GTFS=str(path), OUTPUT=str(path))
