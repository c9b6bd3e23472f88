"""A run as a print layout, and as a PDF."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsFeedback, QgsPrintLayout, QgsProject, QgsSettings
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QProgressDialog,
    QWidget,
)

from ...core import PackError
from ..disk import plain_reason
from ..layout.export import export_pdf
from ..layout.plan_layout import add_layout
from ..qgis_versions import tr
from .controller import free_name
from .layer_group import LayerGroup, scratch_file
from .project_runs import file_stem
from .runs import PanelRun

# With more servers than these, a PDF has only the overview.
MOST_PAGES = 100
AUTHOR, LOGO = "pack/print_author", "pack/print_logo"


class SignatureDialog(QDialog):
    """The author and the logo of all prints. Either may be empty."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Author and logo"))
        self.author, self.logo = QLineEdit(QgsSettings().value(AUTHOR, "")), QgsFileWidget()
        self.logo.setFilter(tr("Pictures (*.png *.jpg *.jpeg *.svg)"))
        self.logo.setFilePath(QgsSettings().value(LOGO, ""))
        kinds = QDialogButtonBox.StandardButton
        buttons, layout = QDialogButtonBox(kinds.Ok | kinds.Cancel), QFormLayout(self)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout.addRow(tr("Author"), self.author)
        layout.addRow(tr("Logo"), self.logo)
        layout.addRow(buttons)
        self.resize(480, self.sizeHint().height())

    def accept(self) -> None:
        QgsSettings().setValue(AUTHOR, self.author.text().strip())
        QgsSettings().setValue(LOGO, self.logo.filePath())
        super().accept()


def layout_of(run: PanelRun) -> QgsPrintLayout:
    """Added to the project: the run's ticked layers, above the project's other visible ones."""
    if len(run.group.layers()) < len(run.group.state["layers"]):
        run.show_layers(restyle=False)
    ours = {layer for group in LayerGroup.in_project() for layer in group.layers().values()}
    shown = QgsProject.instance().layerTreeRoot().checkedLayers()
    beneath = [x for x in shown if x not in ours and x.isSpatial() and x.id() != run.input_id]
    layers = {**run.group.ticked(), "OUTPUT_SERVERS": run.layer("OUTPUT_SERVERS")}
    author, logo = (str(QgsSettings().value(key, "")) for key in (AUTHOR, LOGO))
    return add_layout(
        QgsProject.instance(), layers, _title(run), run.results, beneath, author=author, logo=logo
    )


def print_pdf(run: PanelRun, parent: QWidget) -> Path:
    """Into a new file beside the project or, until that is saved, in the temporary folder."""
    project, layout = QgsProject.instance(), layout_of(run)
    folder = Path(project.homePath() or scratch_file("plan.pdf").parent)
    taken = {file.stem.lower() for file in folder.glob("*.[pP][dD][fF]")}
    path = folder / f"{free_name(file_stem(layout.name()), taken, str.lower)}.pdf"
    feedback, dialog = QgsFeedback(), QProgressDialog(tr("Printing…"), tr("Cancel"), 0, 100, parent)
    dialog.setWindowModality(Qt.WindowModality.WindowModal)
    dialog.canceled.connect(feedback.cancel)
    feedback.progressChanged.connect(lambda percent: dialog.setValue(min(int(percent), 99)))
    try:
        pages = len(run.stored.record.outcome.assignment.places)
        export_pdf(layout, path, feedback, atlas=pages <= MOST_PAGES)
    except (PackError, OSError) as error:
        path.unlink(missing_ok=True)
        raise PackError(tr("{} was not written: {}.").format(path, plain_reason(error))) from None
    finally:
        dialog.reset()
        dialog.deleteLater()
        project.layoutManager().removeLayout(layout)
    return path


def _title(run: PanelRun) -> str:
    """The layout has its own for a run that only has a number."""
    return "" if re.match(r"Run \d+\b", run.name) else run.name
