"""The wording of an answer when the question is fair distance."""

from __future__ import annotations

from ....core import FairAnswer
from ...result import Result
from ...wording import percent
from .base import Mark, Wording


class FairWording(Wording[FairAnswer], answer=FairAnswer):
    def lead(self, result: Result) -> list[str]:
        return [
            f"The fair {self.ruler.noun} is {self.ruler(self.answer.objective)}: a mean in which "
            "long trips count for more."
        ]

    def remarks(self, result: Result) -> list[str]:
        found, ruler, plan = self.answer, self.ruler, self.answer.plan
        if not found.plain_mean or found.plain_objective is None:
            return []
        if found.objective >= found.plain_objective * (1 - 1e-9):
            return [
                f"Fairness costs nothing here: the plan also has the least mean {ruler.noun} found."
            ]
        mean = plan.objective / float(found.problem.weight[plan.point] @ plan.share)
        return [
            f"The plan with the least mean {ruler.noun} has a fair {ruler.noun} of "
            f"{ruler(found.plain_objective)}, and a mean of {ruler(found.plain_mean)}. Fairness "
            f"makes the mean {percent(max(mean / found.plain_mean - 1, 0.0))} longer."
        ]

    def aim(self) -> str:
        return f"fair {self.ruler.noun}"

    def objective_unit(self, unit: str) -> str:
        return f"the Kolm-Pollak equivalent {self.ruler.noun}, in {unit}"

    def mark(self) -> Mark:
        return self.distance_mark()
