"""Runs inside QGIS: no work is lost, and a plan outlives changes to its data."""

import json
import shutil

import numpy as np
from qgis import utils
from qgis.core import QgsVectorLayerJoinInfo
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QApplication, QMessageBox
from support import panel_scenes
from support.layers import SIX, column, layer, opened
from support.released import RELEASED
from support.scenes import HERE, play, project
from support.user import RIGHT, User

# Outside the temporary folder, whose layers a save would copy.
WORK = HERE.parent / "lasting"
CELLS = [(x, y) for y in range(4) for x in range(6)]


def write_squares(path, sales):
    """Squares of 1 km, without an id field. `sales` is by column and row."""
    features = [
        {
            "type": "Feature",
            "properties": {"cell": f"{x}{y}", "sales": value, "shops": 1 + x, "rep": "ABC"[x // 2]},
            "geometry": {
                "type": "Polygon",
                "coordinates": [
                    [
                        [500_000 + 1000 * (x + dx), 7_000_000 + 1000 * (y + dy)]
                        for dx, dy in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))
                    ]
                ],
            },
        }
        for (x, y), value in sales.items()
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32635"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return path


def by_cell(run):
    points = run.layer("OUTPUT_POINTS")
    return dict(zip(column(points, "cell"), column(points, "server_id")))


def reopen(user, path):
    project.clear()
    assert project.read(str(path))
    user.wait(lambda: user.controller.runs)
    user.pause(0.05)
    user.wait()
    return user.controller.chosen


def named_territories_are_kept_by_the_project_and_carried_over_to_new_data():
    WORK.mkdir(exist_ok=True)
    user, sales = User((1366, 768)), dict.fromkeys(CELLS, 10)
    page, squares = user.panel.adjust_page, opened(write_squares(WORK / "squares.geojson", sales))
    given = {"WORKLOAD_FIELD": "sales", "NAME_FIELD": "cell", "SUM_FIELDS": ["shops"]}
    user.fill(
        "pack:buildterritories",
        INPUT=squares,
        SERVER_COUNT=3,
        BALANCE=15,
        CURRENT_FIELD="rep",
        **given,
    )
    user.click(user.panel.try_page.today_button)
    user.wait()
    run = user.controller.chosen
    user.zoom_to(squares)
    user.tab(page)
    before, at = by_cell(run), dict(zip(by_cell(run), user.pixels(squares)))
    west, middle, east = (before[cell] - 1 for cell in ("00", "20", "50"))
    user.rename(west, "West <b>")
    user.rename(east, "East")
    page.table.cellDoubleClicked.emit(west, page.table.COLOUR)
    dialog = user.dialog()
    dialog.setCurrentColor(QColor("#123456"))
    dialog.accept()
    user.cell(page.table, east, page.table.LOCKS[1])
    user.tool("Paint")
    user.on_map(at["00"], button=RIGHT)
    user.hover(at["23"])
    assert "West <b>: Load 0% → +12.5%, shops −57.1% → −46.4%" in user.panel.overlay._tip[0]
    user.on_map(at["23"])
    painted = {**before, "23": west + 1}
    assert user.table(page.table)["shops"][west] == "15"
    assert user.table(user.panel.run_table)["Run"] == ["Run 1, edited *"]
    assert project.isDirty()
    save = user.panel.buttons.save
    assert save.mapToGlobal(save.rect().bottomLeft()).y() < 768
    assert project.write(str(WORK / "teams.qgz"))
    user.pause(0.05)
    assert not project.isDirty()
    assert user.table(user.panel.run_table)["Run"] == ["Run 1, edited"]

    project.clear()
    # The first square goes, so every feature id shifts.
    del sales[0, 0]
    sales.update({(1, 0): 30, (0, 1): 20, (0, 4): 10})
    write_squares(WORK / "squares.geojson", sales)
    old = reopen(user, WORK / "teams.qgz")
    assert by_cell(old) == painted
    assert user.panel.data_watch.isVisible()
    assert not project.isDirty()
    assert old.group.node().name().endswith("out of date")
    user.click(user.panel.data_watch.update_button)
    user.wait()
    new = user.controller.chosen
    del painted["00"]
    assert by_cell(new) == {**painted, "04": west + 1}
    assert "New: 1 unit" in user.panel.status.text()
    assert column(new.layer("OUTPUT_SERVERS"), "load")[west] == 120
    user.tab(page)
    user.click(page.solve_button)
    user.wait()
    user.tab(user.panel.try_page)
    servers, mended = new.layer("OUTPUT_SERVERS"), by_cell(new)
    assert not any(column(servers, "breach"))
    assert [column(servers, "name")[row] for row in (west, east)] == ["West <b>", "East"]
    fill = new.layer("OUTPUT_REGIONS").renderer().categories()[west]
    assert fill.symbol().color().name() == "#123456"
    # 120 must fall to 103.5 or less, and the middle's 70 rise to 76.5: two squares of 10 do it.
    moved = [cell for cell, server in painted.items() if mended[cell] != server]
    assert {mended[cell] for cell in moved} == {middle + 1}
    assert sum(sales[int(x), int(y)] for x, y in moved) == 20


def the_only_copy_of_a_scratch_layer_outlives_the_run_that_brought_it():
    WORK.mkdir(exist_ok=True)
    user, path = User(), WORK / "plans.gpkg"
    user.fill(INPUT=layer(SIX), SERVER_COUNT=2)
    user.run()
    user.save(path, "Plan")
    project.clear()
    user.open(path, "Plan")
    user.fill(SERVER_COUNT=3)
    user.run()
    user.save(path, "Plan")
    project.clear()
    run = user.open(path.rename(WORK / "renamed.gpkg"), "Plan")
    assert (len(run.editor.version.keys), user.panel.form.layer().featureCount()) == (3, 6)


def an_edit_of_the_layer_marks_the_run_and_switching_the_plugin_off_asks_first():
    WORK.mkdir(exist_ok=True)
    user, shops = User(), layer(SIX, w=[1] * 6)
    user.fill(INPUT=shops, WORKLOAD_FIELD="w", SERVER_COUNT=2)
    assert project.write(str(WORK / "shops.qgs"))
    loads = column(user.run().layer("OUTPUT_SERVERS"), "load")
    shops.startEditing()
    shops.changeAttributeValue(1, 0, 5)
    shops.commitChanges()
    user.wait(user.panel.data_watch.isVisible)
    user.click(user.panel.data_watch.update_button)
    user.wait()
    after = column(user.controller.chosen.layer("OUTPUT_SERVERS"), "load")
    assert sorted(np.subtract(after, loads)) == [0, 4]
    save = QMessageBox.StandardButton.Save
    QTimer.singleShot(0, lambda: QApplication.activeModalWidget().button(save).click())
    assert utils.unloadPlugin("pack_qgis")
    assert utils.loadPlugin("pack_qgis")
    assert utils.startPlugin("pack_qgis")
    user = User()
    run = reopen(user, WORK / "shops.qgs")
    assert len(user.controller.runs) == 2
    assert (run.difference, column(run.layer("OUTPUT_SERVERS"), "load")) == ("", after)


def files_that_another_program_changes_are_noticed_also_through_a_join():
    WORK.mkdir(exist_ok=True)
    user, sales, table = User(), dict.fromkeys(CELLS, 10), WORK / "visits.csv"

    def write_visits(count):
        table.write_text("\n".join(["key,visits", *(f"{x}{y},{count}" for x, y in CELLS)]))

    write_visits(1)
    squares, join = opened(write_squares(WORK / "joined.geojson", sales)), QgsVectorLayerJoinInfo()
    join.setJoinLayer(project.addMapLayer(opened(table)))
    join.setJoinFieldName("key")
    join.setTargetFieldName("cell")
    join.setPrefix("")
    join.setUsingMemoryCache(True)
    squares.addJoin(join)
    user.fill(INPUT=squares, WORKLOAD_FIELD="visits", SERVER_COUNT=1)
    user.run()
    del sales[0, 0]
    for change, total in (
        (lambda: write_visits(20), 480),
        (lambda: write_squares(WORK / "joined.geojson", sales), 460),
    ):
        change()
        QApplication.instance().applicationStateChanged.emit(Qt.ApplicationState.ApplicationActive)
        user.wait(user.panel.data_watch.isVisible)
        user.click(user.panel.data_watch.update_button)
        user.wait()
        assert user.controller.chosen.results["HEAVIEST_LOAD"] == total


def a_run_of_release_1_1_0_is_updated_with_its_edits():
    user, folder = User(), shutil.copytree(RELEASED.with_name("1.1.0"), WORK / "released")
    old = user.open(folder / "runs.gpkg", "Territories")
    points = user.panel.form.layer()
    points.startEditing()
    points.deleteFeature(max(points.allFeatureIds()))
    points.commitChanges()
    user.wait(user.panel.data_watch.isVisible)
    user.click(user.panel.data_watch.update_button)
    user.wait()
    before, after = (
        column(run.layer("OUTPUT_POINTS"), "server_id") for run in (old, user.controller.chosen)
    )
    assert after == before[:-1]


SCENES = (
    named_territories_are_kept_by_the_project_and_carried_over_to_new_data,
    the_only_copy_of_a_scratch_layer_outlives_the_run_that_brought_it,
    files_that_another_program_changes_are_noticed_also_through_a_join,
    a_run_of_release_1_1_0_is_updated_with_its_edits,
    an_edit_of_the_layer_marks_the_run_and_switching_the_plugin_off_asks_first,
)

if __name__ == "__main__":
    # In one window, since starting QGIS takes longer than most scenes.
    play((*panel_scenes.SCENES, *SCENES))
