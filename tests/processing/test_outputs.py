import re
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsProcessingOutputLayerDefinition, QgsSymbolLayer
from support.layers import LAYERS, SIX, column, layer, opened, place, run, saved
from support.pages import Page

from pack_qgis.processing_provider.reading.tables import features
from pack_qgis.processing_provider.writing import drawing, layers, sinks

pytestmark = pytest.mark.usefixtures("project")


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".csv", None])
def test_input_fields_named_like_ours_survive_in_every_format(suffix, tmp_path):
    own = {
        "fid": [7, 7, 7, 8, 8, 9],
        "geom": list("abcdef"),
        "distance": [5] * 6,
        "STATUS": ["open"] * 6,
        "server_id": [9] * 6,
    }
    folder = tmp_path / "tulos ää"
    folder.mkdir()
    targets = {name: str(folder / f"{name.lower()}{suffix}") for name in LAYERS} if suffix else {}
    results = place(layer(SIX, **own), 2, **targets)
    points = opened(results["OUTPUT_POINTS"])
    for name, values in own.items():
        assert [type(values[0])(value) for value in column(points, name)] == values
    ours = points.fields().names()[-7:]
    assert [int(value) for value in column(points, ours[0])] == [1, 1, 1, 2, 2, 2]
    assert (ours[2], column(points, ours[4])) == ("distance_2", ["served"] * 6)
    assert [opened(results[name]).featureCount() for name in LAYERS] == [2, 6, 2, 6, 1]
    assert all(opened(results[name]).isSpatial() for name in LAYERS[:4])


def test_an_existing_geopackage_keeps_its_tables_over_repeated_runs(tmp_path):
    path = tmp_path / "it's data.gpkg"
    saved(layer(SIX, mine=list(range(6))), path, "points")
    saved(layer(SIX[:1], precious=[1]), path, "servers")
    for count in (2, 3):
        targets = dict.fromkeys(LAYERS[1:], str(path))
        results = place(
            f"{path}|layername=points",
            count,
            OUTPUT_SERVERS=QgsProcessingOutputLayerDefinition(str(path)),
            **targets,
        )
        assert opened(results["OUTPUT_SERVERS"]).featureCount() == count
    assert results["OUTPUT_SERVERS"].endswith("layername=servers_2")
    assert results["OUTPUT_POINTS"].endswith("layername=points_2")
    assert column(f"{path}|layername=servers", "precious") == [1]
    assert opened(f"{path}|layername=points").fields().names() == ["fid", "mine"]
    reopened = opened(f"{path}|layername=regions")
    assert len(reopened.renderer().categories()) == 3
    assert reopened.listStylesInDatabase()[0] == 1


def test_an_output_may_not_replace_an_input_or_another_output(tmp_path):
    source = saved(layer(SIX, n=[1] * 6), tmp_path / "in.geojson")
    before = Path(source).read_bytes()
    with pytest.raises(QgsProcessingException, match="would overwrite the input"):
        place(source, 2, OUTPUT_POINTS=source)
    with pytest.raises(QgsProcessingException, match="would overwrite the output “Servers”"):
        place(
            source, 2, OUTPUT_SERVERS=str(tmp_path / "a.shp"), OUTPUT_LINES=str(tmp_path / "a.shp")
        )
    assert Path(source).read_bytes() == before
    assert [path.name for path in tmp_path.iterdir()] == ["in.geojson"]


@pytest.mark.parametrize("name", ["OUTPUT_SERVERS", "OUTPUT_REPORT"])
def test_an_output_that_cannot_be_written_is_a_clear_error(name, tmp_path):
    suffix = ".html" if name == "OUTPUT_REPORT" else ".geojson"
    with pytest.raises(QgsProcessingException, match="its folder does not exist"):
        place(layer(SIX), 2, **{name: str(tmp_path / "nowhere" / f"out{suffix}")})
    with pytest.raises(QgsProcessingException, match="be written"):
        place(layer(SIX), 2, **{name: str(tmp_path / ("x" * 300 + suffix))})


def test_the_report_opens_with_the_answer_and_has_every_part():
    points = layer(
        SIX,
        code=list("ABCDEF"),
        vip=[9, 0, 0, 0, 0, 0],
        key=[0, 0, 0, 0, 0, 1],
        w=[1, 1, 4, 1, 1, 1],
    )
    fields = {
        "ID_FIELD": "code",
        "PRIORITY_FIELD": "vip",
        "CRITICAL_FIELD": "key",
        "WORKLOAD_FIELD": "w",
    }
    page = Page(
        place(points, 2, MAX_LOAD=5, EFFORT=1, OUTPUT_REPORT="TEMPORARY_OUTPUT", **fields)[
            "OUTPUT_REPORT"
        ]
    )
    parts = [
        *(
            "2 servers serve 6 points",
            "load is 5",
            "proved optimal",
            "Metrics",
            "Server loads",
            "Distribution of distance",
        ),
        *(
            "Priority and critical points",
            "priority 9",
            "(backup)",
            "What if a server fails?",
            "Which limits bind?",
        ),
        *("Who does not use the nearest server?", "The mean detour", "MAX_LOAD=5"),
    ]
    positions = [page.text.index(part) for part in parts]
    assert positions == sorted(positions)
    assert "svg" in page.tags


@pytest.mark.parametrize("suffix", [".sqlite", ".xlsx"])
def test_a_file_of_other_tables_is_not_replaced_but_an_earlier_result_is(suffix, tmp_path):
    mine = saved(layer(SIX, n=[1] * 6), tmp_path / f"mine{suffix}")
    with pytest.raises(QgsProcessingException, match="with all its tables: mine"):
        place(layer(SIX), 2, OUTPUT_SERVERS=mine)
    for count in (2, 3):
        place(layer(SIX), count, OUTPUT_SERVERS=str(tmp_path / f"ours{suffix}"))
    assert (opened(mine).featureCount(), opened(tmp_path / f"ours{suffix}").featureCount()) == (
        6,
        3,
    )


def test_an_inputs_style_file_is_kept(tmp_path):
    source = saved(layer(SIX, n=[1] * 6), tmp_path / "towns.geojson")
    opened(source).saveNamedStyle(str(tmp_path / "towns.qml"))
    before = (tmp_path / "towns.qml").read_bytes()
    place(source, 2, OUTPUT_POINTS=str(tmp_path / "towns.shp"))
    assert (tmp_path / "towns.qml").read_bytes() == before


def test_points_keep_their_servers_across_batches_and_in_any_order(monkeypatch, tmp_path):
    monkeypatch.setattr(sinks, "BATCH_FEATURES", 2)
    monkeypatch.setattr(layers, "features", lambda *given: list(features(*given))[::-1])
    points = layer([*SIX[:3], None, "Point EMPTY", *SIX[3:]], side=list("wwwnneee"))
    written = place(points, 2, outputs=[], OUTPUT_POINTS=str(tmp_path / "points.gpkg"))
    sides, sites = (column(written["OUTPUT_POINTS"], field) for field in ("side", "site_id"))
    assert list(zip(sides, sites)) == [("e", 7)] * 3 + [("n", None)] * 2 + [("w", 2)] * 3


def test_neighbours_differ_in_colour_also_where_no_regions_are_cut(monkeypatch):
    monkeypatch.setattr(drawing, "SAMPLE_POINTS", 1)
    grid = [(500000 + 100 * x, 7000000 + 100 * y) for x in range(30) for y in range(30)]
    depots = layer([grid[30 * x + y] for x in range(2, 30, 5) for y in range(2, 30, 5)])
    written = run("assignpoints", ["OUTPUT_SERVERS"], INPUT=layer(grid), EXISTING=depots)
    symbol = written["OUTPUT_SERVERS"].renderer().rootRule().children()[0].symbol()
    fill = QgsSymbolLayer.Property.PropertyFillColor
    rule = symbol.symbolLayer(0).dataDefinedProperties().property(fill).asExpression()
    colours = np.array(re.findall(r"#\w{6}", rule)).reshape(6, 6)
    assert (colours[1:] != colours[:-1]).all()
    assert (colours[:, 1:] != colours[:, :-1]).all()
