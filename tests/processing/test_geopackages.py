"""Tables that we fill ourselves, against those that QGIS writes."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from qgis.core import QgsFeature, QgsFeatureRequest, QgsGeometry, QgsRectangle
from qgis.PyQt.QtCore import QDateTime
from support.layers import SIX, column, layer, opened, place

from pack_qgis.processing_provider.writing import rtree, sinks

pytestmark = pytest.mark.usefixtures("project")


def rows(path, query):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchall()


def features_of(path):
    return [
        (each.id(), each.attributes(), each.geometry().isEmpty() or each.geometry().asWkt())
        for each in list(opened(path).getFeatures())
    ]


@pytest.mark.parametrize("output", ["OUTPUT_POINTS", "OUTPUT_LINES"])
def test_a_table_equals_the_one_that_qgis_writes(output, monkeypatch, tmp_path):
    points = layer(
        [*SIX, None, "Point EMPTY"],
        fid=[2**40, None, *[-1] * 6],
        label=["Väinö 🙂", "", None, "007", "a'\"b", *"xyz"],
        share=[0.1, None, 1e15, *[2.0] * 5],
        open=[True, False, None, *[True] * 5],
    )
    paths = [tmp_path / folder / "it's.gpkg" for folder in ("ours", "theirs")]
    for path, unused in zip(paths, ("_pour", "fill_newest_table")):
        path.parent.mkdir()
        with monkeypatch.context() as patch:
            patch.delattr(sinks, unused)
            if unused != "_pour":
                patch.setattr(sinks, "can_fill", lambda *_: False)
            place(points, 2, outputs=[], **{output: str(path)})
    assert features_of(paths[0]) == features_of(paths[1])
    for query in (
        "SELECT type, name, sql FROM sqlite_master ORDER BY name",
        "SELECT min_x, min_y, max_x, max_y, srs_id FROM gpkg_contents",
        "SELECT * FROM gpkg_ogr_contents",
        'SELECT id FROM "rtree_it\'s_geom" ORDER BY id',
    ):
        assert rows(paths[0], query) == rows(paths[1], query)


def test_dates_stay_dates(tmp_path):
    seen = [QDateTime(2024, 3, day, 9, 30) for day in range(1, 7)]
    place(layer(SIX, seen=seen), 2, outputs=[], OUTPUT_POINTS=str(tmp_path / "p.gpkg"))
    assert column(tmp_path / "p.gpkg", "seen") == seen


@pytest.mark.parametrize("count", [1, 51, 52, 51 * 51, 51 * 51 + 1, 9000])
def test_a_packed_index_is_sound_and_finds_every_box(count):
    random = np.random.default_rng(count)
    boxes = np.cumsum(random.random((count, 2, 2)) * (100, 5), axis=2).reshape(-1, 4) - 50
    ids = 3 * np.arange(count) + 1
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("CREATE VIRTUAL TABLE t USING rtree(id, x0, x1, y0, y1)")
        rtree.pack(database, "t", ids, boxes, lambda: None)
        stored = np.array(database.execute("SELECT * FROM t ORDER BY id").fetchall())
        assert (stored[:, 0] == ids).all()
        assert ((stored[:, 1:] - boxes) * (-1, 1, -1, 1) >= 0).all()
        assert np.allclose(stored[:, 1:], boxes, 1e-6, 0)
        query = "SELECT id FROM t WHERE x1 >= 0 AND x0 <= 9 AND y1 >= -20 AND y0 <= 3 ORDER BY id"
        inside = ((boxes - (9, 0, 3, -20)) * (-1, 1, -1, 1) >= 0).all(axis=1)
        assert [key for (key,) in database.execute(query)] == ids[inside].tolist()
        for change in (
            "SELECT 1",
            "DELETE FROM t WHERE id % 2",
            "INSERT INTO t VALUES (0,1,2,3,4)",
        ):
            database.execute(change)
            assert database.execute("SELECT rtreecheck('t')").fetchall() == [("ok",)]


def test_the_index_follows_later_edits(tmp_path):
    place(layer(SIX), 2, outputs=[], OUTPUT_POINTS=str(tmp_path / "p.gpkg"))
    points = opened(tmp_path / "p.gpkg")
    added = QgsFeature(points.fields())
    added.setGeometry(QgsGeometry.fromWkt("Point(500050 7000000)"))
    assert points.dataProvider().addFeatures([added])[0]
    assert points.dataProvider().deleteFeatures([1])
    west = QgsFeatureRequest(QgsRectangle(499000, 6999000, 501000, 7001000))
    assert sorted(feature.id() for feature in points.getFeatures(west)) == [2, 3, 7]
