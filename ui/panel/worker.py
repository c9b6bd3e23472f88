"""Work that takes too long for the window's thread, and is no algorithm."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ...core import PackError


class Worker(QObject):
    """Does one job at a time. A job that a newer one has overtaken is dropped, or goes unheard."""

    #: The message of a job's `PackError`.
    failed = pyqtSignal(str)
    _ended = pyqtSignal(object, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._thread = ThreadPoolExecutor(1)
        self._latest: Future[Any] | None = None
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._latest is not None

    def start(self, job: Callable[[], Any], then: Callable[[Any], None]) -> None:
        """`then` gets the job's result, in the window's thread."""
        self.drop()
        self._latest = self._thread.submit(job)
        self._latest.add_done_callback(lambda future: self._ended.emit(future, then))

    def drop(self) -> None:
        latest, self._latest = self._latest, None
        if latest is not None:
            latest.cancel()

    def stop(self) -> None:
        """Returns once no job needs the plugin's code."""
        self.drop()
        self._thread.shutdown()

    def _deliver(self, future: Future[Any], then: Callable[[Any], None]) -> None:
        if future is not self._latest:
            return
        self._latest = None
        try:
            result = future.result()
        except PackError as error:
            self.failed.emit(str(error))
        else:
            then(result)
