"""What every question and every answer has."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Ints
from .plan import Plan, relative_gap
from .problem import Problem
from .servers import with_servers


@dataclass(frozen=True, eq=False)
class Question:
    """The least total distance, as `solve` finds it. Each subclass asks for something else.

    A subclass's fields are numbers, text, arrays or lists of those, so that they can travel to
    another machine.
    """

    problem: Problem

    def judge(self, plan: Plan) -> Answer:
        """The figures of any plan on the problem's sites, with any number of servers."""
        existing = self.problem.existing[np.isin(self.problem.existing, plan.sites)]
        return Answer(with_servers(self.problem, len(plan.sites), existing), plan)

    def around(self, rest: Problem, locked: Ints, served: float) -> Question:
        """The same question about what is left once part of a plan is locked.

        `rest` has that plan's number of servers, and counts those on the `locked` sites as
        existing. It lacks a workload of `served`, which they have already taken.
        """
        return replace(self, problem=rest)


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
        return relative_gap(self.objective, self.lower_bound)

    @property
    def figures(self) -> dict[str, float | None]:
        """The numbers that this kind of answer adds to a plan's metrics."""
        return {}

    @property
    def server_figures(self) -> dict[str, tuple[type, list[Any]]]:
        """What this kind of answer tells about each server: a type and the (k,) values."""
        return {}
