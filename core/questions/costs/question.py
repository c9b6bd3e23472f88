"""How many servers, where and of what size, cost least to open and run."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats, Ints, frozen, totals
from ...errors import InputError, figure
from ...model.arguments import number
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.question import Question
from .sizes import Size, SizedAnswer, checked_sizes, fitting_sizes, refuse_locked_sizes, settled


@dataclass(frozen=True, eq=False)
class CostAnswer(SizedAnswer):
    """Its problem has only those existing servers that stay. Its plan has no bound of its own."""

    #: (k,) what each server costs, its size included.
    cost: Floats
    #: The money for one unit of weight and one of the problem's costs.
    travel_cost: float
    #: The sites of the existing servers that close, and what that saves at each.
    closed: Ints
    saved: Floats
    budget: float | None
    #: No valid answer costs less in all. None where no useful bound is known.
    bound: float | None = None

    @property
    def opening_cost(self) -> float:
        return float(self.cost.sum())

    @property
    def transport_cost(self) -> float:
        return self.travel_cost * self.plan.objective

    @property
    def transport_costs(self) -> Floats:
        """(k,) each server's part of the transport cost."""
        plan = self.plan
        trips = self.problem.weight[plan.point] * plan.share * plan.distance
        return self.travel_cost * totals(plan.server, trips, len(plan.sites))

    @property
    def objective(self) -> float:
        return self.opening_cost + self.transport_cost

    @property
    def lower_bound(self) -> float | None:
        return self.bound

    @property
    def figures(self) -> dict[str, float | None]:
        return {
            "servers": len(self.cost),
            "opening_cost": self.opening_cost,
            "transport_cost": self.transport_cost,
        }

    @property
    def server_figures(self) -> dict[str, tuple[type, list[Any]]]:
        return {**super().server_figures, "cost": (float, self.cost.tolist())}


@dataclass(frozen=True, eq=False)
class LeastCost(Question):
    """The capacitated facility location problem. With x[j] servers at site j,

        minimise   sum f[j] * x[j]  +  t * sum (w[i] + g[i]) * d(i, j) * y[i, j]
        such that  sum f[j] * x[j] <= budget

    under the problem's own constraints. Where points may go unserved, serving comes before cost.
    Travel is paid by the plain distance, whatever the problem's `squared` says. The problem's
    `server_count` is the most servers.

    open_cost: (m,) f, or one number for all new servers. At an existing server it is what closing
        would save, and NaN means that it must stay and costs nothing.
    travel_cost: t, the money for one unit of weight and one of the problem's costs.
    exact_count: there must be just `problem.server_count` servers.
    budget: the most that the servers may cost together.
    sizes: each new server has one of these, if there are any.
    """

    open_cost: Floats
    travel_cost: float = 1.0
    exact_count: bool = False
    budget: float | None = None
    sizes: tuple[Size, ...] = ()

    def __post_init__(self) -> None:
        self.refuse_unsupported()
        problem = self.problem
        object.__setattr__(self, "open_cost", self._checked_costs())
        object.__setattr__(self, "sizes", checked_sizes(problem, self.sizes))
        for label, value in (("cost of travel", self.travel_cost), ("budget", self.budget)):
            if value is not None and not 0 <= number(value, label) < math.inf:
                raise InputError(f"The {label} must be 0 or more, not {figure(value)}.")
        if problem.squared:
            object.__setattr__(self, "problem", replace(problem, squared=False))
        if problem.balance is not None and not self.exact_count:
            raise InputError(
                "A balance is around the total load divided by the number of servers, which is "
                "left open here. Set the number of servers, or use load limits instead."
            )

    @cached_property
    def staying(self) -> Ints:
        """The sites of the existing servers that must stay."""
        return self.problem.existing[np.isnan(self.open_cost[self.problem.existing])]

    def admits(self, sites: Ints) -> bool:
        most = self.problem.server_count
        counted = len(sites) == most if self.exact_count else 0 < len(sites) <= most
        return counted and bool(np.isin(self.staying, sites).all())

    def judge(self, plan: Plan) -> CostAnswer:
        """The figures of a plan, with the cheapest sizes that fit it. There is no bound."""
        problem = self.problem
        size = fitting_sizes(problem, self.sizes, plan)
        extra = np.array([*(kind.cost for kind in self.sizes), 0.0])[size]
        closed = problem.existing[~np.isin(problem.existing, plan.sites)]
        return CostAnswer(
            settled(problem, self.sizes, plan.sites, size),
            replace(plan, lower_bound=None),
            self.sizes,
            size,
            frozen(np.nan_to_num(self.open_cost[plan.sites]) + extra),
            self.travel_cost,
            frozen(closed, int),
            frozen(np.nan_to_num(self.open_cost[closed])),
            self.budget,
        )

    def around(self, rest: Problem, locked: Ints, served: float) -> LeastCost:
        """The locked servers are paid for, and the number of the others is chosen anew."""
        refuse_locked_sizes(self.problem, self.sizes, locked)
        cost, budget = self.open_cost.copy(), self.budget
        if budget is not None:
            budget = max(0.0, budget - float(np.nansum(cost[locked])))
        cost[locked] = np.nan
        # One that had to stay, and was removed by hand, is an ordinary site now.
        cost[np.isnan(cost) & ~rest.is_existing] = 0.0
        if not self.exact_count:
            rest = replace(rest, server_count=max(rest.server_count, self.problem.server_count))
        return replace(self, problem=rest, open_cost=cost, budget=budget)

    def _checked_costs(self) -> Floats:
        problem, m = self.problem, self.problem.costs.shape[1]
        try:
            given = np.asarray(self.open_cost, dtype=float)
            cost = np.broadcast_to(given, (m,))
        except (TypeError, ValueError) as error:
            raise InputError(f"`open_cost` must be one number or {m} numbers.") from error
        if not given.ndim:
            cost = np.where(problem.is_existing, np.nan, cost)
        for fault, bad in (
            ("negative", cost < 0),
            ("not a finite number", np.isinf(cost) | (np.isnan(cost) & ~problem.is_existing)),
        ):
            if bad.any():
                raise InputError(
                    f"The cost of a server is {fault} at these sites: {problem.name_sites(bad)}. "
                    "It must be 0 or more."
                )
        return frozen(cost)
