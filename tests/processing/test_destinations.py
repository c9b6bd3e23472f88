"""No run loses a feature, an input or an earlier result."""

import os
import sqlite3
import struct
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

import pytest
from headless import run_algorithm
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsRemappingSinkDefinition,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)
from support.disks import files_limited_to
from support.layers import LAYERS, SIX, Log, column, layer, opened, place, run, saved, shapes
from support.workbooks import read_workbook

from pack_qgis.processing_provider.algorithms.place_servers import PlaceServers
from pack_qgis.processing_provider.writing import delivery, results, sinks
from pack_qgis.ui.qgis_versions import store_style

pytestmark = pytest.mark.usefixtures("project")
MERGED = {"fid": [1, 2, 3, 1, 2, 3], "geom": list("abcdef"), "fid_2": [5] * 6}


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def rows(path, query):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchall()


def test_repeated_fids_reach_a_shared_geopackage_in_every_run(tmp_path):
    path = tmp_path / "plan.gpkg"
    for count in (2, 3):
        written = place(layer(SIX, **MERGED), count, **dict.fromkeys(LAYERS, str(path)))
        assert rows(path, "SELECT fid, geom, fid_2 FROM points") == list(zip(*MERGED.values()))
        assert [opened(written[name]).featureCount() for name in LAYERS] == [count, 6, count, 6, 1]
        assert rows(path, "SELECT count(*) FROM rtree_points_geom_2") == [(6,)]
    assert [each.name for each in tmp_path.iterdir() if each.is_dir()] == []


def test_fields_that_differ_only_in_letter_case_are_both_kept(tmp_path):
    source = tmp_path / "in.csv"
    source.write_text("x,y,name,NAME\n1,1,a,b\n2,2,c,d\n")
    uri = f"{source.as_uri()}?xField=x&yField=y&crs=EPSG:4326"
    place(QgsVectorLayer(uri, "in", "delimitedtext"), 1, OUTPUT_POINTS=str(tmp_path / "o.gpkg"))
    points = opened(tmp_path / "o.gpkg")
    assert [feature.attributes()[3:5] for feature in points.getFeatures()] == [
        ["a", "b"],
        ["c", "d"],
    ]


@pytest.mark.parametrize(
    "name", ["plan 3.4.2027.gpkg", "at 12:30.gpkg", "(it's ä).GPKG", "gpkg.gpkg", "plan 3.4"]
)
def test_any_file_name_works(name, tmp_path):
    path = str(tmp_path / name)
    place(layer(SIX), 1, outputs=[], OUTPUT_SERVERS=path)
    written = place(layer(SIX), 2, outputs=[], OUTPUT_SERVERS=path, OUTPUT_POINTS=path)
    servers, points = opened(written["OUTPUT_SERVERS"]), opened(written["OUTPUT_POINTS"])
    assert (servers.featureCount(), points.featureCount()) == (2, 6)
    assert servers.labelsEnabled()


@pytest.mark.parametrize(
    "suffix", [".sqlite", ".tab", ".gml", ".ods", ".SHP", ".geojsonl", ".json"]
)
def test_a_feature_without_geometry_is_written_in_other_formats_too(suffix, tmp_path):
    points = layer([*SIX, None], ogc_fid=[1] * 7)
    written = place(points, 2, outputs=[], OUTPUT_POINTS=str(tmp_path / f"a.b{suffix}"))
    assert column(written["OUTPUT_POINTS"], "status") == ["served"] * 6 + ["no_geom"]


def test_a_table_in_a_custom_crs_joins_a_geopackage_that_has_another(tmp_path):
    first, second = (
        QgsCoordinateReferenceSystem.fromProj(f"+proj=tmerc +lon_0={lon} +datum=WGS84 +type=crs")
        for lon in (11.1, 22.2)
    )
    path = saved(layer(SIX, first, n=[1] * 6), tmp_path / "data.gpkg")
    written = place(layer([*SIX, None], second), 2, outputs=[], OUTPUT_POINTS=path)
    points = opened(written["OUTPUT_POINTS"])
    assert ("+lon_0=22.2" in points.crs().toProj(), points.featureCount()) == (True, 7)
    assert points.extent() == layer(SIX).extent()
    assert [tuple(shape.asPoint()) for shape in shapes(points)[:6]] == SIX
    ((number,),) = rows(path, "SELECT srs_id FROM gpkg_contents WHERE table_name = 'points'")
    assert struct.unpack_from("<i", rows(path, "SELECT geom FROM points")[0][0], 4) == (number,)


def test_a_named_table_joins_the_others_of_a_workbook(tmp_path):
    path = saved(layer(None, "", n=[1, 2]), tmp_path / "my 1.5.xlsx", "mine")
    place(layer(SIX), 2, outputs=[], OUTPUT_METRICS=f"ogr:dbname='{path}' table=\"run\"")
    assert column(f"{path}|layername=mine", "n") == [1, 2]
    assert column(f"{path}|layername=run", "servers") == [2]


def test_files_are_loaded_when_that_is_asked_for(project, tmp_path):
    algorithm, context = PlaceServers(), QgsProcessingContext()
    algorithm.initAlgorithm()
    wanted = QgsProcessingOutputLayerDefinition(str(tmp_path / "s.gpkg"), project)
    parameters = {"INPUT": layer(SIX), "SERVER_COUNT": 1, "OUTPUT_SERVERS": wanted}
    algorithm.processAlgorithm(parameters, context, Log())
    loaded = context.layersToLoadOnCompletion()
    assert {path: each.name for path, each in loaded.items()} == {
        str(tmp_path / "s.gpkg"): "Servers"
    }


def _through_vrt(folder, source, table):
    (folder / "view.vrt").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="{table}"><SrcDataSource relativeToVRT="1">'
        f"{source}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    return str(folder / "view.vrt")


def _through_view(folder):
    with closing(sqlite3.connect(folder / "data.gpkg")) as database, database:
        database.execute("CREATE VIEW some AS SELECT * FROM towns")
        database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, srs_id) "
            "VALUES ('some', 'features', 32635)"
        )
        database.execute(
            "INSERT INTO gpkg_geometry_columns VALUES ('some', 'geom', 'POINT', 32635, 0, 0)"
        )
    return f"{folder}/data.gpkg|layername=some"


def _joined(folder, project):
    points, join = layer(SIX, n=[1] * 6), QgsVectorLayerJoinInfo()
    join.setJoinLayer(project.addMapLayer(opened(folder / "towns.shp")))
    join.setJoinFieldName("n")
    join.setTargetFieldName("n")
    assert points.addJoin(join)
    return points


def _virtual(folder, project):
    project.addMapLayer(opened(folder / "towns.shp"))
    return QgsVectorLayer("?query=SELECT * FROM opened", "virtual", "virtual")


@pytest.mark.parametrize(
    ("source", "output"),
    [
        (lambda f, _: opened(f), "{}/towns.shp"),
        (lambda f, _: opened(f"{f}|layername=towns"), "ogr:{}/towns.shp"),
        (lambda f, _: _through_vrt(f, "towns.shp", "towns"), "{}/towns.shp"),
        (lambda f, _: _through_vrt(f, "data.gpkg", "towns"), "{}/data.gpkg|layername=towns"),
        (lambda f, _: f"{f}/towns.shp", "{}/towns.dbf"),
        (lambda f, _: f"{f}/towns.shp", "{}/link.shp"),
        (lambda f, _: f"{f}/data.gpkg", "ogr:dbname='{}/twin.gpkg' table=\"TOWNS\" (geom)"),
        (lambda f, _: f"{f}/data.gpkg|layerid=0", "{}/./data.gpkg|layername=towns"),
        (lambda f, _: _through_view(f), "{}/data.gpkg|layername=towns"),
        (_joined, "{}/towns.shp"),
        (_virtual, "{}/towns.shp"),
    ],
)
def test_no_spelling_lets_an_output_replace_an_input(source, output, project, tmp_path):
    saved(layer(SIX, n=[1] * 6), tmp_path / "towns.shp")
    saved(layer(SIX, n=[1] * 6), tmp_path / "data.gpkg", "towns")
    points = source(tmp_path, project)
    (tmp_path / "link.shp").symlink_to(tmp_path / "towns.shp")
    os.link(tmp_path / "data.gpkg", tmp_path / "twin.gpkg")
    with pytest.raises(QgsProcessingException, match="would overwrite the input"):
        place(points, 2, OUTPUT_SERVERS=output.format(tmp_path))
    assert column(tmp_path / "towns.shp", "n") == [1] * 6
    assert rows(tmp_path / "data.gpkg", "SELECT n FROM towns") == [(1,)] * 6


@pytest.mark.parametrize("output", ["ogr:{}/data.gpkg", "{}/data", "ogr:dbname='{}/data.gpkg'"])
def test_the_inputs_geopackage_gains_a_table_however_it_is_named(output, tmp_path):
    path = saved(layer(SIX, n=[1] * 6), tmp_path / "data.gpkg")
    written = place(path, 2, outputs=[], OUTPUT_SERVERS=output.format(tmp_path))
    assert written["OUTPUT_SERVERS"] == f"{path}|layername=servers"
    assert rows(path, "SELECT n FROM data") == [(1,)] * 6


@pytest.mark.parametrize("source", ["{}/map.pdf", "{}/mosaic.vrt"])
def test_a_print_does_not_replace_its_own_background(source, tmp_path):
    picture = gdal.GetDriverByName("MEM").Create("", 8, 8, 3)
    picture.SetGeoTransform([499000, 1000, 0, 7004000, 0, -1000])
    picture.SetProjection("EPSG:32635")
    gdal.Translate(str(tmp_path / "map.pdf"), picture, format="PDF")
    gdal.BuildVRT(str(tmp_path / "mosaic.vrt"), [str(tmp_path / "map.pdf")])
    before, servers = contents(tmp_path), place(layer(SIX), 2)["OUTPUT_SERVERS"]
    background = [source.format(tmp_path)]
    with pytest.raises(QgsProcessingException, match="would overwrite the input"):
        run("printplan", [], SERVERS=servers, BACKGROUND=background, OUTPUT=f"{tmp_path}/map.pdf")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("suffix", [".geojson", ".csv", ".shp"])
def test_appending_adds_every_feature_or_none(suffix, tmp_path):
    path = saved(layer(SIX, server_id=[7] * 6), tmp_path / f"log{suffix}")
    earlier, mapping = opened(path), QgsRemappingSinkDefinition()
    mapping.setDestinationFields(earlier.fields())
    mapping.setDestinationWkbType(earlier.wkbType())
    mapping.addMappedField("server_id", QgsProperty.fromField("server_id"))
    output = QgsProcessingOutputLayerDefinition(path)
    output.setRemappingDefinition(mapping)
    given = {"INPUT": layer(SIX * 500), "EXISTING": layer(SIX[:1]), "OUTPUT_POINTS": output}
    before = contents(tmp_path)
    with files_limited_to(5000), pytest.raises(QgsProcessingException, match="disk has room"):
        run("evaluateplan", [], **given)
    assert contents(tmp_path) == before
    run("evaluateplan", [], **given)
    assert list(map(int, column(path, "server_id"))) == [7] * 6 + [1] * 3000


def _resaved(path):
    """A plan's workbook, signed as a spreadsheet signs what it saves."""
    place(layer(SIX), 2, outputs=[], OUTPUT_WORKBOOK=str(path))
    with ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    parts["docProps/app.xml"] = (
        "<Properties><Application>Microsoft Excel</Application></Properties>"
    )
    with ZipFile(path, "w") as book:
        for name, part in parts.items():
            book.writestr(name, part)


@pytest.mark.parametrize("output", ["OUTPUT_WORKBOOK", "OUTPUT_METRICS"])
@pytest.mark.parametrize(
    "make",
    [
        lambda path: [saved(layer(None, "", n=[1]), path, name) for name in ("Summary", "Points")],
        # A workbook with a password is no ZIP file.
        lambda path: path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(508)),
        _resaved,
    ],
)
def test_a_workbook_with_the_users_own_work_is_not_replaced(make, output, tmp_path):
    make(tmp_path / "own.xlsx")
    before = contents(tmp_path)
    with pytest.raises(QgsProcessingException, match="would replace"):
        place(layer(SIX), 2, outputs=[], **{output: str(tmp_path / "own.xlsx")})
    assert contents(tmp_path) == before


def test_a_workbook_as_release_1_1_0_wrote_it_is_replaced(tmp_path):
    remark = "All other settings have their defaults in this version of PACK."
    for name in ("Summary", "Servers", "Points", "Points 2", "Settings"):
        path = saved(layer(None, "", meaning=[remark]), tmp_path / "plan.xlsx", name)
    place(layer(SIX), 2, outputs=[], OUTPUT_WORKBOOK=path)
    assert len(read_workbook(path)["Servers"]) == 1 + 2


def test_a_field_name_is_no_formula_in_a_csv_file(tmp_path):
    points = layer(SIX, n=[1] * 6)
    points.dataProvider().renameAttributes({0: "=37*37"})
    points.updateFields()
    place(points, 2, outputs=[], OUTPUT_POINTS=str(tmp_path / "o.csv"))
    assert column(tmp_path / "o.csv", "'=37*37") == ["1"] * 6


def test_a_style_that_cannot_be_deleted_is_not_saved_over(tmp_path):
    """QGIS 3.22 would ask whether to replace it, and wait for ever."""
    path = str(tmp_path / "plan.gpkg")
    place(layer(SIX), 2, outputs=[], OUTPUT_SERVERS=path)
    servers = opened(path)
    servers.deleteStyleFromDatabase = lambda _: (False, "database or disk is full")
    assert not store_style(servers, "PACK plan")
    assert store_style(opened(path), "PACK plan")


class TestAnEarlierResult:
    @pytest.fixture
    def again(self, tmp_path):
        """Runs with three servers where two were written, and checks that two remain."""
        files = ["plan.gpkg", "lines.shp", "regions.geojson", "plan.gpkg", "m.csv", "r.html"]
        outputs = {n: str(tmp_path / f) for n, f in zip((*LAYERS, "OUTPUT_REPORT"), files)}
        place(layer(SIX), 2, **outputs)

        def state():
            files = {p: data for p, data in contents(tmp_path).items() if ".gpkg" not in p.name}
            return files, rows(tmp_path / "plan.gpkg", "SELECT * FROM servers, points")

        before = state()
        parameters = {"INPUT": layer(SIX), "SERVER_COUNT": 3, "EFFORT": 0, **outputs}
        yield lambda log: run_algorithm("pack:placeservers", parameters, log)
        assert state() == before

    @pytest.mark.parametrize(("module", "step"), [(results, "plan_page"), (delivery, "_merge")])
    def test_outlives_a_cancelled_run(self, module, step, again, monkeypatch):
        log, original = Log(), getattr(module, step)
        monkeypatch.setattr(module, step, lambda *given: (original(*given), log.cancel())[0])
        assert again(log) == {}

    def test_outlives_a_writer_that_drops_features(self, again, monkeypatch):
        pour = sinks._pour
        monkeypatch.setattr(sinks, "_pour", lambda *given: pour(*given) + 1)
        with pytest.raises(QgsProcessingException, match="holds only 1 of its 2 features"):
            again(Log())

    def test_outlives_a_file_that_is_in_use(self, again, monkeypatch):
        replace = Path.replace

        def refuse_the_report(path, target):
            if path.suffix == ".html" and target != path:
                raise PermissionError(13, "It is in use")
            return replace(path, target)

        monkeypatch.setattr(Path, "replace", refuse_the_report)
        with pytest.raises(QgsProcessingException, match="“Report” could not be written: It is in"):
            again(Log())
