"""Runs inside QGIS: whole jobs in the panel, with the mouse. It leaves saved runs in `work`."""

import json
import shutil

import numpy as np
from headless import ROOT
from qgis.core import QgsGeometry
from qgis.PyQt.QtCore import QEvent, QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from support.layers import SAMPLE, SIX, column, layer, opened, run, shapes
from support.scenes import HERE, iface, play, project
from support.user import RIGHT, User
from support.workbooks import columns_of, read_workbook

from pack_qgis.ui.layout.export import export_pdf

# Outside the temporary folder, whose layers a save would copy.
WORK, WARDS = HERE.parent / "work", ROOT / "samples" / "wards.geojson"


def streets(points, count=12):
    """A grid over the layer, tagged as OpenStreetMap would."""
    box = points.extent()
    xs = np.linspace(box.xMinimum(), box.xMaximum(), count)
    ys = np.linspace(box.yMinimum(), box.yMaximum(), count)
    lines = [[(x, y) for x in xs] for y in ys] + [[(x, y) for y in ys] for x in xs]
    wkt = [f"LineString({', '.join(f'{x} {y}' for x, y in line)})" for line in lines]
    return layer(wkt, "EPSG:4326", "streets", highway=["residential"] * len(wkt))


def owners(planned):
    return column(planned.layer("OUTPUT_POINTS"), "server_id")


def clinics_are_sited_by_walking_time_moved_locked_solved_again_and_printed():
    user, city = User(), opened(SAMPLE)
    page = user.panel.adjust_page
    given = {"INPUT": city, "NETWORK": streets(city), "TRAVEL_MODE": 3, "NETWORK_COST": 3}
    given.update(ID_FIELD="ap_id", WORKLOAD_FIELD="workload")
    user.fill(**given, SERVER_COUNT=5, SERVER_NOUN="clinic")
    planned = user.run()
    solved = dict(planned.results)
    user.zoom_to(city)
    user.tab(page)
    clinic, homes = user.pixels(planned.layer("OUTPUT_SERVERS"))[0], user.pixels(city)
    target = max(range(len(homes)), key=lambda home: homes[home].x())
    site = column(city, "ap_id")[target]
    user.on_map(clinic, (clinic + homes[target]) / 2, homes[target])
    assert user.table(page.table)["Site"][0] == site
    moved = planned.editor.version.plan.objective
    user.cell(page.table, 0, page.table.LOCKS[0])
    user.click(page.solve_button)
    user.wait()
    assert user.table(page.table)["Site"][0] == site
    assert solved["OBJECTIVE"] < planned.editor.version.plan.objective < moved
    user.panel.buttons.edit_layout.trigger()
    user.wait()
    servers = planned.layer("OUTPUT_SERVERS")
    assert (servers.name(), column(servers, "site_id")[0]) == ("Clinics", site)
    assert "edited by hand, and passes the same check" in planned.stored.report
    # Without limits, each point of a solved plan is at its nearest server.
    again = run("evaluateplan", (), **given, EXISTING=servers)
    assert np.isclose(planned.results["MEAN_DISTANCE"], again["MEAN_DISTANCE"], 1e-3)
    (designer,) = iface.openLayoutDesigners()
    layout = project.layoutManager().layouts()[0]
    assert layout.atlas().count() == 5
    export_pdf(layout, HERE / "clinics.pdf", atlas=False)
    assert (HERE / "clinics.pdf").read_bytes().startswith(b"%PDF")
    designer.close()
    # QGIS's own event loop would do this, but it stands still during a scene.
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def territories_are_built_painted_and_saved():
    WORK.mkdir(exist_ok=True)
    user, wards = User(), opened(shutil.copy(WARDS, WORK))
    page = user.panel.adjust_page
    user.fill(
        "pack:buildterritories",
        INPUT=wards,
        ID_FIELD="ward_id",
        WORKLOAD_FIELD="customers",
        SERVER_COUNT=4,
    )
    planned = user.run()
    user.zoom_to(wards)
    user.tab(page)
    user.tool("Paint")
    owner, polygons, at = owners(planned), shapes(wards), user.pixels(wards)
    sites = column(planned.layer("OUTPUT_SERVERS"), "site_id")
    plain = [i for i, name in enumerate(column(wards, "ward_id")) if name not in sites]
    first = QgsGeometry.unaryUnion([p for p, server in zip(polygons, owner) if server == 1])
    others = [i for i in plain if owner[i] != 1]
    beside = max(others, key=lambda i: polygons[i].intersection(first).length())
    afar = max(others, key=lambda i: polygons[i].distance(first))
    user.on_map(at[next(i for i in plain if owner[i] == 1)], button=RIGHT)
    user.on_map(at[beside])
    user.on_map(at[afar])
    assert user.table(page.table)["Pieces"][0] == "2"
    assert "The check fails" in page.faults.text()
    assert user.table(user.panel.run_table)["Gap"] == ["–"]
    user.click(page.undo_button)
    owner[beside] = 1
    loads = np.bincount(owner, column(wards, "customers"))[1:]
    assert user.table(page.table)["Load"] == [f"{load:,.0f}" for load in loads]
    assert "Pieces" not in user.table(page.table)
    user.save(WORK / "runs.gpkg", "Four “teams”")
    assert owners(planned) == owner
    assert planned.layer("OUTPUT_POINTS").source().startswith(str(WORK / "runs.gpkg"))
    assert (WORK / WARDS.name).read_bytes() == WARDS.read_bytes()
    assert project.write(str(WORK / "teams.qgz"))
    (WORK / "expected.json").write_text(json.dumps({"owner": owner, "undone": afar}))

    user.tab(user.panel.compare_page)
    summary = user.panel.compare_page.summary.text()
    assert summary.startswith("Changed territory: 1 unit ")
    # The means are told in kilometres, and their small difference in metres.
    figures = user.table(user.panel.compare_page.table)
    mean = figures[""].index("Mean distance")
    step, unit = figures["Change"][mean].replace("−", "-").split()
    assert (figures["Unedited"][mean].split()[1], unit) == ("km", "m")
    solved = planned.record.solved.numbers["MEAN_DISTANCE"]
    assert np.isclose(float(step), planned.results["MEAN_DISTANCE"] - solved, 0.01)
    status = column(user.panel.compare_page.group.layer("switches"), "status")
    assert [i for i, each in enumerate(status) if each == "switched"] == [beside]
    choices = user.panel.compare_page.others
    choices.setCurrentText("Today: the field “today”")
    choices.activated.emit(choices.currentIndex())
    user.wait()
    figures = user.table(user.panel.compare_page.table)
    names = np.unique(column(wards, "today"), return_inverse=True)[1]
    heaviest = np.bincount(names, column(wards, "customers")).max()
    assert figures["Today"][figures[""].index("Heaviest load")] == f"{heaviest:,.0f}"


def a_thorough_cover_is_stopped_compared_with_a_quick_one_and_exported():
    user, city = User(), opened(SAMPLE)
    user.fill(
        "pack:coverpoints",
        INPUT=city,
        ID_FIELD="ap_id",
        WORKLOAD_FIELD="workload",
        MAX_DISTANCE=500,
        TARGET_PERCENT=90,
        EFFORT=2,
    )
    user.run(wait=False)
    user.click(user.panel.progress.stop_button)
    user.wait()
    assert "was stopped, and keeps its best plan" in user.panel.status.text()
    stopped = user.controller.chosen
    assert len(stopped.group.layers()) == 4
    user.fill("pack:coverpoints", EFFORT=0)
    quick = user.run()
    assert min(each.results["COVERED_PERCENT"] for each in (stopped, quick)) >= 90
    user.tab(user.panel.compare_page)
    figures = user.table(user.panel.compare_page.table)
    counts = [each.layer("OUTPUT_SERVERS").featureCount() for each in (stopped, quick)]
    rows = list(zip(*(figures[name] for name in ("", "Run 1", "Run 2"))))
    assert rows[:2] == [("Effort", "Thorough", "Quick"), ("Servers", *map(str, counts))]
    before, after = (
        np.array(column(each.layer("OUTPUT_POINTS"), "distance"), float)
        for each in (stopped, quick)
    )
    change = np.array(column(user.panel.compare_page.group.layer("gains"), "change"), float)
    assert np.allclose(change, after - before, equal_nan=True)
    user.export(HERE / "cover.xlsx")
    points = columns_of(read_workbook(HERE / "cover.xlsx")["Points"])
    assert points["server_id"] == owners(quick)


def each_tool_edits_the_plan_and_a_temporary_layer_is_saved_with_it():
    WORK.mkdir(exist_ok=True)
    xy = [
        (SIX[0][0] + x, SIX[0][1] + y) for x in (0, 1000, 2000, 7000, 8000, 9000) for y in (0, 900)
    ]
    user, shops = User(), layer(xy, name="shops")
    page = user.panel.adjust_page
    user.fill("pack:choosebycost", INPUT=shops, OPEN_COST=10, TRAVEL_COST=1)
    planned = user.run()
    user.zoom_to(shops)
    user.tab(page)
    at, near = user.pixels(shops), QPoint(15, 15)

    def counts():
        return [int(text) for text in user.table(page.table)["Points"]]

    assert counts() == [6, 6]
    west = owners(planned)[0] - 1
    user.tool("Lasso")
    user.on_map(at[0], button=RIGHT)
    low, high = at[6] + QPoint(-15, 15), at[7] + QPoint(15, -15)
    user.on_map(low, at[6] + near, high, at[7] - near)
    assert counts()[west] == 8
    shops.selectByIds([12])
    user.click(page.selection_button)
    assert counts()[west] == 9
    QTest.keyClick(user.canvas, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert counts()[west] == 8
    user.tool("Add")
    user.on_map(at[0])
    assert counts()[2] == 2
    user.tool("Remove")
    user.on_map(at[0])
    assert (len(counts()), counts()[west]) == (2, 8)
    user.tool("Lock")
    user.on_map(at[6] + QPoint(0, 3))
    user.click(page.solve_button)
    user.wait()
    user.save(WORK / "runs.gpkg", "Shops")
    assert [i for i, server in enumerate(owners(planned)) if server == west + 1] == [*range(7)]
    assert planned.results["GAP"] is None
    assert planned.results["OPENING_COST"] == 20


SCENES = (
    clinics_are_sited_by_walking_time_moved_locked_solved_again_and_printed,
    territories_are_built_painted_and_saved,
    a_thorough_cover_is_stopped_compared_with_a_quick_one_and_exported,
    each_tool_edits_the_plan_and_a_temporary_layer_is_saved_with_it,
)

if __name__ == "__main__":
    play(SCENES)
