"""Where servers go if their upper limits must hold in every period, and after any one failure."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, frozen
from ...errors import InputError, figure
from ...model.arguments import number
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.question import Answer, Question
from ...model.servers import with_servers
from ...search.run import Run
from .standbys import Failover, nearest_standbys

# The search keeps tables of points by servers, and of points by periods.
MOST_PERIODS, MOST_CELLS = 1000, 30_000_000


@dataclass(frozen=True, eq=False)
class Resilient(Question):
    """The least total distance in normal running, and then the least distance after a failure.

    periods: (n, periods) each point's load in each. The problem's `max_load` and `site_max_load`
        then hold in every period, and not for the workload. That still weighs the distances, and
        the balance and the lower limits apply to it.
    period_names: what messages call them.
    survive_failure: whichever one server fails, its points fit on servers at other places, within
        their upper limits, and no other point moves.
    failover_distance: the longest way to a standby. By default the problem's maximum distance.
    fewest: find the fewest servers, up to the problem's number.
    """

    periods: Floats | None = None
    period_names: Sequence[object] | None = None
    survive_failure: bool = False
    failover_distance: float | None = None
    fewest: bool = False

    def __post_init__(self) -> None:
        self.refuse_unsupported()
        if self.periods is not None:
            object.__setattr__(self, "periods", self._checked_periods())
        reach = self.failover_distance
        if reach is not None and not number(reach, "failover_distance") >= 0:
            raise InputError(f"The fail-over distance must be 0 or more, not {figure(reach)}.")
        if self.fewest and self.problem.balance is not None:
            raise InputError(
                "A balance is around the even load, which is not known without a number of "
                "servers. Give that number, or load limits in place of the balance."
            )

    def _checked_periods(self) -> Floats:
        problem, n = self.problem, len(self.problem.workload)
        try:
            periods = frozen(self.periods)
        except (TypeError, ValueError):
            periods = np.zeros(0)
        if periods.ndim != 2 or len(periods) != n or not periods.size:
            raise InputError(f"`periods` must have {n} rows, and a column for each period.")
        if periods.shape[1] > MOST_PERIODS or periods.size > MOST_CELLS:
            raise InputError(
                f"There may be {MOST_PERIODS:,} periods, and points times periods may be "
                f"{MOST_CELLS:,}. Leave quiet periods out, or sum the points up on a grid."
            )
        if (bad := ~((periods >= 0) & np.isfinite(periods)).all(axis=1)).any():
            where = problem.name_points(bad)
            raise InputError(f"A period's load is negative or missing at these points: {where}.")
        if not periods.any():
            raise InputError("Every load is zero in every period.")
        if self.period_names is not None and len(self.period_names) != periods.shape[1]:
            raise InputError(f"`period_names` must be {periods.shape[1]} names.")
        return periods

    @property
    def loads(self) -> Floats:
        """(n, periods) that the upper limits hold for."""
        return self.problem.workload[:, None] if self.periods is None else self.periods

    def name_period(self, period: int) -> str:
        return str(period if self.period_names is None else self.period_names[period])

    @cached_property
    def capacity(self) -> Floats:
        """(m,) the upper limits."""
        problem = self.problem
        if self.periods is None:
            return problem.limits.upper
        general = math.inf if problem.max_load is None else problem.max_load
        return np.where(np.isnan(problem.site_max_load), general, problem.site_max_load)

    @cached_property
    def ordinary(self) -> Problem:
        """With only those limits that apply to the workload."""
        if self.periods is None:
            return self.problem
        return replace(
            self.problem, max_load=None, site_max_load=np.full(len(self.capacity), np.nan)
        )

    @property
    def standby_reach(self) -> float:
        reach = self.failover_distance
        return self.problem.reach.max_distance if reach is None else reach

    @property
    def count_is_open(self) -> bool:
        return self.fewest

    def judge(self, plan: Plan) -> ResilientAnswer:
        """The standbys are those with the least overload, and then the nearest."""
        return self.answer_with(plan, Run())

    def answer_with(self, plan: Plan, run: Run) -> ResilientAnswer:
        existing = self.problem.existing[np.isin(self.problem.existing, plan.sites)]
        problem, failover = with_servers(self.ordinary, len(plan.sites), existing), None
        if self.survive_failure:
            limits = self.loads, self.capacity, self.standby_reach
            failover = nearest_standbys(problem, plan, *limits, run)
        return ResilientAnswer(problem, plan, self, failover)

    def around(self, rest: Problem, locked: Ints, served: float) -> Resilient:
        """Locked servers stay where they are."""
        if served:
            raise InputError(
                "With periods or failures, only servers can be locked, and not their points."
            )
        problem = replace(self.problem, server_count=rest.server_count, existing=rest.existing)
        return replace(self, problem=problem, fewest=False)


@dataclass(frozen=True, eq=False)
class ResilientAnswer(Answer):
    """With periods, its problem has no upper limits of the kind that they hold for."""

    question: Resilient
    #: None where no server may fail.
    failover: Failover | None
    #: No fewer servers will do. None unless the fewest were asked for.
    servers_bound: int | None = None

    def _summed(self, server: Ints, point: Ints, share: Floats) -> Floats:
        loads = self.question.loads
        return (
            sparse.csr_matrix((share, (server, point)), (len(self.plan.sites), len(loads))) @ loads
        )

    @cached_property
    def period_loads(self) -> Floats:
        """(k, periods) in normal running."""
        return self._summed(self.plan.server, self.plan.point, self.plan.share)

    @property
    def capacity(self) -> Floats:
        return self.question.capacity[self.plan.sites]

    def after_failure(self, server: int) -> tuple[Floats, float]:
        """The (k, periods) loads, and the peak of the load that has no standby."""
        loads, moves = self.period_loads.copy(), self.failover
        if moves is not None:
            own = moves.failed == server
            moved = self._summed(moves.standby[own], moves.point[own], moves.share[own])
            loads += moved
            loads[server] -= moved.sum(axis=0)
        stranded, loads[server] = float(loads[server].max()), 0.0
        return loads, stranded if stranded > 1e-6 * self.period_loads[server].max() else 0.0

    @property
    def figures(self) -> dict[str, float | None]:
        moves, mean, longest = self.failover, None, None
        if moves is not None:
            weight = self.question.loads.mean(axis=1)[moves.point] * moves.share
            if weight.any():
                mean = float(weight @ moves.distance / weight.sum())
                longest = float(moves.distance[weight > 0].max())
        figures = {
            "peak_load": float(self.period_loads.max()),
            "failover_mean_distance": mean,
            "failover_longest_distance": longest,
        }
        if not self.question.fewest:
            return figures
        return {**figures, "servers": len(self.plan.sites), "servers_bound": self.servers_bound}

    @property
    def server_figures(self) -> dict[str, tuple[type, list[Any]]]:
        if self.question.periods is None:
            return {}
        loads, capacity = self.period_loads, self.capacity
        return {
            "peak_load": (float, loads.max(axis=1).tolist()),
            "peak_in": (str, list(map(self.question.name_period, loads.argmax(axis=1).tolist()))),
            "max_load": (float, np.where(np.isfinite(capacity), capacity, np.nan).tolist()),
        }
