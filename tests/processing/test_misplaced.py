"""Coordinates that are possible but probably wrong, and tables that stand for points."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from support.csv_variants import VARIANTS
from support.layers import SIX, column, layer, place, run, saved, shapes, table

pytestmark = pytest.mark.usefixtures("project")
TOWN = [(10 + 0.01 * step, 50 + 0.004 * (step % 3)) for step in range(6)]
CSV = "code,lat,lon\n007,50.5,-10.25\nÄ,50.51,\n3,50.52,-10.27\n"


def degrees(shapes, **columns):
    return layer(shapes, "EPSG:4326", **columns)


def test_a_failed_geocode_is_named_in_the_log_and_the_report():
    points = degrees([*TOWN, (0, 0)], code=list("abcdefZ"))
    results = place(points, 2, ["OUTPUT_REPORT"], ID_FIELD="code")
    for text in (results["warnings"], Path(results["OUTPUT_REPORT"]).read_text(encoding="utf-8")):
        assert "1 point far from all others: Z. A failed geocode" in text


@pytest.mark.parametrize(
    ("points", "named"),
    [
        ([*TOWN, *TOWN, (13, 52), (-70, 40)], "2 points far from all others: 13, 14."),
        ([(x, y) for x in (-120, -95, -70) for y in (30, 48)] + [(0, 0)], "others: 7."),
        ([*TOWN, *((x + 3, y) for x, y in TOWN)], None),
        ([*TOWN, (10.15, 50)], None),
        (np.random.default_rng(0).standard_t(4, (300, 2)) * 0.3 + 40, None),
    ],
)
def test_only_points_beyond_a_wide_gap_are_outliers(points, named):
    warnings = run("evaluateplan", [], INPUT=degrees(points), EXISTING=degrees(points[:1]))[
        "warnings"
    ]
    assert named in warnings if named else warnings == ""


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("EXISTING", "Point(50 10)"),
        ("CANDIDATES", "Point(50 10)"),
        ("NETWORK", "LineString(50 10, 50 10.05)"),
        ("BOUNDARY", "Polygon((49.9 9.9, 50.1 9.9, 50.1 10.1, 49.9 9.9))"),
    ],
)
def test_a_layer_with_swapped_axes_lies_far_apart(name, shape):
    warnings = place(degrees(TOWN), 1, [], **{name: degrees([shape])})["warnings"]
    assert "far apart, about 5,7" in warnings
    assert "Check the CRS and the axis order of both layers. One looks swapped" in warnings


def test_one_existing_server_far_away_is_named():
    results = run("assignpoints", [], INPUT=degrees(TOWN), EXISTING=degrees([TOWN[0], (0, 0)]))
    assert "1 server far from all points: 2" in results["warnings"]


def test_degrees_without_a_crs_get_a_hint():
    assert "look like degrees" in place(layer(TOWN, ""), 1, [])["warnings"]
    assert "look like degrees" not in place(layer(SIX, ""), 1, [])["warnings"]


def test_an_empty_layer_of_existing_servers_is_none_where_it_is_optional():
    empty = layer([], kind="Point")
    results = place(layer(SIX), 2, EXISTING=empty)
    assert column(results["OUTPUT_SERVERS"], "existing") == [0, 0]
    assert "no existing servers" in results["warnings"]
    with pytest.raises(QgsProcessingException, match="has no features"):
        run("assignpoints", INPUT=layer(SIX), EXISTING=empty)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_csv_with_longitude_and_latitude_is_read_as_points(variant, tmp_path):
    (tmp_path / "shops.csv").write_bytes(VARIANTS[variant](CSV))
    results = place(str(tmp_path / "shops.csv"), 2, ["OUTPUT_POINTS"], ID_FIELD="code")
    points = results["OUTPUT_POINTS"]
    assert column(points, "site_id") == ["007", None, "3"]
    assert (points.crs().authid(), tuple(shapes(points)[0].asPoint())) == (
        "EPSG:4326",
        (-10.25, 50.5),
    )
    assert "1 feature without both coordinates: skipped (feature 2)" in results["warnings"]


def test_a_table_of_sites_keeps_its_own_feature_ids(tmp_path):
    depots = table(fid=[5, 9], StoreLatitude=[50.0, 50.0], StoreLongitude=[10.0, 10.05])
    results = run("assignpoints", INPUT=degrees(TOWN), EXISTING=saved(depots, tmp_path / "d.gpkg"))
    assert column(results["OUTPUT_POINTS"], "site_id") == [5, 5, 5, 9, 9, 9]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"a": [1], "b": [2]}, "no fields lon and lat, or x and y. It has: a, b"),
        (dict.fromkeys(["from_lon", "from_lat", "to_lon", "to_lat"], (1,)), "several pairs"),
        ({"lon": ["ten"], "lat": ["5"]}, "“lon” are not numbers at feature 1"),
    ],
)
def test_a_table_without_clear_coordinates_is_explained(columns, message):
    with pytest.raises(QgsProcessingException, match=message):
        place(table(**columns), 1)


def test_zones_of_different_sizes_leave_no_holes_but_a_lake_stays():
    def zone(left, bottom, right, top, hole=""):
        ring = f"{left} {bottom}, {right} {bottom}, {right} {top}, {left} {top}, {left} {bottom}"
        return f"Polygon(({ring}){hole})"

    cuts = np.linspace(50, 51, 8).tolist()
    zones = [zone(10, 50, 11, 51, ", (10.1 50.1, 10.2 50.1, 10.2 50.2, 10.1 50.1)")]
    zones += [zone(11, low, 11.3, high) for low, high in zip(cuts, cuts[1:])]
    results = place(degrees(TOWN), 1, BOUNDARY=degrees(zones))
    assert [len(part) for part in shapes(results["OUTPUT_REGIONS"])[0].asMultiPolygon()] == [2]
