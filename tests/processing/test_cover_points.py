import itertools
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from support.layers import SAMPLE, column, layer, place, run, shapes, table

pytestmark = pytest.mark.usefixtures("project")

X = np.array([0, 1, 2, 6, 7, 12, 20.0])
WORKLOAD = np.array([10, 20, 10, 25, 5, 22, 8])
APART = np.abs(X[:, None] - X)


def villages(**columns):
    return layer([(x, 0) for x in X], crs="", w=WORKLOAD.tolist(), id=list("abcdefg"), **columns)


def cover(name="coverpoints", outputs=("OUTPUT_SERVERS", "OUTPUT_POINTS"), **parameters):
    given = {"INPUT": villages(), "WORKLOAD_FIELD": "w", "ID_FIELD": "id", "MAX_DISTANCE": 1}
    return run(name, outputs, **{**given, **parameters})


def choices(count):
    return [APART[:, sites].min(axis=1) for sites in itertools.combinations(range(7), count)]


def most(count):
    return max(WORKLOAD[trips <= 1].sum() for trips in choices(count))


def test_a_number_of_servers_covers_the_most(tmp_path):
    found = cover(SERVER_COUNT=2, OUTPUT_REPORT=str(tmp_path / "r.html"))
    assert found["COVERED_PERCENT"] == pytest.approx(most(2))
    assert found["UNSERVED_LOAD"] == found["UNSERVED_BOUND"] == 100 - most(2)
    assert (found["SERVERS"], found["SERVERS_BOUND"]) == (2, None)
    assert column(found["OUTPUT_SERVERS"], "site_id") == ["b", "d"]
    assert column(found["OUTPUT_POINTS"], "status") == ["served"] * 5 + ["no_reach"] * 2
    report = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert report.index("2 servers cover 70% of the workload") < report.index("<svg")
    assert "Coverage by distance" in report
    assert "proved optimal" in report


@pytest.mark.parametrize("target", [40, 41, 92, None])
def test_a_target_takes_the_fewest_servers(target):
    found = cover(outputs=["OUTPUT_METRICS"], TARGET_PERCENT=target)
    fewest = next(count for count in range(1, 8) if most(count) >= (target or 100))
    assert found["SERVERS"] == found["SERVERS_BOUND"] == fewest
    assert column(found["OUTPUT_METRICS"], "target_percent") == [target or 100]


def test_regions_end_at_the_reach():
    found = cover(SERVER_COUNT=2, outputs=["OUTPUT_REGIONS"])
    areas = [region.area() for region in shapes(found["OUTPUT_REGIONS"])]
    assert areas == pytest.approx([np.pi] * 2, rel=0.01)
    pairs = [
        (a, b, float(APART[i, j])) for i, a in enumerate("abcdefg") for j, b in enumerate("abcdefg")
    ]
    matrix = table(**dict(zip(("InputID", "TargetID", "Distance"), map(list, zip(*pairs)))))
    found = cover(SERVER_COUNT=2, outputs=["OUTPUT_REGIONS"], MATRIX=matrix)
    east = max(region.boundingBox().xMaximum() for region in shapes(found["OUTPUT_REGIONS"]))
    assert east == pytest.approx((7 + 12) / 2)


def test_a_reach_left_at_zero_is_refused():
    with pytest.raises(QgsProcessingException, match=r"is 0\. Say how far"):
        cover(MAX_DISTANCE=0)


def test_limits_backups_and_existing_servers_apply():
    assert cover(SERVER_COUNT=1, MAX_LOAD=35)["COVERED_PERCENT"] == pytest.approx(30)
    assert cover(SERVER_COUNT=1, MAX_LOAD=35, MEMBERSHIP=1)["COVERED_PERCENT"] == pytest.approx(35)
    assert (
        cover(INPUT=villages(vital=[0, 0, 0, 1, 0, 0, 0]), CRITICAL_FIELD="vital")["SERVERS"] == 5
    )
    found = cover(SERVER_COUNT=2, EXISTING=layer([(20, 0)], crs=""))
    assert found["COVERED_PERCENT"] == pytest.approx(48)


def test_soft_lower_limits_give_a_plan_with_its_breach():
    with pytest.raises(QgsProcessingException, match="lower limit"):
        cover(SERVER_COUNT=2, MIN_LOAD=35)
    found = cover(SERVER_COUNT=2, MIN_LOAD=35, SOFT_LIMITS=True)
    assert (found["COVERED_PERCENT"], found["BREACH"]) == pytest.approx((70, 5))


def test_a_budget_buys_the_most():
    sites = layer([(1, 0), (6, 0), (12, 0), (20, 0)], crs="", price=[9, 4, None, 3])
    given = {"CANDIDATES": sites, "CANDIDATE_COST_FIELD": "price", "OPEN_COST": 5}
    found = cover(BUDGET=9, **given)
    assert (found["COVERED_PERCENT"], found["OPENING_COST"]) == pytest.approx((52, 9))
    with pytest.raises(QgsProcessingException, match=r"best plan found covers 52%"):
        cover(BUDGET=9, TARGET_PERCENT=60, **given)
    with pytest.raises(QgsProcessingException, match="at least 12"):
        cover(BUDGET=9, SERVER_COUNT=3, **given)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"BALANCE": 10}, "not known without a number of servers"),
        ({"TARGET_PERCENT": 101}, "at most 100"),
        ({"BUDGET": 5}, "needs the cost of a new server"),
        ({"MAX_LOAD": 24}, r"above the upper limit of 24: d\..*at most 75"),
        ({"CANDIDATES": [(1, 0), (6, 0)]}, r"points: f, g\..*at most 70, or .* at least 14"),
    ],
)
def test_what_cannot_be_answered_is_refused_with_its_cause(parameters, message):
    if "CANDIDATES" in parameters:
        parameters = {"CANDIDATES": layer(parameters["CANDIDATES"], crs="")}
    with pytest.raises(QgsProcessingException, match=message):
        cover(**parameters)


def test_minutes_on_a_road():
    road = layer(["LineString(500000 7000000, 503000 7000000, 509000 7000000)"], kind="LineString")
    points = layer([(500000 + x, 7000000) for x in (0, 3000, 9000)], w=[1, 2, 2])
    given = {"NETWORK": road, "NETWORK_COST": 3, "DEFAULT_SPEED": 60, "SERVER_COUNT": 1}
    found = run("coverpoints", [], INPUT=points, WORKLOAD_FIELD="w", MAX_DISTANCE=4, **given)
    assert found["COVERED_PERCENT"] == pytest.approx(60)


def test_the_longest_trip_is_the_objective(tmp_path):
    found = place(villages(), 2, [], MINIMIZE=2, OUTPUT_REPORT=str(tmp_path / "r.html"))
    least = min(trips.max() for trips in choices(2))
    assert found["OBJECTIVE"] == found["LOWER_BOUND"] == found["LONGEST_DISTANCE"] == least
    assert "The longest trip is 6" in (tmp_path / "r.html").read_text(encoding="utf-8")
    # Three or four points each: the village at 7 has to go to the depot at 20.
    depots = layer([(0, 0), (20, 0)], crs="")
    found = run("assignpoints", [], INPUT=villages(), EXISTING=depots, BALANCE=0, MINIMIZE=2)
    assert found["OBJECTIVE"] == found["LOWER_BOUND"] == 13


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"METHOD": 1}, "the paper's method"), ({"CONTIGUOUS": True}, "contiguity")],
)
def test_the_longest_trip_refuses_what_it_cannot_do(parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        place(SAMPLE, 2, [], MINIMIZE=2, **parameters)


def test_scenarios_sweep_both_questions(tmp_path):
    setups = table(
        NAME=["reach", "fair"], QUESTION=[1, 0], MINIMIZE=[0, 2], MAX_DISTANCE=["1", "none"]
    )
    report = str(tmp_path / "r.html")
    given = {"SCENARIOS": setups, "SERVER_COUNTS": "1-3", "OUTPUT_REPORT": report}
    rows = cover("comparescenarios", ["OUTPUT_METRICS"], **given)["OUTPUT_METRICS"]
    assert column(rows, "covered_percent")[:3] == pytest.approx([most(k) for k in (1, 2, 3)])
    assert column(rows, "objective")[3:] == [min(t.max() for t in choices(k)) for k in (1, 2, 3)]
    text = Path(report).read_text(encoding="utf-8")
    assert "Covered (%) by Number of servers" in text
    assert "Longest distance (" in text
