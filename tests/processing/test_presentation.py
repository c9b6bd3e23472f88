"""Names, sums and the comparison with today: what outputs add without changing the plan."""

import re

import pytest
from headless import run_algorithm
from qgis.core import QgsGeometry, QgsProcessingException
from support.layers import (
    SIX,
    assert_regions_hold_their_points,
    column,
    layer,
    moved,
    place,
    run,
    shapes,
)
from support.pages import Page

from pack_qgis.ui.link import Link, LinkedFeedback

pytestmark = pytest.mark.usefixtures("project")
NAMES = ["Ash", "Birch", "Cedar", "Dale", "Elm  Road ", None]


def test_a_server_has_the_name_and_the_coordinates_of_its_site(tmp_path):
    results = place(
        layer(SIX, town=NAMES), 2, NAME_FIELD="town", OUTPUT_REPORT=str(tmp_path / "r.html")
    )
    servers = results["OUTPUT_SERVERS"]
    assert column(servers, "name") == ["Birch", "Elm Road"]
    assert column(results["OUTPUT_REGIONS"], "name") == ["Birch", "Elm Road"]
    assert column(results["OUTPUT_POINTS"], "served_by") == ["Birch"] * 3 + ["Elm Road"] * 3
    lon, lat = zip(*moved([SIX[1], SIX[4]], "EPSG:32635", "EPSG:4326"))
    assert column(servers, "lon") == pytest.approx(lon, abs=1e-7)
    assert column(servers, "lat") == pytest.approx(lat, abs=1e-7)
    assert "Elm Road" in Page(results["OUTPUT_REPORT"]).text


def test_without_names_or_a_crs_nothing_is_made_up():
    results = place(layer(SIX, crs=""), 2)
    assert column(results["OUTPUT_SERVERS"], "name") == [None, None]
    assert "lon" not in results["OUTPUT_SERVERS"].fields().names()
    assert "served_by" not in results["OUTPUT_POINTS"].fields().names()


def test_candidates_and_existing_servers_have_names_of_their_own():
    results = place(
        layer(SIX, town=NAMES),
        2,
        NAME_FIELD="town",
        CANDIDATES=layer([SIX[1], SIX[4]], label=["Mill", "Quay"]),
        CANDIDATE_NAME_FIELD="label",
        EXISTING=layer(SIX[:1], title=["Old depot"]),
        EXISTING_NAME_FIELD="title",
    )
    assert column(results["OUTPUT_SERVERS"], "name") == ["Old depot", "Quay"]


def test_a_name_by_hand_comes_before_todays_territory_and_that_before_the_site():
    class Renaming(Link):
        def names(self, found):
            assert found == ["west", "east"]
            return ["Ann", found[1]]

    parameters = {
        "INPUT": layer(SIX, town=NAMES, rep=["west"] * 3 + ["east"] * 3),
        "NAME_FIELD": "town",
        "CURRENT_FIELD": "rep",
        "EFFORT": 0,
        "OUTPUT_SERVERS": "TEMPORARY_OUTPUT",
    }
    results = run_algorithm("pack:buildterritories", parameters, LinkedFeedback(Renaming()))
    assert column(results["OUTPUT_SERVERS"], "name") == ["Ann", "east"]


def test_sums_count_each_point_once_whatever_its_backups():
    points = layer(SIX, profit=[1, -2, 4, 8, 16, None], staff=["1"] * 6, vital=[1, 0, 0, 0, 0, 0])
    results = place(points, 2, SUM_FIELDS=["profit", "staff"], CRITICAL_FIELD="vital")
    for output in (results["OUTPUT_SERVERS"], results["OUTPUT_REGIONS"]):
        assert (column(output, "sum_1"), column(output, "sum_2")) == ([3, 24], [3, 3])
        assert output.attributeAlias(output.fields().lookupField("sum_1")) == "profit"
    with pytest.raises(QgsProcessingException, match="“town” are not numbers"):
        run("evaluateplan", INPUT=layer(SIX, town=NAMES), EXISTING=layer(SIX), SUM_FIELDS=["town"])


def line_of_five(**more):
    """Metres on a plane. The one server today is at the first point."""
    points = layer([(x, 0) for x in (0, 1, 4, 10, 12)], "", people=[1, 2, 3, 4, 10], **more)
    return {"INPUT": points, "WORKLOAD_FIELD": "people", "EXISTING": layer([(0, 0)], "")}


def test_an_evaluation_tells_what_is_beyond_reach_and_who_is_overloaded():
    results = run("evaluateplan", [], **line_of_five(), MAX_DISTANCE=4, MAX_LOAD=15)
    assert (results["COVERED_PERCENT"], results["UNCOVERED_LOAD"]) == (30, 14)
    assert "A workload of 14 is beyond reach" in results["log"]
    assert "1 server is overloaded, by 5 in all" in results["log"]
    assert run("evaluateplan", [], **line_of_five())["COVERED_PERCENT"] is None


def test_today_stands_beside_the_plan_for_all_and_for_each_group(tmp_path):
    """The new server goes to x = 12, and takes the last two points."""
    results = run(
        "placeservers",
        ["OUTPUT_BREAKDOWN", "OUTPUT_REPORT"],
        **line_of_five(side=["west", "west", "east", None, "east"]),
        SERVER_COUNT=2,
        MINIMIZE=1,
        MAX_DISTANCE=5,
        BANDS="1, 10",
        BREAKDOWN_FIELD="side",
    )
    assert results["TODAY_MEAN_DISTANCE"] == pytest.approx((2 + 12 + 40 + 120) / 20)
    assert (results["TODAY_COVERED_PERCENT"], results["COVERED_PERCENT"]) == (30, 100)
    table = results["OUTPUT_BREAKDOWN"]
    names = ["group", "state", "workload", "mean_dist", "q95_dist", "within_1", "within_2"]
    assert table.fields().names() == names
    expected = [
        (None, "today", 20, 8.7, 12, 15, 50),
        (None, "plan", 20, 1.1, 4, 65, 100),
        ("east", "today", 13, 132 / 13, 12, 0, 300 / 13),
        ("east", "plan", 13, 12 / 13, 4, 1000 / 13, 100),
        ("west", "today", 3, 2 / 3, 1, 100, 100),
        ("west", "plan", 3, 2 / 3, 1, 100, 100),
        ("(empty)", "today", 4, 10, 10, 0, 100),
        ("(empty)", "plan", 4, 2, 2, 0, 100),
    ]
    for name, values in zip(names, zip(*expected)):
        assert column(table, name) == pytest.approx(list(values)), name
    text = Page(results["OUTPUT_REPORT"]).text
    assert "mean distance falls from 8.7 map units to 1.1 map units" in text
    assert "Covered within 5 map units30.0%100.0%+70.0%" in text
    assert "Server 1Server 21470.0%2" in text, "who moves from whom to whom"


def test_points_beyond_reach_count_at_their_nearest_server_both_today_and_in_the_plan():
    given = {**line_of_five(), "SERVER_COUNT": 2, "MAX_DISTANCE": 2, "BANDS": "2;4"}
    table = run("coverpoints", ["OUTPUT_BREAKDOWN"], **given)["OUTPUT_BREAKDOWN"]
    assert (column(table, "within_1"), column(table, "within_2")) == ([15, 85], [30, 100])


def test_a_closed_server_still_counts_today():
    given = {**line_of_five(), "EXISTING": layer([(0, 0), (12, 0)], "", upkeep=[1000, 1])}
    results = run("choosebycost", ["OUTPUT_REPORT"], **given, EXISTING_COST_FIELD="upkeep")
    assert results["TODAY_MEAN_DISTANCE"] == pytest.approx(1.1)
    assert "Existing server 1 (closed)60−6" in Page(results["OUTPUT_REPORT"]).text


def test_todays_map_is_measured_from_the_best_centre_of_each_territory():
    points = line_of_five(rep=list("aabbb"))["INPUT"]
    given = {"WORKLOAD_FIELD": "people", "CURRENT_FIELD": "rep", "MINIMIZE": 1, "BALANCE": 100}
    results = run("buildterritories", ["OUTPUT_REPORT"], INPUT=points, **given, EFFORT=0)
    assert results["TODAY_MEAN_DISTANCE"] == pytest.approx((1 + 3 * 8 + 4 * 2) / 20)
    assert results["TODAY_COVERED_PERCENT"] is None
    assert place(points, 2, [])["TODAY_MEAN_DISTANCE"] is None


@pytest.mark.parametrize("bands", ["1,000, 2,000", "5 km", "-1"])
def test_bands_that_could_be_misread_are_refused(bands):
    with pytest.raises(QgsProcessingException, match="in the distance bands cannot be read"):
        place(layer(SIX), 2, [], BANDS=bands)


def test_a_report_for_a_client_has_no_command_and_calls_territories_so():
    squares = [f"Polygon(({x} 0, {x + 1} 0, {x + 1} 1, {x} 1, {x} 0))" for x in range(6)]
    units = layer(
        squares, "", "map", town=list("ABCDEF"), state=list("xxyyyy"), w=[4, 4, 1, 1, 1, 1]
    )
    given = {"NAME_FIELD": "town", "GROUP_FIELD": "state", "WORKLOAD_FIELD": "w", "EFFORT": 0}
    results = run(
        "buildterritories",
        ["OUTPUT_REPORT"],
        INPUT=units,
        SERVER_COUNT=2,
        **given,
        REPORT_COMMAND=False,
    )
    text = Page(results["OUTPUT_REPORT"]).text.split("}")[-1]
    assert "each within 0% of its own group's even share (4 to 8)" in text
    assert "The 2 territories cover 6 units" in text
    assert "C, D, E, F" in text
    assert not re.search(r"qgis_process|[A-Z]_[A-Z]", text)
    assert not re.search(r"\b(server|point)s?\b", text.split("Notes on")[0], re.IGNORECASE)


def test_trimmed_regions_leave_out_the_lake_but_keep_every_point_and_road():
    """Houses stand on three shores of a lake of 2 km."""
    shore = range(0, 2001, 100)
    houses = [(0, y) for y in shore] + [(2000, y) for y in shore] + [(x, 0) for x in shore[1:-1]]
    roads = ["LineString(0 2000, 0 0, 1000 0, 2000 0, 2000 2000)"]
    roads.append(f"LineString({', '.join(f'1000 {y}' for y in range(0, 601, 100))})")

    def covers(results, x, y):
        spot = QgsGeometry.fromWkt(f"Point({x} {y})")
        return any(region.contains(spot) for region in shapes(results["OUTPUT_REGIONS"]))

    whole, trimmed = (
        place(layer(houses, ""), 2, NETWORK=layer(roads, ""), TRIM_REGIONS=trim)
        for trim in (False, True)
    )
    assert [covers(results, 900, 1500) for results in (whole, trimmed)] == [True, False]
    assert covers(trimmed, 990, 550)
    assert_regions_hold_their_points(trimmed)
