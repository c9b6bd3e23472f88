"""Names, sums and the comparison with today: what outputs add without changing the plan."""

import pytest
from headless import run_algorithm
from qgis.core import QgsProcessingException
from support.layers import SIX, column, layer, moved, place, run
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
