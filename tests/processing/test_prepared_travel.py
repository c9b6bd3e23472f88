"""Prepare travel, and its file in place of a network."""

import pytest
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
