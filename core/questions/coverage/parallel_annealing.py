"""Simulated annealing of many choices of sites at once, for a cover without limits or backups.

NumPy takes as long to start on an array as to work through thousands of numbers. So each step
tries some servers of every replica on a few sites each, and makes all moves that share no point.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Ints, ranks, spans
from ...search.covering.instance import CoveringInstance
from ...search.run import Run

# A server tries this many of its site's neighbours in a step, which are this many in all.
TRIES, NEIGHBOURS = 5, 24
# It also tries one of the sites where this many gain the most.
BEST_SITES = 32
# The share of the servers that a step tries. With more, their moves would clash too often.
TRIED_SHARE = 0.25
# A site's points are kept in lines of this length, so that a large site pads no small one.
LINE = 16
# Steps at each temperature.
STAGE_STEPS = 40
# Sites are compared by this many random sums over their points. With fewer, near ones are missed.
SKETCH = 32


class ParallelAnnealing:
    def __init__(self, cover: CoveringInstance, start: Ints, run: Run) -> None:
        self.cover, self.run = cover, run
        k, n = len(start), cover.n
        self._fixed = len(cover.fixed)
        self._tried = max(1, round(TRIED_SHARE * (k - self._fixed)))
        # The last line of each site is padded with a point n that is worth nothing.
        degree = np.diff(cover.reach.indptr)
        self._lines = np.maximum(-(-degree // LINE), 1).astype(np.intp)
        self._first_line = np.cumsum(self._lines) - self._lines
        self._points = np.full((int(self._lines.sum()), LINE), n, np.intp)
        self._points.ravel()[spans(self._first_line * LINE, degree)[1]] = cover.reach.indices
        self._worth = np.append(cover.points.first, 0.0).astype(np.float32)[self._points]
        self._neighbours = _neighbours(cover, run)
        # A point holds the sum of its servers' codes, and no two codes add up to a third.
        self._code = np.arange(k + 1, 2 * k + 1, dtype=np.int32)
        self._usual_lines = float(self._lines[start].mean())

    def step_work(self, count: int) -> float:
        return 3e-4 + 1.5e-8 * count * self._tried * (TRIES + 2) * LINE * self._usual_lines

    def annealed(self, starts: Sequence[Ints], hot: float, cold: float, steps: int) -> list[Ints]:
        """These choices after cooling down in about this many steps, and then only gaining."""
        #: (replicas, k)
        self._sites = np.array(starts)
        codes = [np.append(self.cover.reach[:, start] @ self._code, 0) for start in starts]
        self._codes = np.concatenate(codes).astype(np.int32)
        self._stamp = np.zeros(len(self._codes), np.int32)
        self._replica = np.repeat(np.arange(len(starts)), self._tried)
        stages = [*np.geomspace(hot, cold, max(2, steps // STAGE_STEPS - 1)), 0.0]
        for number, temperature in enumerate(stages):
            if self.run.expired():
                break
            free = self.cover.points.first * (self._codes.reshape(len(starts), -1)[:, :-1] == 0)
            gain = (self.cover.reach.T @ free.T).T
            best_sites = np.argpartition(-gain, min(BEST_SITES, self.cover.m - 1), axis=1)[
                :, :BEST_SITES
            ]
            for _ in range(STAGE_STEPS):
                self._step(temperature, best_sites)
            self.run.work += STAGE_STEPS * self.step_work(len(starts)) + 1e-9 * self.cover.reach.nnz
            self.run.advance((number + 1) / len(stages))
        return list(self._sites)

    def _step(self, temperature: float, best_sites: Ints) -> None:
        chance, replica = self.run.random, self._replica
        size = len(replica)
        server = chance.integers(self._fixed, self._sites.shape[1], size)
        here, code = self._sites[replica, server], self._code[server]
        # The square favours the nearer neighbours.
        rank = (chance.random((size, TRIES)) ** 2 * NEIGHBOURS).astype(np.intp)
        far_site = best_sites[replica, chance.integers(0, best_sites.shape[1], size)]
        options = np.column_stack([here, self._neighbours[here[:, None], rank], far_site])
        tried, line, at = self._lines_of(options, replica)
        codes = self._codes.take(at)
        free = (codes == 0) | (codes == code[tried, None])
        gain = np.einsum("ij,ij->i", self._worth.take(line, axis=0), free.astype(np.float32))
        lines = self._lines[options.ravel()]
        gain = np.add.reduceat(gain, np.cumsum(lines) - lines).reshape(options.shape)
        noise = -temperature * np.log(chance.standard_exponential(gain.shape) + 1e-30)
        there = options[np.arange(size), (gain + noise).argmax(axis=1)]
        movers = np.flatnonzero(there != here)
        self._move(replica[movers], server[movers], np.column_stack([here, there])[movers])

    def _move(self, replica: Ints, server: Ints, trips: Ints) -> None:
        """Make these (moves, 2) trips from site to site; of two that share a point, one at most."""
        mover, line, at = self._lines_of(trips, replica)
        self._stamp[at] = mover[:, None]
        clash = (self._stamp[at] != mover[:, None]) & (self._worth[line] > 0)
        alone = np.ones(len(trips), bool)
        alone[mover[clash.any(axis=1)]] = False
        leaving = ranks(mover) < self._lines[trips[mover, 0]]
        for part, sign in ((leaving, -1), (~leaving, 1)):
            part = np.flatnonzero(part & alone[mover])
            self._codes[at[part]] += sign * self._code[server[mover[part]], None]
        self._sites[replica[alone], server[alone]] = trips[alone, 1]

    def _lines_of(self, sites: Ints, replica: Ints) -> tuple[Ints, Ints, Ints]:
        """For each line of these (tries, few) sites: its try, its number, its points' codes."""
        owner, line = spans(self._first_line[sites.ravel()], self._lines[sites.ravel()])
        owner //= sites.shape[1]
        at = self._points.take(line, axis=0)
        at += (replica * (self.cover.n + 1))[owner, None]
        return owner, line, at


def _neighbours(cover: CoveringInstance, run: Run) -> Ints:
    """(m, NEIGHBOURS) the sites whose points differ the least from each site's, by worth."""
    signs = run.random.standard_normal((cover.n, SKETCH)) * np.sqrt(cover.points.first)[:, None]
    sketch = cover.reach.T @ signs
    near = cKDTree(sketch).query(sketch, NEIGHBOURS + 1, eps=1.0)[1][:, 1:]
    run.work += 5e-5 * cover.m
    return np.where(near < cover.m, near, np.arange(cover.m)[:, None])
