"""The panel's work that takes time: one job runs at once, and the others wait their turn."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core import PackError
from ..link import Link
from .requests import Request
from .runner import AlgorithmRunner, OnSuccess
from .worker import Worker

Step = Callable[[], None]


class JobQueue(QObject):
    """A step runs in the window's thread, and may start one job. A failure drops all that wait."""

    #: The runs, the choice among them, a plan or the work under way has changed.
    changed = pyqtSignal()
    message = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.runner, self.files = AlgorithmRunner(self), Worker(self)
        #: That of the solver's run under way, which may be stopped.
        self.solving: Request | None = None
        self._waiting: list[Step] = []
        self._on_failure: Callable[[str], None] | None = None
        self.runner.failed.connect(self._fail)
        self.files.failed.connect(self._fail)

    @property
    def busy(self) -> bool:
        return self.runner.busy or self.files.busy

    def then(self, step: Step) -> None:
        """Take this step once all before it have succeeded."""
        self._waiting.append(step)
        self._proceed()

    def next(self, step: Step) -> None:
        """For a step: take this one before all that wait."""
        self._waiting.insert(0, step)

    def work(self, message: str, job: Callable[[], Any], done: Callable[[Any], None]) -> None:
        """For a step: do a job in another thread."""
        self.message.emit(message)
        self.files.start(job, lambda result: self._finish(lambda: done(result)))

    def run_algorithm(
        self,
        question: str,
        parameters: dict[str, Any],
        request: Link,
        done: OnSuccess,
        failed: Callable[[str], None] | None = None,
    ) -> None:
        """For a step. With `failed`, which gets the reason, the waiting steps outlive a failure."""
        self.runner.start(
            question, parameters, request, lambda *outcome: self._finish(lambda: done(*outcome))
        )
        self._on_failure = failed

    def cancel(self) -> None:
        self._waiting, self._on_failure = [], None
        self.runner.cancel()

    def shut_down(self) -> None:
        self.cancel()
        self.runner.stop()
        self.files.stop()

    def _finish(self, step: Step) -> None:
        self.solving = self._on_failure = None
        self.next(step)
        self._proceed()

    def _proceed(self) -> None:
        while self._waiting and not self.busy:
            try:
                self._waiting.pop(0)()
            except PackError as error:
                self._fail(str(error))
        self.changed.emit()

    def _fail(self, message: str) -> None:
        if (failed := self._on_failure) is not None:
            self._finish(lambda: failed(message))
            return
        self.solving, self._waiting = None, []
        self.message.emit(message)
        self.changed.emit()
