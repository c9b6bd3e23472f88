import heapq
import math

import numpy as np
import pytest
from headless import ROOT
from qgis.core import QgsPointXY, QgsProcessingException
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra
from scipy.spatial.distance import cdist
from support.layers import column, geodesic, layer, moved, place, run
from support.rasters import UTM, raster

from pack_qgis.core import Coordinates, InputError
from pack_qgis.core.serialisation import plain, rebuilt
from pack_qgis.core.travel import BARRIER, Grid, Terrain, read_travel
from pack_qgis.core.travel.prepared import DamageError, Stored
from pack_qgis.core.travel.terrain import costs, prepared

pytestmark = pytest.mark.usefixtures("project")
#: A kilometre takes ten minutes.
WALK = 0.01
X = np.nan


def prepare(folder, values, affine=UTM, epsg=32635, **parameters):
    source = raster(folder / "friction.tif", values, affine, epsg)
    return run("preparetravel", [], FRICTION=source, OUTPUT=str(folder / "a.travel"), **parameters)


def on_map(affine, row, at):
    x, x_column, x_row, y, y_column, y_row = affine
    return x + at * x_column + row * x_row, y + at * y_column + row * y_row


def cells(*places, **columns):
    return layer([on_map(UTM, row + 0.5, at + 0.5) for row, at in places], **columns)


def by_hand(values, affine, crs, start):
    """The minutes to each cell that can be reached, with QGIS's own geodesics."""
    minutes, queue = {}, [(0.0, start)]
    while queue:
        time, (row, at) = heapq.heappop(queue)
        if (row, at) in minutes:
            continue
        minutes[row, at] = time
        for other in np.ndindex(values.shape):
            if max(abs(other[0] - row), abs(other[1] - at)) == 1 and values[other] >= 0:
                ends = (
                    QgsPointXY(*on_map(affine, r + 0.5, c + 0.5)) for r, c in ((row, at), other)
                )
                step = geodesic(crs, *ends) * (values[row, at] + values[other]) / 2
                heapq.heappush(queue, (time + step, other))
    return minutes


@pytest.mark.parametrize(
    ("epsg", "affine"),
    [
        (32635, UTM),
        (32635, (500000, 60, -80, 7000000, 80, 60)),
        (4326, (25, 0.01, 0, 65, 0, -0.01)),
        (4326, (179.97, 0.01, 0, -17, 0, 0.01)),
        (3857, (2800000, 500, 0, 9600000, 0, -500)),
        # Far from its centre, this projection's cells are skewed on the ground.
        (3035, (7000000, 1000, 0, 5000000, 0, -1000)),
    ],
)
def test_times_are_those_of_ground_lengths_in_any_crs(tmp_path, monkeypatch, epsg, affine):
    monkeypatch.setattr(prepared, "CELLS_AT_ONCE", 14)
    rng = np.random.default_rng(epsg)
    values = np.where(rng.random((5, 7)) < 0.25, X, rng.uniform(0.001, 0.03, (5, 7)))
    values[2, 3] = WALK
    travel = read_travel(prepare(tmp_path, values, affine, epsg)["OUTPUT"])
    places = np.argwhere(values > 0)
    within = places + rng.choice([0.0, 0.02, 0.5, 0.98], places.shape)
    points, site = (
        moved([on_map(affine, *each) for each in some], f"EPSG:{epsg}", "EPSG:4326")
        for some in (within, [(2.3, 3.8)])
    )
    joined = travel.join(Coordinates.from_lonlat(points, site))
    right = by_hand(values, affine, f"EPSG:{epsg}", (2, 3))
    found = joined.costs.block(np.arange(len(places)), np.array([0]))[:, 0]
    assert np.allclose(found, [right.get(tuple(each), math.inf) for each in places], 1e-5, 0)
    assert len(right) > 10


def test_every_way_of_asking_gives_what_dijkstra_does(monkeypatch):
    monkeypatch.setattr(costs, "CELLS_AT_ONCE", 10_000)
    rng = np.random.default_rng(0)
    friction = rng.choice([BARRIER, 0, 0.125, 1, 1, 1, 30], (40, 70), p=[0.4, 0.02] + [0.116] * 5)
    open_cells = np.argwhere(friction >= 0)
    own, apart = friction[friction >= 0], cdist(open_cells, open_cells)
    dense = np.where(apart < 1.5, apart * (own[:, None] + own) / 2, np.inf)
    graph = csgraph_from_dense(dense, null_value=np.inf)
    points, sites = rng.choice(len(own), 300), rng.choice(len(own), 30)
    right = dijkstra(graph, indices=sites)[:, points].T
    terrain = Terrain(friction.astype(np.float32), Grid.of((40, 70), lambda places: places), False)
    found = terrain.join(Coordinates(open_cells[points] + 0.5, open_cells[sites] + 0.5)).costs
    found, rows, columns = rebuilt(plain(found)), np.arange(300), np.arange(30)
    assert np.allclose(found.block(rows[:3], columns), right[:3])
    assert np.allclose(found.block(rows[:40], columns), right[:40])
    assert np.allclose(found.block(rows, columns), right)
    assert np.allclose(found.pairs(rows, rows % 30), right[rows, rows % 30])
    assert np.allclose(found.block_within(rows, columns, 9.9), np.where(right < 9.9, right, np.inf))
    assert np.allclose(
        found.subset(rows[::2], columns[5:]).block(rows[:9], columns[:2]), right[:18:2, 5:7]
    )
    nearest, minutes = found.nearest(columns)
    assert np.allclose(minutes, right.min(axis=1))
    assert np.allclose(minutes, right[rows, nearest])
    assert not found.complete
    assert right[np.isfinite(right)].max() <= found.longest < np.inf


def test_speeds_are_converted_and_a_speed_of_0_is_a_barrier(tmp_path):
    travel = prepare(tmp_path, [[6, 0, 6], [6, 3, 6]], FRICTION_UNIT=1)["OUTPUT"]
    results = run("evaluateplan", INPUT=cells((0, 0)), EXISTING=cells((0, 2)), TRAVEL=travel)
    (minutes,) = column(results["OUTPUT_POINTS"], "distance")
    assert minutes == pytest.approx(2 * math.hypot(100, 100) * 0.015, 1e-3)


def test_a_point_on_a_barrier_or_outside_joins_the_nearest_open_cell(tmp_path):
    travel = prepare(tmp_path, [[WALK, WALK, WALK, X, X]])["OUTPUT"]
    points = cells((0, 4), (-3, 1), n=["lake", "abroad"])
    results = run("evaluateplan", INPUT=points, ID_FIELD="n", EXISTING=cells((0, 0)), TRAVEL=travel)
    assert column(results["OUTPUT_POINTS"], "distance") == pytest.approx([2, 1], 1e-3)
    assert "barrier of the friction raster" in results["warnings"]
    assert "up to 200 m away: lake." in results["warnings"]
    assert "up to 300 m away: abroad." in results["warnings"]
    with pytest.raises(QgsProcessingException, match="No point lies within the friction raster"):
        place(cells((50, 50), (60, 60)), 1, TRAVEL=travel)


def test_a_small_island_takes_no_server_and_may_be_left_out(tmp_path):
    travel = prepare(tmp_path, [[WALK] * 21 + [X, WALK]])["OUTPUT"]
    points = cells(*((0, at) for at in [*range(20), 22]))
    results = place(points, 1, TRAVEL=travel)
    assert column(results["OUTPUT_POINTS"], "distance")[-1] == pytest.approx(10, 1e-3)
    assert "1 point on small islands" in results["warnings"]
    results = place(points, 1, TRAVEL=travel, ALLOW_UNSERVED=True)
    assert column(results["OUTPUT_POINTS"], "server_id")[-1] is None
    assert "1 point cut off" in results["warnings"]


def test_the_file_of_release_1_2_0_is_read():
    travel = str(ROOT / "tests" / "released" / "1.2.0" / "terrain.travel")
    results = run("evaluateplan", INPUT=cells((0, 0)), EXISTING=cells((0, 2)), TRAVEL=travel)
    assert column(results["OUTPUT_POINTS"], "distance") == pytest.approx([3 * 2**0.5], 1e-3)


def test_stored_arrays_that_make_no_sense_are_used_or_refused():
    stored = Terrain(np.ones((3, 4)), Grid.of((3, 4), lambda places: places), False).stored()
    rng, ends, refused = np.random.default_rng(0), Coordinates([[0.5, 0.5], [2.5, 3.5]]), 0
    for name in ("friction", "knots"):
        own = stored[name]
        for damaged in (own[:1], own[:0], own.T, -own, own * 1e37, 0 * own, rng.random(own.shape)):
            try:
                found = Terrain.restored(Stored({**stored, name: damaged})).join(ends).costs
                assert (found.block(np.arange(2), np.arange(2)) >= 0).all()
            except (DamageError, InputError):
                refused += 1
    assert 5 <= refused < 14


def test_a_raster_without_a_crs_is_a_plane(tmp_path):
    travel = prepare(tmp_path, [[WALK] * 4], epsg=None)["OUTPUT"]
    ends = {"INPUT": cells((0, 0), crs=""), "EXISTING": cells((0, 3), crs="")}
    results = run("evaluateplan", TRAVEL=travel, **ends)
    assert column(results["OUTPUT_POINTS"], "distance") == pytest.approx([3])


@pytest.mark.parametrize(
    ("values", "unit", "warning"),
    [
        ([[5, 60]], 0, "0.001 to 0.012 km/h are unlikely"),
        ([[WALK, 0.03]], 1, "0.01 to 0.03 km/h are unlikely"),
        ([[WALK, -1]], 0, "1 cell below 0"),
        ([[WALK, 0]], 0, "1 cell with a friction of 0"),
    ],
)
def test_doubtful_values_get_a_warning(tmp_path, values, unit, warning):
    assert warning in prepare(tmp_path, values, FRICTION_UNIT=unit)["warnings"]


def test_a_raster_that_is_empty_misplaced_or_too_large_is_refused(tmp_path):
    with pytest.raises(QgsProcessingException, match="no cell with a value above 0"):
        prepare(tmp_path, [[X, X]])
    with pytest.raises(QgsProcessingException, match="no place on the Earth"):
        prepare(tmp_path, [[WALK]], epsg=4326)
    large = tmp_path / "large.vrt"
    large.write_text(
        '<VRTDataset rasterXSize="9000" rasterYSize="9000">'
        '<GeoTransform>0,1,0,0,0,-1</GeoTransform><VRTRasterBand dataType="Byte" band="1"/>'
        "</VRTDataset>"
    )
    with pytest.raises(QgsProcessingException, match="9,000 by 9,000 cells"):
        run("preparetravel", [], FRICTION=str(large), OUTPUT=str(tmp_path / "a.travel"))
