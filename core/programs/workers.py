"""Solver processes. They let a run use more cores, and stop at once when it is cancelled."""

from __future__ import annotations

import os
import queue
import shutil
import tempfile
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Protocol

from ..arrays import Arrays
from ..model.monitor import Monitor
from ..model.settings import Solver
from .interpreter import find_python
from .jobs import Function, request_for
from .process import Process

# More processes than this would idle: the search keeps only so many jobs under way.
MOST_PROCESSES = 4
# Seconds that a job may overrun the time limit to hand in what it has, and one that is the run's
# only source of a plan. Solvers look at the clock seldom, and on a busy machine more so.
GRACE, LONG_GRACE = 1.0, 10.0
# A process that dies is replaced, until this many have died.
MOST_DEATHS = 3
# The caller keeps one core. A process for that one starts once it has waited so many seconds,
# which is about what the start takes.
LENDING = 0.5


class Caller(Protocol):
    """Whoever waits for a job."""

    monitor: Monitor
    solver: Solver

    @property
    def remaining(self) -> float:
        """Seconds until the time limit."""

    def expired(self) -> bool:
        """The time is up. Raises if the user has cancelled."""


@dataclass(frozen=True)
class Job:
    function: Function
    arrays: Arrays
    #: Gives None if no process could do the job.
    answer: Future[Arrays | None]
    #: The time limit that it was told, by `time.monotonic`.
    deadline: float


class Workers:
    """Processes start on first use and end with `close`, or with the `with` block.

    count: the most processes. By default one for each core, up to four.
    """

    def __init__(self, count: int | None = None) -> None:
        self._count = count or min(os.cpu_count() or 1, MOST_PROCESSES)
        self._python = find_python()
        self._threads: ThreadPoolExecutor | None = None
        self._lock = threading.Lock()
        self._processes: list[Process] = []
        self._idle: queue.LifoQueue[Process] = queue.LifoQueue()
        self._jobs: set[Future[Arrays | None]] = set()
        self._folder: str | None = None
        self._closing = False
        self._deaths, self._waited = 0, 0.0
        self._said: set[str] = set()

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def submit(self, function: Function, arrays: Arrays, run: Caller) -> Job:
        """Start a job. The function must stand at the top level of a module of `core`."""
        request = request_for(function, arrays, run.solver, run.remaining)
        if self._threads is None:
            self._threads = ThreadPoolExecutor(self._count, "pack-solver")
        future = self._threads.submit(self._perform, request)
        self._jobs.add(future)
        future.add_done_callback(self._jobs.discard)
        return Job(function, arrays, future, time.monotonic() + run.remaining)

    def result(self, job: Job, run: Caller, grace: float = GRACE) -> Arrays | None:
        """Wait for a job while the run stays alive. None if it overran the time limit."""
        while not wait([job.answer], timeout=0.05).done:
            self._waited += 0.05
            # A job does not know of a stop before its limit, so then a longer wait is no use.
            late = run.expired() and run.remaining < -GRACE
            if late and not 0 < time.monotonic() - job.deadline < grace:
                self.close()
                return None
        answer = None if job.answer.cancelled() else job.answer.result()
        if answer is None:
            if run.expired():
                return None
            answer = self._perform_here(job, run)
        if "warning" in answer:
            self._warn(run, str(answer["warning"]))
            run.solver = Solver.SCIPY_HIGHS
        return answer

    def close(self) -> None:
        """End all processes and remove their files. A later job starts new ones."""
        with self._lock:
            self._closing = True
            for future in list(self._jobs):
                future.cancel()
            for process in self._processes:
                process.kill()
        if self._threads is not None:
            self._threads.shutdown()
        for process in self._processes:
            process.close()
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
        self._threads, self._processes, self._idle = None, [], queue.LifoQueue()
        self._folder, self._closing = None, False

    def _perform(self, request: Arrays) -> Arrays | None:
        while self._python is not None and self._deaths < MOST_DEATHS:
            process = None
            try:
                with self._lock:
                    if self._closing:
                        return None
                    living = len(self._processes) - self._deaths
                    room = living < max(1, self._count - (self._waited < LENDING))
                    process = self._start(self._python) if room and self._idle.empty() else None
                process = process or self._idle.get(timeout=0.02)
                answer = process.ask(request)
            except queue.Empty:
                continue
            except (EOFError, OSError):
                with self._lock:
                    self._deaths += not self._closing
                    if process is not None:
                        process.kill()
            else:
                self._idle.put(process)
                return answer
        return None

    def _start(self, python: str) -> Process:
        self._folder = self._folder or tempfile.mkdtemp(prefix="pack-solver-")
        self._processes.append(Process(python, self._folder))
        return self._processes[-1]

    def _perform_here(self, job: Job, run: Caller) -> Arrays:
        cause = "No Python program was found for" if self._python is None else "Something ended"
        self._warn(
            run,
            f"{cause} the solver process, so HiGHS (SciPy) runs in this one. "
            "Cancel has to wait for each integer program to end.",
        )
        run.solver = Solver.SCIPY_HIGHS
        return job.function(job.arrays, run.solver, run.remaining)

    def _warn(self, run: Caller, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            run.monitor.warn(message)
