"""What every step of one solve shares: the clock, the monitor, random numbers, and the solvers."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from ..arrays import Floats
from ..errors import CancelledError
from ..model.monitor import Interim, Monitor
from ..model.plan import Plan
from ..model.problem import Problem
from ..model.settings import Solver
from ..programs.backends import solve_program
from ..programs.diving import dive
from ..programs.jobs import integer_program
from ..programs.program import Outcome, Program
from ..programs.workers import GRACE, LONG_GRACE, Workers
from ..travel.costs import Costs
from .instance import Instance, Scale
from .postprocessing import to_plan
from .solution import Solution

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
        #: The caller's plan to start from, and the costs that its indices refer to.
        self.initial: tuple[Costs, Plan] | None = None
        #: Counted, not timed, so that a seed repeats. One unit takes about a second.
        self.work = 0.0
        self._deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
        #: Forks show the progress of the run that they came from.
        self._root, self._beat = self, 0.0
        self._done, self._span = 0.0, (0.0, 1.0)
        self._watched: tuple[Problem, Instance, Scale] | None = None
        self._best: Solution | None = None
        self._lower: float | None = None
        self._hidden = False

    @property
    def remaining(self) -> float:
        return self._deadline - time.monotonic()

    def initial_plan(self, problem: Problem) -> Plan | None:
        """The caller's plan, if it is on this problem's points and sites. It may be invalid."""
        return self.initial[1] if self.initial and self.initial[0] is problem.costs else None

    def fork(self, seed: int) -> Run:
        """A run for one job: the same clock, monitor and solvers, but its own random numbers."""
        fork = copy.copy(self)
        fork.random = np.random.default_rng(seed)
        return fork

    def poll(self) -> None:
        """Stop if the user has cancelled. Every loop calls this or `expired`."""
        if self.monitor.cancelled():
            raise CancelledError("Cancelled.")
        if time.monotonic() > self._beat:
            self._beat = time.monotonic() + HEARTBEAT
            self.monitor.progress(self._root._done)

    def expired(self) -> bool:
        """The time is up: skip all work that a first valid plan does not need."""
        self.poll()
        if self.remaining > 0 and self.monitor.stopped():
            self._deadline = time.monotonic()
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

    @contextmanager
    def unreported(self) -> Iterator[None]:
        """Plans found in this block answer another problem, so the monitor is not told of them."""
        before = self._hidden, self._watched, self._best, self._lower
        self._hidden = True
        try:
            yield
        finally:
            self._hidden, self._watched, self._best, self._lower = before

    def report_on(self, problem: Problem, instance: Instance, scale: Scale) -> None:
        """Tell the monitor of improvements on this instance, and not on its parts."""
        self._watched, self._best, self._lower = (problem, instance, scale), None, None

    def report_solution(self, solution: Solution, lower: float | None = None) -> None:
        """Offer a solution, and a bound on the cost of those that serve everything."""
        if self._hidden or self._watched is None:
            return
        problem, instance, scale = self._watched
        if solution.instance is not instance or not solution.valid:
            return
        improved = solution.beats(self._best)
        raised = lower is not None and lower > (self._lower or 0.0)
        best = self._best = solution if improved or self._best is None else self._best
        self._lower = lower if raised else self._lower
        if improved:
            self.monitor.improved(best.cost * scale.cost)
        if improved or raised:
            bound = None if self._lower is None or best.missing.any() else self._lower * scale.cost
            plan = cache(lambda: to_plan(problem, best))
            self.monitor.found(Interim(problem, best.cost * scale.cost, bound, plan))

    def report_plan(self, problem: Problem, plan: Plan) -> None:
        """Tell the monitor of a finished plan that is the best so far."""
        if not self._hidden:
            self.monitor.improved(plan.objective)
            self.monitor.found(Interim(problem, plan.objective, plan.lower_bound, lambda: plan))

    def dive(self, program: Program, cutoff: float, budget: int) -> Floats | None:
        """The best solution below `cutoff` that `budget` linear programs find, if any."""

        def stop() -> bool:
            self.work += 3e-3 + 3e-6 * program.matrix.nnz
            return self.expired()

        return dive(program, cutoff, budget, stop)

    def solve(self, program: Program) -> Outcome:
        """Solve an integer program within the time that is left."""
        if self.expired():
            return Outcome.nothing()
        self.work += 0.15 + 2e-5 * program.matrix.nnz * (1 + program.nodes / 400)
        if self.workers is None:
            return solve_program(program, self.solver, self.remaining)
        job = self.workers.submit(integer_program, program.to_arrays(), self)
        # Without a node limit, the program is the method, and not a step of a search.
        answer = self.workers.result(job, self, GRACE if program.nodes else LONG_GRACE)
        self.expired()
        return Outcome.nothing() if answer is None else Outcome.from_arrays(answer)
