"""Runs inside QGIS: does what a user does in dialogs, a model, a batch and the panel."""

import os
import shlex
import subprocess

from headless import ROOT, qgis_process
from qgis import processing, utils
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingModelAlgorithm
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox
from support import processes
from support.layers import SAMPLE, SIX, column, layer, opened, saved
from support.released import copy_released
from support.scenes import HERE, by_name, iface, play, press_run, project, wait_until


def open_panel(source):
    panel = utils.plugins["pack_qgis"].panel
    utils.plugins["pack_qgis"].actions[2].trigger()
    panel.form.layers.setLayer(project.addMapLayer(source))
    return panel


def start_long_run(panel):
    panel.form.fields["WORKLOAD_FIELD"].setField("workload")
    panel.form.count.setValue(30)
    panel.form.numbers["BALANCE"].setValue(20)
    panel.form.choices["EFFORT"].setCurrentIndex(2)
    QApplication.processEvents()
    panel.run_button.click()


def cancel_in_the_toolbox_leaves_no_solver_process():
    sample = project.addMapLayer(opened(SAMPLE))
    parameters = {
        "INPUT": sample.id(),
        "SERVER_COUNT": 30,
        "WORKLOAD_FIELD": "workload",
        "BALANCE": 20,
        "EFFORT": 2,
    }
    dialog = processing.createAlgorithmDialog("pack:placeservers", parameters)
    dialog.show()
    ended = press_run(dialog)
    wait_until(lambda: processes.working_in(HERE))
    dialog.cancelButton().click()
    wait_until(lambda: ended)
    assert not processes.working_in(HERE)
    assert not list(HERE.glob("pack-solver-*"))
    assert project.count() == 1
    dialog.close()


def a_model_loads_styled_layers():
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "samples" / "service_radii.model3"))
    model.setProvider(QgsApplication.processingRegistry().providerById("model"))
    dialog = processing.createAlgorithmDialog(
        model,
        {"points": project.addMapLayer(opened(SAMPLE)).id(), "workload": "workload", "count": 5},
    )
    dialog.show()
    ended = press_run(dialog)
    wait_until(lambda: ended)
    assert by_name("Service radii").featureCount() == 5
    assert len(by_name("Regions").renderer().categories()) == 5
    assert by_name("Servers").labelsEnabled()
    dialog.close()


def a_batch_run_styles_each_layer_and_its_metrics_merge():
    from processing.core.ProcessingResults import resultsList
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog = BatchAlgorithmDialog(
        QgsApplication.processingRegistry().createAlgorithmById("pack:placeservers"),
        iface.mainWindow(),
    )
    table = dialog.mainWidget()
    table.addRow(3 - table.batchRowCount())
    for row in range(3):
        source = project.addMapLayer(layer(SIX[: 4 + row], name=f"town {row}"))
        for name, value in (("INPUT", source.id()), ("SERVER_COUNT", row + 1), ("EFFORT", 0)):
            table.wrappers[row][table.parameter_to_column[name]].setParameterValue(
                value, QgsProcessingContext()
            )
        for name in ("OUTPUT_REGIONS", "OUTPUT_METRICS"):
            table.tblParameters.cellWidget(row + 1, table.parameter_to_column[name]).setValue(
                str(HERE / f"{name}{row}.gpkg")
            )
        table.tblParameters.cellWidget(
            row + 1, table.parameter_to_column["OUTPUT_REPORT"]
        ).setValue(str(HERE / f"report{row}.html"))
    table.checkLoadLayersOnCompletion.setChecked(True)
    dialog.show()
    dialog.buttonBox().button(QDialogButtonBox.StandardButton.Ok).click()
    wait_until(lambda: project.count() == 9)
    loaded = sorted(
        (x for x in project.mapLayers().values() if "REGIONS" in x.source()),
        key=lambda x: x.source(),
    )
    assert [len(each.renderer().categories()) for each in loaded] == [1, 2, 3]
    tables = [str(HERE / f"OUTPUT_METRICS{row}.gpkg") for row in range(3)]
    merged = processing.run(
        "native:mergevectorlayers", {"LAYERS": tables, "OUTPUT": "TEMPORARY_OUTPUT"}
    )["OUTPUT"]
    assert column(merged, "servers") == [1, 2, 3]
    assert [column(path, "layer") for path in tables] == [["town 0"], ["town 1"], ["town 2"]]
    listed = [result.filename for result in resultsList.getResults()]
    for row in range(3):
        assert f"town {row}" in (HERE / f"report{row}.html").read_text(encoding="utf-8")
        assert str(HERE / f"report{row}.html") in listed
    assert dialog.buttonBox().button(QDialogButtonBox.StandardButton.Ok).isEnabled()
    dialog.close()


def the_panel_runs_lists_shows_highlights_and_copies():
    panel = open_panel(opened(saved(layer(SIX, w=[5, 1, 1, 1, 1, 1]), HERE / "six's.gpkg")))
    panel.form.fields["WORKLOAD_FIELD"].setField("w")
    panel.form.numbers["MIN_LOAD"].setValue(2.5)
    panel.form.numbers["MAX_LOAD"].setValue(5)
    for count, text in (
        (1, "The limits allow 2 to 4 servers, not 1."),
        (2, "total load 10, even load 5."),
        (3, "even load 3.333"),
    ):
        panel.form.count.setValue(count)
        wait_until(lambda text=text: text in panel.form.outlook.text())
        panel.form.choices["MEMBERSHIP"].setCurrentIndex(count == 3)
        panel.run_button.click()
        wait_until(lambda: not panel.runner.busy)
        assert ("Too few servers" in panel.status.text()) == (count == 1)
    first, second = panel.runs
    assert [panel.run_table.item(row, 1).text() for row in range(2)] == ["2", "3"]
    assert (first.group().isVisible(), second.group().isVisible()) == (False, True)
    panel.run_table.selectRow(0)
    assert (first.group().isVisible(), second.group().isVisible()) == (True, False)
    panel.server_table.selectRow(1)
    assert [f["server_id"] for f in first.layer("OUTPUT_POINTS").selectedFeatures()] == [2] * 5
    panel.copy_button.click()
    subprocess.run(
        [qgis_process(), "plugins", "enable", "pack_qgis"], env=headless_environment(), check=False
    )
    subprocess.run(
        [qgis_process(), *shlex.split(QApplication.clipboard().text())[1:]],
        env=headless_environment(),
        check=True,
    )
    assert column(HERE / "servers.gpkg", "site_id") == column(
        first.layer("OUTPUT_SERVERS"), "site_id"
    )
    project.removeMapLayer(first.layer("OUTPUT_POINTS").id())
    panel.server_table.selectRow(0)
    panel.remove_button.click()
    assert (panel.runs, project.count(), len(project.layerTreeRoot().findGroups())) == (
        [second],
        5,
        1,
    )


def headless_environment():
    plugins = HERE / "profiles" / "default" / "python" / "plugins"
    return {
        **os.environ,
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(HERE / "cli"),
        "QGIS_PLUGINPATH": str(plugins),
    }


def the_panels_settings_are_saved_with_the_project():
    project.addMapLayer(opened(saved(layer(SIX, n=[1] * 6), HERE / "other.gpkg")))
    panel = open_panel(opened(SAMPLE))
    panel.form.fields["CRITICAL_FIELD"].setField("critical")
    panel.form.numbers["BALANCE"].setValue(0)
    before = panel.form.parameters()
    wait_until(lambda: "total load 455" in panel.form.outlook.text())
    assert project.write(str(HERE / "saved.qgz"))
    project.clear()
    QApplication.processEvents()
    assert "BALANCE" not in panel.form.parameters()
    assert project.read(str(HERE / "saved.qgz"))
    QApplication.processEvents()
    assert panel.form.parameters() == before


def a_project_of_the_first_release_opens_with_its_settings_and_runs():
    panel = utils.plugins["pack_qgis"].panel
    assert project.read(str(copy_released(HERE / "released") / "project.qgs"))
    QApplication.processEvents()
    assert panel.form.parameters() == {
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
    panel.run_button.click()
    wait_until(lambda: panel.runs)
    assert panel.runs[0].results["HEAVIEST_LOAD"] <= 9.5


def removing_the_layer_during_a_run_is_safe():
    panel = open_panel(opened(SAMPLE))
    panel.form.count.setValue(8)
    QApplication.processEvents()
    panel.run_button.click()
    project.removeAllMapLayers()
    wait_until(lambda: not panel.runner.busy)
    assert panel.runs[0].layer("OUTPUT_POINTS").featureCount() == 450


def the_panel_cancels_and_unloading_during_a_run_is_safe():
    panel = open_panel(opened(SAMPLE))
    start_long_run(panel)
    wait_until(lambda: panel.progress.value() > 10)
    panel.run_button.click()
    wait_until(lambda: panel.status.text() == "Cancelled.")
    start_long_run(panel)
    wait_until(lambda: processes.working_in(HERE))
    assert utils.unloadPlugin("pack_qgis")
    assert not processes.working_in(HERE)
    assert QgsApplication.processingRegistry().providerById("pack") is None
    QApplication.processEvents()
    assert project.count() == 1
    assert utils.loadPlugin("pack_qgis")
    assert utils.startPlugin("pack_qgis")
    assert utils.plugins["pack_qgis"].panel.form.count.value() == 30


SCENES = (
    cancel_in_the_toolbox_leaves_no_solver_process,
    a_model_loads_styled_layers,
    a_batch_run_styles_each_layer_and_its_metrics_merge,
    the_panel_runs_lists_shows_highlights_and_copies,
    the_panels_settings_are_saved_with_the_project,
    a_project_of_the_first_release_opens_with_its_settings_and_runs,
    removing_the_layer_during_a_run_is_safe,
    the_panel_cancels_and_unloading_during_a_run_is_safe,
)

if __name__ == "__main__":
    play(SCENES)
