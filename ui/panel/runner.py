"""Runs `pack:placeservers` in a QgsTask, safely apart from the project's layers."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsApplication,
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, QObject, QThread, pyqtSignal

from ..command import command_line, layer_argument
from ..qgis_versions import tr
from ..styles import STYLES
from .runs import PanelRun

ALGORITHM = "pack:placeservers"


class _Feedback(QgsProcessingFeedback):
    """Called in the task's thread; the signal takes the text to the main one."""

    said = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__(False)
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def setProgressText(self, text: str) -> None:
        self.said.emit(text)

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(warning)

    def reportError(self, error: str, _fatal: bool = False) -> None:
        self.errors.append(error)


class Runner(QObject):
    progressed = pyqtSignal(float)
    said = pyqtSignal(str)
    #: The run, or None; and its warnings, or why there is none.
    ended = pyqtSignal(object, str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._task: Any = None
        self._input: Any = None
        self._context: Any = None
        self._feedback: Any = None
        self._parameters: dict[str, Any] = {}
        self._command = ""

    @property
    def busy(self) -> bool:
        return self._task is not None

    def start(self, layer: QgsVectorLayer, parameters: dict[str, Any]) -> None:
        self._parameters = parameters
        outputs = {name: f"{name.partition('_')[2].lower()}.gpkg" for name in STYLES}
        arguments = {**parameters, "INPUT": layer_argument(layer) or "input.gpkg", **outputs}
        self._command = command_line(ALGORITHM, {**arguments, "OUTPUT_REPORT": "report.html"})
        # The task reads a copy, so that the layer may be removed meanwhile.
        loose = layer.isModified() or layer.vectorJoins()
        self._input = layer.materialize(QgsFeatureRequest()) if loose else layer.clone()
        self._context, self._feedback = QgsProcessingContext(), _Feedback()
        self._context.setTransformContext(QgsProject.instance().transformContext())
        self._feedback.progressChanged.connect(self.progressed)
        self._feedback.said.connect(self.said)
        temporary = dict.fromkeys([*STYLES, "OUTPUT_REPORT"], QgsProcessing.TEMPORARY_OUTPUT)
        self._task = QgsProcessingAlgRunnerTask(
            QgsApplication.processingRegistry().algorithmById(ALGORITHM),
            {**parameters, "INPUT": self._input, **temporary},
            self._context,
            self._feedback,
        )
        self._task.executed.connect(self._finish)
        QgsApplication.taskManager().addTask(self._task)

    def cancel(self) -> None:
        if self.busy:
            self._task.cancel()

    def stop(self) -> None:
        """Cancel, and return once the task no longer needs its context or the plugin's code."""
        self.cancel()
        while self.busy:
            QThread.msleep(10)
            QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)

    def _finish(self, succeeded: bool, results: dict[str, Any]) -> None:
        self._task, self._input, feedback = None, None, self._feedback
        if feedback.isCanceled():
            self.ended.emit(None, tr("Cancelled."))
        elif not succeeded or not results:
            self.ended.emit(None, " ".join(feedback.errors[:1]))
        else:
            layers = {name: self._context.takeResultLayer(results[name]) for name in STYLES}
            self.ended.emit(
                PanelRun(self._parameters, results, self._command, layers),
                " ".join(feedback.warnings),
            )
