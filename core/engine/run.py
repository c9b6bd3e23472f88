"""What every step of one solve shares: the clock, the monitor, chance, and the solvers."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..model.errors import CancelledError
from ..model.monitor import Monitor
from ..model.settings import Solver
from ..programs.backends import solve_program
from ..programs.jobs import integer_program
from ..programs.program import Outcome, Program
from ..programs.workers import Workers
from .draft import Draft
from .model import Model

# Seconds between progress calls. On QGIS 3.22 these calls are what keeps a batch window alive.
HEARTBEAT = 0.1


class Run:
    """Without `workers`, integer programs are solved in this process."""

    def __init__(
        self,
        seed: int = 0,
        monitor: Monitor | None = None,
        time_limit: float | None = None,
        solver: Solver = Solver.SCIPY_HIGHS,
        workers: Workers | None = None,
    ) -> None:
        self.random = np.random.default_rng(seed)
        self.monitor = monitor or Monitor()
        self.solver = solver
        self.workers = workers
        self.timed_out = False
        self._deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
        self._beat = 0.0
        self._done, self._span = 0.0, (0.0, 1.0)
        self._watched: Model | None = None
        self._cost_unit = 1.0
        self._best: Draft | None = None

    @property
    def remaining(self) -> float:
        return self._deadline - time.monotonic()

    def branch(self, seed: int) -> Run:
        """A run for one job: the same clock, monitor and solvers, but its own chance."""
        branch = copy.copy(self)
        branch.random = np.random.default_rng(seed)
        branch._span = (self._done, self._done)
        return branch

    def poll(self) -> None:
        """Stop if the user has cancelled. Every loop calls this or `expired`."""
        if self.monitor.cancelled():
            raise CancelledError("Cancelled.")
        if time.monotonic() > self._beat:
            self._beat = time.monotonic() + HEARTBEAT
            self.monitor.progress(self._done)

    def expired(self) -> bool:
        """The time is up: skip all work that a first valid plan does not need."""
        self.poll()
        self.timed_out = self.timed_out or self.remaining <= 0
        return self.timed_out

    def advance(self, fraction: float) -> None:
        """This much of the current stage is done."""
        start, end = self._span
        self._done = max(self._done, start + (end - start) * min(fraction, 1.0))

    @contextmanager
    def stage(self, start: float, end: float) -> Iterator[None]:
        """A part of the current stage, for the progress bar."""
        outer = low, high = self._span
        self._span = (low + (high - low) * start, low + (high - low) * end)
        try:
            yield
            self.advance(1.0)
        finally:
            self._span = outer

    def watch(self, model: Model, cost_unit: float) -> None:
        """Tell the monitor of improvements on this model, and not on its parts."""
        self._watched, self._cost_unit = model, cost_unit

    def announce(self, draft: Draft) -> None:
        if draft.model is self._watched and draft.valid and draft.beats(self._best):
            self._best = draft
            self.monitor.improved(draft.cost * self._cost_unit)

    def solve(self, program: Program) -> Outcome:
        """Solve an integer program within the time that is left."""
        if self.expired():
            return Outcome.nothing()
        if self.workers is None:
            return solve_program(program, self.solver, self.remaining)
        job = self.workers.submit(integer_program, program.to_arrays(), self)
        answer = self.workers.result(job, self)
        self.expired()
        return Outcome.nothing() if answer is None else Outcome.from_arrays(answer)
