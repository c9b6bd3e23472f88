"""Answers many questions through any `concurrent.futures.Executor`."""

from __future__ import annotations

import os
import pkgutil
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from typing import Any

from . import errors
from .errors import CancelledError, NoPlanError, PackError, SolverError
from .model.monitor import Monitor
from .model.plan import Plan
from .model.problem import Problem
from .model.question import Answer, Question
from .model.settings import Settings
from .serialisation import Plain, plain, rebuilt
from .solving import answer
from .version import __version__

# Each solve starts processes of its own, so more threads than this only contend.
MOST_THREADS = 4
INSTALL_ADVICE = f"Install pack_qgis {__version__} with pip on the scheduler and on every worker."


def solve_many(
    jobs: Sequence[tuple[Problem, Settings]],
    executor: Executor | None = None,
    monitor: Monitor | None = None,
) -> list[Plan | PackError]:
    """For each job in order, its plan or the reason why it has none.

    jobs: problems with their settings. The plans are those that `solve` gives.
    executor: threads by default. Other executors' workers need this version of `pack_qgis`.
    monitor: gets the progress and the warnings, and may cancel.
    """
    questions = [(Question(problem), settings) for problem, settings in jobs]
    return [
        outcome.plan if isinstance(outcome, Answer) else outcome
        for outcome in answer_many(questions, executor, monitor)
    ]


def answer_many(
    jobs: Sequence[tuple[Question | Problem, Settings]],
    executor: Executor | None = None,
    monitor: Monitor | None = None,
) -> list[Answer | PackError]:
    """Like `solve_many`, with the same `executor` and `monitor`, for `jobs` with any question."""
    asked = [(Question(q) if isinstance(q, Problem) else q, settings) for q, settings in jobs]
    monitor, stop = monitor or Monitor(), _Stop()
    with ExitStack() as stack:
        if executor is None:
            threads = min(os.cpu_count() or 1, MOST_THREADS)
            executor = stack.enter_context(ThreadPoolExecutor(threads, "pack-scenario"))
        futures: list[Future[Any]] = []
        stack.callback(lambda: [future.cancel() for future in futures])
        stack.callback(stop.event.set)
        for question, settings in asked:
            if isinstance(executor, ThreadPoolExecutor):
                futures.append(executor.submit(_attempt, question, settings, stop))
            else:
                request = {
                    "version": __version__,
                    "question": plain(question),
                    "settings": plain(settings),
                }
                futures.append(executor.submit(_Entry(), request))
        while waiting := wait(futures, timeout=0.1).not_done:
            if monitor.cancelled():
                raise CancelledError("Cancelled.")
            monitor.progress(1 - len(waiting) / len(futures))
        outcomes = [_outcome(future, job[0], stop) for future, job in zip(futures, asked)]
        for message in dict.fromkeys(stop.warnings):
            monitor.warn(message)
        return outcomes


class _Stop(Monitor):
    """Lets the waiting thread stop the solving ones, and keeps their warnings for it."""

    def __init__(self) -> None:
        self.event = threading.Event()
        self.warnings: list[str] = []

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def cancelled(self) -> bool:
        return self.event.is_set()


class _Remote(_Stop):
    """Dask does not interrupt a job that is cancelled, so on its workers the job looks itself."""

    def __init__(self) -> None:
        super().__init__()
        self._task = None
        if "distributed" in sys.modules:
            with suppress(AttributeError, KeyError, ValueError):
                worker = sys.modules["distributed"].get_worker()
                self._task = worker.state.tasks[worker.get_current_task()]

    def cancelled(self) -> bool:
        return self._task is not None and self._task.state == "cancelled"


class _Entry:
    """Calls `perform`. In another process it turns into the `perform` installed there.

    The function itself would travel under the name of the plugin's folder, which may be anything.
    """

    def __call__(self, request: Plain) -> Plain:
        return perform(request)

    def __reduce__(self) -> tuple[Any, tuple[str]]:
        return pkgutil.resolve_name, ("pack_qgis.core.batch:perform",)


def perform(request: Plain) -> Plain:
    """A worker's side of a job. Every release must keep this name and the `version` keys."""
    if request["version"] != __version__:
        return {"version": __version__}
    question, monitor = rebuilt(request["question"]), _Remote()
    outcome = _attempt(question, rebuilt(request["settings"]), monitor)
    reply = {"version": __version__, "warnings": monitor.warnings}
    if isinstance(outcome, Answer):
        return {**reply, "answer": plain(outcome, question.problem.costs)}
    timed_out = isinstance(outcome, NoPlanError) and outcome.timed_out
    return {**reply, "error": (type(outcome).__name__, str(outcome), timed_out)}


def _attempt(question: Question, settings: Settings, monitor: Monitor) -> Answer | PackError:
    try:
        return answer(question, settings, monitor)
    except PackError as error:
        return error


def _outcome(future: Future[Any], question: Question, monitor: Monitor) -> Answer | PackError:
    try:
        reply = future.result()
    except Exception as error:  # every kind of executor has failures of its own
        if "pack_qgis" in f"{error} {error.__cause__}" or "deserializ" in str(error):
            raise SolverError(f"The workers cannot load the solver. {INSTALL_ADVICE}") from error
        return SolverError(f"The job failed: {type(error).__name__}: {error}")
    if isinstance(reply, (Answer, PackError)):
        return reply
    if reply["version"] != __version__:
        raise SolverError(f"A worker has pack_qgis {reply['version']}. {INSTALL_ADVICE}")
    for message in reply["warnings"]:
        monitor.warn(message)
    if "answer" in reply:
        return rebuilt(reply["answer"], question.problem.costs)
    kind, message, timed_out = reply["error"]
    return NoPlanError(message, timed_out) if timed_out else getattr(errors, kind)(message)
