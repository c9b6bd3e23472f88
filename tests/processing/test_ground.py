import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPointXY,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsWkbTypes,
)
from support.layers import (
    SIX,
    assert_regions_hold_their_points,
    column,
    geodesic,
    layer,
    moved,
    opened,
    place,
    run,
    saved,
    shapes,
)

pytestmark = pytest.mark.usefixtures("project")
CUSTOM = "PROJ:+proj=tmerc +lon_0=-73.5 +lat_0=40 +k=0.9 +datum=WGS84 +units=ft"


def scattered(centre, spread, count=60):
    offsets = np.random.default_rng(1).uniform(-1, 1, (count, 2)) * spread
    lon, lat = (offsets + centre).T
    return np.round(np.column_stack([(lon + 180) % 360 - 180, lat]), 6)


@pytest.mark.parametrize(
    ("centre", "spread", "codes"),
    [
        ((-73.9, 40.7), (0.2, 0.2), ["EPSG:2263", "EPSG:3857", "EPSG:32618", CUSTOM]),
        ((180, -17), (1.5, 1), ["EPSG:3832", "EPSG:3857"]),
        ((0, 88), (180, 1.5), ["EPSG:3995"]),
        ((0, -86), (180, 3), ["EPSG:3031"]),
    ],
    ids=["new york", "antimeridian", "north pole", "south pole"],
)
def test_every_crs_gives_the_same_plan_in_ground_metres(centre, spread, codes):
    degrees = scattered(centre, spread)
    plans = [
        place(layer(moved(degrees, "EPSG:4326", code), code), 5, BALANCE=10)
        for code in ["EPSG:4326", *codes]
    ]
    sites = column(plans[0]["OUTPUT_POINTS"], "site_id")
    metres = [
        geodesic("EPSG:4326", QgsPointXY(*a), QgsPointXY(*degrees[s - 1]))
        for a, s in zip(degrees, sites)
    ]
    for code, results in zip(["EPSG:4326", *codes], plans):
        assert column(results["OUTPUT_POINTS"], "site_id") == sites
        assert column(results["OUTPUT_POINTS"], "distance") == pytest.approx(
            metres, rel=1e-4, abs=0.01
        )
        assert results["OUTPUT_REGIONS"].crs() == QgsCoordinateReferenceSystem(code)
        assert_regions_hold_their_points(results)


def test_lines_and_regions_are_split_at_the_antimeridian():
    results = place(layer(scattered((180, -17), (1.5, 1)), "EPSG:4326"), 1)
    for output in ("OUTPUT_LINES", "OUTPUT_REGIONS"):
        parts = [shape.asGeometryCollection() for shape in shapes(results[output])]
        assert max(map(len, parts)) == 2
        assert all(part.boundingBox().width() < 2 for shape in parts for part in shape)
    assert column(results["OUTPUT_REGIONS"], "parts") == [1]


def test_distances_stay_within_a_fifth_of_a_percent_up_to_10000_km():
    degrees = scattered((0, 0), (180, 85), 300)
    for depot in ((0, 0), (100, 45), (-30, -89)):
        results = run(
            "assignpoints", INPUT=layer(degrees, "EPSG:4326"), EXISTING=layer([depot], "EPSG:4326")
        )
        truth = np.array(
            [geodesic("EPSG:4326", QgsPointXY(*point), QgsPointXY(*depot)) for point in degrees]
        )
        found = np.array(column(results["OUTPUT_POINTS"], "distance"))
        assert found[truth < 1e7] == pytest.approx(truth[truth < 1e7], rel=2e-3)
        assert all(shape.isGeosValid() for shape in shapes(results["OUTPUT_REGIONS"]))


def test_sites_in_other_crss_are_placed_where_they_are():
    candidates = layer(moved(SIX, "EPSG:32635", "EPSG:3857"), "EPSG:3857")
    existing = layer(moved(SIX[:1], "EPSG:32635", "EPSG:4326"), "EPSG:4326")
    results = place(layer(SIX), 6, CANDIDATES=candidates, EXISTING=existing)
    assert results["LONGEST_DISTANCE"] < 0.01
    assert column(results["OUTPUT_SERVERS"], "existing") == [1, 0, 0, 0, 0, 0]
    assert np.array(
        [tuple(s.asPoint()) for s in shapes(results["OUTPUT_SERVERS"])]
    ) == pytest.approx(np.array(SIX), abs=0.01)
    with pytest.raises(QgsProcessingException, match="room for 6"):
        place(layer(SIX), 7, CANDIDATES=candidates, EXISTING=existing)


@pytest.mark.parametrize("suffix", [None, ".gpkg", ".shp"])
def test_a_layer_without_a_crs_is_a_plane_with_a_warning(suffix, tmp_path):
    points = layer([(0, 0), (3, 4), (6, 8)], "", n=[1, 2, 3])
    results = place(saved(points, tmp_path / f"plane{suffix}") if suffix else points, 1)
    assert results["OBJECTIVE"] == 50
    assert "plane" in results["warnings"]
    assert "map units" in results["log"]
    assert column(results["OUTPUT_REGIONS"], "area_km2") == [None]


def test_metres_labelled_as_degrees_are_an_error_and_the_reverse_a_warning():
    with pytest.raises(
        QgsProcessingException, match=r"“points”.*features 1, 2.*labelled as degrees"
    ):
        place(layer(SIX, "EPSG:4326"), 2)
    assert "look like degrees" in place(layer([(25, 60), (25.1, 60.1)], "EPSG:3857"), 1)["warnings"]


@pytest.mark.parametrize(
    "shape",
    [
        "MultiPoint(({x0} {y}), ({x1} {y}))",
        "PointZM({x} {y} 5 7)",
        "MultiPointZ(({x} {y} 9))",
        "Polygon(({x0} {y0}, {x1} {y0}, {x1} {y1}, {x0} {y1}, {x0} {y0}))",
        "MultiPolygon((({x0} {y0}, {x1} {y1}, {x1} {y0}, {x0} {y1}, {x0} {y0})))",
        "CurvePolygon(CircularString({x0} {y}, {x1} {y}, {x0} {y}))",
    ],
)
def test_any_shape_counts_as_one_point_and_keeps_its_geometry(shape):
    points = layer([shape.format(x=x, y=y, x0=x - 9, x1=x + 9, y0=y - 9, y1=y + 9) for x, y in SIX])
    results = place(points, 2)
    assert results["OBJECTIVE"] == pytest.approx(place(layer(SIX), 2)["OBJECTIVE"], rel=1e-4)
    assert [s.asWkt() for s in shapes(results["OUTPUT_POINTS"])] == [
        s.asWkt() for s in shapes(points)
    ]
    assert results["OUTPUT_SERVERS"].wkbType() == QgsWkbTypes.Type.Point


def test_an_island_across_the_antimeridian_has_its_centroid_there():
    halves = "MultiPolygon(((179 0, 180 0, 180 1, 179 1, 179 0)), "
    halves += "((-180 0, -178 0, -178 1, -180 1, -180 0)))"
    (server,) = shapes(place(layer([halves], "EPSG:4326"), 1)["OUTPUT_SERVERS"])
    assert tuple(server.asPoint()) == pytest.approx((-179.5, 0.5))


def test_selections_and_filters_are_respected(project, tmp_path):
    points = project.addMapLayer(opened(saved(layer(SIX, n=list(range(6))), tmp_path / "six.gpkg")))
    points.selectByIds([4, 5, 6])
    assert column(
        place(QgsProcessingFeatureSourceDefinition(points.id(), True), 1)["OUTPUT_POINTS"], "n"
    ) == [3, 4, 5]
    points.setSubsetString("n < 3")
    assert column(place(points, 1)["OUTPUT_POINTS"], "site_id") == [2, 2, 2]
    points.setSubsetString("n < 0")
    with pytest.raises(QgsProcessingException, match="no features with a geometry"):
        place(points, 1)


def test_features_without_geometry_are_counted_and_kept():
    results = place(
        layer([SIX[0], None, SIX[1], "Point EMPTY"], n=[1, -2, 3, None]), 1, WORKLOAD_FIELD="n"
    )
    assert column(results["OUTPUT_POINTS"], "status") == ["served", "no_geom", "served", "no_geom"]
    assert column(results["OUTPUT_POINTS"], "n") == [1, -2, 3, None]
    assert "2 features without geometry" in results["warnings"]


@pytest.mark.parametrize("crs", ["EPSG:4326", ""])
@pytest.mark.parametrize(
    ("points", "count"),
    [
        ([(25, 60)], 1),
        ([(25, 60)] * 5, 3),
        ([(25, 60)] * 3 + [(25.1, 60)] * 3, 2),
        ([(25 + i / 100, 60) for i in range(9)], 3),
        ([(25, 60 + i / 100) for i in range(9)], 9),
        ([(25 + i / 100, 60 + j / 100) for i in range(6) for j in range(6)], 4),
        ([(25, 60), (25.0000002, 60), (26, 61)], 3),
    ],
    ids=["one", "stacked", "two stacks", "row", "a server each", "grid", "a centimetre apart"],
)
def test_degenerate_layouts_get_a_plan_and_valid_regions(points, count, crs):
    results = place(layer(points, crs), count, BALANCE=0, OUTPUT_REPORT="TEMPORARY_OUTPUT")
    assert results["HEAVIEST_LOAD"] == -(-len(points) // count)
    assert_regions_hold_their_points(results)
