"""The buttons for the chosen run as a whole: present it, save it, open another, remove it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QApplication,
    QFileDialog,
    QGridLayout,
    QMenu,
    QMessageBox,
    QPushButton,
    QWidget,
)

from ..grouping import RUN_PROPERTY
from ..qgis_versions import tr
from .controller import RunController
from .layer_group import scratch_file
from .printing import SignatureDialog, layout_of, print_pdf
from .project_runs import SUFFIX
from .run_dialog import RunDialog
from .runs import PanelRun
from .toolbox_runs import ToolboxRun, ToolboxRuns
from .widgets import button, question_box, show_dialog


class RunActions(QWidget):
    def __init__(self, controller: RunController, iface: Any) -> None:
        super().__init__()
        self.controller, self.iface, self.toolbox = controller, iface, ToolboxRuns(self)
        self.report = self._button("Report", "Open the report in the browser", self._open_report)
        self.pdf = self._button("PDF", "Print the plan, with a page for each server", self._print)
        self.workbook = self._button("Workbook…", "Export the plan as XLSX", self._export)
        self.save = self._button("Save…", "Keep the run in a GeoPackage", self._save)
        self.remove = self._button("Remove", "Take the run off the list and map", self._remove)
        self.open = button(tr("Open…"), tr("Open a run from a GeoPackage"), self._open)
        self.more, self.take = QPushButton(tr("More")), QPushButton(tr("From toolbox"))
        self.take.setToolTip(tr("Add one of the toolbox's last runs to the list"))
        for each in (self.more, self.take):
            each.setMenu(QMenu(each))
        self.take.menu().aboutToShow.connect(self._list_toolbox_runs)
        self.sign = self._entry("Author and logo…", lambda _: show_dialog(SignatureDialog(self)))
        self.edit_layout = self._entry("Edit the print layout", self._make_layout)
        self.copy = self._entry("Copy as a qgis_process command", self._copy)
        self._own = (self.report, self.pdf, self.workbook, self.more, self.save, self.remove)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        for at, each in enumerate((*self._own[:5], self.open, self.take, self.remove)):
            grid.addWidget(each, *divmod(at, 4))

    def update_buttons(self) -> None:
        for each in self._own:
            each.setEnabled(self.controller.chosen is not None and self.controller.solving is None)
        self.take.setEnabled(bool(self.toolbox.runs))

    def take_run(self, run: ToolboxRun) -> None:
        """Its layers from the toolbox are unticked, since the panel draws its own."""
        self.toolbox.runs = [each for each in self.toolbox.runs if each is not run]
        if any(sip.isdeleted(layer) for layer in run.layers.values()):
            self.controller.message.emit(tr("A layer of that run has been removed."))
            return
        for group in QgsProject.instance().layerTreeRoot().findGroups(True):
            if group.customProperty(RUN_PROPERTY) and group.name().startswith(run.group_title):
                group.setItemVisibilityChecked(False)
        self.controller.start(run.question, run.parameters, run.layers, run.request)

    def _list_toolbox_runs(self) -> None:
        self.take.menu().clear()
        for run in self.toolbox.runs:
            entry = self.take.menu().addAction(run.title.replace("&", "&&"))
            entry.triggered.connect(lambda _checked=False, run=run: self.take_run(run))

    def _entry(self, text: str, act: Callable[[PanelRun], None]) -> Any:
        entry = self.more.menu().addAction(tr(text))
        entry.triggered.connect(lambda _checked=False: self._on_chosen(act))
        return entry

    def _on_chosen(self, act: Callable[[PanelRun], None]) -> None:
        if self.controller.chosen is not None:
            act(self.controller.chosen)

    def _button(self, text: str, tip: str, act: Callable[[PanelRun], None]) -> Any:
        return button(tr(text), tr(tip), lambda: self._on_chosen(act))

    def _open_report(self, run: PanelRun) -> None:
        def show() -> None:
            path = scratch_file("report.html")
            path.write_text(run.stored.report, encoding="utf-8")
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))

        self.controller.refresh(run)
        self.controller.then(show)

    def _print(self, run: PanelRun) -> None:
        def show() -> None:
            path = print_pdf(run, self)
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))
            self.controller.message.emit(tr("The PDF is at {}.").format(path))

        self.controller.refresh(run)
        self.controller.then(show)

    def _make_layout(self, run: PanelRun) -> None:
        def make() -> None:
            self.iface.openLayoutDesigner(layout_of(run)).setAtlasPreviewEnabled(True)
            text = tr("In the layout, Atlas → Export Atlas as PDF adds a page for each server.")
            self.controller.message.emit(run.nouns(text))

        self.controller.refresh(run)
        self.controller.then(make)

    def _export(self, run: PanelRun) -> None:
        usual = Path(QgsProject.instance().homePath() or Path.home(), "plan.xlsx")
        dialog = QFileDialog(self, tr("Export the workbook"), str(usual), tr("Workbook (*.xlsx)"))
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("xlsx")
        dialog.accepted.connect(
            lambda: self.controller.export_workbook(run, dialog.selectedFiles()[0])
        )
        show_dialog(dialog)

    def _copy(self, run: PanelRun) -> None:
        def copy() -> None:
            command = run.command()
            QApplication.clipboard().setText(command)
            remarks = [
                tr("Save the temporary layer “{}” as {}.gpkg first.").format(x.name(), name.lower())
                for name, x in run.inputs.found().items()
                if f"{name}={name.lower()}.gpkg" in command
            ]
            remarks += [tr("It solves anew, without your edits.")] * run.edited
            self.controller.message.emit(
                " ".join([tr("The command is on the clipboard."), *remarks])
            )

        self.controller.then(copy)

    def _save(self, run: PanelRun) -> None:
        own_file = run.saved and not run.saved[0].name.endswith(SUFFIX)
        dialog = RunDialog(self, True, run.saved[0] if run.saved and own_file else None, run.name)
        dialog.accepted.connect(lambda: self.controller.save(run, *dialog.place()))
        show_dialog(dialog)

    def _open(self) -> None:
        dialog = RunDialog(self, False, None)
        dialog.accepted.connect(lambda: self.controller.open(*dialog.place()))
        show_dialog(dialog)

    def _remove(self, run: PanelRun) -> None:
        if not run.unsaved:
            self.controller.remove(run)
            return
        text = (
            tr("The last edits of “{}” are not saved.") if run.saved else tr("“{}” is not saved.")
        )
        choices = QMessageBox.StandardButton
        box = question_box(self, text.format(run.name), choices.Discard | choices.Cancel)
        box.button(choices.Discard).clicked.connect(lambda: self.controller.remove(run))
        show_dialog(box)
