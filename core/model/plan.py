"""The answer: where the servers stand and whom they serve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, frozen, ranks, totals
from .problem import Problem

#: A relative gap this small counts as a proof of optimality.
GAP_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Plan:
    """Servers, and one row for each positive share.

    Rows are ordered by point, then largest share, then nearest, so a point's first row is its
    primary server. Existing servers come first, in the order the problem gives them.

    sites: (k,) the site of each server.
    point, server, share, distance: (rows,) the point, its server as an index into `sites`, the
        share, and the plain cost.
    loads: (k,) each server's load.
    objective: the total weighted distance, squared if the problem says so.
    lower_bound: no valid plan has a smaller objective. None where no useful bound is known.
    solver: the integer programming solver that was at hand.
    timed_out: the time limit, or a request to stop, ended the run.
    price_hint: (k,) the solver's last capacity prices; they only speed up `limit_prices`.
    unserved_bound: no plan leaves less workload and priority of first copies unserved.
    """

    sites: Ints
    point: Ints
    server: Ints
    share: Floats
    distance: Floats
    loads: Floats
    objective: float
    lower_bound: float | None = None
    solver: str = ""
    timed_out: bool = False
    price_hint: Floats | None = None
    unserved_bound: float | None = None

    def __post_init__(self) -> None:
        for name in ("sites", "point", "server"):
            object.__setattr__(self, name, frozen(getattr(self, name), int))
        for name in ("share", "distance", "loads"):
            object.__setattr__(self, name, frozen(getattr(self, name)))

    @property
    def gap(self) -> float | None:
        """The most that a better plan could save, as a fraction of the objective."""
        return relative_gap(self.objective, self.lower_bound)

    def primary(self, point_count: int) -> tuple[Ints, Floats]:
        """(n,) each point's primary server and the cost to it, or -1 and NaN."""
        first = ranks(self.point) == 0
        server, distance = np.full(point_count, -1), np.full(point_count, np.nan)
        server[self.point[first]] = self.server[first]
        distance[self.point[first]] = self.distance[first]
        return server, distance

    @classmethod
    def of(cls, problem: Problem, sites: Ints, point: Ints, server: Ints, share: Floats) -> Plan:
        """The plan with these shares, measured but not checked."""
        distance = problem.costs.pairs(point, sites[server])
        order = np.lexsort((server, distance, -np.round(share, 9), point))
        point, server, share, distance = point[order], server[order], share[order], distance[order]
        cost = distance**2 if problem.squared else distance
        # A plan that is yet to be checked may have a weightless point on a forbidden pair.
        with np.errstate(invalid="ignore"):
            objective = float(np.nansum(problem.weight[point] * share * cost))
        loads = totals(server, problem.workload[point] * share, len(sites))
        return cls(sites, point, server, share, distance, loads, objective)


def relative_gap(objective: float, lower_bound: float | None) -> float | None:
    if lower_bound is None:
        return None
    return max(0.0, 1 - lower_bound / objective) if objective > 0 else 0.0


def longest_trip(problem: Problem, plan: Plan) -> float:
    """The longest distance of any point with weight, to any of its servers."""
    return float(plan.distance[problem.weight[plan.point] > 0].max(initial=0.0))
