"""Runs inside QGIS: each algorithm from the toolbox, in a model and in a batch."""

from functools import partial

from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis import processing
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtWidgets import QDialogButtonBox, QTextEdit
from support.jobs import algorithm, assert_answered, output_files, write_inputs
from support.scenes import HERE, iface, play, press_run, project, wait_until


def loaded(value):
    """A layer that a run has put into the project, or the path of a file that is no layer."""
    by_file = {each.source().split("|")[0]: each for each in project.mapLayers().values()}
    if str(value).endswith((".html", ".pdf", ".xlsx", ".travel")):
        return value
    return project.mapLayer(value) or by_file[value]


def in_project(job):
    """The job with its files as layers, as a user would choose them."""
    kinds = {"gpkg": QgsVectorLayer, "tif": QgsRasterLayer}
    return {
        name: project.addMapLayer(kind(value, "villages" if name == "INPUT" else name)).id()
        if (kind := kinds.get(str(value).rpartition(".")[2]))
        else value
        for name, value in job.items()
    }


def results_of(dialog):
    dialog.show()
    ended = press_run(dialog)
    wait_until(lambda: ended)
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.close()
    assert ended[0][0], log
    assert "Traceback" not in log, log
    return ended[0][1]


def toolbox(name, job):
    results = results_of(processing.createAlgorithmDialog(f"pack:{name}", in_project(job)))
    assert_answered(name, {k: loaded(v) for k, v in results.items() if k.startswith("OUTPUT")})


def model(name, job):
    chain, step = (
        QgsProcessingModelAlgorithm(name),
        QgsProcessingModelChildAlgorithm(f"pack:{name}"),
    )
    step.setChildId("step")
    for key, value in job.items():
        step.addParameterSources(
            key, [QgsProcessingModelChildParameterSource.fromStaticValue(value)]
        )
    outputs = {key: QgsProcessingModelOutput(key, key) for key in output_files(name, "")}
    for key, output in outputs.items():
        output.setChildId("step")
        output.setChildOutputName(key)
    step.setModelOutputs(outputs)
    chain.addChildAlgorithm(step)
    # The modeler's own dialog fills in everything else, as when a user adds the step.
    chain.setChildAlgorithm(
        ModelerParametersDialog(algorithm(name), chain, "step").createAlgorithm()
    )
    assert chain.toFile(str(HERE / f"{name}.model3"))
    stored = QgsProcessingModelAlgorithm()
    assert stored.fromFile(str(HERE / f"{name}.model3"))
    assert stored.validate() == (True, [])
    stored.setProvider(QgsApplication.processingRegistry().providerById("model"))
    results = results_of(processing.createAlgorithmDialog(stored, {}))
    # QGIS calls a model's output "step:NAME" or, later, "name".
    named = {key.removeprefix("step:").upper(): value for key, value in results.items()}
    assert_answered(name, {key: loaded(named[key]) for key in outputs if named.get(key)})


def batch(name, job):
    dialog = BatchAlgorithmDialog(algorithm(name).create(), iface.mainWindow())
    table, job = dialog.mainWidget(), in_project(job)
    table.addRow(2 - table.batchRowCount())
    rows = [output_files(name, HERE / f"{name}{row}") for row in range(2)]
    for row, files in enumerate(rows):
        for key, value in job.items():
            wrapper = table.wrappers[row][table.parameter_to_column[key]]
            wrapper.setParameterValue(value, QgsProcessingContext())
        for key, path in files.items():
            table.tblParameters.cellWidget(row + 1, table.parameter_to_column[key]).setValue(path)
    table.checkLoadLayersOnCompletion.setChecked(True)
    dialog.show()
    button = dialog.buttonBox().button(QDialogButtonBox.StandardButton.Ok)
    button.click()
    log = dialog.findChild(QTextEdit, "txtLog")
    wait_until(lambda: "Batch execution completed" in log.toPlainText() and button.isEnabled())
    assert "Traceback" not in log.toPlainText(), log.toPlainText()
    dialog.close()
    for files in rows:
        assert_answered(name, {key: loaded(path) for key, path in files.items()})


def scenes():
    for name, job in write_inputs(HERE).items():
        for way in (toolbox, model, batch):
            scene = partial(way, name, job)
            scene.__name__ = f"{name}: {way.__name__}"
            yield scene


if __name__ == "__main__":
    play(list(scenes()))
