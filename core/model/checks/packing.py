"""The limits and the numbers of servers that a load needs, given that whole points do not split."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...arrays import common_step
from ..problem import Problem

# What sums of workloads may be off by. The checks forgive ten times as much.
SLACK = 1e-13


class Packing:
    """Every answer is a bound: nothing beyond it can work, and counting alone refutes no more."""

    def __init__(self, problem: Problem) -> None:
        self._load, self._step = problem.total_load, None
        pieces = np.zeros(0)
        if not problem.fractional:
            copies = problem.reachable_copies if problem.allow_unserved else problem.copies
            pieces = np.sort(np.repeat(problem.workload, copies.astype(int)))[::-1]
            self._step = common_step(problem.workload)
        #: The sums of the 0, 1, 2, ... heaviest pieces.
        self._sums = np.append(0.0, np.cumsum(pieces))

    def least_upper(self, servers: int) -> float:
        """The heaviest server carries at least this."""
        # Of the j * servers + 1 heaviest pieces, some server holds j + 1.
        last = np.arange(1, len(self._sums), servers)
        crowded = self._sums[last] - self._sums[last - 1 - np.arange(len(last))]
        load = max(self._load / servers, float(crowded.max(initial=0.0)))
        if self._step:
            load = math.ceil(load / self._step - 1e-6) * self._step
        return load * (1 - SLACK)

    def greatest_lower(self, servers: int) -> float:
        """The lightest server carries at most this."""
        # The j heaviest pieces lie on j servers at most, and the others share what is left.
        left = self._load - self._sums[:servers]
        load = float((left / (servers - np.arange(len(left)))).min())
        if self._step:
            load = math.floor(load / self._step + 1e-6) * self._step
        return load * (1 + SLACK) if load > self._load * SLACK else 0.0

    def fewest_servers(self, upper: float, room: int) -> int | None:
        """None if no number up to `room` is enough."""
        count = _first(lambda servers: self.least_upper(servers) <= upper, room)
        return count if count <= room else None

    def most_servers(self, lower: float, room: int) -> int:
        return _first(lambda servers: self.greatest_lower(servers) < lower, room) - 1


def _first(holds: Callable[[int], bool], last: int) -> int:
    """The least number from 1 for which it holds, or `last + 1`. It holds for all above it."""
    low, high = 1, last + 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return low
