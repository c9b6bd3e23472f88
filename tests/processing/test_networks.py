import re

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException
from support.layers import SIX, column, layer, moved, place, run, shapes, table

pytestmark = pytest.mark.usefixtures("project")
X, Y = SIX[0]


def line(*corners):
    return "LineString({})".format(", ".join(f"{X + x} {Y + y}" for x, y in corners))


def at(*corners):
    return [(X + x, Y + y) for x, y in corners]


def town():
    """A grid of 300 m blocks with a one-way street in three, and varied speeds."""
    rng = np.random.default_rng(4)
    streets = [
        line((300 * i, 300 * j), (300 * i + 300 * a, 300 * j + 300 * b))
        for i in range(6)
        for j in range(6)
        for a, b in ((1, 0), (0, 1))
        if max(i + a, j + b) < 6
    ]
    ways = rng.choice(["F", "T", "B", "B", "", ""], len(streets)).tolist()
    return layer(
        streets, name="roads", way=ways, speed=rng.choice([20, 30, 50, 80], len(streets)).tolist()
    )


@pytest.mark.parametrize("cost", [0, 1])
def test_costs_equal_qgis_own_shortest_paths_one_way_streets_included(cost, project):
    project.setEllipsoid("EPSG:7030")
    roads, depot = town(), at((720, 900))
    points = layer(
        at((0, 100), (450, 0), (1500, 1400), (900, 610), (130, 1500), (1200, 300), (800, 900))
    )
    shared = {
        "DIRECTION_FIELD": "way",
        "VALUE_FORWARD": "F",
        "VALUE_BACKWARD": "T",
        "VALUE_BOTH": "B",
        "SPEED_FIELD": "speed",
        "DEFAULT_SPEED": 40,
    }
    ours = run(
        "assignpoints",
        INPUT=points,
        EXISTING=layer(depot),
        NETWORK=roads,
        NETWORK_COST=cost,
        **shared,
    )
    end = "{},{} [EPSG:32635]".format(*depot[0])
    theirs = run(
        "native:shortestpathlayertopoint",
        ["OUTPUT"],
        INPUT=roads,
        START_POINTS=points,
        END_POINT=end,
        STRATEGY=cost,
        **shared,
    )
    expected = np.array(column(theirs["OUTPUT"], "cost")) * (3600 if cost else 1)
    assert column(ours["OUTPUT_POINTS"], "distance") == pytest.approx(expected, rel=1e-3)
    streets = shapes(run("native:dissolve", ["OUTPUT"], INPUT=roads)["OUTPUT"])[0].buffer(0.1, 2)
    for route, distance in zip(
        shapes(ours["OUTPUT_LINES"]), column(ours["OUTPUT_LINES"], "distance")
    ):
        assert streets.contains(route)
        assert cost or route.length() == pytest.approx(distance, rel=1e-3)


@pytest.mark.parametrize("method", [0, 1, 2])
def test_a_river_changes_the_best_site(method):
    banks = layer([line((0, 0), (5000, 0), (5000, 100)), line((5000, 100), (0, 100))])
    points = layer(at((0, 0), (0, 100), (100, 100), (200, 100), (5000, 50)))
    assert column(place(points, 1, METHOD=method)["OUTPUT_SERVERS"], "site_id") == [4]
    results = place(points, 1, METHOD=method, NETWORK=banks)
    assert column(results["OUTPUT_SERVERS"], "site_id") == [5]
    assert (
        place(points, 1, METHOD=method, NETWORK=banks, NETWORK_COST=2, MINIMIZE=1)["OBJECTIVE"] == 6
    )


def test_multi_lines_curves_z_and_another_crs_are_read():
    corners = moved(at((0, 0), (1000, 0), (1000, 1000)), "EPSG:32635", "EPSG:4326")
    a, b, c = (f"{x!r} {y!r} 9" for x, y in corners)
    ends = {"INPUT": layer(at((0, 0))), "EXISTING": layer(at((1000, 1000)))}
    roads = layer([f"MultiLineStringZ(({a}, {b}), ({b}, {c}))", None], "EPSG:4326")
    assert run("assignpoints", NETWORK=roads, **ends)["MEAN_DISTANCE"] == pytest.approx(
        2000, rel=1e-3
    )
    bend = layer([line((0, 0), (1000, 0), (1000, 1000)).replace("LineString", "CircularString")])
    assert run("assignpoints", NETWORK=bend, **ends)["MEAN_DISTANCE"] == pytest.approx(
        np.pi * 707.1, rel=1e-3
    )


def test_far_points_and_islands_are_warned_of_and_a_tolerance_closes_a_gap():
    roads = layer([line((0, 0), (1000, 0)), line((1002, 0), (2000, 0))])
    points = layer(at((0, 0), (500, 3000), (2000, 0)), code=["home", "far", "cut"])
    given = {"INPUT": points, "ID_FIELD": "code", "EXISTING": layer(at((100, 0))), "NETWORK": roads}
    results = run("assignpoints", ALLOW_UNSERVED=True, **given)
    assert "1 point far from the network, up to 3,001 m: far." in results["warnings"]
    assert (
        "1 point on an island of the network, or behind a one-way line: cut." in results["warnings"]
    )
    assert column(results["OUTPUT_POINTS"], "status") == ["served", "served", "no_reach"]
    assert column(run("assignpoints", TOLERANCE=3, **given)["OUTPUT_POINTS"], "distance")[
        2
    ] == pytest.approx(1900, rel=1e-3)


def test_a_missing_speed_and_the_legs_take_the_default():
    roads = layer([line((x, 0), (x + 1000, 0)) for x in (0, 1000, 2000)], speed=[None, 0, 72])
    ends = {"INPUT": layer(at((0, 100))), "EXISTING": layer(at((3000, 0)))}
    results = run(
        "assignpoints", NETWORK=roads, NETWORK_COST=1, SPEED_FIELD="speed", DEFAULT_SPEED=36, **ends
    )
    assert results["MEAN_DISTANCE"] == pytest.approx(10 + 100 + 100 + 50, rel=1e-3)


def test_faulty_networks_are_explained():
    roads = layer([line((0, 0), (1000, 0))], name="roads", speed=[-5], way=["yes"])
    with pytest.raises(QgsProcessingException, match="Both a network and a cost matrix"):
        place(layer(SIX), 2, NETWORK=roads, MATRIX=table(a=[1]))
    with pytest.raises(QgsProcessingException, match=r"“roads”.*“speed” are negative at feature 1"):
        place(layer(SIX), 2, NETWORK=roads, NETWORK_COST=1, SPEED_FIELD="speed")
    with pytest.raises(QgsProcessingException, match="no line with a length"):
        place(layer(SIX), 2, NETWORK=layer([line((0, 0), (0, 0))]))
    assert (
        "The field holds: yes"
        in place(layer(SIX), 2, NETWORK=roads, DIRECTION_FIELD="way")["warnings"]
    )


def trip(roads, start, end, **parameters):
    ends = {"INPUT": layer(at(start)), "EXISTING": layer(at(end))}
    return run("assignpoints", ["OUTPUT_LINES"], NETWORK=roads, **ends, **parameters)


def block(gap=0.0):
    """A side street that stops `gap` short of the main road, and a long way round."""
    return [
        line((0, 0), (2000, 0)),
        line((1000, gap), (1000, 1000)),
        line((1000, 1000), (0, 1000), (0, 0)),
    ]


@pytest.mark.parametrize("crs", ["EPSG:32635", "EPSG:4326", "EPSG:3857", ""])
def test_a_line_that_ends_on_another_joins_it_unless_the_rule_is_strict(crs):
    def local(source):
        reprojected = {"INPUT": source, "TARGET_CRS": crs or "EPSG:32635"}
        result = run("native:reprojectlayer", ["OUTPUT"], **reprojected)["OUTPUT"]
        result.setCrs(QgsCoordinateReferenceSystem(crs))
        return result

    # Shorter than `block`, so that the main road stays within a few centimetres of straight.
    roads = [
        line((0, 0), (600, 0)),
        line((300, 0), (300, 300)),
        line((300, 300), (0, 300), (0, 0)),
    ]
    given = {
        "INPUT": local(layer(at((300, 100)))),
        "EXISTING": local(layer(at((380, 0)))),
        "NETWORK": local(layer(roads)),
    }
    results = run("assignpoints", [], **given)
    assert results["MEAN_DISTANCE"] == pytest.approx(180, rel=1e-3)
    assert "1 junction made" in results["log"]
    strict = run("assignpoints", [], STRICT_JUNCTIONS=True, **given)
    assert strict["MEAN_DISTANCE"] == pytest.approx(1180, rel=1e-3)
    assert "1 line end near another line" in strict["warnings"]


@pytest.mark.parametrize("gap", [3, -3])
def test_a_near_miss_is_warned_of_with_a_tolerance_that_closes_it(gap):
    roads = layer(block(gap))
    results = trip(roads, (1000, 100), (1080, 0))
    assert results["MEAN_DISTANCE"] == pytest.approx(3980, rel=1e-3)
    assert f"the nearest miss is at {X + 1000}, {Y + gap}." in results["warnings"]
    advised = float(re.search(r"tolerance of ([\d.]+) meters", results["warnings"])[1])
    closed = trip(roads, (1000, 100), (1080, 0), TOLERANCE=advised)
    assert closed["MEAN_DISTANCE"] == pytest.approx(180 + 6 * (gap < 0), rel=1e-3)
    assert not closed["warnings"]


def test_lines_that_cross_stay_apart_and_a_tunnel_does_not_surface():
    crossing = trip(layer(block(-50)), (1000, 100), (1080, 0), TOLERANCE=10)
    tunnel = layer(block(), highway=["primary"] * 3, tunnel=["yes", None, None])
    to_its_end = trip(tunnel, (1000, 100), (2000, 0), TRAVEL_MODE=1)
    for results, metres in ((crossing, 3980), (to_its_end, 4900)):
        assert results["MEAN_DISTANCE"] == pytest.approx(metres, rel=1e-3)
        assert not results["warnings"]


def test_minutes_hold_for_the_limit_the_fields_and_the_report(tmp_path):
    results = run(
        "assignpoints",
        INPUT=layer(at((1000, 0), (4000, 500), (9000, 0))),
        EXISTING=layer(at((0, 0))),
        NETWORK=layer([line((0, 0), (9000, 0))]),
        NETWORK_COST=3,
        DEFAULT_SPEED=30,
        MAX_DISTANCE=10,
        ALLOW_UNSERVED=True,
        OUTPUT_REPORT=str(tmp_path / "report.html"),
    )
    assert column(results["OUTPUT_POINTS"], "distance")[:2] == pytest.approx([2, 9], rel=1e-3)
    assert column(results["OUTPUT_POINTS"], "status")[2] == "no_reach"
    assert column(results["OUTPUT_METRICS"], "unit") == ["min"]
    assert shapes(results["OUTPUT_LINES"])[1].length() == pytest.approx(4500)
    assert "mean travel time of 5.5 min" in results["log"]
    assert "Travel time to the server (min)" in (tmp_path / "report.html").read_text("utf-8")


def test_minutes_without_a_network_are_warned_of():
    warnings = place(layer(SIX), 2, NETWORK_COST=3, TRAVEL_MODE=3)["warnings"]
    assert warnings.count("has no effect without “Road network”") == 2
