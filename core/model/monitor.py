"""How a caller follows a run, and stops it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from .plan import Plan, relative_gap
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Interim:
    """The best plan so far."""

    problem: Problem
    objective: float
    #: None until a bound is proved.
    lower_bound: float | None
    #: Builds the plan on the first call, in any thread.
    plan: Callable[[], Plan]

    @property
    def gap(self) -> float | None:
        """The most that a better plan could save, as a fraction of the objective."""
        return relative_gap(self.objective, self.lower_bound)

    @property
    def mean_distance(self) -> float:
        """The plain cost of a trip, weighted by load."""
        plan = self.plan()
        load = self.problem.workload[plan.point] * plan.share
        return float((load * plan.distance).sum() / (load.sum() or 1.0))


class Monitor:
    """Does nothing. Override what you need; every call comes from the solving thread."""

    def progress(self, fraction: float) -> None:
        """Called several times a second with the share of the work done."""

    def improved(self, objective: float) -> None:
        """A valid plan better than all before it was found."""

    def found(self, interim: Interim) -> None:
        """The best plan, or its bound, has improved."""

    def log(self, message: str) -> None:
        """Something worth knowing."""

    def warn(self, message: str) -> None:
        """Something that the user may want to change."""

    def stopped(self) -> bool:
        """Return True to end the run as a time limit does, with the best plan so far."""
        return False

    def cancelled(self) -> bool:
        """Return True to end the run with `CancelledError`."""
        return False


class CancelOnly(Monitor):
    """For a side run, whose plans and messages are not the user's. It passes on Cancel alone."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def cancelled(self) -> bool:
        return self._monitor.cancelled()
