"""Shortest paths on a grid, by Δ-stepping (Meyer and Sanders 2003) in NumPy.

Each round relaxes all queued cells within Δ of the nearest. That is about as fast as SciPy's
Dijkstra, but it needs no graph, it can be cancelled, and it ends once its targets are settled.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from ...arrays import Floats, Ints

#: To the eight neighbours, in rows and columns.
MOVES = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]
# Rounds between two looks at the targets and at `poll`, and cells from which Δ is taken.
ROUNDS_AT_ONCE, SAMPLED_CELLS = 16, 50_000
# Looking at this many targets takes a small part of the time that relaxing a cell does.
TARGETS_PER_CELL = 4


@dataclass(frozen=True, eq=False)
class Steps:
    #: (cells, 8) minutes for each of `MOVES`, the same both ways. Infinite where there is no way.
    minutes: Floats
    width: int

    def from_each(
        self, origins: Ints, targets: Ints, limit: float, poll: Callable[[], None]
    ) -> Floats:
        """(origins, targets) minutes between cells. Infinite beyond the limit."""
        starts = origins + len(self.minutes) * np.arange(len(origins), dtype=np.int64)
        found = self._search(starts, len(origins), targets, limit, poll)
        return np.where(found <= limit, found, np.inf)

    def from_nearest(
        self, origins: Ints, targets: Ints, poll: Callable[[], None]
    ) -> tuple[Ints, Floats]:
        """For each target, the index of the nearest origin and the minutes from it."""
        owner = np.zeros(len(self.minutes), np.int32)
        starts, first = np.unique(origins, return_index=True)
        owner[starts] = first
        minutes = self._search(starts, 1, targets, np.inf, poll, owner)[0]
        return owner[targets].astype(int), minutes

    @cached_property
    def _delta(self) -> float:
        """A typical step. With much more, cells are relaxed again; with less, rounds are many."""
        sample = self.minutes[:: 1 + len(self.minutes) // SAMPLED_CELLS]
        sample = sample[np.isfinite(sample)].astype(float)
        return float(np.minimum(sample, np.quantile(sample, 0.9)).mean()) if len(sample) else np.inf

    def _search(
        self,
        queue: Ints,
        copies: int,
        targets: Ints,
        limit: float,
        poll: Callable[[], None],
        owner: Ints | None = None,
    ) -> Floats:
        """On copies of the grid, end to end. A cell takes the `owner` of its predecessor."""
        cells, offsets = len(self.minutes), np.array(MOVES) @ (self.width, 1)
        best, slot = np.full(copies * cells, np.inf), np.empty(copies * cells, np.int32)
        best[queue] = label = np.zeros(len(queue))
        ceiling, relaxed = np.full(copies, limit), 0
        for round_ in count(1):
            if not round_ % ROUNDS_AT_ONCE:
                poll()
                if relaxed > copies * len(targets) // TARGETS_PER_CELL:
                    furthest = best.reshape(copies, cells)[:, targets].max(axis=1, initial=0)
                    ceiling, relaxed = np.minimum(furthest, limit), 0
                useful = label <= ceiling[queue // cells]
                queue, label = queue[useful], label[useful]
            if not len(queue):
                break
            near = label <= label.min() + self._delta
            # A cell whose label has fallen since it was queued is in the queue again.
            tail = queue[near & (label == best[queue])]
            relaxed += len(tail)
            offer = (self.minutes.take(tail % cells, axis=0) + best[tail, None]).ravel()
            head = (tail[:, None] + offsets).ravel()
            edge = np.flatnonzero(offer < best.take(head, mode="clip"))
            edge = edge[_lower(best, slot, head[edge], offer[edge])]
            if owner is not None:
                owner[head[edge]] = owner[tail[edge // len(MOVES)]]
            queue = np.concatenate([queue[~near], head[edge]])
            label = np.concatenate([label[~near], offer[edge]])
        return best.reshape(copies, cells)[:, targets]


def _lower(best: Floats, slot: Ints, cell: Ints, offer: Floats) -> Ints:
    """Give each cell the least of its offers. Returns the index of one such offer for each."""
    left = index = np.arange(len(cell), dtype=np.int32)
    while len(left):
        # Of several offers for a cell, one lands. Those that would have been better try again.
        at = cell[left]
        slot[at] = left
        best[at] = landed = offer[slot[at]]
        left = left[offer[left] < landed]
    return np.flatnonzero(slot[cell] == index)
