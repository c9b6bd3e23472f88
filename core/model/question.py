"""What every question and every answer has."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from .checks.validity import breach, check, unserved_worth
from .declaration import Sense, declaration_of
from .options import options_in_use
from .plan import Plan, relative_gap
from .problem import Problem
from .servers import with_servers
from .settings import Settings


@dataclass(frozen=True, eq=False)
class Question:
    """The least total distance, as `solve` finds it. Each subclass asks for something else.

    A subclass's fields are numbers, text, arrays or lists of those, so that they can travel to
    another machine.

    problem: the points, sites, number of servers and limits.
    """

    problem: Problem

    def refuse_unsupported(self, settings: Settings | None = None) -> None:
        """Raise an `InputError` that names an option which this question does not support."""
        if not isinstance(self.problem, Problem):
            raise InputError(f"A question takes a Problem, not {type(self.problem).__name__}.")
        declaration_of(type(self)).refuse_unsupported(options_in_use(self.problem, settings))

    @property
    def count_is_open(self) -> bool:
        """The problem's number of servers is the most, and fewer will do."""
        return False

    def admits(self, sites: Ints) -> bool:
        """These servers are as many as asked for, and include those that must stay."""
        most = self.problem.server_count
        counted = 0 < len(sites) <= most if self.count_is_open else len(sites) == most
        return counted and bool(np.isin(self.problem.existing, sites).all())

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
        """What the question minimises or maximises."""
        return self.plan.objective

    @property
    def lower_bound(self) -> float | None:
        """No valid answer has a smaller objective. None where no useful bound is known."""
        return self.plan.lower_bound

    @property
    def upper_bound(self) -> float | None:
        """For a question that maximises: no valid answer has a larger objective."""
        return None

    @property
    def gap(self) -> float | None:
        """The difference of the objective and its bound, as a fraction of the larger one."""
        if self.upper_bound is not None:
            return relative_gap(self.upper_bound, self.objective)
        return relative_gap(self.objective, self.lower_bound)

    def rank(self, sense: Sense) -> tuple[float, ...]:
        """Of two valid answers to one question, the better has the smaller rank."""
        problem, plan = self.problem, self.plan
        return (
            round(unserved_worth(problem, plan) / problem.workload.sum(), 9),
            round(
                np.abs(breach(problem, plan.sites, plan.loads)).sum() / problem.workload.sum(), 9
            ),
            sense.value * self.objective,
        )

    @property
    def figures(self) -> dict[str, float | None]:
        """The numbers that this kind of answer adds to a plan's metrics."""
        return {}

    @property
    def server_figures(self) -> dict[str, tuple[type, list[Any]]]:
        """What this kind of answer tells about each server: a type and the (k,) values."""
        return {}

    @property
    def in_regions(self) -> Bools | None:
        """(n,) the points that belong to their server's region, unless all served ones do."""
        return None

    @property
    def point_figures(self) -> dict[str, Floats]:
        """The (n,) numbers that this kind of answer tells about each point."""
        return {}


def faults_of(question: Question, answer: Answer) -> list[str]:
    """What `check`, or else the question's own check, has against an answer."""
    own = declaration_of(type(question)).check
    return check(answer.problem, answer.plan) or own(question, answer)
