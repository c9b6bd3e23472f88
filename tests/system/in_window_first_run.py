"""Runs inside QGIS: a new user's first five minutes."""

from pathlib import Path
from unittest.mock import patch

from headless import ROOT
from qgis import processing, utils
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
)
from qgis.PyQt.QtCore import QObject, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication, QDialog, QDialogButtonBox, QWidget
from support.layers import SIX, column, layer
from support.scenes import HERE, by_name, iface, open_dialog, play, press_run, project, wait_until

FROM_THE_TOP = ["Servers", "Assigned points", "Assignments", "Regions", "Metrics"]


def menu(text):
    next(a for a in utils.plugins["pack_qgis"].actions if a.text().startswith(text)).trigger()


def tree(node=None):
    children = (project.layerTreeRoot() if node is None else node).children()
    return [{c.name(): tree(c)} if c.children() else c.name() for c in children]


def the_sample_opens_undistorted_and_its_results_arrive_in_one_group():
    menu("Try the Sample")
    dialog = open_dialog()
    assert QApplication.activeModalWidget() is None
    parameters = dialog.createProcessingParameters()
    given = [parameters[name] for name in ("SERVER_COUNT", "MAX_LOAD", "BALANCE", "CRITICAL_FIELD")]
    assert given == [20, 526, None, "critical"]
    dialog.setParameters({**parameters, "EFFORT": 0})
    ticks, timer = [], QTimer()
    timer.timeout.connect(lambda: ticks.append(QgsApplication.taskManager().countActiveTasks()))
    timer.start(20)
    ended = press_run(dialog)
    wait_until(lambda: ended)
    dialog.close()
    assert ended[0][0]
    assert sum(ticks) > 3
    canvas, sample = iface.mapCanvas(), by_name("Sample city (generated)")
    assert canvas.mapSettings().destinationCrs().authid() == project.crs().authid() == "EPSG:32635"
    shown = canvas.mapSettings().layerExtentToOutputExtent(sample, sample.extent())
    assert 0.5 < shown.height() / canvas.extent().height() <= 1
    assert tree() == [{"Sample city (generated): 20 servers": FROM_THE_TOP}, sample.name()]
    assert not project.layerTreeRoot().findLayer(sample.id()).isVisible()
    assert max(column(by_name("Servers"), "load")) <= 526
    assert by_name("Servers").labelsEnabled()
    renderers = [by_name(name).renderer().type() for name in FROM_THE_TOP[1:4]]
    assert renderers == ["RuleRenderer", "RuleRenderer", "categorizedSymbol"]
    report = Path(ended[0][1]["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    assert "20 servers serve 450 points" in report


def the_menu_opens_a_dialog_that_has_the_shape_of_qgis_4_2():
    class AlgorithmWidget(QWidget):
        """No dialog: it lies in one, which `show` leaves hidden."""

        def showWidget(self):
            self.parent().show()

    for entry in ("Try the Sample", "Place Servers"):
        frame = QDialog(iface.mainWindow())
        with patch.object(processing, "createAlgorithmDialog", return_value=AlgorithmWidget(frame)):
            menu(entry)
        assert frame.isVisible()
        frame.close()


def a_project_with_layers_keeps_its_crs():
    project.addMapLayer(layer(SIX))
    QApplication.processEvents()
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    menu("Try the Sample")
    QApplication.processEvents()
    open_dialog().close()
    assert project.crs().authid() == "EPSG:3857"


def each_run_has_a_group_and_a_run_into_the_same_file_takes_the_old_one_over():
    source = project.addMapLayer(layer(SIX, name="six"))
    for count, target in ((2, "memory:"), (2, "memory:"), (3, "a.gpkg"), (4, "a.gpkg")):
        outputs = {
            name: QgsProcessingOutputLayerDefinition(
                target if target == "memory:" else str(HERE / f"{name}-{target}"), project
            )
            for name in ("OUTPUT_SERVERS", "OUTPUT_REGIONS")
        }
        given = {"INPUT": source, "SERVER_COUNT": count, "EFFORT": 0, **outputs}
        processing.runAndLoadResults("pack:placeservers", given)
    *groups, _ = project.layerTreeRoot().children()
    names = [group.name() for group in groups]
    assert names == ["six: 4 servers", "six: 2 servers (2)", "six: 2 servers"], tree()
    assert [[n.layer().labelsEnabled() for n in g.children()] for g in groups] == [
        [True, False]
    ] * 3
    assert project.count() == 7


def help_opens_the_manual_from_the_dialog_and_the_menu():
    class Browser(QObject):
        @pyqtSlot(QUrl)
        def show(self, url):
            pages.append(Path(url.toLocalFile()).read_text(encoding="utf-8"))

    pages, browser = [], Browser()
    QDesktopServices.setUrlHandler("file", browser, "show")
    menu("Place Servers")
    dialog = open_dialog()
    dialog.buttonBox().button(QDialogButtonBox.StandardButton.Help).click()
    dialog.close()
    menu("Help")
    QDesktopServices.unsetUrlHandler("file")
    assert 'data-start="place-servers"' in pages[0]
    assert '<h1 id="pack-for-qgis">' in pages[1]


def the_sample_model_is_valid():
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "samples" / "service_radii.model3"))
    assert model.validate() == (True, [])


SCENES = (
    the_sample_opens_undistorted_and_its_results_arrive_in_one_group,
    the_menu_opens_a_dialog_that_has_the_shape_of_qgis_4_2,
    a_project_with_layers_keeps_its_crs,
    each_run_has_a_group_and_a_run_into_the_same_file_takes_the_old_one_over,
    help_opens_the_manual_from_the_dialog_and_the_menu,
    the_sample_model_is_valid,
)

if __name__ == "__main__":
    play(SCENES)
