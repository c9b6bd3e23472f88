"""How short the longest trip can be."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...model.plan import Plan, longest_trip
from ...model.question import Answer, Question


@dataclass(frozen=True, eq=False)
class Minimax(Question):
    """The p-centre problem (Hakimi 1964), with the problem's limits and backups.

    The least longest distance of any point with weight, to any of its servers. Then the least
    total of the plain distances, at those sites.
    """

    def __post_init__(self) -> None:
        self.refuse_unsupported()
        if self.problem.squared:
            object.__setattr__(self, "problem", replace(self.problem, squared=False))

    def judge(self, plan: Plan) -> MinimaxAnswer:
        return MinimaxAnswer(super().judge(plan).problem, plan)


@dataclass(frozen=True, eq=False)
class MinimaxAnswer(Answer):
    #: No plan that serves as much has a shorter longest trip.
    longest_bound: float | None = None

    @property
    def objective(self) -> float:
        return longest_trip(self.problem, self.plan)

    @property
    def lower_bound(self) -> float | None:
        return self.longest_bound
