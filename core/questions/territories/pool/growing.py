"""New territories for the stock, and new prices for the points."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

from ....arrays import Bools, Floats, Ints, smallest, subsets
from .stock import FORBIDDEN, Stock

# The points at a territory's edge that are tried in every combination.
TIED = 12
# The chance that a point just behind the edge counts as part of it.
BEHIND = 0.3
# In each round: territories varied, how many of those are drawn afresh, and the best variations.
PARENTS, FRESH, CHILDREN = 24, 8, 60
# The dual sees this many of the territories.
PRICED = 2500
# A price moves by about this share of the point's usual cost in a round.
STRIDE = 0.3


def grow(stock: Stock, rounds: int, seeds: tuple[Bools, Ints] | None = None) -> None:
    """Vary the favoured territories, and at first the `seeds` at their sites, and price anew."""
    extra = [] if seeds is None else [seeds]
    for _ in range(rounds):
        stock.run.poll()
        columns, known = stock.favoured(PARENTS - FRESH), len(stock.known)
        favoured = stock.members(columns), stock.site[columns]
        parents, sites = map(np.concatenate, zip(*extra, _fresh(stock), favoured))
        if not len(sites):
            break
        extra = []
        stock.add(_variations(stock, parents, sites))
        _price(stock)
        stock.run.work += 0.002 + 2e-4 * len(parents) + 3e-7 * len(stock.cost)
        if len(stock.known) == known:
            break


def _price(stock: Stock) -> None:
    """A step towards the prices at which a soft choice of k territories covers all once."""
    k, (columns, reduced) = stock.k, stock.reduced()
    if not len(columns):
        return
    bulk = stock.layout.ground.bulk
    best, root = (
        smallest(reduced, PRICED),
        np.sqrt(STRIDE * (bulk / bulk.mean() + 0.3)) * stock.open,
    )
    members, reduced = stock.members(columns[best]).astype(np.float32), reduced[best]

    def dual(step: Floats) -> tuple[float, Floats]:
        level = (members @ (step * root).astype(np.float32) - reduced) / stock.warmth
        odds = np.exp(level - level.max())
        value = k * stock.warmth * (level.max() + np.log(odds.sum())) - step @ root
        covered = (k * odds / odds.sum()).astype(np.float32) @ members
        return value + step @ step / 2, (covered - 1) * root + step

    options = {"maxfun": 25}
    stock.prices = (
        stock.prices
        + root * minimize(dual, np.zeros(len(root)), jac=True, method="L-BFGS-B", options=options).x
    )


def _fresh(stock: Stock) -> tuple[Bools, Ints]:
    """Around some promising sites, the points that pay best, whether connected or not."""
    ground = stock.layout.ground
    sites = stock.usable[stock.open[ground.home[stock.usable]]]
    gain = stock.table[:, sites] - stock.prices[:, None]
    ratio = np.where(stock.open[:, None], gain / ground.bulk[:, None], np.inf)
    ratio[ground.home[sites], np.arange(len(sites))] = -np.inf
    order, load = np.argsort(ratio, axis=0), stock.amounts[:, 0]
    even = np.clip(load @ stock.open / stock.k, stock.lower[sites, 0], stock.upper[sites, 0])
    share = np.clip((even - np.cumsum(load[order], axis=0)) / (load[order] + 1e-9) + 1, 0, 1)
    share[0] = 1.0
    share *= stock.open[order]
    worth = (np.take_along_axis(gain, order, 0) * share).sum(axis=0)
    luck = worth / stock.warmth / 10 - stock.run.random.gumbel(size=len(sites))
    members, best = np.zeros(share.shape, bool), smallest(luck, FRESH)
    np.put_along_axis(members, order, share > 0.5, 0)
    return members.T[best], sites[best]


def _variations(stock: Stock, members: Bools, site: Ints) -> Bools:
    """Each territory with some points added or dropped: the cheapest that keep the limits."""
    ground, chance, row = stock.layout.ground, stock.run.random, np.arange(len(site))[:, None]
    edge = np.where(members, stock.near(~members), stock.near(members))
    edge |= (chance.random(edge.shape) < BEHIND) & stock.near(edge)
    edge[row[:, 0], ground.home[site]] = False
    edge &= stock.open & (stock.table.T[site] < FORBIDDEN)
    sign, gain = 1.0 - 2 * members, stock.table.T[site] - stock.prices
    # At the going rate for load, about as many points want in as out.
    regret = sign * (gain - _medians(gain / ground.bulk, edge) * ground.bulk)
    regret += _medians(np.abs(regret), edge) * chance.normal(size=edge.shape)
    tied = np.argsort(np.where(edge, regret, np.inf), axis=1)[:, :TIED]
    sign, usable = sign[row, tied], edge[row, tied]
    cost = _sums(np.where(usable, sign * gain[row, tied], FORBIDDEN))
    fits = cost < FORBIDDEN / 2
    for amounts, lower, upper in zip(stock.amounts.T, stock.lower[site].T, stock.upper[site].T):
        change, load = _sums(sign * amounts[tied]), members @ amounts
        fits &= change >= (lower - load - 1e-4).astype(np.float32)[:, None]
        fits &= change <= (upper - load + 1e-4).astype(np.float32)[:, None]
    options = [np.flatnonzero(own) for own in fits]
    options = [own[smallest(costs[own], CHILDREN)] for own, costs in zip(options, cost)]
    parent = np.repeat(row[:, 0], [len(own) for own in options])
    flips = (np.concatenate(options)[:, None] >> np.arange(tied.shape[1])) & 1
    found = members[parent]
    found[np.arange(len(found))[:, None], tied[parent]] ^= flips.astype(bool)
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
