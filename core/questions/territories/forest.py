"""Picks one trade on each border of a forest, by dynamic programming from the leaves.

Loads have several quantities, so a territory keeps a varied few of the ways in which its branches
can change them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints, smallest
from ...search.run import Run
from .layout import Layout

# The ways kept: this many that suit the territory as they are, and as many across the range.
KEPT = 12
# The range is that of this many of the cheapest.
CHEAPEST = 16 * KEPT


@dataclass(frozen=True, eq=False)
class Trades:
    #: (borders, 2) servers. Those from k up have no limits.
    ends: Ints
    #: (borders, trades, d) what goes from the first end to the second. Trade 0 changes nothing.
    flow: Floats
    #: (borders, trades)
    cost: Floats
    allowed: Bools


@dataclass(frozen=True, eq=False)
class _Ways:
    """Ways to settle a branch: (ways, d) what flows in from it, and (ways,) at what cost."""

    inflow: Floats
    cost: Floats
    #: The ways that these were made of, each with the one that was taken.
    parts: tuple[tuple[_Ways, Ints], ...] = ()
    #: The border that was settled last, and the trade of each way on it.
    border: int = -1
    trade: Ints | None = None


def best_trades(layout: Layout, trades: Trades, run: Run) -> Ints:
    """(borders,) the trade to make on each, for the least cost and fines."""
    books = _Books(layout, run)
    nothing = _Ways(np.zeros((1, trades.flow.shape[2])), np.zeros(1))
    ways: dict[int, _Ways] = {}
    for border, leaf, stem in _from_the_leaves(trades.ends):
        below, options = ways.pop(leaf, nothing), np.flatnonzero(trades.allowed[border])
        sent = trades.flow[border, options] * (1 if trades.ends[border, 0] == leaf else -1)
        table = books.fines(leaf, below.inflow - sent[:, None]) + below.cost
        reply = table.argmin(axis=1)
        cost = trades.cost[border, options] + table[np.arange(len(options)), reply]
        keep = books.varied(stem, sent, cost)
        branch = _Ways(sent[keep], cost[keep], ((below, reply[keep]),), border, options[keep])
        if stem in ways:
            other = ways[stem]
            inflow = (other.inflow[:, None] + branch.inflow).reshape(-1, sent.shape[1])
            cost = (other.cost[:, None] + branch.cost).ravel()
            keep = books.varied(stem, inflow, cost)
            first, second = np.divmod(keep, len(branch.cost))
            branch = _Ways(inflow[keep], cost[keep], ((other, first), (branch, second)))
        ways[stem] = branch
    run.work += 3e-4 * len(trades.ends)
    chosen = np.zeros(len(trades.ends), int)
    taken = [(w, (w.cost + books.fines(root, w.inflow)).argmin()) for root, w in ways.items()]
    while taken:
        way, number = taken.pop()
        if way.trade is not None:
            chosen[way.border] = way.trade[number]
        taken += [(part, which[number]) for part, which in way.parts]
    return chosen


class _Books:
    def __init__(self, layout: Layout, run: Run) -> None:
        self.layout, ground = layout, layout.ground
        self.least = ground.lower[layout.sites] - layout.loads
        self.most = ground.upper[layout.sites] - layout.loads
        self.now = ground.fines(np.zeros_like(self.most), self.least, self.most)
        self.blend = run.random.normal(size=len(ground.fine))

    def fines(self, server: int, added: Floats) -> Floats:
        """What these changes of shape (..., d) add to a server's fines."""
        if server >= len(self.now):
            return np.zeros(added.shape[:-1])
        fines = self.layout.ground.fines(added, self.least[server], self.most[server])
        return fines - self.now[server]

    def varied(self, server: int, inflow: Floats, cost: Floats) -> Ints:
        """The ways into a server that are worth keeping. The first changes nothing."""
        if len(cost) <= 2 * KEPT:
            return np.arange(len(cost))
        suited = smallest(cost + self.fines(server, inflow), KEPT)
        if server < len(self.now):
            cost = cost + inflow @ self.layout.prices[server]
        cheap = smallest(cost, min(CHEAPEST, len(cost) // KEPT * KEPT))
        runs = cheap[np.argsort(inflow[cheap] @ self.blend)].reshape(KEPT, -1)
        return np.concatenate([[0], suited, runs[np.arange(KEPT), cost[runs].argmin(axis=1)]])


def _from_the_leaves(ends: Ints) -> list[tuple[int, int, int]]:
    """Each border with its outer and its inner end, after all the borders beyond it."""
    borders: dict[int, dict[int, int]] = {}
    for border, (first, second) in enumerate(ends.tolist()):
        borders.setdefault(first, {})[second] = borders.setdefault(second, {})[first] = border
    order, leaves = [], [server for server, own in borders.items() if len(own) == 1]
    for leaf in leaves:
        if borders[leaf]:
            stem, border = borders[leaf].popitem()
            del borders[stem][leaf]
            order.append((border, leaf, stem))
            leaves += [stem] * (len(borders[stem]) == 1)
    return order
