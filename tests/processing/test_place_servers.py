import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsProperty
from support.layers import (
    LAYERS,
    SAMPLE,
    SIX,
    Log,
    assert_regions_hold_their_points,
    column,
    geodesic,
    layer,
    place,
    run_algorithm,
    shapes,
)

pytestmark = pytest.mark.usefixtures("project")
FIELDS = {
    "ID_FIELD": "ap_id",
    "WORKLOAD_FIELD": "workload",
    "PRIORITY_FIELD": "priority",
    "CRITICAL_FIELD": "critical",
}


@pytest.mark.parametrize("membership", [0, 1])
def test_the_written_layers_keep_every_constraint_and_agree_with_the_numbers(membership):
    results = place(SAMPLE, 20, MIN_LOAD=327, MAX_LOAD=526, MEMBERSHIP=membership, **FIELDS)
    servers, lines, points = (results[f"OUTPUT_{name}"] for name in ("SERVERS", "LINES", "POINTS"))
    given = {f["ap_id"]: f for f in points.getFeatures()}
    where = {f["server_id"]: f.geometry().asPoint() for f in servers.getFeatures()}
    loads, held, objective = dict.fromkeys(where, 0.0), dict.fromkeys(given, 0.0), 0.0
    for line in lines.getFeatures():
        point = given[line["point_id"]]
        metres = geodesic("EPSG:4326", point.geometry().asPoint(), where[line["server_id"]])
        assert line["distance"] == pytest.approx(metres, rel=1e-5, abs=1e-3)
        assert line.geometry().asMultiPolyline() == [
            [point.geometry().asPoint(), where[line["server_id"]]]
        ]
        assert (line["role"] == "primary") == (line["server_id"] == point["server_id"])
        loads[line["server_id"]] += point["workload"] * line["share"]
        held[line["point_id"]] += line["share"]
        objective += (point["workload"] + point["priority"]) * line["share"] * metres**2
    assert list(where) == list(range(1, 21))
    assert len(set(column(servers, "site_id"))) == 20
    assert column(servers, "load") == pytest.approx(list(loads.values()))
    assert column(servers, "util_pct") == pytest.approx([load / 5.26 for load in loads.values()])
    assert all(327 - 1e-6 <= load <= 526 + 1e-6 for load in loads.values())
    assert held == pytest.approx({name: 1 + point["critical"] for name, point in given.items()})
    assert ("shared" in column(lines, "role")) == bool(membership)
    assert results["OBJECTIVE"] == pytest.approx(objective, rel=1e-5)
    assert results["GAP"] == pytest.approx(1 - results["LOWER_BOUND"] / results["OBJECTIVE"])
    assert 0 <= results["GAP"] < 0.05
    assert column(results["OUTPUT_METRICS"], "q95_distance") == [results["Q95_DISTANCE"]]
    assert column(results["OUTPUT_METRICS"], "max_load") == [526]
    assert "Solver for integer programs" in results["log"]
    assert_regions_hold_their_points(results)


@pytest.mark.parametrize("method", [0, 1, 2])
def test_every_method_finds_the_obvious_plan(method):
    results = place(layer(SIX), 2, METHOD=method, MAX_LOAD=3)
    assert column(results["OUTPUT_SERVERS"], "site_id") == [2, 5]
    assert results["OBJECTIVE"] == pytest.approx(2 * (100**2 + 100**2 + 50**2), rel=2e-3)


def test_an_unset_number_is_not_zero():
    points = layer([*SIX, (500050, 7000050), (500060, 7000050)])
    assert place(points, 2, BALANCE=None, MAX_LOAD="")["HEAVIEST_LOAD"] == 5
    assert place(points, 2, BALANCE=0)["HEAVIEST_LOAD"] == 4
    assert column(place(points, 2)["OUTPUT_SERVERS"], "util_pct") == [None, None]
    assert place(points, 1)["LOAD_SD"] is None


@pytest.mark.parametrize("output", [None, *LAYERS, "OUTPUT_REPORT"])
def test_each_output_can_be_the_only_one(output):
    results = place(layer(SIX), 2, outputs=[output] if output else [])
    assert [name for name in results if name.startswith("OUTPUT")] == [output] * bool(output)
    assert type(results["OBJECTIVE"]) is float


def test_copies_can_be_data_defined():
    points = layer(SIX, q=[3, None, 1, 1, 2, 1], vip=["y", "y", "n", "n", "n", "n"])
    copies = QgsProperty.fromExpression('"q"')
    assert column(place(points, 3, REPLICAS=copies)["OUTPUT_POINTS"], "n_servers") == [
        3,
        1,
        1,
        1,
        2,
        1,
    ]
    results = place(points, 3, REPLICAS=copies, CRITICAL_FIELD="vip")
    assert column(results["OUTPUT_POINTS"], "n_servers") == [3, 2, 1, 1, 1, 1]
    only_first = QgsProperty.fromExpression('if("q" = 3, 2, 0)')
    points = layer(SIX, q=[3, 1, 1, 1, 1, 1], vip=[1, 0, 0, 0, 0, 0])
    results = place(points, 3, REPLICAS=only_first, CRITICAL_FIELD="vip")
    assert column(results["OUTPUT_POINTS"], "n_servers") == [2, 1, 1, 1, 1, 1]
    with pytest.raises(QgsProcessingException, match="cannot be worked out"):
        place(points, 3, REPLICAS=QgsProperty.fromExpression('"nothing" +'))


def test_priority_pulls_a_server_and_uses_no_capacity():
    points = layer(SIX, vip=["yes", None, "no", None, None, None])
    servers = place(points, 2, PRIORITY_FIELD="vip", PRIORITY_SCALE=100, MAX_LOAD=3)[
        "OUTPUT_SERVERS"
    ]
    assert (column(servers, "site_id"), column(servers, "load")) == ([1, 5], [3, 3])


def test_servers_may_share_a_site():
    points = layer(SIX[:3], w=[30, 1, 1])
    options = {"WORKLOAD_FIELD": "w", "MAX_LOAD": 11, "MEMBERSHIP": 1, "EFFORT": 1}
    assert column(place(points, 3, SERVERS_PER_SITE=0, **options)["OUTPUT_SERVERS"], "site_id") == [
        1,
        1,
        1,
    ]
    assert column(place(points, 3, **options)["OUTPUT_SERVERS"], "site_id") == [1, 2, 3]


def test_a_boundary_in_another_crs_clips_the_regions():
    square = "Polygon((26.99 63.12, 27.11 63.12, 27.11 63.14, 26.99 63.14, 26.99 63.12))"
    results = place(layer(SIX), 2, BOUNDARY=layer([square], "EPSG:4326"))
    assert sum(column(results["OUTPUT_REGIONS"], "area_km2")) == pytest.approx(
        6.055 * 2.229, rel=2e-3
    )
    assert sum(shape.area() for shape in shapes(results["OUTPUT_REGIONS"])) == pytest.approx(
        13.49e6, rel=3e-3
    )
    assert_regions_hold_their_points(results)


def test_a_region_follows_the_assignment_and_the_larger_load_takes_a_shared_cell():
    spots = [SIX[0], SIX[3], SIX[1], SIX[1]]
    points = layer(spots, w=[5, 1, 1, 4])
    results = place(
        points,
        2,
        WORKLOAD_FIELD="w",
        EXISTING=layer(spots[:2], cap=[6, 5]),
        EXISTING_MAX_FIELD="cap",
    )
    assert column(results["OUTPUT_POINTS"], "server_id") == [1, 2, 1, 2]
    assert column(results["OUTPUT_POINTS"], "nearest_id") == [1, 2, 1, 1]
    assert column(results["OUTPUT_POINTS"], "detour") == pytest.approx([0, 0, 0, 4800], rel=1e-3)
    assert shapes(results["OUTPUT_REGIONS"])[1].contains(shapes(points)[2])


def test_an_impossible_request_names_the_point_by_its_id():
    points = layer(SIX, code=list("ABCDEF"), w=[1, 1, 1, 50, 1, 1])
    with pytest.raises(QgsProcessingException, match=r"upper limit of 40: D\. Use fractional"):
        place(points, 2, ID_FIELD="code", WORKLOAD_FIELD="w", MAX_LOAD=40)


@pytest.mark.parametrize("percent", [0, 20, 86, 93])
def test_cancel_stops_every_stage_without_results(percent):
    log = Log()
    log.progressChanged.connect(lambda done: done >= percent and log.cancel())
    rng = np.random.default_rng(0)
    points = layer(rng.uniform(0, 1e4, (80, 2)) + SIX[0])
    parameters = {
        "INPUT": points,
        "SERVER_COUNT": 8,
        "BALANCE": 5,
        "EFFORT": 0,
        **dict.fromkeys((*LAYERS, "OUTPUT_REPORT"), "TEMPORARY_OUTPUT"),
    }
    assert run_algorithm("pack:placeservers", parameters, log) == {}
