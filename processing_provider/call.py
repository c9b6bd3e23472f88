"""One run of an algorithm: its parameters and context, and the feedback as `core` wants it."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar
from weakref import WeakSet

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback

from ..core import CancelledError, InputError, Interim, Monitor
from ..ui.link import Link, LinkedFeedback
from ..ui.qgis_versions import without_null
from ..ui.wording import best_so_far
from .writing.delivery import Delivery

if TYPE_CHECKING:
    from .writing.styling import Styling

Item = TypeVar("Item")
# Features between two looks at the Cancel button, and seconds between two plans in the log.
POLL_FEATURES, TELLING_SECONDS = 2048, 1.0
# A run that ends early waits this long for its background calls. Longer ones end on their own.
PARTING_SECONDS = 1.0


class StandIn(NamedTuple):
    """A layer that was made from a parameter's table, and that table's id of each feature."""

    layer: Any
    feature_ids: Sequence[int]


class Call(Monitor):
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm, self.context, self.feedback = algorithm, context, feedback
        self.parameters = dict(parameters)
        self.link = feedback.link if isinstance(feedback, LinkedFeedback) else Link()
        #: Every warning once, for the report.
        self.warnings: list[str] = []
        #: The warnings that are the likely cause if no plan is found.
        self.suspects: list[str] = []
        self.stand_ins: dict[str, StandIn] = {}
        #: Set by whoever writes layers, and applied in the main thread afterwards.
        self.styling: Styling | None = None
        self.delivery = Delivery()
        #: Neither these nor their style files may be replaced.
        self.input_files: set[Path] = set()
        self._logged: set[str] = set()
        self._span, self._percent, self._beats = (0.0, 1.0), 0.0, 0
        self._next_telling = self._next_beat = 0.0
        self._untold: Interim | None = None
        self._told = ""
        self._background: WeakSet[Future[Any]] = WeakSet()

    def close(self) -> None:
        """Remove what was not delivered. Background calls go first: they may have files too."""
        wait(list(self._background), PARTING_SECONDS)
        self.delivery.close()

    def has(self, name: str) -> bool:
        """The algorithm has this parameter."""
        return self.algorithm.parameterDefinition(name) is not None

    def is_set(self, name: str) -> bool:
        value = without_null([self.parameters.get(name)])[0]
        return (
            self.has(name)
            and value is not None
            and not (isinstance(value, (str, list)) and not value)
        )

    def label(self, name: str) -> str:
        return str(self.algorithm.parameterDefinition(name).description())

    def files(self, name: str) -> list[str]:
        """Of a file parameter, which may hold a list, or several paths parted by semicolons."""
        given = self.algorithm.parameterAsFileList(self.parameters, name, self.context)
        parts = ([text] if os.path.exists(text) else text.split(";") for text in given)
        return [path.strip() for some in parts for path in some if path.strip()]

    def source(self, name: str) -> Any:
        """The features of a layer parameter, or None if it is optional and unset."""
        if not self.is_set(name):
            return None
        given = {name: self.stand_ins[name].layer} if name in self.stand_ins else self.parameters
        source = self.algorithm.parameterAsSource(given, name, self.context)
        if source is None:
            raise InputError(self.algorithm.invalidSourceError(self.parameters, name))
        return source

    def layer(self, name: str) -> Any:
        """The layer behind a layer parameter, for its name and file. None if it has none."""
        value = self.parameters.get(name)
        inner = {
            name: getattr(value, "source", value)
            if hasattr(value, "selectedFeaturesOnly")
            else value
        }
        return self.algorithm.parameterAsVectorLayer(inner, name, self.context)

    @contextmanager
    def stage(self, start: float, end: float) -> Iterator[None]:
        """Progress within the block fills this part of the bar."""
        self._span = (start, end)
        yield
        self._untold = None
        self.progress(1.0)

    def each(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items, with an eye on the Cancel button."""
        for count, item in enumerate(items):
            if not count % POLL_FEATURES:
                self.poll()
            yield item

    def in_background(self, function: Callable[[], Item]) -> Future[Item]:
        """Start a call that cannot look at the Cancel button. Pass the result to `wait_for`."""
        thread = ThreadPoolExecutor(1)
        future = thread.submit(function)
        thread.shutdown(wait=False)
        self._background.add(future)
        return future

    def wait_for(self, future: Future[Item]) -> Item:
        while not wait([future], timeout=0.1).done:
            self.poll()
        return future.result()

    def stop_if_cancelled(self) -> None:
        """For any thread."""
        if self.cancelled():
            raise CancelledError("Cancelled.")

    def poll(self) -> None:
        self.stop_if_cancelled()
        if time.monotonic() > self._next_beat:
            self.progress(0.0)

    def progress(self, fraction: float) -> None:
        start, end = self._span
        self._percent = max(self._percent, 100 * (start + (end - start) * fraction))
        # QGIS drops a value within a tenth of the last. Where it runs a batch in the main thread,
        # only these signals keep the window alive, so a bar that stands still must tremble.
        self._beats += 1
        self._next_beat = time.monotonic() + 0.1
        tremble = 0.1 * (self._beats % 2) if self._percent < 99.9 else 0.0
        self.feedback.setProgress(self._percent + tremble)
        self._tell()

    def found(self, interim: Interim) -> None:
        self._untold = self.link.interim = interim
        self._tell()

    def _tell(self) -> None:
        """Seldom enough for a log, and for a large plan, which takes a while to measure."""
        start, interim = time.monotonic(), self._untold
        if interim is None or start < self._next_telling:
            return
        self._untold = None
        text = best_so_far(interim)
        self._next_telling = start + max(TELLING_SECONDS, 30 * (time.monotonic() - start))
        if text != self._told:
            self._told = text
            self.feedback.setProgressText(text)

    def log(self, message: str) -> None:
        if message not in self._logged:
            self._logged.add(message)
            self.feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.feedback.pushWarning(message)

    def stopped(self) -> bool:
        return self.link.stop_wanted

    def suspect(self, message: str) -> None:
        """Warn of something in the input that may well make every plan impossible."""
        self.warn(message)
        self.suspects.append(message)

    def cancelled(self) -> bool:
        return bool(self.feedback.isCanceled())
