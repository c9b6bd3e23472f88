"""The buttons for the chosen run as a whole: present it, save it, open another, remove it."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QGridLayout, QMessageBox, QWidget

from ..layout.plan_layout import add_layout
from ..qgis_versions import tr
from .controller import RunController
from .layer_group import LayerGroup, scratch_file
from .project_runs import SUFFIX
from .run_dialog import RunDialog
from .runs import PanelRun
from .widgets import button, question_box, show_dialog


class RunActions(QWidget):
    def __init__(self, controller: RunController, iface: Any) -> None:
        super().__init__()
        self.controller, self.iface = controller, iface
        self.report = self._button("Report", "Open the report in the browser", self._open_report)
        self.print = self._button("Print map", "Make a layout with an atlas", self._make_layout)
        self.workbook = self._button("Workbook…", "Export the plan as XLSX", self._export)
        self.copy = self._button("Command", "Copy the run as a qgis_process command", self._copy)
        self.save = self._button("Save…", "Keep the run in a GeoPackage", self._save)
        self.remove = self._button("Remove", "Take the run off the list and map", self._remove)
        self.open = button(tr("Open…"), tr("Open a run from a GeoPackage"), self._open)
        self._own = (self.report, self.print, self.workbook, self.copy, self.save, self.remove)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        for at, each in enumerate((*self._own[:5], self.open, self.remove)):
            grid.addWidget(each, *divmod(at, 4))

    def update_buttons(self) -> None:
        for each in self._own:
            each.setEnabled(self.controller.chosen is not None and self.controller.solving is None)

    def _button(self, text: str, tip: str, act: Callable[[PanelRun], None]) -> Any:
        return button(
            tr(text),
            tr(tip),
            lambda: act(self.controller.chosen) if self.controller.chosen else None,
        )

    def _open_report(self, run: PanelRun) -> None:
        def show() -> None:
            path = scratch_file("report.html")
            path.write_text(run.stored.report, encoding="utf-8")
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))

        self.controller.refresh(run)
        self.controller.then(show)

    def _make_layout(self, run: PanelRun) -> None:
        def make() -> None:
            if len(run.group.layers()) < len(run.group.state["layers"]):
                run.show_layers(restyle=False)
            ours = {layer for group in LayerGroup.in_project() for layer in group.layers().values()}
            shown = QgsProject.instance().layerTreeRoot().checkedLayers()
            beneath = [
                x for x in shown if x not in ours and x.isSpatial() and x.id() != run.input_id
            ]
            title = run.nouns(tr("Server plan")) if re.match(r"Run \d+\b", run.name) else run.name
            layout = add_layout(
                QgsProject.instance(),
                {**run.group.ticked(), "OUTPUT_SERVERS": run.layer("OUTPUT_SERVERS")},
                title + tr(" (edited)") * run.edited,
                run.results,
                beneath,
            )
            self.iface.openLayoutDesigner(layout).setAtlasPreviewEnabled(True)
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
