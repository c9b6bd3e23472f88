"""What a server's failure would cost, and what a looser limit would save."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, totals
from ..model.monitor import Monitor
from ..model.plan import Plan
from ..model.problem import Problem
from ..search.allocation import allocate
from ..search.instance import build_instance
from ..search.run import Run
from ..search.solution import Solution

# Prices only have to be roughly right, and each round on a large problem takes a second.
PRICING_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Failures:
    """(k,) what happens to a server's load when that server alone fails."""

    #: Load that other servers already hold a copy of, and load that they do not.
    backed: Floats
    unbacked: Floats
    #: The part of the unbacked load that no other server can reach.
    stranded: Floats
    #: The room left on the other servers that can reach any of the unbacked load.
    room: Floats
    #: Nothing is stranded, the room is enough in total, and every whole point fits somewhere.
    absorbed: Bools


def failures(problem: Problem, plan: Plan, monitor: Monitor | None = None) -> Failures:
    k, run = len(plan.sites), Run(monitor=monitor)
    workload = problem.workload[plan.point]
    held = totals(plan.point, plan.share, len(problem.workload))[plan.point]
    lost = workload * np.clip(np.minimum(held, 1) - (held - plan.share), 0, plan.share)
    unbacked = totals(plan.server, lost, k)
    spare = np.maximum(problem.limits.upper[plan.sites] - plan.loads, 0)
    stranded, room, fits = np.zeros(k), np.zeros(k), np.ones(k, bool)
    order = np.flatnonzero(lost > 0)
    order = order[np.argsort(plan.server[order], kind="stable")]
    for server, rows in enumerate(
        np.split(order, np.searchsorted(plan.server[order], range(1, k)))
    ):
        run.poll()
        reach = np.ones((1, k), bool)
        if len(rows) and not problem.reach.everywhere:
            reach = problem.reach.allows(problem.costs.block(plan.point[rows], plan.sites))
        reach[:, server] = False
        room[server] = spare[reach.any(axis=0)].sum()
        stranded[server] = (lost[rows] * ~reach.any(axis=1)).sum()
        if not problem.fractional:
            largest = np.where(reach, spare, 0.0).max(axis=1)
            fits[server] = (lost[rows] <= largest * (1 + 1e-9)).all()
    absorbed = fits & (stranded == 0) & (unbacked <= room * (1 + 1e-9))
    return Failures(np.maximum(plan.loads - unbacked, 0), unbacked, stranded, room, absorbed)


def limit_prices(problem: Problem, plan: Plan, monitor: Monitor | None = None) -> Floats:
    """(k,) roughly what the objective would save if a limit gave way by one unit of load.

    Positive where the upper limit binds and negative where the lower one does. These are the
    dual values of the fractional allocation, with the servers where they are.
    """
    instance, scale = build_instance(problem)
    known = np.isin(plan.point, instance.rows)
    sites, point = (
        np.searchsorted(instance.columns, plan.sites),
        np.searchsorted(instance.rows, plan.point[known]),
    )
    hint = np.zeros(len(sites)) if plan.price_hint is None else plan.price_hint
    start = Solution(instance, sites, point, plan.server[known], plan.share[known], hint)
    best = allocate(instance, sites, Run(monitor=monitor), start, 1e-5, PRICING_ROUNDS)
    prices, lower, upper = best.prices, instance.lower[sites], instance.upper[sites]
    if not best.missing.any():
        # Load moves to or from another server. If all are at a limit, that one has a price too.
        givers, takers = best.loads > lower + 1e-6, best.loads < upper - 1e-6
        middle = np.median(prices)
        more = prices - (prices[givers].min() if givers.any() else middle)
        less = prices - (prices[takers].max() if takers.any() else middle)
        prices = np.maximum(more, 0) * ~takers + np.minimum(less, 0) * ~givers
    return prices * scale.cost / scale.load
