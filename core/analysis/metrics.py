"""The paper's measures of a plan (section 3.3)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, totals
from ..model.checks.territories import moved_points, owners, piece_counts
from ..model.checks.validity import breach, unserved_worth
from ..model.plan import Plan
from ..model.problem import Problem
from ..model.question import Answer
from ..model.rules import TerritoryRules


@dataclass(frozen=True)
class Metrics:
    """Distances are plain, and weighted by the load that travels them, backups included."""

    objective: float
    lower_bound: float | None
    gap: float | None
    mean_distance: float | None
    q25_distance: float | None
    q50_distance: float | None
    q75_distance: float | None
    q95_distance: float | None
    longest_distance: float | None
    load_sd: float | None
    lightest_load: float
    heaviest_load: float
    unserved_load: float
    #: The load above upper limits plus that missing to lower ones, over all servers.
    breach: float = 0.0
    #: No plan leaves less workload and priority unserved. None where that is not known.
    unserved_bound: float | None = None
    #: The connected pieces over all servers. None without neighbours.
    parts: int | None = None
    #: The workload that had a territory and now has another. None without today's map.
    moved_load: float | None = None


def measure(problem: Problem, plan: Plan, neighbours: Ints | None = None) -> Metrics:
    """The distances, loads and breaches of a plan.

    Pieces are counted by the problem's rules, or else by the (pairs, 2) `neighbours`.
    """
    rules, owner = problem.rules or TerritoryRules(), owners(problem, plan)
    neighbours = neighbours if rules.neighbours is None else rules.neighbours
    moved = problem.workload[moved_points(problem, plan.sites, owner)]
    load = problem.workload[plan.point] * plan.share
    mean: float | None = None
    quantiles: list[float | None] = [None] * 4
    if load.sum() > 0:
        mean = float((load * plan.distance).sum() / load.sum())
        quantiles = list(
            distance_quantiles(problem, plan, np.array([0.25, 0.5, 0.75, 0.95])).tolist()
        )
    lacking = 1 - totals(plan.point, plan.share, len(problem.workload))
    return Metrics(
        plan.objective,
        plan.lower_bound,
        plan.gap,
        mean,
        quantiles[0],
        quantiles[1],
        quantiles[2],
        quantiles[3],
        float(plan.distance.max()) if len(plan.distance) else None,
        float(plan.loads.std(ddof=1)) if len(plan.loads) > 1 else None,
        float(plan.loads.min()),
        float(plan.loads.max()),
        float((problem.workload * lacking)[lacking > 1e-6].sum()),
        float(np.abs(breach(problem, plan.sites, plan.loads)).sum()),
        plan.unserved_bound if unserved_worth(problem, plan) else 0.0,
        None if neighbours is None else int(piece_counts(neighbours, owner, len(plan.sites)).sum()),
        None if rules.current is None else float(moved.sum()),
    )


def measure_answer(answer: Answer, neighbours: Ints | None = None) -> Metrics:
    """Its plan's metrics, with the objective and the bound of its own question."""
    metrics = measure(answer.problem, answer.plan, neighbours)
    return replace(
        metrics, objective=answer.objective, lower_bound=answer.lower_bound, gap=answer.gap
    )


def distance_quantiles(problem: Problem, plan: Plan, shares: Floats) -> Floats:
    """The least distances within which these shares of the served load lie."""
    order = np.argsort(plan.distance, kind="stable")
    within = np.cumsum((problem.workload[plan.point] * plan.share)[order])
    return plan.distance[order[np.searchsorted(within, shares * within[-1] * (1 - 1e-12))]]


def share_within(problem: Problem, plan: Plan, distance: float) -> float:
    """The share of the load that travels no further. Unserved load counts as further."""
    load = problem.workload[plan.point] * plan.share
    unserved = measure(problem, plan).unserved_load
    return float(load[plan.distance <= distance].sum() / (load.sum() + unserved))
