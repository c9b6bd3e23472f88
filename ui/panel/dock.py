"""The dock: its three pages above the list of runs, and what the map shows for each."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsWkbTypes
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QFrame, QScrollArea, QTabWidget, QWidget

from ..qgis_versions import tr
from .actions import RunActions
from .adjust_page import AdjustPage
from .compare_page import ComparePage
from .controller import RunController
from .layer_group import LayerGroup, blank_scratch_layer
from .overlay import PlanOverlay
from .progress import RunProgress
from .project_settings import saved_settings
from .requests import SolveRequest
from .runs import PanelRun
from .tables import RunList
from .try_page import TryPage
from .widgets import note, stack


class PlannerPanel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("PACK planner"), iface.mainWindow())
        self.setObjectName("PackPlanner")
        self.iface, self.controller, self.overlay = (
            iface,
            RunController(self),
            PlanOverlay(iface.mapCanvas()),
        )
        controller = self.controller
        self.try_page, self.compare_page = TryPage(controller), ComparePage(controller)
        self.adjust_page, self.progress = (
            AdjustPage(controller, self.overlay),
            RunProgress(controller, self.overlay),
        )
        self.form, self.tabs, self.status = self.try_page.form, QTabWidget(), note()
        self.run_table, self.buttons = RunList(), RunActions(controller, iface)
        # The group that the panel last made visible, and the run that the Adjust page last wanted.
        self._shown_group: LayerGroup | None = None
        self._wanted: PanelRun | None = None
        # The input layer that was unticked for the preview of a run under way.
        self._covered_id = ""
        self._lay_out()
        project = QgsProject.instance()
        self._links = [
            (controller.changed, self._update),
            (controller.message, self.status.setText),
            (controller.opened, self.form.restore),
            (controller.arrived, self._bring_into_view),
            (controller.left, lambda run: None if controller.runs else _tick(run.input_id, True)),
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
        self.adjust_page.edit(None)
        if self.controller.chosen is not None:
            self.controller.chosen.group.set_visible(True)
        for part in (self.controller, self.progress, self.try_page, self.overlay, self.form):
            part.shut_down()

    def _restore(self) -> None:
        self.form.restore(*saved_settings())
        self._update()
        # Layers must not be removed while the project is still being read.
        QTimer.singleShot(0, self.controller.adopt_project)

    def _clear(self) -> None:
        self.controller.clear()
        self.form.restore({})
        self.status.clear()
        self.tabs.setCurrentWidget(self.try_page)

    def _choose(self) -> None:
        row = self.run_table.chosen()
        if row is not None:
            self.controller.choose(self.controller.runs[row])

    def _preview(self) -> None:
        request = self.controller.solving
        self._covered_id = request.input_id if isinstance(request, SolveRequest) else ""
        _tick(self._covered_id, False)
        self._update()

    def _update(self) -> None:
        controller, run = self.controller, self.controller.chosen
        page = self.tabs.currentWidget() if self.isVisible() else None
        self.progress.follow()
        if controller.solving is None:
            if all(each.input_id != self._covered_id for each in controller.runs):
                _tick(self._covered_id, True)
            self._covered_id = ""
        self.run_table.show_runs(controller.runs, run)
        self.buttons.update_buttons()
        self.try_page.run_button.setEnabled(controller.solving is None)
        wanted = run if page is self.adjust_page else None
        editing = wanted is not None and wanted.editor is not None
        self.adjust_page.edit(wanted if editing and controller.solving is None else None)
        overlaid = editing or self.progress.shown is not None
        if not overlaid:
            self.overlay.clear()
        former, self._wanted = self._wanted, wanted
        if wanted is not former:
            if former in controller.runs:
                controller.refresh(former)
            if wanted is not None:
                controller.attach(wanted)
        self.compare_page.compare(run if page is self.compare_page else None)
        group = self.compare_page.group if self.compare_page.has_map else run.group if run else None
        self._show_only(None if overlaid else group)

    def _show_only(self, shown: LayerGroup | None) -> None:
        """Only when that changes: in between, the layer tree is the user's."""
        groups = [self.compare_page.group, *(run.group for run in self.controller.runs)]
        if shown is not self._shown_group:
            self._shown_group = shown
            for group in groups:
                group.set_visible(group is shown)
        self.form.leave_out([layer for group in groups for layer in group.layers().values()])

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
        names = [
            f"“{run.name}”" for run in self.controller.runs if not run.saved or run.unsaved_edits
        ]
        if names:
            text = tr("The project does not hold these runs, or their last edits: {}. Save… does.")
            self.status.setText(text.format(", ".join(names)))

    def _lay_out(self) -> None:
        for page, title in (
            (self.try_page, tr("Try")),
            (self.adjust_page, tr("Adjust")),
            (self.compare_page, tr("Compare")),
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
