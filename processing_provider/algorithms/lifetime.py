"""Lets the plugin unload while its algorithms are in use.

Dialogs, tasks and models hold their own copies of an algorithm, and each copy has a bare pointer to
the provider, which QGIS deletes when the plugin unloads.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakSet

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingProvider,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop

from ...ui.qgis_versions import tr

_lock = threading.Lock()
_copies: WeakSet[Unloadable] = WeakSet()
#: The thread and the feedback of each run under way.
_runs: list[tuple[int, QgsProcessingFeedback]] = []


class Unloadable(QgsProcessingAlgorithm):
    def __init__(self) -> None:
        super().__init__()
        #: Once the plugin has unloaded, the provider that this copy points to instead.
        self.spare_provider: QgsProcessingProvider | None = None
        with _lock:
            _copies.add(self)

    def createInstance(self) -> Unloadable:
        copy = type(self)()
        copy.spare_provider = self.spare_provider
        return copy

    @contextmanager
    def running(self, feedback: QgsProcessingFeedback) -> Iterator[None]:
        """Around a run. It fails if the plugin unloads, so that a model or a script stops too."""
        run = (threading.get_ident(), feedback)
        with _lock:
            _runs.append(run)
        try:
            self._refuse_if_unloaded()
            yield
            self._refuse_if_unloaded()
        finally:
            with _lock:
                _runs.remove(run)

    def _refuse_if_unloaded(self) -> None:
        if self.spare_provider is not None:
            raise QgsProcessingException(
                tr(
                    "The run is cancelled, because PACK was disabled or upgraded. Once it is "
                    "enabled, close this dialog and open it again."
                )
            )


def end_all_runs(spare_provider: QgsProcessingProvider) -> None:
    """Cancel every run and wait for it. Afterwards, no copy needs the registered provider."""
    with _lock:
        for copy in _copies:
            copy.spare_provider = spare_provider
        runs = list(_runs)
    for _, feedback in runs:
        feedback.cancel()
    # QGIS 3.22 runs a batch in this thread. That run lies below this call, and ends after it.
    while any(thread != threading.get_ident() for thread, _ in list(_runs)):
        time.sleep(0.01)
        QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    with _lock:
        for copy in _copies:
            copy.spare_provider = spare_provider
            if not sip.isdeleted(copy):
                copy.setProvider(spare_provider)
