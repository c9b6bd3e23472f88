"""A run under way: the bar, the buttons that end it, and the best plan so far on the map."""

from __future__ import annotations

from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QProgressBar, QWidget

from ...core import Interim
from ..link import Scene
from ..qgis_versions import tr
from ..wording import best_so_far
from .background import Background
from .desk import Desk
from .orders import Order
from .picture import Picture
from .sketch import Sketch
from .widgets import button

# Milliseconds between two looks at the solver's best plan.
LOOK = 300


class Progress(QWidget):
    #: The sketch has begun to show the solver's plans.
    previewing = pyqtSignal()

    def __init__(self, desk: Desk, sketch: Sketch) -> None:
        super().__init__()
        self.desk, self.sketch, self.bar = desk, sketch, QProgressBar()
        self.stop_button = button(
            tr("Stop and keep"), tr("End the run with the best plan so far"), desk.stop
        )
        self.cancel_button = button(tr("Cancel"), tr("End the run, and discard it"), desk.cancel)
        #: The plan of the run under way that the sketch shows.
        self.shown: Interim | None = None
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.bar, self.stop_button, self.cancel_button):
            layout.addWidget(widget)
        self._drawing, self._timer = Background(self), QTimer(self)
        self._timer.timeout.connect(self._look)
        desk.runner.progressed.connect(lambda percent: self.bar.setValue(int(percent)))

    def follow(self) -> None:
        """After any change at the desk."""
        self.setVisible(self.desk.runner.busy)
        self.stop_button.setVisible(self.desk.solving is not None)
        if not self.desk.runner.busy:
            self.bar.setValue(0)
        if self.desk.solving is None:
            self.shown = None
            self._timer.stop()
            self._drawing.drop()
        elif not self._timer.isActive():
            self._timer.start(LOOK)

    def shut_down(self) -> None:
        self._timer.stop()
        self._drawing.stop()

    def _look(self) -> None:
        order = self.desk.solving
        if order is None or self._drawing.busy:
            return
        scene, interim = order.scene, order.interim
        if scene is not None and interim is not None and interim is not self.shown:
            self._drawing.start(
                lambda: order.picture(interim, scene),
                lambda picture: self._show(order, scene, interim, picture),
            )

    def _show(self, order: Order, scene: Scene, interim: Interim, picture: Picture) -> None:
        first, self.shown = self.shown is None, interim
        self.sketch.show_plan(scene, picture)
        if first:
            self.previewing.emit()
        if not order.stop_wanted:
            self.desk.said.emit(best_so_far(interim))
