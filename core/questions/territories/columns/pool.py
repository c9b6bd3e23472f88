"""The column pool: connected territories within the limits, as bit sets, and the duals."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....arrays import Bools, Floats, Ints, smallest, subsets
from ....search.run import Run
from ..params import ColumnParams
from ..partition import Partition

# Beyond this many points, a table of territories by points grows slow.
MAX_POINTS = 128
# What a pair costs that is out of reach, where a usual one costs 1.
FORBIDDEN = 1e9


class ColumnPool:
    """The solution sets the scales. Its territories are not in the pool until they are added.

    A column may breach the limits by the share `slack` of what the solution does.
    """

    def __init__(
        self, solution: Partition, params: ColumnParams, run: Run, slack: float = 0.0
    ) -> None:
        self.solution, self.params, self.run, instance = solution, params, run, solution.instance
        n, sites = instance.n, np.arange(len(instance.columns))
        self.amounts = instance.amounts
        self.table = instance.block(np.arange(n), sites)
        scale = float(np.median(solution.costs[solution.costs < instance.forbidden] + 1e-9))
        scale = max(scale, float(np.minimum(solution.costs, 1e3 * scale).mean()))
        self.table = np.where(self.table < instance.forbidden, self.table / scale, FORBIDDEN)
        self.adjacency = np.eye(n, dtype=np.float32)
        self.adjacency[instance.edges] = 1.0
        self.fixed = solution.sites[instance.fixed[solution.sites]]
        self.usable = np.union1d(np.flatnonzero(instance.free), solution.sites)
        #: The cost in the instance of one unit here.
        self.scale = scale
        slack = slack * np.abs(solution.excess).max(axis=0)
        self.lower, self.upper = instance.lower - slack, instance.upper + slack
        self.least, self.most = self.lower[self.usable].min(0), self.upper[self.usable].max(0)
        self.duals = np.minimum(solution.costs / scale, 1e3)
        self.temperature = params.temperature * n / solution.k
        self.known: set[bytes] = set()
        self.words = packed(np.zeros((0, n), bool))
        self.site, self.cost = np.zeros(0, int), np.zeros(0)
        #: The columns that a dive has fixed, and the points that they leave.
        self.held, self.open = np.zeros((0, n), bool), np.ones(n, bool)

    @property
    def k(self) -> int:
        """The territories that are still to be found."""
        return self.solution.k - len(self.held)

    def add(self, members: Bools, site: Ints | None = None) -> None:
        """Those that are new, connected and within the limits, at these sites or at their best."""
        rows = packed(members)
        rows = rows if site is None else np.column_stack([rows, site.astype(np.uint64)])
        keys = dict(zip(rows.view(f"V{8 * rows.shape[1]}").ravel().tolist(), range(len(rows))))
        new = np.array([at for key, at in keys.items() if key not in self.known], int)
        self.known.update(keys)
        members = members[new]
        if site is None:
            members = members[(self._first_piece(members) == members).all(axis=1)]
            site, cost = self.best_sites(members)
        else:
            site, cost = site[new], (members * self.table.T[site[new]]).sum(axis=1)
        self.words = np.vstack([self.words, packed(members[site >= 0])])
        self.site = np.append(self.site, site[site >= 0])
        self.cost = np.append(self.cost, cost[site >= 0])

    def keep(self, columns: Bools) -> None:
        self.words, self.site, self.cost = (
            self.words[columns],
            self.site[columns],
            self.cost[columns],
        )

    def members(self, columns: Ints) -> Bools:
        return unpacked(self.words[columns], len(self.open))

    def reduced(self) -> tuple[Ints, Floats]:
        """The columns on the open points, and their reduced costs."""
        columns = np.flatnonzero(~(self.words & packed(~self.open[None])).any(axis=1))
        return columns, self.cost[columns] - self.dual_sums(self.duals, columns)

    def dual_sums(self, duals: Floats, columns: Ints | slice = slice(None)) -> Floats:
        """For these columns, the sum of their points' duals."""
        tables, bytes_ = byte_sums(duals[None])[0], self.words[columns].view(np.uint8).T
        return np.sum([table.take(byte) for table, byte in zip(tables, bytes_)], axis=0)

    def sampled(self, count: int, temperature: float = 2.0) -> Ints:
        """Columns drawn by their reduced costs (the Gumbel top-k trick), in the order drawn."""
        columns, reduced = self.reduced()
        noisy = reduced / self.temperature / temperature - self.run.random.gumbel(size=len(columns))
        best = smallest(noisy, count)
        return columns[best[np.argsort(noisy[best])]]

    def best_sites(self, members: Bools) -> tuple[Ints, Floats]:
        """Each territory's best site, or -1 where it keeps the limits at none, and its cost."""
        instance, sites = self.solution.instance, self.usable
        loads = (members @ self.amounts)[:, None]
        may = members[:, instance.home[sites]]
        may &= ((loads >= self.lower[sites]) & (loads <= self.upper[sites])).all(axis=2)
        holds = members[:, instance.home[self.fixed]].sum(axis=1)[:, None]
        may &= holds == instance.fixed[sites]
        cost = np.where(may, members @ self.table[:, sites], np.inf)
        least = cost.min(axis=1)
        return np.where(least < FORBIDDEN, sites[cost.argmin(axis=1)], -1), least

    def near(self, members: Bools) -> Bools:
        """For each row, these points and their neighbours."""
        return members.astype(np.float32) @ self.adjacency > 0

    def is_coverable(self, rest: Bools, remaining: int) -> Bools:
        """For each row of points: their load and their pieces might make this many territories."""
        loads = rest @ self.amounts
        fits = ((loads >= remaining * self.least) & (loads <= remaining * self.most)).all(axis=1)
        rest, loads = rest[fits], loads[fits]
        piece = self._first_piece(rest)
        first = piece @ self.amounts
        apart = ((first >= self.least) & (loads - first >= self.least - 1e-9)).all(axis=1)
        fits[fits] = (piece == rest).all(axis=1) | (apart & (remaining > 1))
        return fits

    def as_solution(self, members: Bools) -> Partition:
        """Of (k, n) territories. Servers that may not move keep their numbers."""
        solution, site = self.solution, self.best_sites(members)[0]
        held = solution.instance.fixed[solution.sites]
        order = np.empty(solution.k, int)
        order[held] = (site == solution.sites[held, None]).argmax(axis=1)
        order[~held] = np.flatnonzero(~np.isin(site, self.fixed))
        return replace(solution, sites=site[order], owner=members[order].argmax(axis=0))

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


def byte_sums(values: Floats) -> Floats:
    """(rows, bytes, 256) the sum of a row's values over each value of each byte of a bit set."""
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % 8)))
    return padded.reshape(len(values), padded.shape[1] // 8, 8)[..., ::-1] @ subsets(8)


def packed(members: Bools) -> Ints:
    """Rows of bits as rows of 64-bit words."""
    bytes_ = np.packbits(members, axis=1)
    padded = np.zeros((len(bytes_), -(-bytes_.shape[1] // 8) * 8), np.uint8)
    padded[:, : bytes_.shape[1]] = bytes_
    return padded.view(np.uint64)


def unpacked(words: Ints, size: int) -> Bools:
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=1)[:, :size].view(bool)
