"""Runs inside QGIS: does what a user does in dialogs, a model and a batch."""

from headless import ROOT
from qgis import processing
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingModelAlgorithm
from qgis.PyQt.QtWidgets import QDialogButtonBox
from support import processes
from support.layers import SAMPLE, SIX, column, layer, opened
from support.scenes import HERE, by_name, iface, play, press_run, project, wait_until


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
    run = dialog.buttonBox().button(QDialogButtonBox.StandardButton.Ok)
    wait_until(lambda: project.count() == 9 and run.isEnabled())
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
    dialog.close()


SCENES = (
    cancel_in_the_toolbox_leaves_no_solver_process,
    a_model_loads_styled_layers,
    a_batch_run_styles_each_layer_and_its_metrics_merge,
)

if __name__ == "__main__":
    play(SCENES)
