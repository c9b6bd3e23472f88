"""What an answer about market share must keep besides the plan check."""

from __future__ import annotations

import numpy as np
from scipy.special import softmax

from ...arrays import Floats, Ints
from ...travel.costs import Costs
from .question import Market, MarketAnswer

# The shares of this many points, evenly spread over the list, are worked out anew.
SAMPLE = 200


def market_faults(question: Market, answer: MarketAnswer) -> list[str]:
    """A plan edited by hand has no bound, and may have any number of stores."""
    sites, n = answer.plan.sites, len(question.problem.workload)
    solved = answer.gap is not None
    sample = np.unique(np.linspace(0, n - 1, SAMPLE).astype(int))
    faults = {
        "the number of servers is not the one asked for": solved and not question.admits(sites),
        "its shares are wrong": not np.allclose(
            answer.share[sample], _shares(question, sites, sample), 1e-6, 1e-12
        ),
        "it misses the target": answer.market_percent < (question.target_percent or 0) * (1 - 1e-9),
        "it costs more than the budget": question.budget is not None
        and answer.opening_cost > question.budget * (1 + 1e-9),
        "its bound is on the wrong side": (answer.lower_bound or 0) > len(sites)
        or (answer.upper_bound is not None and answer.upper_bound < answer.objective),
    }
    return [fault for fault, found in faults.items() if found]


def _shares(question: Market, sites: Ints, points: Ints) -> Floats:
    """Our share of these points, from full tables."""
    reach = question.problem.max_distance

    def log_decay(costs: Costs, stores: Ints) -> Floats:
        cost = costs.block(points, stores)
        near = np.isfinite(cost) & (cost <= (np.inf if reach is None else reach))
        return np.where(near, question.decay.log(np.where(near, cost, 1.0), reach), -np.inf)

    def best(costs: Costs, stores: Ints, attraction: Floats) -> Floats:
        log = log_decay(costs, stores) + question.attraction_power * np.log(attraction[stores])
        return -np.sort(-log, axis=1)[:, : question.choices]

    if question.attendance:
        return np.exp(np.minimum(log_decay(question.problem.costs, sites).max(axis=1), 0.0))
    ours = best(question.problem.costs, sites, question.attraction)
    columns = [ours, np.full(len(points), np.log(question.outside_utility or 1.0))]
    if not question.outside_utility:
        columns.pop()
    if question.rivals is not None:
        every = np.arange(question.rival_count)
        columns.append(best(question.rivals, every, question.rival_attraction))
    table, shares = np.column_stack(columns), np.zeros(len(points))
    buys = np.isfinite(table).any(axis=1)
    if buys.any():
        shares[buys] = softmax(table[buys], axis=1)[:, : ours.shape[1]].sum(axis=1)
    return shares
