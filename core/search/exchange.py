"""Improves a single-source assignment by exchanges along random spanning forests of the servers."""

from __future__ import annotations

import numpy as np

from ..arrays import Bools, Floats, Ints, ranks
from .borders import BorderMoves, contested, moves_of
from .forest import (
    Exchanges,
    ForestParams,
    LoadPenalty,
    best_exchanges,
    borders_of,
    moves_in,
    spanning_forest,
    subset_sums,
)
from .run import Run
from .solution import Solution

FOREST = ForestParams(best_states=0, spread_states=64, cheapest=512)
# Rounds without a gain after which a solution that still breaks a limit is given up.
PATIENCE = 12
# The penalty for room left at a server that turns points away, as a share of a breach's.
WASTE = 0.1
# A breach is repaired within so many rings of neighbours, or about so many servers.
RINGS, AROUND = 6, 6


def exchange_points(solution: Solution, run: Run, rounds: int, least_gain: float = 0.0) -> Solution:
    """A whole solution that is no worse. Its prices should be those of its fractional allocation.

    It ends once a valid solution has had `rounds` rounds that gained less than `least_gain` of
    the cost.
    """
    point, server = contested(solution, run)
    failures = idle = 0
    while len(point) and failures < PATIENCE and (idle < rounds or not solution.valid):
        if run.expired() and solution.valid:
            break
        near = _near_breaches(solution, point, server)
        found = _round(moves_of(solution, point[near], server[near], run), run)
        if not solution.valid:
            failures += found.rank[0] > 0.9 * solution.rank[0]
        elif found.rank[:3] >= solution.rank[:3]:
            idle += found.cost >= solution.cost * (1 - least_gain - 1e-9)
        solution = found if found.beats(solution) else solution
    return solution


def _near_breaches(solution: Solution, point: Ints, server: Ints) -> Bools:
    """Which moves to consider: while limits are broken, those of the servers around there."""
    k, broken = len(solution.sites), np.flatnonzero(solution.breaches)
    if not len(broken) or solution.missing.any():
        return np.ones(len(point), bool)
    home = np.zeros(solution.instance.n, int)
    home[solution.point] = solution.server
    near = np.isin(np.arange(k + 1), broken)
    for _ in range(RINGS):
        if near.sum() < AROUND * max(len(broken), 8):
            near[server[near[home[point]]]] = True
    return near[home[point]] & near[server]


def _round(options: BorderMoves, run: Run) -> Solution:
    solution, point, change, rng = options.solution, options.point, options.change, run.random
    if not len(point):
        return solution
    workload = solution.instance.workload[point]
    merit = change / workload ** rng.uniform(0.3, 1.0)
    merit += np.abs(merit) * rng.uniform(0, 1.5, len(merit))
    ends, border = borders_of(options.source, options.target, len(solution.sites))
    # A border is short if its second best move is cheap.
    order = np.lexsort((merit, border))
    second = order[ranks(border[order]) == np.minimum(np.bincount(border) - 1, 1)[border[order]]]
    length = np.maximum(merit[second], 0) + 0.1 * np.abs(merit[second]).min() + 1e-12
    length *= np.exp(1.5 * rng.normal(size=len(ends)))
    ends, moves = spanning_forest(ends, length, border, point, merit)
    flows = subset_sums(np.where(options.source < options.target, workload, -workload), moves)
    costs = subset_sums(change, moves)
    # With one quantity, the cheapest subset in each range of flows is enough.
    runs = np.argsort(flows, axis=1).reshape(len(flows), FOREST.spread_states, -1)
    edge = np.arange(len(flows))[:, None]
    best = np.take_along_axis(runs, costs[edge[:, :, None], runs].argmin(axis=2)[:, :, None], 2)
    subset = np.column_stack([0 * edge, best[:, :, 0]])
    exchanges = Exchanges(ends, flows[edge, subset, None], costs[edge, subset])
    chosen = best_exchanges(exchanges, _load_penalty(solution), FOREST, run)
    return options.made(moves_in(moves, subset[edge[:, 0], chosen]))


def _load_penalty(solution: Solution) -> LoadPenalty:
    """The penalty for any breach, less the price that the moves' costs already hold."""
    instance, prices = solution.instance, solution.prices.tolist()
    slack = 1e-10 * np.maximum(solution.loads, 1)
    least = (instance.lower[solution.sites] - solution.loads - slack).tolist()
    most = (instance.upper[solution.sites] - solution.loads + slack).tolist()
    weight = instance.breach_penalty * (100 if instance.allow_unserved else 1)
    turns_away = 0.5 * instance.penalty if instance.allow_unserved else np.inf

    def penalty(server: int, change: Floats) -> Floats:
        added = change[..., 0]
        if server >= len(prices):
            return np.zeros(added.shape)
        breach = np.abs(added - np.minimum(np.maximum(added, least[server]), most[server]))
        amount = weight * breach * (1 + 1e-3 * breach) - prices[server] * added
        if prices[server] > turns_away and most[server] < np.inf:
            amount += WASTE * weight * np.maximum(most[server] - added, 0)
        return amount

    return penalty
