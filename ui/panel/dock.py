"""The dock: connects the form, the runner, the tables and the project."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt, QTimer, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QApplication,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ...core import InputError
from ..qgis_versions import tr
from .form import Form
from .memory import save_settings, saved_settings
from .outlook import Workloads, outlook, read_workloads
from .runner import Runner
from .runs import PanelRun
from .tables import run_cells, run_table, server_cells, server_table


class PlannerPanel(QgsDockWidget):
    #: The user wants the full dialog, with these parameters.
    more_options = pyqtSignal(dict)

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("PACK planner"), iface.mainWindow())
        self.setObjectName("PackPlanner")
        self.form, self.runner = Form(), Runner(self)
        self.runs: list[PanelRun] = []
        self.run_table, self.server_table = run_table(), server_table()
        self.progress, self.status = QProgressBar(), QLabel()
        self.run_button = _button(tr("Run"), self._run_or_cancel)
        self.dialog_button = _button(
            tr("More options…"), lambda: self.more_options.emit(self.form.parameters())
        )
        self.copy_button = _button(tr("Copy as command"), self._copy)
        self.report_button = _button(tr("Open report"), self._open_report)
        self.remove_button = _button(tr("Remove"), self._remove)
        self._started = 0
        self._workloads: tuple[Any, Workloads] | None = None
        # Waits for the event loop, so that a burst of changes reads the layer once, and never
        # while the project is being cleared or loaded.
        self._refresh = QTimer(self)
        self._refresh.setSingleShot(True)
        self._lay_out()
        self._restore()
        project = QgsProject.instance()
        self._links = [
            (self._refresh.timeout, self._update),
            (self.form.changed, self._schedule),
            (self.visibilityChanged, self._forget_workloads),
            (self.runner.progressed, self._show_progress),
            (self.runner.said, self.status.setText),
            (self.runner.ended, self._add_run),
            (self.run_table.itemSelectionChanged, self._show_run),
            (self.server_table.itemSelectionChanged, self._show_server),
            (project.readProject, self._restore),
            (project.cleared, self._clear),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        self._show_run()

    def shut_down(self) -> None:
        """Before the plugin unloads. A run under way is cancelled."""
        for signal, slot in self._links:
            signal.disconnect(slot)
        self._links = []
        self.runner.stop()

    def chosen_run(self) -> PanelRun | None:
        row = self.run_table.chosen()
        return self.runs[row] if row is not None and row < len(self.runs) else None

    def _schedule(self) -> None:
        self._refresh.start(0)

    def _forget_workloads(self) -> None:
        self._workloads = None
        self._schedule()

    def _update(self) -> None:
        layer, parameters = self.form.layer(), self.form.parameters()
        self.run_button.setEnabled(layer is not None or self.runner.busy)
        # A panel that was never opened leaves the project and its layers alone.
        if not self.isVisible():
            return
        if layer is None:
            self.form.outlook.setText(tr("Add a point layer to the project."))
            return
        save_settings(parameters)
        fields = (parameters.get("WORKLOAD_FIELD"), parameters.get("CRITICAL_FIELD"))
        key = (
            layer.id(),
            layer.subsetString(),
            layer.featureCount(),
            layer.undoStack().index(),
            fields,
        )
        try:
            if self._workloads is None or self._workloads[0] != key:
                self._workloads = key, read_workloads(layer, *fields)
            self.form.outlook.setText(outlook(self._workloads[1], parameters))
        except InputError as error:
            self.form.outlook.setText(tr("A field cannot be used. {}").format(error))

    def _restore(self) -> None:
        self.form.restore(saved_settings())

    def _clear(self) -> None:
        self.runner.cancel()
        self.runs = []
        self.run_table.setRowCount(0)
        self.form.restore({})

    def _run_or_cancel(self) -> None:
        layer = self.form.layer()
        if self.runner.busy:
            self.runner.cancel()
        elif layer is not None:
            self._update()
            self.run_button.setText(tr("Cancel"))
            self.status.setText(tr("Solving…"))
            self.progress.setValue(0)
            self.progress.show()
            self.runner.start(layer, self.form.parameters())

    def _show_progress(self, percent: float) -> None:
        self.progress.setValue(int(percent))

    def _add_run(self, run: PanelRun | None, message: str) -> None:
        self.run_button.setText(tr("Run"))
        self.progress.hide()
        self.status.setText(message)
        self._schedule()
        if run is None:
            return
        self._started += 1
        self.runs.append(run)
        # Results are no input: the list of layers would soon be mostly theirs.
        run.add_to_project(
            tr("PACK run {}: {} servers").format(self._started, run.parameters["SERVER_COUNT"])
        )
        self.form.layers.setExceptedLayerList(
            [layer for each in self.runs for layer in each.layers()]
        )
        self.run_table.add_rows([run_cells(self._started, run)])
        self.run_table.selectRow(len(self.runs) - 1)

    def _show_run(self) -> None:
        chosen = self.chosen_run()
        for button in (self.copy_button, self.report_button, self.remove_button):
            button.setEnabled(chosen is not None)
        self.server_table.setRowCount(0)
        if chosen is not None:
            for run in self.runs:
                run.set_visible(run is chosen)
            chosen.highlight(None)
            self.server_table.add_rows(server_cells(chosen))

    def _show_server(self) -> None:
        run, row = self.chosen_run(), self.server_table.chosen()
        if run is not None:
            run.highlight(None if row is None or row >= len(run.servers) else run.servers[row][0])

    def _copy(self) -> None:
        run = self.chosen_run()
        if run is not None:
            QApplication.clipboard().setText(run.command)
            unsaved = tr(" Save the temporary layer as input.gpkg first.") * (
                "INPUT=input.gpkg" in run.command
            )
            self.status.setText(tr("The command is on the clipboard.") + unsaved)

    def _open_report(self) -> None:
        run = self.chosen_run()
        if run is not None:
            QDesktopServices.openUrl(QUrl.fromLocalFile(run.results["OUTPUT_REPORT"]))

    def _remove(self) -> None:
        row = self.run_table.chosen()
        if row is not None:
            self.run_table.clearSelection()
            self.runs.pop(row).remove()
            self.run_table.removeRow(row)
            self.run_table.selectRow(len(self.runs) - 1)

    def _lay_out(self) -> None:
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        self.progress.hide()
        content, scroll = QWidget(), QScrollArea()
        layout = QVBoxLayout(content)
        for row, stretch in (
            ([self.form], 0),
            ([self.run_button, self.dialog_button], 0),
            ([self.progress], 0),
            ([self.status], 0),
            ([self.run_table], 2),
            ([self.report_button, self.copy_button, self.remove_button], 0),
            ([self.server_table], 3),
        ):
            line = QHBoxLayout()
            for widget in row:
                line.addWidget(widget)
            layout.addLayout(line, stretch)
        scroll.setWidget(content)
        scroll.setWidgetResizable(True)
        scroll.setMinimumWidth(content.minimumSizeHint().width() + 20)
        self.setWidget(scroll)


def _button(text: str, slot: Callable[[], Any]) -> QPushButton:
    button = QPushButton(text)
    button.clicked.connect(lambda _checked=False: slot())
    return button
