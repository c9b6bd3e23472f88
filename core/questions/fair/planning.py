"""For a fixed c, fair distance is the usual problem with the costs (exp(c z) - 1) / c."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...errors import NoPlanError
from ...model.declaration import Sense
from ...model.plan import Plan, longest_trip
from ...model.problem import Problem
from ...model.settings import Settings
from ...search.planner import Planner
from ...search.run import Run
from ...travel.costs import Costs
from .question import FairAnswer, FairDistance, equivalent_distance

# Costs span at most exp of this, or a linear program could no longer tell the short ones apart.
MAX_EXPONENT = 16.0


def least_fair_distance(
    question: FairDistance, settings: Settings, run: Run, planner: Planner
) -> FairAnswer:
    problem = question.problem
    with run.stage(0.0, 0.4), run.unreported():
        plain = planner(problem, settings, run)
    rate, best, bound = question.rate_of(plain), plain, plain.lower_bound
    if rate:
        costs = _ExponentialCosts(problem.costs, rate, longest_trip(problem, plain))
        reach = problem.max_distance
        reach = None if reach is None else float(costs.of(np.array(reach)))
        run.initial = (costs, plain)
        try:
            with run.stage(0.4, 1.0), run.unreported():
                found = planner(replace(problem, costs=costs, max_distance=reach), settings, run)
        except NoPlanError:
            bound = None
        else:
            plan = Plan.of(problem, found.sites, found.point, found.server, found.share)
            plan = replace(plan, unserved_bound=found.unserved_bound)
            ranks = [FairAnswer(problem, each, rate).rank(Sense.MINIMISE) for each in (plan, plain)]
            best, bound = plan if ranks[0] <= ranks[1] else plain, found.lower_bound
            if bound is not None and (best is plan or ranks[0][:-1] == ranks[1][:-1]):
                bound = costs.distance_of(bound / _weight(problem, plan))
            else:
                bound = None
    best = replace(best, lower_bound=None)
    run.report_plan(problem, best)
    return FairAnswer(
        problem,
        best,
        rate,
        None if bound is None else min(bound, equivalent_distance(problem, best, rate)),
        plain.objective / _weight(problem, plain),
        equivalent_distance(problem, plain, rate),
    )


def _weight(problem: Problem, plan: Plan) -> float:
    return float(problem.weight[plan.point] @ plan.share) or 1.0


class _ExponentialCosts(Costs):
    """exp(c (z - origin)), less its value at 0 and over c. Beyond a limit it goes on straight.

    The straight part lies below the curve, so a bound for these costs holds for the true ones.
    """

    def __init__(self, costs: Costs, rate: float, longest_trip: float) -> None:
        self._costs, self._rate = costs, rate
        self._limit = longest_trip + 2 / rate
        self._origin = max(0.0, self._limit - MAX_EXPONENT / rate)
        self.shape, self.points, self.sites = costs.shape, costs.points, costs.sites
        self.complete, self.search_work = costs.complete, costs.search_work
        self.cheap_cells = costs.cheap_cells // 2
        self.longest = float(self.of(np.array(costs.longest)))

    def of(self, z: Floats) -> Floats:
        c, near = self._rate, np.minimum(z, self._limit)
        # This is exp(c (near - origin)) - exp(-c origin), exact also for a small c.
        curve = -np.exp(c * (near - self._origin)) * np.expm1(-c * near) / c
        return curve + math.exp(c * (self._limit - self._origin)) * (z - near)

    def distance_of(self, mean_cost: float) -> float:
        """The equivalent distance of a plan with this mean cost."""
        c = self._rate
        if mean_cost <= 0:
            return 0.0
        return float(np.logaddexp(0.0, math.log(c * mean_cost) + c * self._origin) / c)

    def block(self, points: Ints, sites: Ints) -> Floats:
        return self.of(self._costs.block(points, sites))

    def pairs(self, points: Ints, sites: Ints) -> Floats:
        return self.of(self._costs.pairs(points, sites))

    def nearest(self, sites: Ints) -> tuple[Ints, Floats]:
        index, cost = self._costs.nearest(sites)
        return index, self.of(cost)

    def _subset(self, points: Ints, sites: Ints, *positions: Any) -> Costs:
        part = self._costs.subset(points, sites)
        return _ExponentialCosts(part, self._rate, self._limit - 2 / self._rate)
