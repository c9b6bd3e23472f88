"""Runs an algorithm by its id in a QgsTask."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsApplication, QgsProcessingContext, QgsProject, QgsProperty
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, QObject, QThread, pyqtSignal

from ..link import Link, LinkedFeedback
from ..qgis_versions import quiet_task, tr, without_null
from .record import EXPRESSION
from .travel_cache import travel_file

#: Gets the algorithm's results and its warnings.
OnSuccess = Callable[[dict[str, Any], list[str]], None]


class _Feedback(LinkedFeedback):
    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(warning)

    def reportError(self, error: str, _fatal: bool = False) -> None:
        self.errors.append(error)


def run_now(question: str, parameters: dict[str, Any], link: Link) -> dict[str, Any] | None:
    """In this thread, for a caller that cannot wait for a task. None if the algorithm fails."""
    context, feedback = _context(), _Feedback(link)
    results, succeeded = _algorithm(question).run(_prepared(parameters, link), context, feedback)
    context.temporaryLayerStore().removeAllMapLayers()
    return _plain(results) if succeeded else None


def _prepared(parameters: dict[str, Any], link: Link) -> dict[str, Any]:
    link.travel_file = travel_file(parameters)
    return {
        name: QgsProperty.fromExpression(str(v.get(EXPRESSION))) if isinstance(v, dict) else v
        for name, v in parameters.items()
    }


def _algorithm(name: str) -> Any:
    return QgsApplication.processingRegistry().algorithmById(name)


def _context() -> QgsProcessingContext:
    context = QgsProcessingContext()
    context.setTransformContext(QgsProject.instance().transformContext())
    return context


def _plain(results: dict[str, Any]) -> dict[str, Any]:
    return dict(zip(results, without_null(list(results.values()))))


class AlgorithmRunner(QObject):
    progressed = pyqtSignal(float)
    #: Why a run has no result.
    failed = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._task: Any = None
        # The task only borrows these.
        self._borrowed: Any = None

    @property
    def busy(self) -> bool:
        return self._task is not None

    def start(self, question: str, parameters: dict[str, Any], link: Link, then: OnSuccess) -> None:
        context, feedback = _context(), _Feedback(link)
        parameters = _prepared(parameters, link)
        feedback.progressChanged.connect(self.progressed)
        self._borrowed = (feedback, then, context, parameters)
        self._task = quiet_task(_algorithm(question), parameters, context, feedback)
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
        self._task, (feedback, then, context, _) = None, self._borrowed
        # A network's costs go on reporting to it while the plan is edited.
        feedback.progressChanged.disconnect(self.progressed)
        context.temporaryLayerStore().removeAllMapLayers()
        if feedback.isCanceled():
            self.failed.emit(tr("Cancelled."))
        elif not succeeded or not results:
            self.failed.emit(" ".join(feedback.errors[:1]))
        else:
            then(_plain(results), feedback.warnings)
