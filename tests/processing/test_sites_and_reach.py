from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from support.layers import SIX, column, layer, place, run

pytestmark = pytest.mark.usefixtures("project")


def report(results):
    return Path(results["OUTPUT_REPORT"]).read_text(encoding="utf-8")


@pytest.mark.parametrize("method", [0, 1, 2])
def test_existing_servers_come_first_and_keep_their_own_limits(method):
    results = place(
        layer(SIX),
        3,
        METHOD=method,
        MIN_LOAD=2,
        CANDIDATES=layer([SIX[1], SIX[4], SIX[2]], code=["a", "b", "c"], most=[1, None, None]),
        EXISTING=layer([SIX[5], SIX[0]], code=["b", "old"], most=[None, 1]),
        **{f"{side}_ID_FIELD": "code" for side in ("CANDIDATE", "EXISTING")},
        **{f"{side}_MAX_FIELD": "most" for side in ("CANDIDATE", "EXISTING")},
        OUTPUT_REPORT="TEMPORARY_OUTPUT",
    )
    found = [
        column(results["OUTPUT_SERVERS"], field)
        for field in ("site_id", "existing", "load", "min_load", "max_load")
    ]
    assert found == [["b", "old", "c"], [1, 1, 0], [3, 1, 2], [2, None, 2], [None, 1, None]]
    assert "is dropped: a, old" in results["warnings"]
    assert "3 servers (2 existing, 1 new)" in report(results)


def test_three_inputs_share_addresses_evenly():
    rng = np.random.default_rng(0)
    addresses, depots = (layer(rng.normal(0, 2000, (count, 2)) + SIX[0]) for count in (1600, 8))
    results = run("assignpoints", INPUT=addresses, EXISTING=depots, BALANCE=0)
    assert column(results["OUTPUT_SERVERS"], "load") == [200] * 8
    assert results["GAP"] < 1e-5


def test_points_out_of_reach_are_named_or_left_unserved_with_a_reason():
    points = layer(SIX, code=list("ABCDEF"), w=[2, 3, 4, 1, 1, 0])
    given = {
        "INPUT": points,
        "EXISTING": layer(SIX[:1]),
        "ID_FIELD": "code",
        "WORKLOAD_FIELD": "w",
        "MAX_DISTANCE": 1000,
    }
    with pytest.raises(QgsProcessingException, match="No site can reach 3 points: D, E, F"):
        run("assignpoints", **given)
    results = run(
        "assignpoints", **given, MAX_LOAD=7, ALLOW_UNSERVED=True, OUTPUT_REPORT="TEMPORARY_OUTPUT"
    )
    assert column(results["OUTPUT_POINTS"], "status") == [
        "no_room",
        "served",
        "served",
        *["no_reach"] * 3,
    ]
    assert column(results["OUTPUT_POINTS"], "server_id") == [None, 1, 1, None, None, None]
    assert results["UNSERVED_LOAD"] == 4
    assert "Out of reach: 3 points" in report(results)
    assert "No room on the servers in reach: 1 point" in report(results)


def test_a_point_without_workload_draws_no_server_when_it_may_go_unserved():
    points = layer([(500000 + x, 7000000) for x in (0, 900, 1800)], w=[9, 1, 0])
    results = place(points, 1, WORKLOAD_FIELD="w", MAX_DISTANCE=1000, ALLOW_UNSERVED=True)
    assert column(results["OUTPUT_POINTS"], "status") == ["served", "served", "no_reach"]


def test_an_evaluated_optimum_has_the_optimums_numbers():
    points = layer(SIX, w=[5, 1, 1, 1, 1, 1])
    best = place(points, 2, WORKLOAD_FIELD="w", MAX_LOAD=5)
    again = run(
        "evaluateplan",
        INPUT=best["OUTPUT_POINTS"],
        EXISTING=best["OUTPUT_SERVERS"],
        SERVER_FIELD="server_id",
        EXISTING_ID_FIELD="server_id",
        WORKLOAD_FIELD="w",
        MAX_LOAD=5,
    )
    for number in ("OBJECTIVE", "MEAN_DISTANCE", "Q95_DISTANCE", "LONGEST_DISTANCE", "LOAD_SD"):
        assert again[number] == pytest.approx(best[number])
    assert again["OUTPUT_METRICS"].fields().names() == best["OUTPUT_METRICS"].fields().names()
    assert (again["GAP"], again["warnings"]) == (None, "")


def test_without_a_field_the_nearest_server_is_used_and_breaches_are_reported():
    depots = layer([SIX[0], SIX[2]], code=["west", "east"])
    results = run(
        "evaluateplan",
        INPUT=layer(SIX),
        EXISTING=depots,
        EXISTING_ID_FIELD="code",
        BALANCE=0,
        MAX_DISTANCE=4950,
        OUTPUT_REPORT="TEMPORARY_OUTPUT",
    )
    assert column(results["OUTPUT_SERVERS"], "load") == [2, 4]
    for text in (results["warnings"], report(results)):
        assert "above the upper limit: east (4 against 3)" in text
        assert "below the lower limit: west (2 against 3)" in text
        assert "1 point beyond the maximum distance" in text


def test_an_empty_server_is_unassigned_and_an_unknown_one_an_error():
    given = {
        "EXISTING": layer(SIX[:2], code=["01", "02"]),
        "EXISTING_ID_FIELD": "code",
        "SERVER_FIELD": "s",
        "OUTPUT_REPORT": "TEMPORARY_OUTPUT",
    }
    results = run("evaluateplan", INPUT=layer(SIX[:3], s=[2, None, 2]), **given)
    assert column(results["OUTPUT_POINTS"], "status") == ["served", "unassigned", "served"]
    assert column(results["OUTPUT_SERVERS"], "mean_dist")[0] is None
    assert run("evaluateplan", INPUT=layer(SIX[:2], s=["", None]), **given)["UNSERVED_LOAD"] == 2
    with pytest.raises(QgsProcessingException, match="name no existing server at feature 2: “9”"):
        run("evaluateplan", INPUT=layer(SIX[:2], s=[1, 9]), **given)
