"""The wording of an answer when the question is the longest trip."""

from __future__ import annotations

import numpy as np

from ....core import MinimaxAnswer
from ...result import Result
from .base import Mark, Wording


class MinimaxWording(Wording[MinimaxAnswer], answer=MinimaxAnswer):
    def lead(self, result: Result) -> list[str]:
        problem, plan = self.answer.problem, self.answer.plan
        if not self.answer.objective:
            return []
        row = int(np.where(problem.weight[plan.point] > 0, plan.distance, -1.0).argmax())
        whose = " of any point with weight" * bool(plan.distance.max() > plan.distance[row])
        return [
            f"The longest trip{whose} is {self.ruler(self.answer.objective)}, from point "
            f"{result.point_name(int(plan.point[row]))} to server {plan.server[row] + 1}."
        ]

    def aim(self) -> str:
        return f"longest {self.ruler.noun}"

    def objective_unit(self, unit: str) -> str:
        return f"the longest trip, in {unit}"

    def mark(self) -> Mark:
        return self.distance_mark()
