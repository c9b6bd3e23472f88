"""How short trips can be, when long ones count for more."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from ...errors import InputError, figure
from ...model.arguments import number
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.question import Answer, Question


@dataclass(frozen=True, eq=False)
class FairDistance(Question):
    """The least Kolm-Pollak equally distributed equivalent distance (Sheriff and Maguire 2020).

        minimise  ln(sum w * exp(c * z) / sum w) / c,   c = aversion * sum(w * z) / sum(w * z²)

    z is a point's distance. c is taken from the plan with the least plain distance.

    aversion: how much inequality matters. Near 0 this is the mean, and if large the longest trip.
    """

    aversion: float = 1.0

    def __post_init__(self) -> None:
        self.refuse_unsupported()
        if not 0 < number(self.aversion, "aversion") < math.inf:
            raise InputError(f"The aversion must be above 0, not {figure(self.aversion)}.")
        if self.problem.squared:
            object.__setattr__(self, "problem", replace(self.problem, squared=False))

    def rate_of(self, plan: Plan) -> float:
        """c, by this plan's distances."""
        trips = self.problem.weight[plan.point] * plan.share * plan.distance
        return self.aversion * float(trips.sum() / (trips @ plan.distance or 1.0))

    def judge(self, plan: Plan) -> FairAnswer:
        """With c from this plan itself."""
        return FairAnswer(super().judge(plan).problem, plan, self.rate_of(plan))


@dataclass(frozen=True, eq=False)
class FairAnswer(Answer):
    #: c, for one unit of the costs.
    rate: float
    #: No plan that serves as much has a smaller equivalent distance.
    fair_bound: float | None = None
    #: The weighted mean and the equivalent distance of the plan with the least plain distance.
    plain_mean: float | None = None
    plain_objective: float | None = None

    @property
    def objective(self) -> float:
        return equivalent_distance(self.problem, self.plan, self.rate)

    @property
    def lower_bound(self) -> float | None:
        return self.fair_bound


def equivalent_distance(problem: Problem, plan: Plan, rate: float) -> float:
    weight = problem.weight[plan.point] * plan.share
    z, weight = plan.distance[weight > 0], weight[weight > 0]
    if not rate or not len(z):
        return 0.0
    weight = weight / weight.sum()
    if rate * z.max() < 1:
        return float(np.log1p(weight @ np.expm1(rate * z)) / rate)
    return float(logsumexp(rate * z, b=weight) / rate)


def fair_faults(question: FairDistance, answer: FairAnswer) -> list[str]:
    """A plan edited by hand has no bound, and may have any number of servers."""
    faults = {
        "the number of servers is not the one asked for": answer.fair_bound is not None
        and not question.admits(answer.plan.sites),
        "its bound is above its objective": (answer.fair_bound or 0.0) > answer.objective,
    }
    return [fault for fault, found in faults.items() if found]
