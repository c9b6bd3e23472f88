"""Loads outside their limits: in numbers, fields, styles and words."""

from pathlib import Path

import pytest
from headless import run_algorithm
from qgis.core import QgsProcessingException
from support.layers import SIX, Log, column, layer, place, run

from pack_qgis.ui.wording import told_apart

pytestmark = pytest.mark.usefixtures("project")


def legend(results, output):
    return [item.label() for item in results[output].renderer().legendSymbolItems()]


def test_each_servers_breach_is_written_summed_and_marked():
    results = run(
        "evaluateplan",
        INPUT=layer([*SIX, (509000, 7000000)], w=[4, 4, 4, 1, 1, 1, 6]),
        EXISTING=layer([SIX[0], SIX[3], (509000, 7000000)]),
        WORKLOAD_FIELD="w",
        MIN_LOAD=5,
        MAX_LOAD=8,
        OUTPUT_REPORT="TEMPORARY_OUTPUT",
    )
    for output in ("OUTPUT_SERVERS", "OUTPUT_REGIONS"):
        assert column(results[output], "breach") == [4, -2, 0]
    assert (results["BREACH"], column(results["OUTPUT_METRICS"], "breach")) == (6, [6])
    marks = ["Above its upper limit", "Below its lower limit"]
    assert legend(results, "OUTPUT_SERVERS")[-2:] == marks
    assert legend(results, "OUTPUT_REGIONS") == [
        "1: above its limit",
        "2: below its limit",
        "3",
    ]
    page = Path(results["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    assert all(part in page for part in (*marks, ">Breach<", ">+4<", ">−2<"))


@pytest.mark.parametrize(
    ("workloads", "limits", "breaches", "mark"),
    [
        ([1] * 6, {"MAX_LOAD": 2}, [1, 1], "Above its upper limit"),
        ([1] * 6, {"MIN_LOAD": 5}, [-2, -2], "Below its lower limit"),
        ([9, 1, 1, 1, 1, 1], {"MAX_LOAD": 6}, [0, 3], "Above its upper limit"),
    ],
)
def test_soft_limits_give_the_nearest_plan_and_mark_it(workloads, limits, breaches, mark):
    given = {"WORKLOAD_FIELD": "w", "OUTPUT_REPORT": "TEMPORARY_OUTPUT", **limits}
    results = place(layer(SIX, w=workloads), 2, SOFT_LIMITS=True, **given)
    assert sorted(column(results["OUTPUT_SERVERS"], "breach")) == breaches
    assert results["BREACH"] == abs(sum(breaches))
    assert legend(results, "OUTPUT_SERVERS")[-1] == mark
    page = Path(results["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    assert mark in page
    for text in (results["warnings"], page):
        assert f"misses them by {abs(sum(breaches))} in all" in text


def test_unserved_load_has_a_bound():
    results = place(layer(SIX), 2, MAX_LOAD=2, ALLOW_UNSERVED=True, EFFORT=1)
    assert (results["UNSERVED_LOAD"], results["UNSERVED_BOUND"]) == (2, pytest.approx(2))
    assert "No plan with these settings serves more." in results["log"]


@pytest.mark.parametrize("soft", [False, True])
def test_a_plan_within_its_limits_has_no_breach_and_no_marks(soft):
    results = place(layer(SIX), 2, MAX_LOAD=3, SOFT_LIMITS=soft)
    assert (results["BREACH"], results["UNSERVED_BOUND"]) == (0, 0)
    assert column(results["OUTPUT_SERVERS"], "breach") == [0, 0]
    assert legend(results, "OUTPUT_SERVERS") == ["Server (area shows load)"]


@pytest.mark.parametrize("limits", [{"MAX_LOAD": 2}, {"MIN_LOAD": 4}])
def test_a_refusal_of_loads_points_to_soft_limits(limits):
    with pytest.raises(QgsProcessingException, match="SOFT_LIMITS"):
        place(layer(SIX), 2, **limits)


def test_a_refusal_that_soft_limits_would_not_lift_does_not():
    with pytest.raises(QgsProcessingException, match="No site can reach") as caught:
        place(layer(SIX), 1, CANDIDATES=layer(SIX[:1]), MAX_DISTANCE=300)
    assert "SOFT_LIMITS" not in str(caught.value)


def test_progress_gives_the_mean_distance_with_its_unit():
    log = Log()
    texts = []
    log.setProgressText = texts.append
    run_algorithm("pack:placeservers", {"INPUT": layer(SIX[:2]), "SERVER_COUNT": 1}, log)
    assert texts[0].startswith("Best plan so far: mean distance 50 m")
    texts.clear()
    apart = layer([(0, 0), (10, 0), (20, 0), (500, 0)], crs="")
    run_algorithm("pack:coverpoints", {"INPUT": apart, "SERVER_COUNT": 1, "MAX_DISTANCE": 10}, log)
    assert texts[0].startswith("Best plan so far: 1 server, 75% served, mean distance 6.67 map")


def test_a_load_and_its_limit_never_read_the_same():
    assert told_apart(100.04, 100) == ("100.04", "100")
