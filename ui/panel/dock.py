"""The dock: its three pages above the list of runs, and what the map shows for each."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsWkbTypes
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QFrame, QScrollArea, QTabWidget, QWidget

from ..qgis_versions import tr
from .actions import RunActions
from .adjusting import AdjustPage
from .comparing import ComparePage
from .desk import Desk
from .memory import saved_settings
from .orders import FirstRun
from .progress import Progress
from .runs import PanelRun
from .shelf import Shelf, blank_scratch_layer
from .sketch import Sketch
from .tables import RunTable
from .trying import TryPage
from .widgets import note, stack


class PlannerPanel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("PACK planner"), iface.mainWindow())
        self.setObjectName("PackPlanner")
        self.iface, self.desk, self.sketch = iface, Desk(self), Sketch(iface.mapCanvas())
        desk = self.desk
        self.trying, self.comparing = TryPage(desk), ComparePage(desk)
        self.adjusting, self.progress = AdjustPage(desk, self.sketch), Progress(desk, self.sketch)
        self.form, self.tabs, self.status = self.trying.form, QTabWidget(), note()
        self.run_table, self.buttons = RunTable(), RunActions(desk, iface)
        # The shelf that the panel last made visible, and the run that the Adjust page last wanted.
        self._shelf: Shelf | None = None
        self._wanted: PanelRun | None = None
        # The input layer that was unticked for the preview of a run under way.
        self._covered_id = ""
        self._lay_out()
        project = QgsProject.instance()
        self._links = [
            (desk.changed, self._update),
            (desk.said, self.status.setText),
            (desk.opened, self.form.restore),
            (desk.arrived, self._bring_into_view),
            (desk.left, lambda run: None if desk.runs else _tick(run.input_id, True)),
            (self.progress.previewing, self._preview),
            (self.tabs.currentChanged, self._update),
            (self.visibilityChanged, self._update),
            (self.run_table.itemSelectionChanged, self._choose),
            (project.layersWillBeRemoved["QStringList"], self.form.forget),
            (project.writeMapLayer, blank_scratch_layer),
            (project.projectSaved, self._warn_of_unsaved),
            (project.readProject, self._restore),
            (project.cleared, self._clear),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        self._restore()

    def shut_down(self) -> None:
        """Before the plugin unloads. A run under way is cancelled."""
        if not self._links:
            return
        for signal, slot in self._links:
            signal.disconnect(slot)
        self._links = []
        self.adjusting.edit(None)
        if self.desk.chosen is not None:
            self.desk.chosen.shelf.set_visible(True)
        for part in (self.desk, self.progress, self.trying, self.sketch, self.form):
            part.shut_down()

    def _restore(self) -> None:
        self.form.restore(*saved_settings())
        self._update()
        # Layers must not be removed while the project is still being read.
        QTimer.singleShot(0, self.desk.adopt_project)

    def _clear(self) -> None:
        self.desk.clear()
        self.form.restore({})
        self.status.clear()
        self.tabs.setCurrentWidget(self.trying)

    def _choose(self) -> None:
        row = self.run_table.chosen()
        if row is not None:
            self.desk.choose(self.desk.runs[row])

    def _preview(self) -> None:
        order = self.desk.solving
        self._covered_id = order.input_id if isinstance(order, FirstRun) else ""
        _tick(self._covered_id, False)
        self._update()

    def _update(self) -> None:
        desk, run = self.desk, self.desk.chosen
        page = self.tabs.currentWidget() if self.isVisible() else None
        self.progress.follow()
        if desk.solving is None:
            if all(each.input_id != self._covered_id for each in desk.runs):
                _tick(self._covered_id, True)
            self._covered_id = ""
        self.run_table.show_runs(desk.runs, run)
        self.buttons.update_buttons()
        self.trying.run_button.setEnabled(desk.solving is None)
        wanted = run if page is self.adjusting else None
        editing = wanted is not None and wanted.editor is not None
        self.adjusting.edit(wanted if editing and desk.solving is None else None)
        sketching = editing or self.progress.shown is not None
        if not sketching:
            self.sketch.clear()
        former, self._wanted = self._wanted, wanted
        if wanted is not former:
            if former in desk.runs:
                desk.refresh(former)
            if wanted is not None:
                desk.attach(wanted)
        self.comparing.compare(run if page is self.comparing else None)
        shelf = self.comparing.shelf if self.comparing.has_map else run.shelf if run else None
        self._show_only(None if sketching else shelf)

    def _show_only(self, shown: Shelf | None) -> None:
        """Only when that changes: in between, the layer tree is the user's."""
        shelves = [self.comparing.shelf, *(run.shelf for run in self.desk.runs)]
        if shown is not self._shelf:
            self._shelf = shown
            for shelf in shelves:
                shelf.set_visible(shelf is shown)
        self.form.leave_out([layer for shelf in shelves for layer in shelf.layers().values()])

    def _bring_into_view(self, run: PanelRun) -> None:
        canvas, layer = self.iface.mapCanvas(), run.layer("OUTPUT_POINTS")
        if layer is None:
            return
        # The plan shows the same features, and its colours are not to mix with theirs.
        _tick(run.input_id, False)
        lines = run.layer("OUTPUT_LINES")
        has_areas = layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry
        if (
            lines is not None
            and has_areas
            and run.stored.record.question == "pack:buildterritories"
        ):
            _tick(lines.id(), False)
        # A project without a CRS takes that of its first layer here.
        self.iface.layerTreeCanvasBridge().setCanvasLayers()
        extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        if not canvas.extent().intersects(extent):
            extent.scale(1.1)
            canvas.setExtent(extent)
            canvas.refresh()

    def _warn_of_unsaved(self) -> None:
        names = [f"“{run.name}”" for run in self.desk.runs if not run.saved or run.unsaved_edits]
        if names:
            text = tr("The project does not hold these runs, or their last edits: {}. Save… does.")
            self.status.setText(text.format(", ".join(names)))

    def _lay_out(self) -> None:
        for page, title in (
            (self.trying, tr("Try")),
            (self.adjusting, tr("Adjust")),
            (self.comparing, tr("Compare")),
        ):
            self.tabs.addTab(page, title)
        # Of a fixed height, so that a long warning does not move the buttons.
        status, content = QScrollArea(), QWidget()
        status.setWidget(self.status)
        status.setWidgetResizable(True)
        status.setFrameShape(QFrame.Shape.NoFrame)
        status.setFixedHeight(3 * self.fontMetrics().lineSpacing() + 4)
        rows = (
            (self.tabs, 5),
            (self.progress, 0),
            (status, 0),
            (self.run_table, 1),
            (self.buttons, 0),
        )
        stack(content, *(([widget], stretch) for widget, stretch in rows))
        scroll = QScrollArea()
        scroll.setWidget(content)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setMinimumWidth(
            max(content.minimumSizeHint().width() + 20, 70 * self.fontMetrics().averageCharWidth())
        )
        self.setWidget(scroll)


def _tick(layer_id: str, visible: bool) -> None:
    node = QgsProject.instance().layerTreeRoot().findLayer(layer_id)
    if node is not None:
        node.setItemVisibilityChecked(visible)
