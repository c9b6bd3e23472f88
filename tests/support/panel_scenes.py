"""Scenes for a QGIS window: where the panel's points, roads, runs and kinds of server come from."""

from pathlib import Path
from unittest.mock import patch

import numpy as np
from qgis import processing, utils
from qgis.core import (
    QgsApplication,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtGui import QDesktopServices

from pack_qgis.processing_provider.reading import kept_roads

from .layers import SIX, column, layer, opened, shapes
from .rasters import raster
from .scenes import HERE, iface, project
from .user import User


def menu(text):
    next(a for a in utils.plugins["pack_qgis"].actions if a.text() == text).trigger()


def the_active_layer_is_offered_as_the_points_but_never_lines():
    user = User()
    homes, shops = (project.addMapLayer(layer(SIX, w=[1] * 6)) for _ in range(2))
    roads = project.addMapLayer(layer(["LineString(0 0, 1 1)"]))
    for active, offered in ((shops, shops), (homes, homes), (roads, homes)):
        iface.setActiveLayer(active)
        assert user.panel.form.layer() is offered
    user.fill(WORKLOAD_FIELD="w")
    iface.setActiveLayer(shops)
    assert user.panel.form.layer() is homes


def the_sample_roads_are_prepared_once_and_a_reach_of_seconds_is_doubted():
    user = User()
    form = user.panel.form
    menu("Try the Sample Roads")
    assert form.fields["MAX_DISTANCE"].widget.suffix() == " min"
    with patch.object(kept_roads, "read_roads", wraps=kept_roads.read_roads) as reading:
        first, second = user.run(), user.run()
        assert (reading.call_count, first.results) == (1, second.results)
        user.fill("pack:coverpoints", NETWORK_COST=1, MAX_DISTANCE=15, SERVER_COUNT=5)
        user.run()
        assert reading.call_count == 2
    assert "A reach of 15 s covers next to nothing" in user.panel.status.text()
    assert len(list(Path(QgsApplication.qgisSettingsDirPath()).glob("pack/travel/*.travel"))) == 2


def the_sample_territories_are_compared_by_their_settings_and_printed_with_one_click():
    user = User()
    menu("Try the Sample Territories")
    first = user.run()
    user.fill("pack:buildterritories", SERVER_COUNT=7)
    second, page = user.run(), user.panel.compare_page
    user.tab(page)
    figures = user.table(page.table)
    assert [figures[name][0] for name in ("", "Run 1", "Run 2")] == [
        "Number of territories",
        "–",
        "7",
    ]
    old, new = (set(column(run.layer("OUTPUT_SERVERS"), "site_id")) for run in (first, second))
    status = column(page.group.layer("sites"), "status")
    counts = [status.count(each) for each in ("old", "kept", "new")]
    assert counts == [len(old - new), len(old & new), len(new - old)]
    with patch.object(QDesktopServices, "openUrl") as opening:
        user.click(user.panel.buttons.pdf)
        user.wait()
    assert Path(opening.call_args[0][0].toLocalFile()).read_bytes().startswith(b"%PDF")
    assert not project.layoutManager().layouts()


def runs_from_the_toolbox_enter_the_list():
    user, shops = User(), project.addMapLayer(layer(SIX, w=[1, 2, 3, 4, 5, 6]))
    shops.selectByIds([2, 3, 4, 5, 6])
    selection = QgsProcessingFeatureSourceDefinition(shops.id(), True)
    depots = project.addMapLayer(layer(SIX[::5]))
    for algorithm, given in (
        ("placeservers", {"INPUT": shops.id(), "SERVER_COUNT": "2", "MAX_LOAD": 11}),
        ("placeservers", {"INPUT": selection, "SERVER_COUNT": 2}),
        ("evaluateplan", {"INPUT": shops, "EXISTING": depots}),
    ):
        output = QgsProcessingOutputLayerDefinition("memory:", project)
        found = processing.runAndLoadResults(
            f"pack:{algorithm}", {**given, "WORKLOAD_FIELD": "w", "OUTPUT_SERVERS": output}
        )
        user.panel.buttons.take.menu().aboutToShow.emit()
        user.panel.buttons.take.menu().actions()[0].trigger()
        user.wait()
        run, servers = user.controller.chosen, project.mapLayer(found["OUTPUT_SERVERS"])
        assert column(run.layer("OUTPUT_SERVERS"), "load") == column(servers, "load")
        assert np.isclose(run.results["MEAN_DISTANCE"], found["MEAN_DISTANCE"])
    first, *_ = user.controller.runs
    assert len(user.controller.runs) == 3
    assert (first.results["GAP"] is not None, first.record.parameters["MAX_LOAD"]) == (True, 11)


def a_raster_is_taken_as_the_points():
    user, people = User(), HERE / "people.tif"
    raster(people, [[5, 0, 0, 7], [1, 0, 0, 2]])
    user.fill(INPUT=QgsRasterLayer(str(people), "People"), SERVER_COUNT=2)
    assert sorted(column(user.run().layer("OUTPUT_SERVERS"), "load")) == [6, 9]
    assert user.panel.form.layer().name() == "People (points)"


CORNERS = [(SIX[0][0] + x, SIX[0][1] + y) for x in (0, 1000, 8000, 9000) for y in (0, 1000)]


def servers_that_stand_anywhere_are_dragged_solved_again_and_saved():
    user, homes = User(), layer(CORNERS)
    page = user.panel.adjust_page
    user.fill(INPUT=homes, SERVER_COUNT=2, PLACEMENT=1)
    run = user.run()

    def places():
        found = [list(shape.asPoint()) for shape in shapes(run.layer("OUTPUT_SERVERS"))]
        return np.array(found) - SIX[0]

    assert np.allclose(sorted(places().tolist()), [(500, 500), (8500, 500)], atol=2)
    west = int(places()[:, 0].argmin())
    user.zoom_to(homes)
    user.tab(page)
    at = user.pixels(run.layer("OUTPUT_SERVERS"))
    for server in at:
        user.on_map(server, server + QPoint(20, 0), server + QPoint(40, 0))
    user.cell(page.table, west, page.table.LOCKS[0])
    user.click(page.solve_button)
    user.wait()
    user.save(HERE / "anywhere.gpkg", "Anywhere")
    dragged = 40 * user.canvas.mapUnitsPerPixel()
    assert np.allclose(places()[[west, 1 - west]], [(500 + dragged, 500), (8500, 500)], atol=30)
    project.clear()
    run = user.open(HERE / "anywhere.gpkg", "Anywhere")
    assert (run.difference, run.editor.undoable) == ("", "solve again")


def sizes_follow_the_edits():
    user, homes = User(), layer(CORNERS)
    page = user.panel.adjust_page
    (HERE / "sizes.csv").write_text("name,max_load,cost\nsmall,4,1\nlarge,6,2\n")
    user.fill(INPUT=homes, SERVER_COUNT=2, SIZES=opened(HERE / "sizes.csv"))
    run = user.run()
    user.tab(page)
    assert user.table(page.table)["Size"] == ["small", "small"]
    taker = column(run.layer("OUTPUT_POINTS"), "server_id")[0] - 1
    user.cell(page.table, taker)
    homes.selectByIds([5])
    user.click(page.selection_button)
    assert user.table(page.table)["Size"][taker] == "large"
    user.click(page.solve_button)
    user.wait()
    assert user.table(page.table)["Size"] == ["small", "small"]


def a_market_is_edited_by_its_stores_and_notices_a_rival_that_has_gone():
    user, homes, rivals = User(), layer(CORNERS), layer([(x + 50, y) for x, y in CORNERS[::7]])
    page = user.panel.adjust_page
    user.fill("pack:winmarket", INPUT=homes, RIVALS=rivals, SERVER_COUNT=2)
    run = user.run()
    user.tab(page)
    assert f"Captured: {run.results['CAPTURED']:.3g}." in page.figures.text()
    user.cell(page.table, 0)
    homes.selectAll()
    user.click(page.selection_button)
    assert (run.edited, "choose for themselves" in user.panel.status.text()) == (False, True)
    rivals.startEditing()
    rivals.deleteFeature(1)
    rivals.commitChanges()
    user.wait(user.panel.data_watch.isVisible)
    user.click(user.panel.data_watch.update_button)
    user.wait()
    assert user.controller.chosen.results["CAPTURED"] > run.results["CAPTURED"]


SCENES = (
    a_market_is_edited_by_its_stores_and_notices_a_rival_that_has_gone,
    the_active_layer_is_offered_as_the_points_but_never_lines,
    the_sample_roads_are_prepared_once_and_a_reach_of_seconds_is_doubted,
    the_sample_territories_are_compared_by_their_settings_and_printed_with_one_click,
    runs_from_the_toolbox_enter_the_list,
    a_raster_is_taken_as_the_points,
    servers_that_stand_anywhere_are_dragged_solved_again_and_saved,
    sizes_follow_the_edits,
)
