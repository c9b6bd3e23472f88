"""Runs inside QGIS: disables or upgrades the plugin while each kind of run is under way."""

import gc
import sys

from headless import ROOT
from qgis import processing, utils
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingModelAlgorithm
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QDialogButtonBox, QTextEdit
from support import processes
from support.layers import SAMPLE, SIX, layer, opened
from support.scenes import HERE, iface, open_dialog, play, press_run, project, wait_until

LONG = {"SERVER_COUNT": 30, "WORKLOAD_FIELD": "workload", "BALANCE": 20, "EFFORT": 2}
REFUSAL = "PACK was disabled or upgraded"


def long_run():
    return {"INPUT": project.addMapLayer(opened(SAMPLE)).id(), **LONG}


def log_of(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def runs_under_way():
    return len(sys.modules["pack_qgis.processing_provider.algorithms.lifetime"]._runs)


def upgrade():
    """Returns the solver processes that outlived the unloading."""
    assert utils.unloadPlugin("pack_qgis")
    left = processes.working_in(HERE)
    assert QgsApplication.processingRegistry().providerById("pack") is None
    gc.collect()
    assert utils.loadPlugin("pack_qgis")
    assert utils.startPlugin("pack_qgis")
    return left


def upgrade_once_solving():
    """For runs that do not give control back. The list gets the result of `upgrade`."""
    done, timer = [], QTimer(iface)

    def look():
        if runs_under_way():
            timer.stop()
            done.append(upgrade())

    timer.timeout.connect(look)
    timer.start(20)
    return done


def runs_from_dialogs_end_and_the_dialogs_stay_safe():
    parameters = long_run()
    utils.plugins["pack_qgis"].place_servers()
    dialogs = [open_dialog()]
    dialogs[0].setParameters(parameters)
    dialogs += [processing.createAlgorithmDialog("pack:placeservers", parameters) for _ in "ab"]
    *busy, idle = dialogs
    endings = [press_run(dialog) for dialog in busy]
    wait_until(lambda: runs_under_way() == 2)
    assert not upgrade()
    wait_until(lambda: not QgsApplication.taskManager().countActiveTasks())
    endings.append(press_run(idle))
    wait_until(lambda: all(REFUSAL in log_of(dialog) for dialog in dialogs))
    assert "Traceback" not in "".join(map(log_of, dialogs))
    assert not any(succeeded for ended in endings for succeeded, _ in ended)
    assert project.count() == 1
    for dialog in dialogs:
        dialog.close()


def a_run_from_the_toolbox_ends():
    def use_the_dialog():
        dialog = open_dialog()
        try:
            dialog.runButton().click()
            wait_until(lambda: REFUSAL in log_of(dialog))
        finally:
            dialog.close()

    done = upgrade_once_solving()
    QTimer.singleShot(0, use_the_dialog)
    processing.execAlgorithmDialog("pack:placeservers", long_run())
    assert done == [{}]


def a_batch_ends_without_running_its_other_rows():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("pack:placeservers")
    dialog, parameters = BatchAlgorithmDialog(algorithm, iface.mainWindow()), long_run()
    table = dialog.mainWidget()
    table.addRow(2 - table.batchRowCount())
    for row in range(2):
        for name, value in parameters.items():
            wrapper = table.wrappers[row][table.parameter_to_column[name]]
            wrapper.setParameterValue(value, QgsProcessingContext())
        cell = table.tblParameters.cellWidget(row + 1, table.parameter_to_column["OUTPUT_SERVERS"])
        cell.setValue(str(HERE / f"batch{row}.gpkg"))
    done = upgrade_once_solving()
    dialog.show()
    dialog.buttonBox().button(QDialogButtonBox.StandardButton.Ok).click()
    wait_until(lambda: done and REFUSAL in log_of(dialog) and dialog.runButton().isEnabled())
    assert not processes.working_in(HERE)
    assert not list(HERE.glob("batch*"))
    dialog.close()


def a_model_ends():
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "samples" / "service_radii.model3"))
    model.setProvider(QgsApplication.processingRegistry().providerById("model"))
    step = model.childAlgorithm("pack")
    thorough = step.parameterSources()["EFFORT"][0]
    thorough.setStaticValue(2)
    step.addParameterSources("EFFORT", [thorough])
    given = {"points": long_run()["INPUT"], "workload": "workload", "count": 30}
    dialog, done = processing.createAlgorithmDialog(model, given), upgrade_once_solving()
    dialog.show()
    dialog.runButton().click()
    wait_until(lambda: done and REFUSAL in log_of(dialog) and dialog.runButton().isEnabled())
    assert not processes.working_in(HERE)
    assert project.count() == 1
    dialog.close()


def the_plugin_works_afterwards():
    given = {"INPUT": layer(SIX), "SERVER_COUNT": 2, "EFFORT": 0, "OUTPUT_SERVERS": "memory:"}
    assert processing.run("pack:placeservers", given)["OUTPUT_SERVERS"].featureCount() == 2


SCENES = (
    runs_from_dialogs_end_and_the_dialogs_stay_safe,
    a_run_from_the_toolbox_ends,
    a_batch_ends_without_running_its_other_rows,
    a_model_ends,
    the_plugin_works_afterwards,
)

if __name__ == "__main__":
    play(SCENES)
