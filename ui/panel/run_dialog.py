"""The dialogs that ask where to save a run, and which one to open."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import QgsProject, QgsSettings
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QWidget,
)

from ...core import PackError
from ..qgis_versions import tr
from .store import run_names
from .widgets import note

LAST_FILE = "pack/last_runs_file"


class RunDialog(QDialog):
    """A GeoPackage, and the name of a run in it."""

    def __init__(self, parent: QWidget, saving: bool, path: Path | None, name: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Save the run") if saving else tr("Open a saved run"))
        self._saving, self._names, self._fault = saving, [name], ""
        self.file, self.names, self.remark = QgsFileWidget(), QComboBox(), note()
        self.file.setFilter(tr("GeoPackage (*.gpkg)"))
        modes, kinds = QgsFileWidget.StorageMode, QDialogButtonBox.StandardButton
        self.file.setStorageMode(modes.SaveFile if saving else modes.GetFile)
        self.file.setConfirmOverwrite(False)
        self.names.setEditable(saving)
        self.buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self.ok = self.buttons.button(kinds.Ok)
        self.remark.setMinimumHeight(3 * self.fontMetrics().lineSpacing())
        layout = QFormLayout(self)
        layout.addRow(tr("GeoPackage"), self.file)
        layout.addRow(tr("Name"), self.names)
        layout.addRow(self.remark)
        layout.addRow(self.buttons)
        self.resize(560, self.sizeHint().height())
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.names.setEditText(name)
        self.file.setFilePath(str(path or _usual_file(saving) or ""))
        self.file.fileChanged.connect(self._read)
        self.names.currentTextChanged.connect(self._explain)
        self._read()
        self.names.setFocus()
        if saving:
            self.names.setCompleter(None)
            self.names.lineEdit().selectAll()

    def place(self) -> tuple[Path, str]:
        path = Path(self.file.filePath()).expanduser()
        if self._saving and path.name and path.suffix.lower() != ".gpkg":
            path = path.with_name(f"{path.name}.gpkg")
        # Resolving would turn a mapped drive into a network path.
        return Path(os.path.abspath(path)), str(self.names.currentText()).strip()

    def accept(self) -> None:
        QgsSettings().setValue(LAST_FILE, str(self.place()[0]))
        super().accept()

    def _read(self) -> None:
        (path, name), self._names, self._fault = self.place(), [], ""
        try:
            if path.is_file() and path.stat().st_size:
                self._names = run_names(path)
        except PackError as error:
            self._fault = str(error)
        self.names.clear()
        self.names.addItems(self._names[::-1])
        self.names.setEditText(name)
        self._explain()

    def _explain(self) -> None:
        path, name = self.place()
        replaces = self._saving and name in self._names
        fault, remark = self._fault, ""
        if not self.file.filePath():
            fault = tr("Choose a file.")
        elif not self._saving:
            missing = tr("This file holds no saved run.") if path.is_file() else tr("No such file.")
            fault = fault or missing * (not self._names)
        elif not path.parent.is_dir():
            fault = tr("This folder does not exist.")
        elif replaces:
            remark = tr("This replaces the saved run of that name.")
        elif path.exists():
            remark = tr("The run is added to the file. What is there stays.")
        self.remark.setText(fault or remark)
        self.ok.setText(tr("Replace") if replaces else tr("Save") if self._saving else tr("Open"))
        self.ok.setEnabled(bool(name) and not fault)


def _usual_file(saving: bool) -> Path | None:
    last = Path(QgsSettings().value(LAST_FILE, "") or "")
    if last.is_file():
        return last
    return Path(QgsProject.instance().homePath() or Path.home(), "runs.gpkg") if saving else None
