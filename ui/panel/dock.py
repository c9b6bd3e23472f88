"""The dock: its three pages above the list of runs, and what the map shows for each."""

from __future__ import annotations

from contextlib import suppress
from html import escape
from typing import Any

from qgis.core import Qgis, QgsProject, QgsWkbTypes
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QMessageBox, QWidget

from ...core import InputError
from ..qgis_versions import tr
from .actions import RunActions
from .adjust_page import AdjustPage
from .compare_page import ComparePage
from .controller import RunController
from .data_watch import DataWatch
from .layer_group import LayerGroup, blank_scratch_layer
from .overlay import PlanOverlay
from .progress import RunProgress
from .project_runs import adopt_runs, keep_runs, list_runs
from .project_settings import saved_settings
from .run_list import RunList
from .runs import PanelRun
from .toolbox_runs import ToolboxRun
from .try_page import TryPage
from .widgets import MessageArea, Pages, button, question_box, stack

# How long the message bar offers a run from the toolbox. The panel goes on offering it.
OFFER_SECONDS = 20


class PlannerPanel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("PACK planner"), iface.mainWindow())
        self.setObjectName("PackPlanner")
        self.iface, self.overlay = iface, PlanOverlay(iface.mapCanvas())
        controller = self.controller = RunController(self)
        self.try_page, self.compare_page = TryPage(controller), ComparePage(controller)
        self.adjust_page = AdjustPage(controller, self.overlay)
        self.progress = RunProgress(controller, self.overlay)
        self.form, self.tabs, self.status = self.try_page.form, Pages(), MessageArea()
        self.run_table, self.buttons = RunList(), RunActions(controller, iface)
        self.data_watch = DataWatch(controller)
        # The group that the panel last made visible, and the run that the Adjust page last wanted.
        self._shown_group: LayerGroup | None = None
        self._wanted: PanelRun | None = None
        # The input layer that was unticked for the preview of a run under way.
        self._covered_id = ""
        self._offer: Any = None
        self._lay_out()
        project = QgsProject.instance()
        self._links = [
            (controller.changed, self._update),
            (controller.message, self.status.show_text),
            (controller.recalled, self._recall),
            (controller.arrived, self._bring_into_view),
            (controller.left, lambda run: None if controller.runs else _tick(run.input_id, True)),
            (self.progress.previewing, self._preview),
            (self.tabs.currentChanged, self._update),
            (self.visibilityChanged, self._update),
            (self.visibilityChanged, self._offer_active_layer),
            (iface.currentLayerChanged, self._offer_active_layer),
            (self.buttons.toolbox.offered, self._offer_toolbox_run),
            (self.run_table.itemSelectionChanged, self._choose),
            (project.layersWillBeRemoved["QStringList"], self.form.forget),
            (project.writeMapLayer, blank_scratch_layer),
            (project.writeProject, self._keep_runs),
            (project.readProject, self._restore),
            (project.cleared, self._clear),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        self._restore()

    def ask(self, question: str, parameters: dict[str, Any]) -> None:
        """Show the form, with these settings. A layer is given by its id."""
        self.setUserVisible(True)
        self.tabs.setCurrentWidget(self.try_page)
        self.form.restore(parameters, question)

    def shut_down(self) -> None:
        """Before the plugin unloads. A run under way is cancelled."""
        if not self._links:
            return
        self._offer_to_save()
        list_runs(self.controller)
        for signal, slot in self._links:
            signal.disconnect(slot)
        self._links = []
        self._withdraw_offer()
        self.buttons.toolbox.shut_down()
        self.adjust_page.edit(None)
        if self.controller.chosen is not None:
            self.controller.chosen.group.set_visible(True)
        for part in (
            self.data_watch,
            self.controller,
            self.progress,
            self.try_page,
            self.overlay,
            self.form,
        ):
            part.shut_down()

    def _restore(self) -> None:
        self.form.restore(*saved_settings())
        self._update()
        # Layers must not be removed while the project is still being read.
        QTimer.singleShot(0, self._adopt_runs)

    def _adopt_runs(self) -> None:
        if self._links:
            self._alert(adopt_runs(self.controller))

    def _keep_runs(self, document: Any) -> None:
        if (
            self.controller.chosen is not None
            and self._shown_group is not self.controller.chosen.group
        ):
            # What the panel draws in its place is not saved, and would leave an empty map.
            self.controller.chosen.group.tick_in(document)
        faults = keep_runs(self.controller)
        self._alert(faults)
        # QGIS marks the project as saved after this, and `_update` takes that back if need be.
        QTimer.singleShot(0, self.controller.changed.emit)

    def _alert(self, faults: list[str]) -> None:
        """The panel may be closed."""
        if faults:
            self.status.show_text("\n".join(faults))
            self.iface.messageBar().pushCritical("PACK", escape(" ".join(faults)))

    def _offer_to_save(self) -> None:
        """QGIS lets no plugin refuse to be unloaded, so the choice is between saving and losing."""
        choices = QMessageBox.StandardButton
        while names := [f"“{run.name}”" for run in self.controller.runs if run.unsaved]:
            text = tr("PACK is being switched off. Save the project, to keep {}?")
            box = question_box(self, text.format(", ".join(names)), choices.Save | choices.Discard)
            if box.exec() == choices.Discard:
                return
            self.iface.actionSaveProject().trigger()

    def _offer_active_layer(self) -> None:
        if self.isVisible():
            self.form.offer(self.iface.activeLayer())

    def _offer_toolbox_run(self, run: ToolboxRun) -> None:
        def take() -> None:
            bar.popWidget(item)
            self.setUserVisible(True)
            if run in self.buttons.toolbox.runs:
                self.buttons.take_run(run)

        self._withdraw_offer()
        bar = self.iface.messageBar()
        item = self._offer = bar.createMessage(
            "PACK", tr("This plan can be named, edited and kept.")
        )
        item.layout().addWidget(button(tr("Open in the panel"), "", take))
        bar.pushWidget(item, Qgis.MessageLevel.Info, OFFER_SECONDS)
        self.buttons.update_buttons()

    def _withdraw_offer(self) -> None:
        if self._offer is not None and not sip.isdeleted(self._offer):
            self.iface.messageBar().popWidget(self._offer)
        self._offer = None

    def _recall(self, run: PanelRun) -> None:
        # The check of the run's data tells of a layer that is gone.
        with suppress(InputError):
            run.inputs.add_to_project()
        layers = {name: layer.id() for name, layer in run.inputs.in_project().items()}
        self.form.restore({**run.stored.record.parameters, **layers}, run.stored.record.question)

    def _clear(self) -> None:
        self.buttons.toolbox.runs = []
        self._withdraw_offer()
        self.controller.clear()
        self.form.restore({})
        self.status.show_text("")
        self.tabs.setCurrentWidget(self.try_page)

    def _choose(self) -> None:
        row = self.run_table.chosen()
        if row is not None:
            self.controller.choose(self.controller.runs[row])

    def _preview(self) -> None:
        request = self.controller.solving
        self._covered_id = request.input_id if request else ""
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
        self.data_watch.follow()
        # So that QGIS asks before it closes the project.
        if any(each.unsaved for each in controller.runs):
            QgsProject.instance().setDirty(True)
        for each in (self.try_page.run_button, self.try_page.today_button):
            each.setEnabled(controller.solving is None)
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

    def _lay_out(self) -> None:
        for page, title in (
            (self.try_page, tr("Try")),
            (self.adjust_page, tr("Adjust")),
            (self.compare_page, tr("Compare")),
        ):
            self.tabs.addTab(page, title)
        content = QWidget()
        below = (self.progress, self.status, self.data_watch, self.run_table, self.buttons)
        stack(content, ([self.tabs], 1), *(([widget], 0) for widget in below))
        content.setMinimumWidth(70 * self.fontMetrics().averageCharWidth())
        self.setWidget(content)


def _tick(layer_id: str, visible: bool) -> None:
    node = QgsProject.instance().layerTreeRoot().findLayer(layer_id)
    if node is not None:
        node.setItemVisibilityChecked(visible)
