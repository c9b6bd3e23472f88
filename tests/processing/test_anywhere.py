import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsProcessingException
from support.layers import (
    SIX,
    assert_regions_hold_their_points,
    column,
    geodesic,
    layer,
    moved,
    place,
    run,
    shapes,
    table,
)

pytestmark = pytest.mark.usefixtures("project")
UTM = "EPSG:32635"


def places(results):
    return np.array([tuple(shape.asPoint()) for shape in shapes(results["OUTPUT_SERVERS"])])


def test_servers_stand_at_the_centres_of_gravity_in_every_output(tmp_path):
    weights, report = [1, 1, 4, 2, 1, 1], tmp_path / "plan.html"
    results = place(
        layer(SIX, people=weights),
        2,
        PLACEMENT=1,
        WORKLOAD_FIELD="people",
        OUTPUT_REPORT=str(report),
        OUTPUT_WORKBOOK=str(tmp_path / "plan.xlsx"),
    )
    centres = [np.average(SIX[at : at + 3], 0, weights[at : at + 3]) for at in (0, 3)]
    assert np.sort(places(results), axis=0) == pytest.approx(np.sort(centres, axis=0), abs=0.01)
    for output in ("OUTPUT_SERVERS", "OUTPUT_LINES", "OUTPUT_REGIONS", "OUTPUT_POINTS"):
        assert set(column(results[output], "site_id")) == {None}
    lines = [line.asMultiPolyline()[0] for line in shapes(results["OUTPUT_LINES"])]
    assert {tuple(line[-1]) for line in lines} == set(map(tuple, places(results)))
    total = sum(w * geodesic(UTM, *line) ** 2 for w, line in zip(weights, lines))
    assert results["OBJECTIVE"] == pytest.approx(total, rel=1e-4)
    assert (results["LOWER_BOUND"], results["GAP"]) == (None, None)
    assert column(results["OUTPUT_METRICS"], "placement") == [1]
    assert_regions_hold_their_points(results)
    assert "centre of gravity" in report.read_text("utf-8")
    assert "°N" in report.read_text("utf-8")


def test_an_existing_server_keeps_its_place_its_id_and_its_limit():
    depot = layer([SIX[0]], name="depots", code=["A"], room=[2])
    results = place(
        layer(SIX),
        2,
        PLACEMENT=1,
        EXISTING=depot,
        EXISTING_ID_FIELD="code",
        EXISTING_MAX_FIELD="room",
    )
    assert column(results["OUTPUT_SERVERS"], "site_id") == ["A", None]
    assert column(results["OUTPUT_SERVERS"], "load") == [2, 4]
    assert places(results) == pytest.approx(np.array([SIX[0], np.mean(SIX[2:], 0)]), abs=0.01)


@pytest.mark.parametrize("minimize", [0, 1])
@pytest.mark.parametrize(("crs", "scale"), [("", 1), ("EPSG:4326", 1), ("EPSG:4326", 0.001)])
def test_a_server_keeps_to_the_land_around_a_lake(crs, scale, minimize):
    def wkt(*rings):
        closed = ([*ring, ring[0]] for ring in rings)
        texts = (",".join(f"{20 + x * scale} {50 + y * scale}" for x, y in r) for r in closed)
        return f"Polygon(({'),('.join(texts)}))"

    corners = [(-9, -9), (9, -9), (9, 9), (-9, 9)]
    land = wkt(corners, [(-8, -2), (8, -2), (8, 8), (-8, 8)])
    points = layer(20 + scale * np.array([(-6, 0), (6, 0), (0, 5), (0, -5)]) + (0, 30), crs)
    results = place(points, 1, PLACEMENT=1, MINIMIZE=minimize, BOUNDARY=layer([land], crs))
    assert QgsGeometry.fromWkt(land).contains(shapes(results["OUTPUT_SERVERS"])[0])
    assert (places(results)[0] - (20, 50)) / scale == pytest.approx([0, -2], abs=0.02)


def test_a_boundary_may_have_another_crs_and_hold_no_point():
    plot = [(502000, 7001000), (503000, 7001000), (503000, 7002000), (502000, 7002000)]
    ring = ",".join(f"{x} {y}" for x, y in moved([*plot, plot[0]], UTM, "EPSG:3857"))
    results = place(layer(SIX), 2, PLACEMENT=1, BOUNDARY=layer([f"Polygon(({ring}))"], "EPSG:3857"))
    assert np.sort(places(results), axis=0) == pytest.approx(np.array(plot[:2]), abs=0.1)


def test_scenarios_compare_sites_with_anywhere(tmp_path):
    report = tmp_path / "both.html"
    results = run(
        "comparescenarios",
        ["OUTPUT_METRICS"],
        INPUT=layer(SIX, ""),
        SERVER_COUNTS="2",
        SCENARIOS=table(PLACEMENT=[0, 1, 1], QUESTION=[0, 0, 2]),
        EFFORT=0,
        OUTPUT_REPORT=str(report),
    )
    metrics = results["OUTPUT_METRICS"]
    assert column(metrics, "status") == ["ok", "ok", "error"]
    assert column(metrics, "objective")[:2] == pytest.approx([45000, 6 * np.var(SIX[:3], 0).sum()])
    assert "the question of distance only" in column(metrics, "reason")[2]
    assert report.read_text("utf-8").count("<svg") >= 2


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        (lambda: {"CANDIDATES": layer(SIX)}, "CANDIDATES"),
        (lambda: {"NETWORK": layer(["LineString(500000 7000000, 505200 7000000)"])}, "NETWORK"),
        (lambda: {"MATRIX": table(InputID=[1], TargetID=[2], Distance=[3.0])}, "MATRIX"),
        (lambda: {"SIZES": table(max_load=[9])}, "SIZES"),
        (lambda: {"CONTIGUOUS": True}, "contiguity.*CONTIGUOUS"),
        (lambda: {"METHOD": 2}, "exact method"),
    ],
)
def test_what_needs_sites_is_refused(parameters, words):
    with pytest.raises(QgsProcessingException, match=words):
        place(layer(SIX), 2, PLACEMENT=1, **parameters())
