"""Runs inside a QGIS window: makes three runs in the panel, and takes the README's picture."""

from __future__ import annotations

import time

from headless import ROOT
from qgis import utils
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QToolBar

from pack_qgis.ui.sample import load_sample


def pause(seconds: float) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        QApplication.processEvents()
        time.sleep(0.01)


def main() -> None:
    iface, project = utils.iface, QgsProject.instance()
    window, panel = iface.mainWindow(), utils.plugins["pack_qgis"].panel
    for toolbar in window.findChildren(QToolBar):
        toolbar.setVisible(toolbar.objectName() in ("mFileToolBar", "mMapNavToolBar"))
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() in ("Layers", panel.objectName()))
    window.resize(1400, 860)
    sample = load_sample(iface)["INPUT"]
    project.layerTreeRoot().findLayer(sample).setItemVisibilityChecked(False)
    pause(0.5)
    for count in (8, 12, 16):
        fields = {"ID_FIELD": "ap_id", "WORKLOAD_FIELD": "workload"}
        panel.form.restore(
            {"INPUT": sample, **fields, "SERVER_COUNT": count, "MIN_LOAD": 400, "MAX_LOAD": 1200}
        )
        pause(0.1)
        panel.run_button.click()
        while panel.runner.busy:
            pause(0.1)
    panel.run_table.selectRow(1)
    panel.server_table.selectRow(8)
    window.resizeDocks([panel], [470], Qt.Orientation.Horizontal)
    iface.messageBar().clearWidgets()
    pause(0.5)
    iface.mapCanvas().zoomToFullExtent()
    pause(2)
    window.grab().save(str(ROOT / "docs" / "images" / "panel.png"))


if __name__ == "__main__":
    main()
