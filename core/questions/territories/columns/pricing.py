"""Heuristic pricing by local search on columns, and the update of the duals."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

from ....arrays import Bools, Floats, Ints, smallest, subsets
from .pool import FORBIDDEN, ColumnPool

# The points at a territory's edge that are tried in every combination.
FLIPS = 12
# The probability that a point just behind the edge counts as part of it.
BEHIND = 0.3
# The proximal step: a dual moves by about this share of its point's usual cost in a round.
STEP = 0.3


def generate_columns(
    pool: ColumnPool, rounds: int, seeds: tuple[Bools, Ints] | None = None
) -> None:
    """Vary the best columns, and at first the `seeds` at their sites, and update the duals."""
    extra = [] if seeds is None else [seeds]
    for _ in range(rounds):
        pool.run.poll()
        columns, known = pool.sampled(pool.params.pool_parents), len(pool.known)
        sampled = pool.members(columns), pool.site[columns]
        parents, sites = map(np.concatenate, zip(*extra, _greedy_columns(pool), sampled))
        if not len(sites):
            break
        extra = []
        pool.add(_variations(pool, parents, sites))
        _update_duals(pool)
        pool.run.work += 0.002 + 2e-4 * len(parents) + 3e-7 * len(pool.cost)
        if len(pool.known) == known:
            break


def _update_duals(pool: ColumnPool) -> None:
    """A proximal step on the smoothed dual, where k columns drawn by softmax cover each point."""
    k, (columns, reduced) = pool.k, pool.reduced()
    if not len(columns):
        return
    volume = pool.solution.instance.volume
    best, root = (
        smallest(reduced, pool.params.dual_columns),
        np.sqrt(STEP * (volume / volume.mean() + 0.3)) * pool.open,
    )
    members, reduced = pool.members(columns[best]).astype(np.float32), reduced[best]

    def dual(step: Floats) -> tuple[float, Floats]:
        level = (members @ (step * root).astype(np.float32) - reduced) / pool.temperature
        odds = np.exp(level - level.max())
        value = k * pool.temperature * (level.max() + np.log(odds.sum())) - step @ root
        covered = (k * odds / odds.sum()).astype(np.float32) @ members
        return value + step @ step / 2, (covered - 1) * root + step

    options = {"maxfun": 25}
    pool.duals = (
        pool.duals
        + root * minimize(dual, np.zeros(len(root)), jac=True, method="L-BFGS-B", options=options).x
    )


def _greedy_columns(pool: ColumnPool) -> tuple[Bools, Ints]:
    """For some promising sites, the rounded fractional knapsack, whether connected or not."""
    instance = pool.solution.instance
    sites = pool.usable[pool.open[instance.home[pool.usable]]]
    gain = pool.table[:, sites] - pool.duals[:, None]
    ratio = np.where(pool.open[:, None], gain / instance.volume[:, None], np.inf)
    ratio[instance.home[sites], np.arange(len(sites))] = -np.inf
    order, load = np.argsort(ratio, axis=0), pool.amounts[:, 0]
    even = np.clip(load @ pool.open / pool.k, pool.lower[sites, 0], pool.upper[sites, 0])
    share = np.clip((even - np.cumsum(load[order], axis=0)) / (load[order] + 1e-9) + 1, 0, 1)
    share[0] = 1.0
    share *= pool.open[order]
    worth = (np.take_along_axis(gain, order, 0) * share).sum(axis=0)
    noisy = worth / pool.temperature / 10 - pool.run.random.gumbel(size=len(sites))
    members, best = np.zeros(share.shape, bool), smallest(noisy, pool.params.greedy_parents)
    np.put_along_axis(members, order, share > 0.5, 0)
    return members.T[best], sites[best]


def _variations(pool: ColumnPool, members: Bools, site: Ints) -> Bools:
    """Each territory with some points added or dropped: the cheapest that keep the limits."""
    instance, rng, row = pool.solution.instance, pool.run.random, np.arange(len(site))[:, None]
    edge = np.where(members, pool.near(~members), pool.near(members))
    edge |= (rng.random(edge.shape) < BEHIND) & pool.near(edge)
    edge[row[:, 0], instance.home[site]] = False
    edge &= pool.open & (pool.table.T[site] < FORBIDDEN)
    sign, gain = 1.0 - 2 * members, pool.table.T[site] - pool.duals
    # With the median as the price of load, about as many points would join as leave.
    regret = sign * (gain - _medians(gain / instance.volume, edge) * instance.volume)
    regret += _medians(np.abs(regret), edge) * rng.normal(size=edge.shape)
    edge_points = np.argsort(np.where(edge, regret, np.inf), axis=1)[:, :FLIPS]
    sign, usable = sign[row, edge_points], edge[row, edge_points]
    cost = _sums(np.where(usable, sign * gain[row, edge_points], FORBIDDEN))
    fits = cost < FORBIDDEN / 2
    for amounts, lower, upper in zip(pool.amounts.T, pool.lower[site].T, pool.upper[site].T):
        change, load = _sums(sign * amounts[edge_points]), members @ amounts
        fits &= change >= (lower - load - 1e-4).astype(np.float32)[:, None]
        fits &= change <= (upper - load + 1e-4).astype(np.float32)[:, None]
    options = [np.flatnonzero(own) for own in fits]
    options = [own[smallest(costs[own], pool.params.children)] for own, costs in zip(options, cost)]
    parent = np.repeat(row[:, 0], [len(own) for own in options])
    flips = (np.concatenate(options)[:, None] >> np.arange(edge_points.shape[1])) & 1
    found = members[parent]
    found[np.arange(len(found))[:, None], edge_points[parent]] ^= flips.astype(bool)
    return found


def _medians(values: Floats, counted: Bools) -> Floats:
    """(rows, 1) the middle of each row's counted values, or 0."""
    ordered, count = np.sort(np.where(counted, values, np.inf), axis=1), counted.sum(axis=1)
    return np.where(count > 0, ordered[np.arange(len(count)), (count - 1) // 2], 0.0)[:, None]


def _sums(values: Floats) -> Floats:
    """(rows, 2**columns) the sum of every subset of each row."""
    halves = np.array_split(values, 2, axis=1)
    first, second = ((half @ subsets(half.shape[1])).astype(np.float32) for half in halves)
    return (second[:, :, None] + first[:, None, :]).reshape(len(values), -1)
