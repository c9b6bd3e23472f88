import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsRasterRange
from support.layers import column, layer, moved, opened, run, saved, shapes, table
from support.rasters import raster

from pack_qgis.core.geometry import Tile, blocks, merge_cells
from pack_qgis.processing_provider.reading import rasters

pytestmark = pytest.mark.usefixtures("project")


def points(source, **parameters):
    results = run("rasterpoints", ["OUTPUT"], INPUT=source, **parameters)
    places = [tuple(shape.asPoint()) for shape in shapes(results["OUTPUT"])]
    return dict(zip(places, column(results["OUTPUT"], "workload"))), results


def by_hand(values, side):
    """Each block's total, and its weighted column and row, in the order of rows."""
    sums = defaultdict(lambda: np.zeros(3))
    for (row, at), value in np.ndenumerate(values):
        if value > 0:
            sums[row // side, at // side] += value * np.array([1, at + 0.5, row + 0.5])
    return np.array([(w, x / w, y / w) for _, (w, x, y) in sorted(sums.items())])


def test_each_cell_with_a_count_is_a_point_at_its_centre(tmp_path):
    found, results = points(raster(tmp_path / "a.tif", [[2.5, 0], [np.nan, 4]]))
    assert found == {(500050, 6999950): 2.5, (500150, 6999850): 4}
    assert opened(results["OUTPUT"]).crs().authid() == "EPSG:32635"
    assert not results["warnings"]


@pytest.mark.parametrize("most", [1, 7, 60, 300, 5000])
def test_blocks_are_about_the_smallest_that_give_few_enough_points(tmp_path, monkeypatch, most):
    monkeypatch.setattr(rasters, "TILE_CELLS", 200)
    monkeypatch.setattr(rasters, "TILE_COLUMNS", 16)
    rng = np.random.default_rng(1)
    values = rng.random((37, 45)) * (rng.random((37, 45)) < 0.4)
    tiled = ["TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16"]
    found, results = points(raster(tmp_path / "a.tif", values, options=tiled), MAX_POINTS=most)
    side = int([*re.findall(r"blocks of (\d+)", results["log"]), 1][0])
    assert len(found) <= most
    assert side <= 1.2 * next(s for s in range(1, 46) if len(by_hand(values, s)) <= most)
    right = by_hand(values, side)
    assert np.allclose(list(found.values()), right[:, 0])
    assert np.allclose(list(found), (500000, 7000000) + right[:, 1:] * (100, -100), 0, 1e-6)


def test_merging_on_the_way_gives_the_same_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "HELD_BLOCKS", 50)
    values = np.random.default_rng(2).random((60, 50))
    tiles = [Tile(r, c, values[r : r + 7, c : c + 25]) for r in range(0, 60, 7) for c in (0, 25)]
    merged = merge_cells(tiles, 20)
    assert 5 <= len(merged) <= 20
    assert np.allclose(np.c_[merged.total, merged.centres], by_hand(values, merged.side))
    assert merged.cells.sum() == values.size


def test_a_rotated_grid_is_not_resampled(tmp_path):
    found, _ = points(raster(tmp_path / "a.tif", [[1, 2]], (500000, 60, -80, 7000000, 80, 60)))
    assert found == {(499990, 7000070): 1, (500050, 7000150): 2}


def test_a_boundary_in_another_crs_keeps_the_cells_whose_centres_it_holds(tmp_path):
    source = raster(tmp_path / "a.tif", 2.0 ** np.arange(16).reshape(4, 4))
    ring = [(500110, 6999890), (500420, 6999890), (500110, 6999580), (500110, 6999890)]
    corners = ",".join(f"{x} {y}" for x, y in moved(ring, "EPSG:32635", "EPSG:4326"))
    twice = layer([f"Polygon(({corners}))"] * 2 + [None], "EPSG:4326")
    found, _ = points(source, BOUNDARY=twice)
    assert list(found.values()) == [2.0**cell for cell in (5, 6, 7, 9, 10, 13)]
    with pytest.raises(QgsProcessingException, match="Check that the two overlap"):
        points(source, BOUNDARY=layer(["Polygon((0 0,9 0,0 9,0 0))"]))


def test_the_band_its_scale_and_the_layers_own_no_data_count(tmp_path):
    path = raster(tmp_path / "a.tif", [[[1, 1, 1]], [[10, 30, 50]]])
    dataset = gdal.Open(path, gdal.GA_Update)
    dataset.GetRasterBand(2).SetScale(0.5)
    del dataset
    source = QgsRasterLayer(path, "people")
    source.dataProvider().setUserNoDataValue(2, [QgsRasterRange(15, 15)])
    assert list(points(source, BAND=2)[0].values()) == [5, 25]
    with pytest.raises(QgsProcessingException, match="2 bands, and so no band 3"):
        points(source, BAND=3)


def test_no_data_that_the_file_does_not_state_is_left_out(tmp_path):
    values = [[3, -99999, np.nan, 3.4e38, -3.4e38, np.inf]]
    found, results = points(raster(tmp_path / "a.tif", values, no_data=None))
    assert list(found.values()) == [3]
    assert "1 cell below 0, down to -99,999" in results["warnings"]


def test_a_damaged_or_endless_raster_is_refused(tmp_path):
    cut = Path(raster(tmp_path / "a.tif", np.ones((200, 200))))
    cut.write_bytes(cut.read_bytes()[:50_000])
    with pytest.raises(QgsProcessingException, match=r"cannot be read|Could not load"):
        points(str(cut))
    endless = tmp_path / "endless.vrt"
    endless.write_text(
        '<VRTDataset rasterXSize="900000" rasterYSize="900000">'
        '<GeoTransform>0,1,0,0,0,-1</GeoTransform><VRTRasterBand dataType="Byte" band="1"/>'
        "</VRTDataset>"
    )
    with pytest.raises(QgsProcessingException, match="900,000 by 900,000 cells"):
        points(str(endless))


def test_a_second_run_replaces_its_own_table_and_not_the_peaks_of_a_log(tmp_path):
    file, source = tmp_path / "work.gpkg", raster(tmp_path / "a.tif", [[1, 2]])
    saved(table(point_id=[1], peak=[3], sessions=[4]), file)
    for most in (2, 1):
        results = run("rasterpoints", [], INPUT=source, MAX_POINTS=most, OUTPUT=str(file))
        assert results["OUTPUT"] == f"{file}|layername=cells"
    assert column(results["OUTPUT"], "workload") == [3]
    assert column(f"{file}|layername=work", "peak") == [3]
