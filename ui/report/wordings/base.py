"""The wording of an answer when the question is the least total distance."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from ....core import Answer
from ....core.model import Sense
from ...result import Result
from ...wording import Ruler, gap_percent, number
from ..markup import Markup

Worded = TypeVar("Worded", bound=Answer)
WORDINGS: dict[type, type[Wording[Any]]] = {}


@dataclass(frozen=True)
class Mark:
    """An answer in a comparison. Those with one title share a chart."""

    title: str
    caption: str
    value: float
    bound: float | None
    #: For a column of the table, if the usual ones do not tell the value.
    cell: str | None = None
    #: What adds up to the value, by name.
    parts: dict[str, float] = field(default_factory=dict)
    #: The word for the scenario with the best value, where a comparison should lead with that.
    winner: str | None = None
    sense: Sense = Sense.MINIMISE


class Wording(Generic[Worded]):
    """A subclass names its kind of `answer`, and overrides what differs for that."""

    title = "Server plan"
    #: What servers are called, unless the user says.
    server_noun: str | None = None
    #: The report asks what a failure or a looser limit would do, by the limits of the problem.
    asks_what_if = True

    def __init_subclass__(cls, answer: type[Answer] | None = None) -> None:
        super().__init_subclass__()
        if answer is not None:
            WORDINGS[answer] = cls

    def __init__(self, answer: Worded, ruler: Ruler) -> None:
        self.answer, self.ruler = answer, ruler

    def lead(self, result: Result) -> list[str]:
        """Sentences that come before those of every plan."""
        groups, loads = result.problem.groups, result.plan.loads
        if result.problem.rules is None or result.territories is None or len(loads) < 2:
            return []
        even = (groups.load / np.maximum(groups.servers, 1))[result.territories.group]
        off = float(np.abs(loads / np.where(even > 0, even, 1.0) - (even > 0)).max())
        share = "an even share"
        if len(groups.servers) > 1:
            low, high = number(even.min()), number(even.max())
            share = f"its own group's even share ({low if low == high else f'{low} to {high}'})"
        return [f"{len(loads):,} territories, each within {gap_percent(off)} of {share}."]

    def remarks(self, result: Result) -> list[str]:
        """Sentences that follow the one on the loads."""
        return []

    def breaches(self, result: Result) -> list[str]:
        """Warnings of limits that the answer's problem does not state."""
        return []

    def aim(self) -> str:
        """What the objective is called."""
        return f"total weighted {'squared ' * self.answer.problem.squared}{self.ruler.noun}"

    def objective_unit(self, unit: str) -> str:
        return f"weight × {unit}{' squared' * self.answer.problem.squared}"

    def guarantee(self) -> str | None:
        """What is proved, where that is not the gap of the objective."""
        return None

    def sections(self, result: Result) -> Markup | None:
        """What follows the map."""
        return None

    def distance_mark(self) -> Mark:
        """For an objective that is itself a distance, which `aim` names."""
        found, aim, factor = self.answer, self.aim(), self.ruler.factor
        return Mark(
            f"{aim[0].upper()}{aim[1:]} ({self.ruler.unit})",
            f"The {aim} is what the plans minimise. Dashes show its lower bound: no plan can be "
            "below them.",
            found.objective * factor,
            None if found.lower_bound is None else found.lower_bound * factor,
        )

    def mark(self) -> Mark:
        """The objective as a weighted mean, which has the unit of the costs."""
        problem, plan, ruler = self.answer.problem, self.answer.plan, self.ruler
        weight = float((problem.weight[plan.point] * plan.share).sum()) or 1.0

        def mean(objective: float) -> float:
            return ruler.factor * (math.sqrt if problem.squared else float)(objective / weight)

        name = f"{'Root-mean-square' if problem.squared else 'Mean'} {ruler.noun}"
        return Mark(
            f"{name} ({ruler.unit})",
            f"The {name.lower()} is what the plans minimise. Dashes show its lower bound: no plan "
            "can be below them.",
            mean(plan.objective),
            None if plan.lower_bound is None else mean(plan.lower_bound),
        )
