"""What a looser limit would save."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..model.monitor import Monitor
from ..model.plan import Plan
from ..model.problem import Problem
from ..search.allocation import allocate
from ..search.instance import build_instance
from ..search.run import Run
from ..search.solution import Solution

# Prices only have to be roughly right, and each round on a large problem takes a second.
PRICING_ROUNDS = 8


def limit_prices(problem: Problem, plan: Plan, monitor: Monitor | None = None) -> Floats:
    """(k,) roughly what the objective would save if a limit gave way by one unit of load.

    Positive where the upper limit binds and negative where the lower one does. These are the
    dual values of the fractional allocation, with the servers where they are. The `plan` is
    one for this `problem`, and a `monitor` can cancel the work.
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
