"""A run under way: the bar, the buttons that end it, and the best plan so far on the map."""

from __future__ import annotations

from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QProgressBar, QWidget

from ...core import Interim
from ..link import Scene
from ..qgis_versions import tr
from ..wording import best_so_far
from .controller import RunController
from .display import PlanDisplay
from .overlay import PlanOverlay
from .requests import Request
from .widgets import button
from .worker import Worker

# Milliseconds between two looks at the solver's best plan.
POLL_MS = 300


class RunProgress(QWidget):
    #: The overlay has begun to show the solver's plans.
    previewing = pyqtSignal()

    def __init__(self, controller: RunController, overlay: PlanOverlay) -> None:
        super().__init__()
        self.controller, self.overlay, self.bar = controller, overlay, QProgressBar()
        self.stop_button = button(
            tr("Stop and keep"), tr("End the run with the best plan so far"), controller.stop
        )
        self.cancel_button = button(
            tr("Cancel"), tr("End the run, and discard it"), controller.cancel
        )
        #: The plan of the run under way that the overlay shows.
        self.shown: Interim | None = None
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.bar, self.stop_button, self.cancel_button):
            layout.addWidget(widget)
        self._drawing, self._timer = Worker(self), QTimer(self)
        self._timer.timeout.connect(self._poll)
        controller.runner.progressed.connect(lambda percent: self.bar.setValue(int(percent)))

    def follow(self) -> None:
        """After any change at the controller."""
        self.setVisible(self.controller.runner.busy)
        self.stop_button.setVisible(self.controller.solving is not None)
        if not self.controller.runner.busy:
            self.bar.setValue(0)
        if self.controller.solving is None:
            self.shown = None
            self._timer.stop()
            self._drawing.drop()
        elif not self._timer.isActive():
            self._timer.start(POLL_MS)

    def shut_down(self) -> None:
        self._timer.stop()
        self._drawing.stop()

    def _poll(self) -> None:
        request = self.controller.solving
        if request is None or self._drawing.busy:
            return
        scene, interim = request.scene, request.interim
        if scene is not None and interim is not None and interim is not self.shown:
            if interim.problem.costs.shape[1] != len(scene.sites):
                # Servers that stand anywhere are at places that the scene does not have yet.
                self.controller.message.emit(best_so_far(interim))
                return
            self._drawing.start(
                lambda: request.display(interim, scene),
                lambda display: self._show(request, scene, interim, display),
            )

    def _show(self, request: Request, scene: Scene, interim: Interim, display: PlanDisplay) -> None:
        first, self.shown = self.shown is None, interim
        self.overlay.show_plan(scene, display)
        if first:
            self.previewing.emit()
        if not request.stop_wanted:
            self.controller.message.emit(best_so_far(interim))
