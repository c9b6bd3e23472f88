"""The territories that were found, each in one piece and within the limits, and the prices."""

from __future__ import annotations

import numpy as np

from ....arrays import Bools, Floats, Ints, smallest, subsets
from ....search.run import Run
from ..layout import Layout

# Beyond this many points, a table of territories by points grows slow.
MOST_POINTS = 128
# What a pair costs that is out of reach, where a usual one costs 1.
FORBIDDEN = 1e9
# Territories within this share of a territory's cost count as about equally good.
WARMTH = 0.02


class Stock:
    """The layout sets the scales. Its territories are not in the stock until they are added."""

    def __init__(self, layout: Layout, run: Run) -> None:
        self.layout, self.run, ground = layout, run, layout.ground
        n, sites = ground.n, np.arange(len(ground.columns))
        self.amounts = ground.amounts
        self.table = ground.block(np.arange(n), sites)
        scale = float(np.median(layout.costs[layout.costs < ground.forbidden] + 1e-9))
        scale = max(scale, float(np.minimum(layout.costs, 1e3 * scale).mean()))
        self.table = np.where(self.table < ground.forbidden, self.table / scale, FORBIDDEN)
        self.spread = np.eye(n, dtype=np.float32)
        self.spread[ground.edges] = 1.0
        self.fixed = layout.sites[ground.fixed[layout.sites]]
        self.usable = np.union1d(np.flatnonzero(ground.free), layout.sites)
        # Where a breach will do, look among plans that breach less.
        slack = np.abs(layout.excess).max(axis=0) * ground.problem.soft_limits
        slack = slack * run.random.choice([0.0, 0.5, 1.0])
        self.lower, self.upper = ground.lower - slack, ground.upper + slack
        self.prices = np.minimum(layout.costs / scale, 1e3)
        self.warmth = WARMTH * n / layout.k
        self.known: set[bytes] = set()
        self.words = packed(np.zeros((0, n), bool))
        self.site, self.cost = np.zeros(0, int), np.zeros(0)
        #: The territories that a dive holds, and the points that they leave.
        self.held, self.open = np.zeros((0, n), bool), np.ones(n, bool)

    @property
    def k(self) -> int:
        """The territories that are still to be found."""
        return self.layout.k - len(self.held)

    def add(self, members: Bools) -> None:
        words = packed(members)
        keys = dict(zip(words.view(f"V{8 * words.shape[1]}").ravel().tolist(), range(len(words))))
        members = members[[at for key, at in keys.items() if key not in self.known]]
        self.known.update(keys)
        members = members[(self._first_piece(members) == members).all(axis=1)]
        site, cost = self.centred(members)
        self.words = np.vstack([self.words, packed(members[site >= 0])])
        self.site = np.append(self.site, site[site >= 0])
        self.cost = np.append(self.cost, cost[site >= 0])

    def members(self, columns: Ints) -> Bools:
        return unpacked(self.words[columns], len(self.open))

    def reduced(self) -> tuple[Ints, Floats]:
        """The territories among the open points, and their costs less the points' prices."""
        columns = np.flatnonzero(~(self.words & packed(~self.open[None])).any(axis=1))
        # The price of each value of each byte of a territory.
        prices = np.pad(self.prices, (0, -len(self.prices) % 8)).reshape(-1, 8)
        bytes_ = self.words[columns].view(np.uint8).T
        paid = sum(table.take(byte) for table, byte in zip(prices[:, ::-1] @ subsets(8), bytes_))
        return columns, self.cost[columns] - paid

    def favoured(self, count: int, warmth: float = 2.0) -> Ints:
        """Territories in the order of a draw that the prices load."""
        columns, reduced = self.reduced()
        luck = reduced / self.warmth / warmth - self.run.random.gumbel(size=len(columns))
        best = smallest(luck, count)
        return columns[best[np.argsort(luck[best])]]

    def centred(self, members: Bools) -> tuple[Ints, Floats]:
        """Each territory's best site, or -1 where it keeps the limits at none, and its cost."""
        ground, sites = self.layout.ground, self.usable
        loads = (members @ self.amounts)[:, None]
        may = members[:, ground.home[sites]]
        may &= ((loads >= self.lower[sites]) & (loads <= self.upper[sites])).all(axis=2)
        holds = members[:, ground.home[self.fixed]].sum(axis=1)[:, None]
        may &= holds == ground.fixed[sites]
        cost = np.where(may, members @ self.table[:, sites], np.inf)
        least = cost.min(axis=1)
        return np.where(least < FORBIDDEN, sites[cost.argmin(axis=1)], -1), least

    def near(self, members: Bools) -> Bools:
        """For each row, these points and their neighbours."""
        return members.astype(np.float32) @ self.spread > 0

    def whole_rest(self, rest: Bools, remaining: int, least: Floats) -> Bools:
        """The first piece of what is left could be a territory, and is all if one remains."""
        piece = self._first_piece(rest)
        if remaining == 1:
            return (piece == rest).all(axis=1)
        others = (rest & ~piece) @ self.amounts
        whole = (piece == rest).all(axis=1)
        return whole | ((piece @ self.amounts >= least) & (others >= least)).all(axis=1)

    def _first_piece(self, members: Bools) -> Bools:
        piece = np.zeros(members.shape, bool)
        piece[np.arange(len(members)), members.argmax(axis=1)] = True
        growing = np.arange(len(members))
        while len(growing):
            wider = self.near(piece[growing]) & members[growing]
            grew = (wider != piece[growing]).any(axis=1)
            self.run.work += 2e-5 + 8e-9 * wider.size
            piece[growing], growing = wider, growing[grew]
        return piece


def packed(members: Bools) -> Ints:
    """Rows of bits as rows of 64-bit words."""
    bytes_ = np.packbits(members, axis=1)
    padded = np.zeros((len(bytes_), -(-bytes_.shape[1] // 8) * 8), np.uint8)
    padded[:, : bytes_.shape[1]] = bytes_
    return padded.view(np.uint64)


def unpacked(words: Ints, size: int) -> Bools:
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=1)[:, :size].view(bool)
