"""Which sites bring the most workload within reach, and how few reach a target."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, frozen, totals
from ...errors import InputError, figure
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.question import Answer, Question


@dataclass(frozen=True, eq=False)
class Coverage(Question):
    """Maximal covering (Church and ReVelle 1974) and set covering (Toregas et al. 1971).

    Without a target: the most workload and priority within the problem's `max_distance` of its
    number of servers, and then the most backups. With one: the fewest servers, up to that number,
    that cover this percentage of the workload. A target of 100 includes every backup, and gives
    way to a budget that is too small for it. Then the least plain distance, at those sites.
    """

    target_percent: float | None = None
    #: (m,) what a new server costs at each site. Existing servers cost nothing.
    site_cost: Floats | None = None
    #: The most that the new servers may cost together.
    budget: float | None = None

    def __post_init__(self) -> None:
        problem, target = self.problem, self.target_percent
        if problem.max_distance is None:
            raise InputError("Coverage needs a maximum distance: how far a server reaches.")
        if target is not None and not 0 < target <= 100:
            raise InputError(
                f"The target must be above 0 and at most 100 percent, not {figure(target)}."
            )
        if target is not None and problem.balance is not None:
            raise InputError(
                "A balance is around the even load, which is not known without a number of "
                "servers. Give that number, or load limits in place of the balance."
            )
        if problem.rules is not None:
            raise InputError(
                "Coverage leaves points out, so it takes no rules for territories, such as "
                "contiguity, groups or today's map."
            )
        if self.site_cost is not None:
            object.__setattr__(self, "site_cost", self._checked_costs())
        if self.budget is not None and not self.budget >= 0:
            raise InputError(f"The budget must be 0 or more, not {figure(self.budget)}.")
        if self.budget is not None and self.site_cost is None:
            raise InputError("A budget needs the cost of a new server, or of each candidate.")
        if problem.squared or not problem.allow_unserved:
            object.__setattr__(
                self, "problem", replace(problem, squared=False, allow_unserved=True)
            )

    def _checked_costs(self) -> Floats:
        problem, cost = self.problem, np.asarray(self.site_cost, float)
        if cost.shape not in ((), problem.is_existing.shape):
            raise InputError(f"`site_cost` must be one number or {len(problem.place)} numbers.")
        cost = np.where(problem.is_existing, 0.0, cost)
        for fault, bad in (("is missing", ~np.isfinite(cost)), ("is negative", cost < 0)):
            if bad.any():
                raise InputError(
                    f"The cost of a server {fault} at these sites: {problem.name_sites(bad)}. "
                    "It must be 0 or more."
                )
        return frozen(cost)

    def judge(self, plan: Plan) -> CoverageAnswer:
        cost = None if self.site_cost is None else self.site_cost[plan.sites]
        return CoverageAnswer(
            super().judge(plan).problem, plan, self.target_percent, None, cost, self.budget
        )

    def around(self, rest: Problem, locked: Ints, served: float) -> Coverage:
        """The most that the plan's number of servers can cover, for what is left of the budget."""
        budget = self.budget
        if budget is not None and self.site_cost is not None:
            budget = max(0.0, budget - float(self.site_cost[locked].sum()))
        return Coverage(rest, None, self.site_cost, budget)


@dataclass(frozen=True, eq=False)
class CoverageAnswer(Answer):
    """The plan's `unserved_bound` holds for its number of servers, or for the whole budget."""

    target_percent: float | None = None
    #: No fewer servers meet the target. None without a target, or where it is not met.
    servers_bound: int | None = None
    #: (k,) what each server costs.
    server_cost: Floats | None = None
    budget: float | None = None

    @property
    def held(self) -> Floats:
        """(n,) the copies of each point that servers hold."""
        return totals(self.plan.point, self.plan.share, len(self.problem.workload))

    @property
    def covered_percent(self) -> float:
        workload = self.problem.workload
        return 100 * float((workload * np.minimum(self.held, 1.0)).sum() / workload.sum())

    @property
    def meets_target(self) -> bool:
        """True without a target too."""
        problem = self.problem
        slack = 1e-6 if problem.fractional else 1e-12
        if self.target_percent == 100:
            return bool((self.held >= problem.copies - slack)[problem.workload > 0].all())
        return self.covered_percent >= (self.target_percent or 0.0) * (1 - slack)

    @property
    def figures(self) -> dict[str, float | None]:
        return {
            "servers": len(self.plan.sites),
            "servers_bound": self.servers_bound,
            "covered_percent": self.covered_percent,
            "opening_cost": None if self.server_cost is None else float(self.server_cost.sum()),
        }
