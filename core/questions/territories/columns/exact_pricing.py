"""Exact pricing: all connected territories within the limits whose reduced cost is below a cutoff.

For each site this is a knapsack problem with a connectivity constraint. A breadth-first branch and
bound decides one point after another, outwards from the home, for all sites at once. A state is
pruned by the larger of two bounds: a dynamic program over rounded loads, which ignores
connectivity, and the fractional knapsack on the points that the state can still reach. Where the
states exceed a beam width, the cutoff is lowered instead, so the result stays complete below it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....arrays import Bools, Floats, Ints
from .pool import ColumnPool, byte_sums, packed, unpacked

# The dynamic program divides the upper limit into this many intervals.
INTERVALS = 512
# Connectivity is tested after this many decisions, since it takes most of the time.
FLOOD_EVERY = 3


@dataclass(frozen=True, eq=False)
class Priced:
    #: Every column with a smaller reduced cost is among those found.
    cutoff: float
    #: (columns, n), and (columns,) each one's site, as an index into the pool's usable ones.
    members: Bools
    site: Ints
    reduced_cost: Floats


class ExactPricing:
    """It minds the limits of the workload only, so the columns may break those of others."""

    def __init__(self, pool: ColumnPool) -> None:
        self.run, self.load, sites = pool.run, pool.amounts[:, 0], pool.usable
        n, self.home = len(self.load), pool.solution.instance.home[sites]
        self.lower = pool.lower[sites, 0]
        self.upper = np.minimum(pool.upper[sites, 0], self.load.sum() * (1 + 1e-9))
        self.bit = packed(np.eye(n, dtype=bool))
        #: For each byte of a bit set and each of its values, those points and their neighbours.
        self.near = packed(byte_sums(pool.adjacency).reshape(n, -1).T > 0)
        self.near = self.near.reshape(-1, 256, self.bit.shape[1])
        distance = pool.table.T[sites] / pool.solution.instance.weight
        self.order = _outward_order(self.home, distance, pool.adjacency > 0)

    def price(self, reduced: Floats, cutoff: float, width: int) -> Priced:
        """`reduced` is (sites, n) what each point adds to a column's reduced cost."""
        multiplier, constant, gains = self._fractional_knapsack(reduced)
        at_home = np.arange(len(reduced)), self.home
        root = reduced[at_home] - multiplier * self.load[self.home] + constant + gains.sum(axis=1)
        sites = np.flatnonzero(root < cutoff)
        n, step = len(self.load), self.upper.max() / INTERVALS + 1e-12
        completion, gains = self._completions(reduced, sites, step), byte_sums(gains[sites])
        byte = np.arange(gains.shape[1])

        # A state: its row in `sites`, the points taken and still open, their load and reduced cost.
        row, taken = np.arange(len(sites)), self.bit[self.home[sites]]
        undecided = packed(np.ones((1, n), bool)) & ~taken
        load, value = self.load[self.home[sites]], reduced[at_home][sites]
        found = [(taken[:0], row[:0], value[:0])]
        for depth in range(1, n):
            if not len(row):
                break
            self.run.work += 3e-4 + 3e-7 * taken.size
            point = self.order[sites[row], depth]
            split = np.flatnonzero((undecided & self.bit[point]).any(axis=1))
            both, added = np.append(np.arange(len(row)), split), point[split]
            undecided = (undecided & ~self.bit[point])[both]
            taken = np.vstack([taken, taken[split] | self.bit[added]])
            load = np.append(load, load[split] + self.load[added])
            value = np.append(value, value[split] + reduced[sites[row[split]], added])
            row = row[both]
            interval = np.minimum((load / step).astype(int), INTERVALS + 1)
            bound = value + completion[depth + 1, row, interval]

            live = np.flatnonzero(bound < cutoff)
            if (n - 1 - depth) % FLOOD_EVERY == 0:
                # The points left out may have cut others off.
                reach = self._flood(self.home[sites[row[live]]], taken[live] | undecided[live])
                undecided[live] &= reach
                live = live[~(taken[live] & ~reach).any(axis=1)]
                site, rest = sites[row[live]], undecided[live].view(np.uint8)[:, : len(byte)]
                fractional = value[live] - multiplier[site] * load[live] + constant[site]
                fractional += gains[row[live, None], byte, rest].sum(axis=1)
                bound[live] = np.maximum(bound[live], fractional)
                complete = ~undecided[live].any(axis=1)
                done, live = live[complete & (value[live] < cutoff)], live[~complete]
                found.append((taken[done], row[done], value[done]))
            bound = bound[live]
            if len(live) > width:
                cutoff = min(cutoff, float(np.partition(bound, width)[width]))
            live = live[bound < cutoff]
            row, taken, undecided, load, value = (
                each[live] for each in (row, taken, undecided, load, value)
            )
        taken, row, value = (np.concatenate(part) for part in zip(*found))
        return Priced(cutoff, unpacked(taken, n), sites[row], value)

    def _fractional_knapsack(self, reduced: Floats) -> tuple[Floats, Floats, Floats]:
        """For each site: the load's optimal multiplier, the constant term of the Lagrangian, and
        (sites, n) what each point but the home can gain in it.
        """
        row, ratio = np.arange(len(reduced)), reduced / (self.load + 1e-9)
        ratio[row, self.home] = -np.inf
        order = np.argsort(ratio, axis=1)
        filled = np.cumsum(self.load[order], axis=1)
        critical = [
            ratio[row, order[row, np.clip((filled < limit[:, None]).sum(1), 1, len(self.load) - 1)]]
            for limit in (self.lower, self.upper)
        ]
        multiplier = np.clip(np.clip(0.0, *critical), -1e6, 1e6)
        gains = np.minimum(reduced - multiplier[:, None] * self.load, 0.0)
        gains[row, self.home] = 0.0
        return multiplier, multiplier * np.where(multiplier > 0, self.lower, self.upper), gains

    def _completions(self, reduced: Floats, sites: Ints, step: float) -> Floats:
        """(depth, sites, interval) a bound on what the points from this depth on add, to a state
        whose load lies in this interval. The last interval holds all loads that are too large.
        """
        n, row, size = len(self.load), np.arange(len(sites)), INTERVALS + 1
        table, start = np.full((n + 1, len(sites), size + 1), np.inf), np.arange(size) * step
        fits = (start + step >= self.lower[sites, None]) & (start <= self.upper[sites, None])
        table[n, :, :size][fits] = 0.0
        shift = np.minimum((self.load / step).astype(int), size)
        padded = np.full((len(sites), 2 * size + 1), np.inf)
        shape, strides = (len(sites), size + 1, size), (*padded.strides, padded.itemsize)
        shifted = np.lib.stride_tricks.as_strided(padded, shape, strides, writeable=False)
        for depth in range(n - 1, 0, -1):
            point, later = self.order[sites, depth], table[depth + 1]
            # A point carries a load from one interval into either of two.
            np.minimum(later[:, :-1], later[:, 1:], out=padded[:, :size])
            with_point = shifted[row, shift[point]] + reduced[sites, point, None]
            np.minimum(later[:, :size], with_point, out=table[depth, :, :size])
        self.run.work += 2e-5 * n + 3e-9 * table.size
        return table

    def _flood(self, start: Ints, allowed: Ints) -> Ints:
        """For each row, the `allowed` points that a path of such joins to the start."""
        reach = front = self.bit[start]
        growing = np.arange(len(start))
        while len(growing):
            bytes_ = front.view(np.uint8)
            wider = self.near[0].take(bytes_[:, 0], axis=0)
            for byte in range(1, len(self.near)):
                wider |= self.near[byte].take(bytes_[:, byte], axis=0)
            wider &= allowed
            grew = (wider != front).any(axis=1)
            reach[growing] = wider
            growing, front, allowed = growing[grew], wider[grew], allowed[grew]
        return reach


def _outward_order(home: Ints, distance: Floats, adjacent: Bools) -> Ints:
    """(sites, n) the points from each home on: always the nearest neighbour of those before it."""
    row, order = np.arange(len(home)), np.tile(home[:, None], distance.shape[1])
    done, touched = np.zeros((2, *distance.shape), bool)
    for depth in range(1, distance.shape[1]):
        done[row, order[:, depth - 1]] = True
        touched |= adjacent[order[:, depth - 1]]
        order[:, depth] = np.where(done, np.inf, np.where(touched, distance, 1e300)).argmin(axis=1)
    return order
