"""Which sites bring the most workload within reach, and how few reach a target."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, frozen, totals
from ...errors import InputError, figure
from ...model.arguments import number
from ...model.declaration import Sense
from ...model.plan import Plan, relative_gap
from ...model.problem import Problem
from ...model.question import Answer, Question


@dataclass(frozen=True, eq=False)
class Coverage(Question):
    """Maximal covering (Church and ReVelle 1974) and set covering (Toregas et al. 1971).

    Without a target: the most workload and priority within the problem's `max_distance` of its
    number of servers, and then the most backups. With one: the fewest servers, up to that number,
    that cover this percentage of the workload. A target of 100 includes every backup, and gives
    way to a budget that is too small for it. Then the least plain distance, at those sites.

    target_percent: the share of the workload to cover, above 0 and at most 100.
    site_cost: (m,) what a new server costs at each site. Existing servers cost nothing.
    budget: the most that the new servers may cost together.
    """

    target_percent: float | None = None
    site_cost: Floats | None = None
    budget: float | None = None

    def __post_init__(self) -> None:
        self.refuse_unsupported()
        problem, target = self.problem, self.target_percent
        if problem.max_distance is None:
            raise InputError("Coverage needs a maximum distance: how far a server reaches.")
        if target is not None and not 0 < number(target, "target_percent") <= 100:
            raise InputError(
                f"The target must be above 0 and at most 100 percent, not {figure(target)}."
            )
        if target is not None and problem.balance is not None:
            raise InputError(
                "A balance is around the even load, which is not known without a number of "
                "servers. Give that number, or load limits in place of the balance."
            )
        if self.site_cost is not None:
            object.__setattr__(self, "site_cost", self._checked_costs())
        if self.budget is not None and not number(self.budget, "budget") >= 0:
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

    @property
    def count_is_open(self) -> bool:
        return self.target_percent is not None

    def judge(self, plan: Plan) -> CoverageAnswer:
        cost = None if self.site_cost is None else self.site_cost[plan.sites]
        return CoverageAnswer(
            super().judge(plan).problem, plan, self.target_percent, None, cost, self.budget
        )

    def around(self, rest: Problem, locked: Ints, served: float) -> Coverage:
        """The locked servers are paid for, and what they serve counts towards the target."""
        budget, target = self.budget, self.target_percent
        if budget is not None and self.site_cost is not None:
            budget = max(0.0, budget - float(self.site_cost[locked].sum()))
        if target is not None and target < 100:
            lacking = target / 100 * self.problem.workload.sum() - served
            target = min(100.0, float(100 * lacking / rest.workload.sum()))
        if target is not None and target <= 0:
            target, rest = None, replace(rest, server_count=len(rest.existing))
        elif target is not None:
            rest = replace(rest, server_count=max(rest.server_count, self.problem.server_count))
        return replace(self, problem=rest, target_percent=target, budget=budget)


@dataclass(frozen=True, eq=False)
class CoverageAnswer(Answer):
    """`objective`, `lower_bound` and `gap` are about distance. See also `coverage_gap`.

    The plan's `unserved_bound` holds for its number of servers, or for the whole budget.
    """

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
    def coverage_gap(self) -> float | None:
        """The most that a better answer could gain, as a fraction. None where no bound is known.

        With a target that is met, it is about the number of servers. Otherwise it is about the
        covered workload and priority, as a fraction of their upper bound.
        """
        if self.servers_bound is not None:
            return 1 - self.servers_bound / len(self.plan.sites)
        if self.plan.unserved_bound is None:
            return None
        worth = self.problem.workload + self.problem.priority * (self.target_percent is None)
        covered = float(worth @ np.minimum(self.held, 1.0))
        return relative_gap(float(worth.sum()) - self.plan.unserved_bound, covered)

    def rank(self, sense: Sense) -> tuple[float, ...]:
        met = self.target_percent is not None and self.meets_target
        return (len(self.plan.sites) if met else math.inf, *super().rank(Sense.MINIMISE))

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
