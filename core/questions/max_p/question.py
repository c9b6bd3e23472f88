"""How many servers can each have the least load."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Ints
from ...errors import InputError
from ...model.problem import Problem
from ...model.question import Question


@dataclass(frozen=True, eq=False)
class MostServers(Question):
    """The max-p problem (Duque, Anselin and Rey 2012), with distance in place of heterogeneity.

    The most servers that each reach the problem's `min_load`, up to its `server_count`. Then the
    least distance with that many.
    """

    def __post_init__(self) -> None:
        self.refuse_unsupported()
        if not self.problem.min_load:
            raise InputError("As many servers as fit need a lower limit above 0.")

    def admits(self, sites: Ints) -> bool:
        problem = self.problem
        return len(sites) <= problem.server_count and bool(np.isin(problem.existing, sites).all())

    def around(self, rest: Problem, locked: Ints, served: float) -> Question:
        """Around locks, the number of servers stays as it is."""
        return Question(rest)
