"""Runs inside QGIS: the panel's form, its runs, and what may happen around them."""

import os
import shlex
import subprocess
import sys

from headless import qgis_process
from qgis import utils
from qgis.core import QgsApplication, QgsVectorLayer
from qgis.PyQt.QtWidgets import QApplication
from support import processes
from support.layers import SAMPLE, SIX, column, layer, opened, saved
from support.released import copy_released
from support.scenes import HERE, by_name, play, project
from support.user import User

from pack_qgis.ui.panel.questions import questions

LONG_RUN = {"WORKLOAD_FIELD": "workload", "SERVER_COUNT": 30, "BALANCE": 20, "EFFORT": 2}


def the_panel_runs_lists_shows_and_copies():
    user = User()
    panel, six = user.panel, saved(layer(SIX, w=[5, 1, 1, 1, 1, 1]), HERE / "six's.gpkg")
    user.fill(INPUT=opened(six), WORKLOAD_FIELD="w", MIN_LOAD=2.5, MAX_LOAD=5)
    for count, text in (
        (1, "The limits allow 2 to 4 servers, not 1."),
        (2, "total load 10, even load 5."),
        (3, "even load 3.333"),
    ):
        user.fill(SERVER_COUNT=count, MEMBERSHIP=int(count == 3))
        user.wait(lambda text=text: text in panel.try_page.load_summary.text())
        user.run()
        assert ("Too few servers" in panel.status.text()) == (count == 1)
    first, second = user.controller.runs
    groups = first.group.node(), second.group.node()
    assert [panel.run_table.item(row, 1).text() for row in range(2)] == ["2", "3"]
    assert [group.isVisible() for group in groups] == [False, True]
    user.cell(panel.run_table, 0)
    assert [group.isVisible() for group in groups] == [True, False]
    assert panel.form.values()["SERVER_COUNT"] == 2
    panel.buttons.copy.trigger()
    for words in (
        ["plugins", "enable", "pack_qgis"],
        shlex.split(QApplication.clipboard().text())[1:],
    ):
        subprocess.run(
            [qgis_process(), *words], env=headless_environment(), capture_output=True, check=False
        )
    assert column(HERE / "servers.gpkg", "site_id") == column(
        first.layer("OUTPUT_SERVERS"), "site_id"
    )
    project.removeMapLayer(first.layer("OUTPUT_POINTS").id())
    for choice, left in (("Cancel", 2), ("Discard", 1)):
        user.click(panel.buttons.remove)
        user.answer(choice)
        assert len(user.controller.runs) == left
    assert user.controller.runs == [second]
    assert (project.count(), len(project.layerTreeRoot().findGroups())) == (5, 1)


def headless_environment():
    plugins = HERE / "profiles" / "default" / "python" / "plugins"
    return {
        **os.environ,
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(HERE / "cli"),
        "QGIS_PLUGINPATH": str(plugins),
    }


def each_question_shows_only_the_fields_that_it_needs():
    user = User()
    form = user.panel.form

    def shown():
        return {name for name, field in form.fields.items() if field.widget.isVisible()}

    user.fill(INPUT=layer(SIX, w=[1] * 6), WORKLOAD_FIELD="w")
    assert {"SERVER_COUNT", "NETWORK", "CANDIDATES", "EXISTING"} <= shown()
    assert not {"TRAVEL_MODE", "METHOD"} & shown()
    user.fill(NETWORK=layer(["LineString(0 0, 1 1)"]))
    assert {"TRAVEL_MODE", "NETWORK_COST"} <= shown()
    for question in questions():
        user.fill(question)
        assert (form.question(), form.values()["WORKLOAD_FIELD"]) == (question, "w")
        assert len(shown()) <= 20
    user.fill("pack:buildterritories", SERVER_COUNT=3, TARGET_LOAD=2)
    assert "SERVER_COUNT" not in form.values()
    user.click(form.more)
    assert "SEED" in shown()
    user.fill("pack:assignpoints")
    assert not {"SERVER_COUNT", "CANDIDATES"} & shown()
    user.run()
    assert user.panel.status.text() == "First choose “Existing servers”."


def the_panels_settings_are_saved_with_the_project():
    user = User()
    form, other = user.panel.form, opened(saved(layer(SIX, n=[1] * 6), HERE / "other.gpkg"))
    user.fill(
        "pack:assignpoints",
        INPUT=opened(SAMPLE),
        EXISTING=other,
        CRITICAL_FIELD="critical",
        BALANCE=0,
    )
    before = form.parameters()
    user.wait(lambda: "total load 455" in user.panel.try_page.load_summary.text())
    assert project.write(str(HERE / "saved.qgz"))
    project.clear()
    QApplication.processEvents()
    assert "BALANCE" not in form.parameters()
    assert project.read(str(HERE / "saved.qgz"))
    QApplication.processEvents()
    assert (form.question(), form.parameters()) == ("pack:assignpoints", before)


def a_project_of_the_first_release_opens_with_its_settings_and_runs():
    user = User()
    assert project.read(str(copy_released(HERE / "released") / "project.qgs"))
    QApplication.processEvents()
    assert user.panel.form.parameters() == {
        "INPUT": by_name("shops").id(),
        "ID_FIELD": "code",
        "WORKLOAD_FIELD": "users",
        "PRIORITY_FIELD": "priority",
        "CRITICAL_FIELD": "critical",
        "SERVER_COUNT": 3,
        "BALANCE": 50,
        "MIN_LOAD": 2,
        "MAX_LOAD": 9.5,
        "MEMBERSHIP": 1,
        "EFFORT": 1,
    }
    assert user.run().results["HEAVIEST_LOAD"] <= 9.5


def removing_the_layer_during_a_run_is_safe():
    user = User()
    user.fill(INPUT=opened(SAMPLE), SERVER_COUNT=8)
    user.run(wait=False)
    project.removeAllMapLayers()
    user.wait()
    assert user.controller.chosen.layer("OUTPUT_POINTS").featureCount() == 450


def the_panel_cancels_and_unloading_during_a_run_is_safe():
    user = User()
    user.fill(INPUT=opened(SAMPLE), **LONG_RUN)
    user.run(wait=False)
    user.wait(lambda: user.panel.overlay.display)
    user.click(user.panel.progress.cancel_button)
    user.wait()
    assert (user.panel.status.text(), user.controller.runs) == ("Cancelled.", [])
    assert not user.panel.overlay.isVisible()
    user.run(wait=False)
    user.wait(lambda: user.panel.overlay.display)
    assert utils.unloadPlugin("pack_qgis")
    assert not processes.working_in(HERE)
    assert QgsApplication.processingRegistry().providerById("pack") is None
    QApplication.processEvents()
    assert project.count() == 1
    former = {module for name, module in sys.modules.items() if name.startswith("pack_qgis.")}
    assert utils.loadPlugin("pack_qgis")
    assert utils.startPlugin("pack_qgis")
    assert former.isdisjoint(sys.modules.values())
    assert utils.plugins["pack_qgis"].panel.form.values()["SERVER_COUNT"] == 30


def a_table_of_coordinates_is_counted_and_compared_with_its_own_field():
    user, file = User(), HERE / "shops.csv"
    rows = [
        f"{lon},65,{w},{team}" for lon, w, team in ((25, 1, "a"), (25.01, 2, "a"), (26, 4, "b"))
    ]
    file.write_text("\n".join(["lon,lat,w,team", *rows]))
    # This provider numbers its features by their lines, from 2.
    shops = QgsVectorLayer(f"{file.as_uri()}?type=csv&geomType=none", "shops", "delimitedtext")
    user.fill(INPUT=shops, WORKLOAD_FIELD="w", SERVER_COUNT=2)
    user.wait(lambda: user.panel.try_page.load_summary.text().startswith("3 points, total load 7,"))
    user.run()
    page = user.panel.compare_page
    user.tab(page)
    page.others.setCurrentText("Today: the field “team”")
    page.others.activated.emit(page.others.currentIndex())
    user.wait()
    assert column(page.group.layer("switches"), "status") == ["same"] * 3


SCENES = (
    a_table_of_coordinates_is_counted_and_compared_with_its_own_field,
    the_panel_runs_lists_shows_and_copies,
    each_question_shows_only_the_fields_that_it_needs,
    the_panels_settings_are_saved_with_the_project,
    a_project_of_the_first_release_opens_with_its_settings_and_runs,
    removing_the_layer_during_a_run_is_safe,
    the_panel_cancels_and_unloading_during_a_run_is_safe,
)

if __name__ == "__main__":
    play(SCENES)
