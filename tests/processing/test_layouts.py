import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from headless import ROOT, run_algorithm
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayoutExporter,
    QgsMapLayerStyle,
    QgsPointXY,
    QgsProcessingException,
)
from support.layers import LAYERS, SIX, Log, geodesic, layer, moved, opened, place, run, shapes
from support.printed import layout_of, page_count, page_texts
from support.released import copy_released

from pack_qgis.ui.layout.plan_layout import add_layout
from pack_qgis.ui.plan_terms import PlanTerms

pytestmark = pytest.mark.usefixtures("project")
NOUNS = {"SERVER_NOUN": "clinic", "WORKLOAD_NOUN": "patients"}


def clinics(**parameters):
    """At B and E, with 600 and 800 patients. The others are 100 and 112 m from theirs."""
    points = layer(SIX, name="town", code=list("ABCDEF"), people=[100, 400, 100, 100, 600, 100])
    return place(points, 2, ID_FIELD="code", WORKLOAD_FIELD="people", **NOUNS, **parameters)


def tiles(layout, page):
    ids = (f"{page} figure {n}" for n in range(1, 9) if layout.itemById(f"{page} figure {n}"))
    return {layout.itemById(f"{i} caption").text(): layout.itemById(i).currentText() for i in ids}


def test_the_overview_is_followed_by_a_page_for_each_server(project):
    layout = layout_of(project, clinics(MAX_LOAD=1000))
    overview, first, second = ("|".join(page) for page in page_texts(layout))
    for text in ("Clinic plan: town", "2 clinics serve 6 points", "Clinic (area shows patients)"):
        assert text in overview
    assert "|1|B|600|35.3|2|E|800|26.5" in overview
    for page, bar in ((overview, "|0|1 km|"), (first, "|0|500 m|")):
        assert bar in page, "one round scale bar"
        assert page.count("|0|") == 1
    assert tiles(layout, "overview").items() >= {
        ("Clinics", "2"),
        ("Patients served", "1,400"),
        ("Mean distance", "30.3 m"),
        ("Longest distance", "112 m"),
        ("Patients per clinic", "600–800"),
        ("Most any plan could save", "0%"),
    }
    for page, texts in (
        (first, ["Clinic 1", "600", "42.9%", "35.3 m", "60%"]),
        (second, ["Clinic 2", "800", "57.1%", "26.5 m", "80%"]),
    ):
        assert set(texts) <= set(page.split("|"))
    assert re.search(r"Site B +· +63\.1\d+°N, 27\.0\d+°E", first)
    assert "server" not in f"{overview}{first}".lower()


@pytest.mark.parametrize("without", ["", "OUTPUT_REGIONS", "OUTPUT_REGIONS OUTPUT_POINTS"])
def test_a_server_s_page_shows_its_own_points_and_no_others(project, without):
    results = {name: value for name, value in clinics().items() if name not in without}
    layout = layout_of(project, results)
    atlas, item = layout.atlas(), layout.itemById("server map")
    spots = [QgsPointXY(*xy) for xy in moved(SIX, "EPSG:32635", item.crs())]
    assert all(map(layout.itemById("overview map").extent().contains, spots))
    atlas.beginRender()
    for server in (0, 1):
        atlas.seekTo(server)
        assert [item.extent().contains(s) for s in spots] == [n // 3 == server for n in range(6)]
    atlas.endRender()


def test_other_servers_fade_on_a_page_and_the_layers_keep_their_styles(project):
    def styles():
        style = QgsMapLayerStyle()
        for name in LAYERS[:4]:
            style.readFromLayer(results[name])
            for part in ("renderer-v2", "labeling"):
                found = ElementTree.fromstring(style.xmlData()).iterfind(f"{part}//*")
                yield from (element.attrib for element in found)

    results = clinics()
    before, layout = list(styles()), layout_of(project, results)
    locator, ink = layout.itemById("server locator"), []
    layout.atlas().beginRender()
    for server in (0, 1):
        layout.atlas().seekTo(server)
        locator.overview().setEnabled(False)
        image = QgsLayoutExporter(layout).renderRegionToImage(locator.sceneBoundingRect(), dpi=50)
        halves = (image.width() // 4, 3 * image.width() // 4)
        ink.append([255 - image.pixelColor(x, image.height() // 2).lightness() for x in halves])
    layout.atlas().endRender()
    assert ink[0][0] > 2 * ink[1][0] > 0
    assert ink[1][1] > 2 * ink[0][1] > 0
    assert list(styles()) == before != []


@pytest.mark.parametrize(
    ("crs", "places"),
    [("EPSG:3857", [(25, 70), (25.2, 70.1)]), ("EPSG:4326", [(179.9, -17), (-179.9, -17.1)])],
)
def test_the_map_is_true_to_scale_in_any_crs_and_across_the_antimeridian(project, crs, places):
    results = place(layer(moved(places, "EPSG:4326", crs), crs), 2)
    layout = layout_of(project, results)
    item, bar = layout.itemById("overview map"), layout.itemById("overview scale bar")
    to_map = QgsCoordinateTransform(QgsCoordinateReferenceSystem(crs), item.crs(), project)
    ends = [shape.asPoint() for shape in shapes(results["OUTPUT_SERVERS"])]
    apart = geodesic(crs, *ends)
    assert to_map.transform(ends[0]).distance(to_map.transform(ends[1])) == pytest.approx(
        apart, rel=1e-3
    )
    assert item.extent().width() < 4 * apart
    assert bar.unitLabel() == "km"
    assert (
        0.1 < bar.unitsPerSegment() * bar.numberOfSegments() * 1000 / item.extent().width() < 0.27
    )


def test_one_point_without_a_crs_can_be_printed(project):
    overview, page = page_texts(layout_of(project, place(layer([(0, 0)], ""), 1)))
    assert "map units" in "".join(overview)
    assert "Server 1" in page


def test_a_layout_replaces_no_other_and_is_saved_with_the_project(project, tmp_path):
    results = clinics(OUTPUT_SERVERS=str(tmp_path / "servers.gpkg"))
    layers = {"OUTPUT_SERVERS": project.addMapLayer(opened(results["OUTPUT_SERVERS"]))}
    made = [add_layout(project, layers) for _ in range(2)]
    assert [layout.name() for layout in made] == ["Clinic plan: town", "Clinic plan: town (2)"]
    before = page_texts(made[0])
    assert project.write(str(tmp_path / "project.qgs"))
    project.clear()
    assert project.read(str(tmp_path / "project.qgs"))
    assert page_texts(project.layoutManager().layoutByName("Clinic plan: town")) == before


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".csv"])
def test_the_algorithm_prints_a_plan_from_its_files(project, tmp_path, suffix):
    files = {name: str(tmp_path / f"{name.lower()}{suffix}") for name in LAYERS}
    given = {name[7:]: path for name, path in clinics(**files).items() if name in LAYERS}
    assert PlanTerms.of(opened(given["SERVERS"])).server_noun == "clinic"
    pdf = run("printplan", ["OUTPUT"], **given, BACKGROUND=[layer(SIX)])["OUTPUT"]
    assert page_count(pdf) == 3
    assert not project.mapLayers()
    assert not project.layoutManager().layouts()


def test_a_layer_of_release_1_0_0_can_be_printed(tmp_path):
    servers = str(copy_released(tmp_path / "copy") / "servers.geojson")
    assert page_count(run("printplan", ["OUTPUT"], SERVERS=servers, ATLAS=False)["OUTPUT"]) == 1


def test_territories_are_printed_beside_today_with_their_units_author_and_date(project):
    squares = [f"Polygon(({x} 60, {x + 1} 60, {x + 1} 61, {x} 61, {x} 60))" for x in range(4)]
    units = layer(squares, "EPSG:4326", "map", town=["Ash", "Elm", "Fir", "Oak"], rep=list("aaab"))
    given = {"NAME_FIELD": "town", "CURRENT_FIELD": "rep", "BALANCE": 0, "EFFORT": 0}
    results = run("buildterritories", INPUT=units, **given)
    layout = layout_of(
        project, results, author="Ann [% 1 %]", logo=str(ROOT / "icons" / "pack.svg")
    )
    overview, today, first, second = ("|".join(page) for page in page_texts(layout))
    assert "2 territories cover 4 units" in overview
    assert "Assignment" not in overview
    assert "|Fir|" in overview, "a unit's label"
    for row in ("|Heaviest load|3|2|−1|", "|b|1|2|+1|", "|a|b|1|25.0%|1|Fir"):
        assert row in today
    assert ("Ash, Elm" in first, "Fir, Oak" in second) == (True, True)
    for page in (overview, today, first):
        assert re.search(r"Ann \[% 1 %\] +· +\d+ [A-Z][a-z]+ 20\d\d", page)
        assert not re.search("server|point", page, re.IGNORECASE)
    for name in ("overview north arrow", "server north arrow", "overview logo"):
        assert not layout.itemById(name).isMissingImage()


def test_finely_drawn_borders_do_not_swell_the_file():
    def printed(vertices):
        turns = np.linspace(0, 2 * np.pi, vertices)
        ring = ", ".join(f"{np.cos(t):.7f} {np.sin(t):.7f}" for t in [*turns[:-1], 0])
        results = run("buildterritories", INPUT=layer([f"Polygon(({ring}))"], ""), SERVER_COUNT=1)
        given = {name: results[f"OUTPUT_{name}"] for name in ("SERVERS", "REGIONS", "POINTS")}
        return Path(run("printplan", ["OUTPUT"], **given, ATLAS=False)["OUTPUT"]).stat().st_size

    assert printed(20_000) < 1.5 * printed(200)


def test_cancel_leaves_the_earlier_file(tmp_path):
    pdf, log = tmp_path / "plan.pdf", Log()
    pdf.write_text("earlier")
    log.progressChanged.connect(log.cancel)
    given = {"SERVERS": clinics()["OUTPUT_SERVERS"], "OUTPUT": str(pdf)}
    assert run_algorithm("pack:printplan", given, log) == {}
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        ("plan.pdf", "earlier")
    ]


def test_layers_of_no_plan_and_a_broken_logo_are_refused(tmp_path):
    (tmp_path / "logo.png").write_text("no picture")
    servers, shops = clinics()["OUTPUT_SERVERS"], layer(SIX, name="shops")
    for given, message in (
        ({"SERVERS": shops}, "“shops” lacks the fields server_id"),
        ({"SERVERS": servers, "POINTS": shops}, "“shops” has no field server_id"),
        ({"SERVERS": servers, "METRICS": shops}, "“shops” is not the one row of metrics"),
        ({"SERVERS": servers, "LOGO": str(tmp_path / "logo.png")}, "cannot be read. Choose a PNG"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            run("printplan", ["OUTPUT"], **given)
