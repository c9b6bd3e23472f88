"""What every question and every answer has."""

from __future__ import annotations

from dataclasses import dataclass

from ..plan import Plan
from ..problem import Problem


@dataclass(frozen=True, eq=False)
class Question:
    """The least total distance, as `solve` finds it. Each subclass asks for something else.

    A subclass's fields are numbers, text, arrays or lists of those, so that they can travel to
    another machine.
    """

    problem: Problem


@dataclass(frozen=True, eq=False)
class Answer:
    """A plan, and the ordinary problem that it passes `check` against.

    That problem states what the question left open, such as the number of servers.
    """

    problem: Problem
    plan: Plan

    @property
    def objective(self) -> float:
        """What the question minimises."""
        return self.plan.objective

    @property
    def lower_bound(self) -> float | None:
        """No valid answer has a smaller objective. None where no useful bound is known."""
        return self.plan.lower_bound

    @property
    def gap(self) -> float | None:
        """The most that a better answer could save, as a fraction of the objective."""
        if self.lower_bound is None:
            return None
        return 1 - self.lower_bound / self.objective if self.objective > 0 else 0.0
