"""Prepare travel, its file in place of a network, and Travel times."""

import pytest
from osgeo import ogr
from qgis.core import QgsProcessingException
from support.layers import SIX, column, layer, run, shapes

from pack_qgis.core import Network

pytestmark = pytest.mark.usefixtures("project")
X, Y = SIX[0]


def ring(crs="EPSG:32635"):
    """A one-way square with sides of 1 km, anticlockwise."""
    corners = [(X, Y), (X + 1000, Y), (X + 1000, Y + 1000), (X, Y + 1000), (X, Y)]
    sides = [f"LineString({a} {b}, {c} {d})" for (a, b), (c, d) in zip(corners, corners[1:])]
    return layer(sides, crs, "ring", highway=["residential"] * 4, oneway=["yes"] * 4)


def prepared(folder, **parameters):
    return run("preparetravel", [], OUTPUT=str(folder / "town.travel"), **parameters)["OUTPUT"]


def trips(crs="EPSG:32635", **parameters):
    homes = layer([(X + 300, Y), (X + 700, Y)], crs)
    return run("assignpoints", INPUT=homes, EXISTING=layer([(X + 500, Y)], crs), **parameters)


@pytest.mark.parametrize(
    ("cost", "unit", "expected"),
    [(0, "m", [200, 3800]), (1, "s", [24, 456]), (2, "hops", [1, 5]), (3, "min", [0.4, 7.6])],
)
def test_the_file_gives_the_costs_and_routes_of_its_network(cost, unit, expected, tmp_path):
    roads = {"NETWORK": ring(), "TRAVEL_MODE": 1, "NETWORK_COST": cost}
    results, direct = trips(TRAVEL=prepared(tmp_path, **roads)), trips(**roads)
    assert column(results["OUTPUT_POINTS"], "distance") == pytest.approx(expected, rel=1e-3)
    assert column(results["OUTPUT_METRICS"], "unit") == [unit]
    assert "along the network by car" in results["log"]
    routes = [[s.asWkt() for s in shapes(each["OUTPUT_LINES"])] for each in (results, direct)]
    assert routes[0] == routes[1]


def test_lines_without_a_crs_serve_only_points_without_one(tmp_path):
    file = prepared(tmp_path, NETWORK=ring(""))
    assert column(trips("", TRAVEL=file)["OUTPUT_POINTS"], "distance") == pytest.approx([200, 200])
    with pytest.raises(QgsProcessingException, match="prepared network had no CRS"):
        trips(TRAVEL=file)
    with pytest.raises(QgsProcessingException, match="points have no CRS"):
        trips("", TRAVEL=prepared(tmp_path, NETWORK=ring()))


def test_a_second_run_reuses_the_table_only_if_nothing_that_shapes_it_has_changed(monkeypatch):
    made, make = [], Network.costs
    monkeypatch.setattr(Network, "costs", lambda *a, **k: made.append(1) or make(*a, **k))
    given = {"NETWORK": ring(), "NETWORK_COST": 1}
    seconds = [trips(DEFAULT_SPEED=kmh, **given)["MEAN_DISTANCE"] for kmh in (36, 36, 72)]
    assert (seconds, len(made)) == (pytest.approx([20, 20, 10], rel=1e-3), 2)


def test_one_source_of_costs_is_needed_and_two_are_refused(tmp_path):
    with pytest.raises(QgsProcessingException, match="Give one of these: “Road network”"):
        prepared(tmp_path)
    with pytest.raises(QgsProcessingException, match="Both a network and prepared travel"):
        trips(TRAVEL=prepared(tmp_path, NETWORK=ring()), NETWORK=ring())


def rows(**parameters):
    table = run("traveltimes", ["OUTPUT"], **parameters)["OUTPUT"]
    return [(a, b, round(cost, -1)) for a, b, cost in (f.attributes() for f in table.getFeatures())]


def test_travel_times_lists_the_pairs_within_reach_from_any_source(tmp_path):
    homes = {"INPUT": layer([(X + 300, Y), (X + 700, Y)], code=["007", "b"]), "ID_FIELD": "code"}
    roads = {"NETWORK": ring(), "TRAVEL_MODE": 1}
    one_way = [("007", "007", 0), ("007", "b", 400), ("b", "007", 3600), ("b", "b", 0)]
    assert rows(**homes, **roads) == one_way
    assert rows(**homes, TRAVEL=prepared(tmp_path, **roads), MAX_DISTANCE=500) == [
        row for row in one_way if row[2] < 500
    ]
    sites = layer([(X, Y), (X + 300, Y + 400), (X + 9000, Y)])
    straight = [("007", 1, 300), ("007", 2, 400), ("b", 1, 700), ("b", 2, 570)]
    assert rows(**homes, CANDIDATES=sites, MAX_DISTANCE=1000) == straight
    for name in ("times.csv", "times.gpkg", "times.gpkg"):
        file = run("traveltimes", [], **homes, **roads, OUTPUT=str(tmp_path / name))["OUTPUT"]
        assert rows(**homes, MATRIX=file) == one_way
    assert len(ogr.Open(str(tmp_path / "times.gpkg"))) == 1


def test_too_long_a_table_is_refused_before_it_is_made():
    points = layer([(X + step, Y) for step in range(4500)])
    with pytest.raises(QgsProcessingException, match="limit of 20,000,000 rows"):
        rows(INPUT=points)


@pytest.mark.parametrize(
    "header",
    [
        "from_id,to_id,travel_time_p50",
        "from_id,to_id,travel_time",
        "fromId,toId,travel_time_p050",
    ],
)
def test_r5s_columns_are_found_by_name_and_are_minutes(header, tmp_path):
    (tmp_path / "r5.csv").write_text(f"{header}\n1,1,12\n2,1,31\n", encoding="utf-8")
    results = trips(MATRIX=str(tmp_path / "r5.csv"))
    assert column(results["OUTPUT_POINTS"], "distance") == [12, 31]
    assert column(results["OUTPUT_METRICS"], "unit") == ["min"]
