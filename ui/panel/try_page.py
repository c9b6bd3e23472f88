"""The Try page: the form, what can be told before a run, and the button that starts one."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsVectorLayer, QgsVectorLayerFeatureSource
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...core.travel import read_travel
from ..qgis_versions import tr
from .controller import RunController
from .form import ParameterForm
from .load_summary import Workloads, load_summary, read_workloads
from .project_settings import save_settings
from .questions import definitions, is_optional
from .requests import Request, SolveRequest, TodayRequest
from .widgets import button, note, stack
from .worker import Worker


class TryPage(QWidget):
    #: The user wants the full dialog, with these parameters and of this algorithm.
    more_options = pyqtSignal(dict, str)

    def __init__(self, controller: RunController) -> None:
        super().__init__()
        self.controller, self.form, self.load_summary = controller, ParameterForm(), note()
        self.run_button = button(
            tr("Run"),
            tr("Solve, and add the plan to the list"),
            lambda: self._start(SolveRequest()),
        )
        self.today_button = button(
            tr("Take today's map"),
            tr("Add today's assignment to the list as it is, to measure it or edit it by hand"),
            lambda: self._start(TodayRequest()),
        )
        self.dialog_button = button(
            tr("Open as dialog…"),
            tr("The algorithm's own dialog, with these settings"),
            lambda: self.more_options.emit(self.form.parameters(), self.form.question()),
        )
        stack(
            self,
            ([self.form], 1),
            ([self.load_summary], 0),
            ([self.run_button, self.today_button, self.dialog_button], 0),
        )
        self._reading = Worker(self)
        self._reading_travel = Worker(self)
        self._travel_path: str | None = None
        self._key: Any = None
        self._workloads: Workloads | None = None
        # Waits for the event loop, so that a burst of changes reads the layer once, and never
        # while the project is being cleared or loaded.
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._update)
        self.form.changed.connect(lambda: self._timer.start(0))
        self._reading.failed.connect(self._show_fault)

    def shut_down(self) -> None:
        self.form.blockSignals(True)
        self._timer.stop()
        self._reading.stop()
        self._reading_travel.stop()

    def showEvent(self, _event: Any) -> None:
        self._key = None
        self._timer.start(0)

    def _start(self, request: Request) -> None:
        form = self.form
        missing = [
            f"“{d.description()}”"
            for d in definitions(form.question())
            if not is_optional(d) and form.fields[d.name()].value() is None
        ]
        if missing:
            self.controller.message.emit(tr("First choose {}.").format(tr(" and ").join(missing)))
        elif form.raster() is not None:
            self.controller.points_from_raster(form.raster(), lambda x: self._start_on(x, request))
        else:
            save_settings(form.parameters(), form.question())
            form.settle()
            layers = form.layers()
            settings = {n: value for n, value in form.parameters().items() if n not in layers}
            self.controller.start(form.question(), settings, layers, request)

    def _start_on(self, points: QgsVectorLayer, request: Request) -> None:
        given = {**self.form.parameters(), "INPUT": points.id(), "WORKLOAD_FIELD": "workload"}
        self.form.restore(given, self.form.question())
        self._start(request)

    def _read_travel_unit(self, path: str | None) -> None:
        def show(unit: str) -> None:
            self.form.travel_unit = unit
            self.form.show_units()

        if path != self._travel_path:
            self._travel_path = path
            show("")
            if path:
                self._reading_travel.start(lambda: read_travel(path).unit, show)

    def _update(self) -> None:
        layer, parameters = self.form.layer(), self.form.parameters()
        self.today_button.setVisible("CURRENT_FIELD" in parameters or "EXISTING" in parameters)
        # A panel that was never opened leaves the project and its layers alone.
        if not self.isVisible():
            return
        self._read_travel_unit(parameters.get("TRAVEL"))
        if layer is None:
            text = tr("Add points, polygons or a raster of counts to the project.")
            if self.form.raster() is not None:
                text = tr(
                    "Run turns the raster's cells into points, with their values as workload."
                )
            self.load_summary.setText(text)
            return
        save_settings(parameters, self.form.question())
        names = (parameters.get("WORKLOAD_FIELD"), parameters.get("CRITICAL_FIELD"))
        state = (layer.subsetString(), layer.featureCount(), layer.undoStack().index())
        if self._key != (layer.id(), state, names):
            self._key, self._workloads = (layer.id(), state, names), None
            source, fields = QgsVectorLayerFeatureSource(layer), layer.fields()
            self._reading.start(lambda: read_workloads(source, fields, *names), self._show)
        elif self._workloads is not None:
            self._show(self._workloads)

    def _show(self, workloads: Workloads) -> None:
        self._workloads = workloads
        self.load_summary.setText(load_summary(workloads, self.form.values()))

    def _show_fault(self, message: str) -> None:
        self.load_summary.setText(tr("A field cannot be used. {}").format(message))
