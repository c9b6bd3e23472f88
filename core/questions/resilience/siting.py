"""Chooses the sites: from plans for one surrogate load, then by moving and swapping servers."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, smallest
from ...errors import InfeasibleError, NoPlanError
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.settings import Effort, Method, Settings
from ...search.operators import Operator
from ...search.planner import Planner
from ...search.run import Run
from .allocation import Shares, allocate, cheapest_columns
from .program import Columns, LoadInstance
from .question import Resilient

# A server looks at so many sites around it for a better one.
NEARBY = 60


@dataclass(frozen=True, eq=False)
class Siting:
    sites: Ints
    #: None while some points have no server or no standby in reach.
    shares: Shares | None
    stranded: Ints

    @property
    def key(self) -> tuple[int, float]:
        return len(self.stranded), math.inf if self.shares is None else self.shares.value

    def beats(self, other: Siting) -> bool:
        return self.key < (other.key[0], other.key[1] * (1 - 1e-7))

    def gain_over(self, other: Siting) -> float:
        return 1.0 if other.shares is None else 1 - self.key[1] / (other.key[1] or 1.0)


class Evaluator:
    """Scales the question, and gives the fractional shares of any sites."""

    def __init__(self, question: Resilient, first: Plan, run: Run) -> None:
        self.question, self.problem, self.run = question, question.ordinary, run
        n, total = len(question.loads), question.loads.sum(axis=0)
        self.load_unit, self.periods = float(total.max()) / n, np.array([total.argmax()])
        self.cost_unit = first.objective / n or float(self.problem.weight.mean()) or 1.0
        self._loads = question.loads / self.load_unit

    def costs(self, distance: Floats, points: Ints | slice = slice(None)) -> Floats:
        finite = np.where(np.isfinite(distance), distance, 0.0) ** (1 + self.problem.squared)
        cost = self.problem.weight[points, None] * finite / self.cost_unit
        return np.where(np.isfinite(distance), cost, np.inf)

    def instance(self, sites: Ints) -> LoadInstance:
        question, problem = self.question, self.problem
        distance = problem.costs.block(np.arange(len(self._loads)), sites)
        cost = self.costs(np.where(problem.reach.allows(distance), distance, np.inf))
        standby, unit = None, float(problem.workload.mean())
        if question.survive_failure:
            standby = np.isfinite(distance) & (distance <= question.standby_reach)
            standby[~self._loads.any(axis=1)] = True
        # Without periods, the upper limits are the capacity.
        upper = problem.limits.upper[sites] + (np.inf if question.periods is None else 0.0)
        return LoadInstance(
            cost,
            standby,
            self._loads,
            np.repeat(question.capacity[sites, None] / self.load_unit, self._loads.shape[1], 1),
            problem.workload / unit,
            problem.limits.lower[sites] / unit,
            upper / unit,
            problem.place[sites],
        )

    def __call__(self, sites: Ints, start: Columns | None = None) -> Siting:
        instance = self.instance(sites)
        columns, stranded = cheapest_columns(instance, self.run)
        self.run.work += 2e-3 + 1e-7 * instance.cost.size
        if len(stranded):
            return Siting(sites, None, stranded)
        if start is not None:
            usable = np.isfinite(instance.cost_of(start))
            if instance.may_stand_by is not None:
                usable &= instance.may_stand_by[start.point, start.standby]
                usable &= instance.place[start.standby] != instance.place[start.server]
            columns = columns.union(start.where(usable))
        shares = allocate(instance, columns, self.periods, self.run)
        if shares is not None:
            priced = shares.periods[shares.price.max(axis=0) > 0]
            self.periods = np.union1d(self.periods, priced)
        return Siting(sites, shares, stranded)

    def free_sites(self, sites: Ints) -> Ints:
        return np.setdiff1d(np.flatnonzero(self.problem.viable_slots > 0), sites)


def surrogate(question: Resilient, load: Floats, tightening: float = 1.0) -> Problem:
    """The ordinary problem with upper limits on this one load, and no others."""
    problem, capacity = question.problem, question.capacity * tightening
    alike = (capacity == capacity[0]).all()
    return replace(
        problem,
        workload=load,
        own_weight=problem.objective_weight,
        min_load=None,
        balance=None,
        site_min_load=np.full(len(capacity), np.nan),
        max_load=float(capacity[0]) if alike and np.isfinite(capacity[0]) else None,
        site_max_load=np.where(alike, np.nan, capacity),
    )


class Resiting(Operator[Siting]):
    """Solves the ordinary problem in which a point's load is that of its server's binding periods.

    This is surrogate relaxation (Glover 1968), with the duals as weights.
    """

    def __init__(self, evaluate: Evaluator, planner: Planner, work: float) -> None:
        super().__init__(expected_gain=0.05, expected_work=work)
        self.evaluate, self.planner = evaluate, planner

    def apply(self, incumbent: Siting, run: Run) -> Siting | None:
        question, shares = self.evaluate.question, incumbent.shares
        k, loads = len(incumbent.sites), question.loads
        settings = Settings(Method.SEARCH, Effort.QUICK)
        if shares is None:
            # Two servers within reach of every point give each a standby.
            reach = question.standby_reach
            problem = replace(
                surrogate(question, loads.mean(axis=1)),
                max_load=None,
                site_max_load=np.full(len(question.capacity), np.nan),
                copies=1.0 + loads.any(axis=1),
                max_distance=None if math.isinf(reach) else reach,
            )
        else:
            server, weights = np.zeros(len(loads), int), np.zeros((k, loads.shape[1]))
            server[shares.columns.point] = shares.columns.server
            over = shares.instance.overloads(shares.columns, shares.share)
            weights[np.arange(k), over.argmax(axis=1)] = 1e-9
            weights[:, shares.periods] += np.maximum(shares.price, 0.0)
            weights /= weights.sum(axis=1, keepdims=True)
            load = np.einsum("it,it->i", loads, weights[server])
            # Each server keeps room for its part of a failed one's load: from all, to a third.
            spare = question.survive_failure * run.random.uniform(1 / k, max(1 / k, 1 / 3))
            tight = max(1 - spare, 1.02 * load.sum() / question.capacity[incumbent.sites].sum())
            problem = replace(
                surrogate(question, load + 1e-9 * loads.max(), min(tight, 1.0)), fractional=True
            )
        with suppress(InfeasibleError, NoPlanError), run.unreported():
            plan = self.planner(problem, settings, run)
            return self.evaluate(
                plan.sites, columns_of(plan) if not question.survive_failure else None
            )
        return None


class Recentring(Operator[Siting]):
    """Moves every server to the best site for the points that it has (Maranzana 1964)."""

    def __init__(self, evaluate: Evaluator, work: float) -> None:
        super().__init__(expected_gain=0.05, expected_work=work)
        self.evaluate = evaluate
        self._tried: Siting | None = None

    def observe(self, gain: float) -> None:
        self.expected_gain = max(self.expected_gain, gain)

    def apply(self, incumbent: Siting, run: Run) -> Siting | None:
        evaluate, shares, sites = self.evaluate, incumbent.shares, incumbent.sites.copy()
        if shares is None or incumbent is self._tried:
            return None
        self._tried, problem, capacity = incumbent, evaluate.problem, evaluate.question.capacity
        for server in np.flatnonzero(~problem.is_existing[sites]).tolist():
            own = shares.columns.server == server
            points, site = shares.columns.point[own], sites[server]
            free = evaluate.free_sites(sites)
            near = np.append(site, _near(problem, site, free[capacity[free] >= capacity[site]]))
            distance = problem.costs.block(points, near)
            cost = evaluate.costs(
                np.where(problem.reach.allows(distance), distance, np.inf), points
            )
            sites[server] = near[(shares.share[own] @ cost).argmin()]
        return None if (sites == incumbent.sites).all() else evaluate(sites, shares.columns)


class Swap(Operator[Siting]):
    """Moves one server to a site near it, or near a point that is served badly."""

    def __init__(self, evaluate: Evaluator, work: float, count: int) -> None:
        super().__init__(expected_gain=0.01, expected_work=work, coverage=0.25 / count)
        self.evaluate = evaluate

    def apply(self, incumbent: Siting, run: Run) -> Siting | None:
        evaluate, problem, sites = self.evaluate, self.evaluate.problem, incumbent.sites.copy()
        free, shares = evaluate.free_sites(sites), incumbent.shares
        if not len(free):
            return None
        server = int(run.random.choice(np.flatnonzero(~problem.is_existing[sites])))
        if shares is not None and run.random.random() < 0.5:
            around = _near(problem, sites[server], free)[:8]
        else:
            chance = None if shares is None else np.maximum(shares.point_price, 0) + 1e-12
            points = incumbent.stranded if chance is None else np.arange(len(chance))
            point = run.random.choice(
                points, 1, p=None if chance is None else chance / chance.sum()
            )
            around = free[smallest(problem.costs.block(point, free)[0], 3)]
        sites[server] = run.random.choice(around)
        return evaluate(sites, None if shares is None else shares.columns)


def _near(problem: Problem, site: int, sites: Ints) -> Ints:
    """Those of `sites` that are nearest to the point at this site, the nearest first."""
    cost = problem.costs.block(problem.home[[site]], sites)[0] if len(sites) else np.zeros(0)
    near = smallest(cost, NEARBY)
    return sites[near[np.argsort(cost[near], kind="stable")]]


def columns_of(plan: Plan) -> Columns:
    return Columns(plan.point, plan.server, np.full(len(plan.point), -1))
