"""Holds some territories, looks for more in what they leave, and keeps the best layout."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....arrays import Bools
from ....search.run import Run
from ..layout import Layout, better
from .fitting import covers
from .growing import grow
from .stock import MOST_POINTS, Stock

# A dive draws the territories that it holds at this many times the stock's warmth.
DIVE_WARMTH = 1.0
# Rounds before the first dive, and after each territory that a dive holds.
FIRST_ROUNDS, DIVE_ROUNDS = 12, 2
# A pool is spent after this many dives in a row that find no new territory, or this much work that
# finds no better plan. Its dives then circle around one plan, and a new pool finds another.
IDLE_DIVES, IDLE_WORK = 2, 0.8
# With this many territories beyond two, new pools are tried for all the work. Fewer need far less.
HARD_COUNT = 5
# The chance that a dive is followed by a look for the best cover of all points.
COVER_CHANCE = 0.2


def suits_pool(layout: Layout) -> bool:
    """A territory's worth depends on nothing but its own points."""
    ground = layout.ground
    plain = not (ground.problem.allow_unserved or layout.base.any() or (ground.current >= 0).any())
    return plain and ground.graph is not None and ground.n <= MOST_POINTS


def best_of_pool(layout: Layout, run: Run, work: float) -> Layout:
    """Spend about this much work at most. The result is no worse."""
    end, patience = run.work + work, work * ((layout.k - 2) / HARD_COUNT) ** 2
    best = better(layout, _Pool(layout, run, seeded=True).search(end))
    gained = run.work
    while run.work < min(end, gained + patience) and not run.expired():
        found = better(best, _Pool(best, run, seeded=False).search(end))
        best, gained = found, gained if found is best else run.work
    return best


class _Pool:
    """If `seeded`, it starts with the layout's territories. Otherwise that only sets its scales."""

    def __init__(self, layout: Layout, run: Run, seeded: bool) -> None:
        self.stock = Stock(layout, run)
        own = layout.owner == np.arange(layout.k * seeded)[:, None]
        self.stock.add(own)
        self.seeds = own, layout.sites[: len(own)]
        #: The best layout of this pool, and the work at which it was found.
        self.best, self.gained = layout if seeded else None, run.work

    def search(self, end: float) -> Layout | None:
        """Dive until the pool is spent, or the work has reached `end`."""
        stock, run, idle = self.stock, self.stock.run, 0
        grow(stock, FIRST_ROUNDS, self.seeds)
        self.cover()
        while stock.k > 2 and run.work < end and idle < IDLE_DIVES and not run.expired():
            if self.best is not None and self.best.valid and run.work > self.gained + IDLE_WORK:
                break
            known = len(stock.known)
            self.dive()
            idle = idle + 1 if len(stock.known) == known else 0
            grow(stock, 1)
            if run.random.random() < COVER_CHANCE:
                self.cover()
        self.cover()
        return self.best

    def dive(self) -> None:
        """Hold one territory after another: at first some of the best layout's, or none."""
        stock = self.stock
        prices, chance, best = stock.prices, stock.run.random, self.best
        if best is not None and chance.integers(2):
            own = (best.owner == np.arange(best.k)[:, None])[~best.excess.any(axis=1)]
            for members in chance.permutation(own)[: chance.integers(best.k - 2)]:
                self._hold(members[None])
        grow(stock, DIVE_ROUNDS * bool(len(stock.held)))
        while stock.k > 2 and self._hold(stock.members(stock.favoured(300, DIVE_WARMTH))):
            grow(stock, DIVE_ROUNDS)
            if stock.k <= 4:
                self.cover()
        stock.prices, stock.held, stock.open = prices, stock.held[:0], np.ones(len(prices), bool)

    def cover(self) -> None:
        """Complete the held territories to layouts, and keep the best."""
        stock = self.stock
        for members in covers(stock):
            found = self._as_layout(np.vstack([stock.held, members]))
            if self.best is None or found.beats(self.best):
                self.best, self.gained = found, stock.run.work

    def _hold(self, options: Bools) -> bool:
        """The first of these territories that leaves what the others could share."""
        stock = self.stock
        least, most = stock.lower[stock.usable].min(axis=0), stock.upper[stock.usable].max(axis=0)
        rest, others = stock.open & ~options, stock.k - 1
        loads = rest @ stock.amounts
        fits = np.flatnonzero(((loads >= others * least) & (loads <= others * most)).all(axis=1))
        fits = fits[stock.whole_rest(rest[fits], others, least)]
        if len(fits):
            stock.held, stock.open = np.vstack([stock.held, options[fits[0]]]), rest[fits[0]]
        return bool(len(fits))

    def _as_layout(self, members: Bools) -> Layout:
        """Servers that may not move keep their numbers."""
        layout, site = self.stock.layout, self.stock.centred(members)[0]
        held = layout.ground.fixed[layout.sites]
        order = np.empty(layout.k, int)
        order[held] = (site == layout.sites[held, None]).argmax(axis=1)
        order[~held] = np.flatnonzero(~np.isin(site, self.stock.fixed))
        return replace(layout, sites=site[order], owner=members[order].argmax(axis=0))
