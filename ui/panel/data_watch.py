"""Notices that the chosen run's data has changed, and offers to update the run."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QFrame, QHBoxLayout

from ..palette import GOLD, INK
from ..qgis_versions import tr
from .controller import RunController
from .runs import PanelRun
from .sources import with_joined
from .widgets import button, note


class DataWatch(QFrame):
    """It looks when a run is chosen, when a layer is edited, and when QGIS gets the focus back."""

    def __init__(self, controller: RunController) -> None:
        super().__init__()
        self.controller = controller
        self.update_button = button(
            tr("Update to today's data"),
            tr("Keep the assignment, names and locks, and work out the loads anew"),
            lambda: controller.update(controller.chosen) if controller.chosen else None,
        )
        layout = QHBoxLayout(self)
        layout.setContentsMargins(6, 3, 3, 3)
        layout.addWidget(note(tr("This run is out of date.")), 1)
        layout.addWidget(self.update_button)
        self.setStyleSheet(f"QFrame {{ background: {GOLD}; color: {INK} }}")
        self._run: PanelRun | None = None
        self._watched: set[QgsVectorLayer] = set()
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._check)
        QApplication.instance().applicationStateChanged.connect(self._check_soon)

    def follow(self) -> None:
        """After any change in the list of runs."""
        run = self.controller.chosen
        self.setVisible(run is not None and bool(run.difference))
        self.update_button.setEnabled(not self.controller.busy)
        if run is not self._run:
            self._run = run
            self._check_soon()
        for layer in with_joined(run.inputs.in_project().values() if run else ()):
            if layer not in self._watched:
                self._watched.add(layer)
                for signal in _signals(layer):
                    signal.connect(self._layer_changed)

    def shut_down(self) -> None:
        self._timer.stop()
        QApplication.instance().applicationStateChanged.disconnect(self._check_soon)
        for layer in self._watched:
            for signal in () if sip.isdeleted(layer) else _signals(layer):
                signal.disconnect(self._layer_changed)

    def _layer_changed(self) -> None:
        """A scratch layer or a database has no file whose date would tell."""
        for run in self.controller.runs:
            run.inputs.checked = None
        self._check_soon()

    def _check_soon(self) -> None:
        self._timer.start(0)

    def _check(self) -> None:
        if self.controller.chosen is not None:
            self.controller.check(self.controller.chosen)


def _signals(layer: QgsVectorLayer) -> tuple[Any, ...]:
    return layer.afterCommitChanges, layer.subsetStringChanged, layer.dataSourceChanged
