"""Periods and failures from layers, with figures worked out by hand."""

import pytest
from qgis.core import QgsProcessingException
from support.layers import LAYERS, column, layer, run, table

pytestmark = pytest.mark.usefixtures("project")
OUTPUTS = (*LAYERS, "OUTPUT_LOADS", "OUTPUT_FAILOVER", "OUTPUT_WORKBOOK")
HOURS = {"PERIOD_FIELDS": ["day", "night"], "MAX_LOAD": 10, "MINIMIZE": 1}


def line(*xs, **columns):
    return layer([(x, 0) for x in xs], crs="", **columns)


def town():
    """Two offices in the west, and two homes in the east."""
    return line(0, 1, 8, 10, day=[9, 8, 1, None], night=[1, 2, 7, 9])


def test_each_server_gets_an_office_and_a_home(tmp_path):
    report = tmp_path / "report.html"
    found = run(
        "assignpoints",
        OUTPUTS,
        INPUT=town(),
        EXISTING=line(0, 10),
        OUTPUT_REPORT=str(report),
        **HOURS,
    )
    assert column(found["OUTPUT_POINTS"], "server_id") == [2, 1, 1, 2]
    assert column(found["OUTPUT_LOADS"], "load") == [9, 9, 9, 10]
    servers = found["OUTPUT_SERVERS"]
    assert column(servers, "load") == [9, 9.5]
    assert column(servers, "util_pct") == [90, 100]
    assert (column(servers, "peak_in")[1], found["PEAK_LOAD"]) == ("night", 10)
    assert "“day” has 1 NULL value" in found["warnings"]
    assert "42.4% less than the sum of the points' peaks" in found["log"]
    assert "Loads by period" in report.read_text(encoding="utf-8")


def test_todays_network_is_told_which_periods_and_failures_it_does_not_stand(tmp_path):
    given = {"INPUT": town(), "EXISTING": line(0, 10), "SURVIVE_FAILURE": True, **HOURS}
    found = run("evaluateplan", OUTPUTS, OUTPUT_REPORT=str(tmp_path / "report.html"), **given)
    assert "2 servers above the upper limit in some period" in found["warnings"]
    assert "after the failure of: Server 1 (8), Server 2 (9)" in found["warnings"]
    assert column(found["OUTPUT_FAILOVER"], "server_id") == [2, 2, 1, 1]


def test_standbys_have_lines_and_figures():
    given = {"INPUT": line(0, 1, 5, w=[4, 7, 2]), "WORKLOAD_FIELD": "w", "MAX_LOAD": 10}
    found = run("placeservers", OUTPUTS, SERVER_COUNT=3, SURVIVE_FAILURE=True, **given)
    assert sorted(column(found["OUTPUT_FAILOVER"], "distance")) == [4, 4, 5]
    assert found["FAILOVER_LONGEST_DISTANCE"] == 5
    with pytest.raises(
        QgsProcessingException, match=r"two servers at different places.*1 point: 3"
    ):
        run("placeservers", SERVER_COUNT=3, SURVIVE_FAILURE=True, MAX_DISTANCE=2, **given)


def test_the_fewest_servers_through_cover_points_and_scenarios():
    given = {"INPUT": town(), "MAX_DISTANCE": 20, "EFFORT": 0, **HOURS}
    del given["MINIMIZE"]
    found = run("coverpoints", OUTPUTS, **given)
    assert (found["SERVERS"], found["SERVERS_BOUND"]) == (2, 2)
    setups = table(SURVIVE_FAILURE=["no", "yes"])
    found = run(
        "comparescenarios", ["OUTPUT_METRICS"], SERVER_COUNTS="2-3", SCENARIOS=setups, **given
    )
    assert [each == "ok" for each in column(found["OUTPUT_METRICS"], "status")] == [1, 1, 0, 1]


@pytest.mark.parametrize("parameters", [{"MINIMIZE": 2}, {"PLACEMENT": 1}, {"SOFT_LIMITS": True}])
def test_what_does_not_go_with_periods_is_refused_by_name(parameters):
    with pytest.raises(QgsProcessingException, match=r"\((PERIOD_FIELDS|SOFT_LIMITS)\)"):
        run("placeservers", INPUT=town(), SERVER_COUNT=2, **{**HOURS, **parameters})
