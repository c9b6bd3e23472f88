"""Who has poor access, and which new sites would help them most."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats, Ints, totals
from ...errors import InputError, counted, figure
from ...model.arguments import number, spread
from ...model.decay import LOG_INFINITY, Decay, DecayKind
from ...model.declaration import Sense
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.pulls import Pulls, log_totals
from ...model.question import Answer, Question
from .inequality import gini, palma


@dataclass(frozen=True, eq=False)
class Access(Question):
    """The least shortfall of access, by two-step floating catchments (Luo and Wang 2003).

        access[i] = sum_j f(d[i, j]) * S[j] / sum_l w[l] * f(d[l, j])
        minimise    sum_i w[i] * max(0, target - access[i])

    With as many servers as there are existing ones, it measures today's access.

    supply: (m,) S, such as the beds or places of a server at each site; or one number for all.
    decay: f. By default it is 1 within the problem's maximum distance.
    target: the access that everyone should have. By default, today's mean.
    income: (n,) ranks the points for the Palma ratio. NaN leaves a point out of it.
    """

    supply: Any = 1.0
    decay: Decay = field(default_factory=lambda: Decay(DecayKind.NONE))
    target: float | None = None
    income: Floats | None = None

    def __post_init__(self) -> None:
        self.refuse_unsupported()
        problem, (n, m) = self.problem, self.problem.costs.shape
        self.decay.refuse_without_reach(problem.max_distance)
        supply = spread(self.supply, m, "supply")
        if (bad := ~((supply >= 0) & np.isfinite(supply))).any():
            where = problem.name_sites(bad)
            raise InputError(f"The supply is missing or negative at these sites: {where}.")
        object.__setattr__(self, "supply", supply)
        if self.income is not None:
            object.__setattr__(self, "income", spread(self.income, n, "income"))
        if self.target is not None and not 0 < number(self.target, "target") < math.inf:
            raise InputError(f"The target access must be above 0, not {figure(self.target)}.")
        if self.target is None and not len(problem.existing):
            raise InputError("Without existing servers there is no mean of today. Set a target.")

    def catchments(self, sites: Ints, poll: Any = lambda: None) -> tuple[Pulls, Floats]:
        """The pairs in reach of servers at these sites, and the access that each pair gives."""
        problem = self.problem
        pulls = Pulls.of(problem.costs, sites, self.decay, problem.max_distance, poll)
        if (touching := pulls.log >= LOG_INFINITY).any():
            raise InputError(
                f"With power decay, access is infinite at no distance, as it is for "
                f"{counted(len(np.unique(pulls.point[touching])), 'point')}. Set a least distance."
            )
        people = pulls.where(problem.workload[pulls.point] > 0)
        log_demand = people.log + np.log(problem.workload[people.point])
        demand = log_totals(people.site, log_demand, len(sites))
        # A server that nobody reaches gives nothing.
        demand[np.isinf(demand)] = np.inf
        # Only a point without workload can have a ratio that is too large for a float.
        ratio = np.exp(np.minimum(pulls.log - demand[pulls.site], 600.0))
        return pulls, self.supply[sites][pulls.site] * ratio

    def measured(self, sites: Ints) -> tuple[Floats, Floats]:
        """(n,) the supply in reach, and the access."""
        (pulls, access), n = self.catchments(sites), len(self.problem.workload)
        in_reach = self.supply[sites][pulls.site] * np.exp(np.minimum(pulls.log, 600.0))
        return totals(pulls.point, in_reach, n), totals(pulls.point, access, n)

    @cached_property
    def _measured_today(self) -> tuple[Floats, Floats]:
        return self.measured(self.problem.existing)

    @property
    def today(self) -> Floats:
        """(n,) the access that the existing servers give."""
        return self._measured_today[1]

    @cached_property
    def wanted(self) -> float:
        if self.target is not None:
            return self.target
        return float(np.average(self.today, weights=self.problem.workload))

    def judge(self, plan: Plan) -> AccessAnswer:
        """Only the plan's sites count."""
        return self.at(plan.sites)

    def at(self, sites: Ints) -> AccessAnswer:
        """The figures of servers at these sites."""
        asked = self.problem
        problem = replace(
            asked,
            server_count=len(sites),
            existing=asked.existing[np.isin(asked.existing, sites)],
            max_distance=None,
            allow_unserved=True,
            squared=False,
        )
        server, cost = problem.costs.nearest(sites)
        point = np.flatnonzero(np.isfinite(cost))
        plan = Plan.of(problem, sites, point, server[point], np.ones(len(point)))
        is_today = np.array_equal(sites, asked.existing)
        measured = self._measured_today if is_today else self.measured(sites)
        return AccessAnswer(problem, plan, self, *measured)

    def around(self, rest: Problem, locked: Ints, served: float) -> Access:
        """The locked servers stay, and so does the target. No point can be held to a server."""
        problem = replace(self.problem, server_count=rest.server_count, existing=rest.existing)
        return replace(self, problem=problem, target=self.wanted or None)


@dataclass(frozen=True, eq=False)
class AccessAnswer(Answer):
    """Its plan gives each point to its nearest server, at any distance."""

    question: Access
    #: (n,) sum_j S[j] * f(d[i, j]), and the access by two-step floating catchments.
    in_reach: Floats
    access: Floats
    #: No choice of sites leaves a smaller shortfall.
    shortfall_bound: float | None = None

    def shortfall(self, access: Floats) -> float:
        return float(self.problem.workload @ np.maximum(self.question.wanted - access, 0.0))

    @property
    def objective(self) -> float:
        return self.shortfall(self.access)

    @property
    def lower_bound(self) -> float | None:
        return self.shortfall_bound

    def rank(self, sense: Sense) -> tuple[float, ...]:
        return (self.objective,)

    def spread_of(self, access: Floats) -> dict[str, float | None]:
        """The mean and the inequality of an (n,) measure, weighted by workload."""
        weight, income = self.problem.workload, self.question.income
        return {
            "mean_access": float(np.average(access, weights=weight)),
            "access_gini": gini(access, weight),
            "access_palma": None if income is None else palma(access, weight, income),
        }

    @property
    def figures(self) -> dict[str, float | None]:
        return {
            **self.spread_of(self.access),
            "shortfall": self.objective,
            "shortfall_bound": self.shortfall_bound,
            "today_shortfall": self.shortfall(self.question.today),
        }

    @property
    def server_figures(self) -> dict[str, tuple[type, list[Any]]]:
        return {"supply": (float, self.question.supply[self.plan.sites].tolist())}

    @property
    def point_figures(self) -> dict[str, Floats]:
        figures = {"access": self.access, "in_reach": self.in_reach}
        is_today = np.array_equal(self.plan.sites, self.question.problem.existing)
        return figures if is_today else {**figures, "access_was": self.question.today}
