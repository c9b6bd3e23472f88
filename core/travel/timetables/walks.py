"""Walks to, between and from stops, in whole seconds."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Bools, Floats, Ints, spans
from ...errors import InputError
from ..costs import Coordinates, Costs
from ..prepared import Progress, Stored, part_of, require
from ..roads.prepared import Roads

#: Seconds for one walk or change. With the horizon, times then fit in 16 bits.
LONGEST_LINK = 3 * 3600
MOST_WALKS = 100_000_000
# Neighbouring places whose walks are searched together.
PLACES_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class Footpaths:
    """For each target in turn, its sources in ascending order, and the seconds from each."""

    counts: Ints
    source: Ints
    seconds: Ints

    @classmethod
    def of(cls, target: Ints, source: Ints, seconds: Floats, targets: int) -> Footpaths:
        """From pairs in that order. Those that take too long are left out."""
        kept = seconds <= LONGEST_LINK
        counts = np.bincount(target[kept], minlength=targets)
        return cls(counts, source[kept].astype(np.int32), seconds[kept].astype(np.uint16))

    @classmethod
    def restored(cls, stored: Stored, count: int) -> Footpaths:
        source = stored.array("source", np.int32, within=(0, count - 1))
        counts = stored.indices("counts", len(source) + 1, (count,))
        require(counts.sum() == len(source), "counts")
        seconds = stored.array("seconds", np.uint16, source.shape, (0, LONGEST_LINK))
        return cls(counts, source, seconds)

    @property
    def target(self) -> Ints:
        return np.repeat(np.arange(len(self.counts), dtype=np.int32), self.counts)

    @cached_property
    def starts(self) -> Ints:
        return np.append(0, np.cumsum(self.counts, dtype=np.int64))

    def to(self, targets: Ints) -> Footpaths:
        rows = spans(self.starts[targets], self.counts[targets])[1]
        return Footpaths(self.counts[targets], self.source[rows], self.seconds[rows])

    def only(self, kept: Bools, first_source: int = 0) -> Footpaths:
        """The links that are marked, with the sources counted from another."""
        counts = np.diff(np.append(0, np.cumsum(kept, dtype=np.int32))[self.starts])
        return Footpaths(counts, self.source[kept] - first_source, self.seconds[kept])

    def table(self, sources: int, absent: int) -> Ints:
        """(sources, targets) seconds."""
        table = np.full((sources, len(self.counts)), absent, np.uint16)
        table[self.source, self.target] = self.seconds
        return table


@dataclass(frozen=True, eq=False)
class Walking:
    #: Metres a second.
    speed: float
    #: Seconds for any one walk.
    longest: float
    #: Streets whose costs are metres, the same in both directions. Without them, straight lines.
    streets: Roads | None = None

    def between(self, targets: Floats, sources: Floats, progress: Progress) -> Footpaths:
        """The walks that are short enough, between Earth-centred positions."""
        if not len(targets):
            return Footpaths.of(np.zeros(0, int), np.zeros(0, int), np.zeros(0), 0)
        costs: Costs = Coordinates(targets, sources, on_earth=True)
        if self.streets is not None:
            straight = Coordinates(targets, sources, on_earth=True)
            costs = self.streets.join(straight, part_of(progress, 0, 0.3)).costs
        order, tree = spatial_order(targets), cKDTree(sources)
        radius, parts, total = (self.longest + 0.5) * self.speed, [], 0
        for start in range(0, len(order), PLACES_AT_ONCE):
            progress(0.3 + 0.7 * start / len(order))
            some = order[start : start + PLACES_AT_ONCE]
            middle = targets[some].mean(axis=0)
            spread = np.linalg.norm(targets[some] - middle, axis=1).max()
            near = np.sort(np.array(tree.query_ball_point(middle, spread + radius), np.int64))
            metres = costs.block_within(some, near, radius) if len(near) else np.zeros((0, 0))
            row, column = np.nonzero(metres < radius)
            seconds = np.round(metres[row, column] / self.speed)
            parts.append(Footpaths.of(row, near[column], seconds, len(some)))
            total += len(row)
            if total > MOST_WALKS:
                raise InputError(
                    f"There are more than the limit of {MOST_WALKS:,} walks between stops and "
                    "places. Shorten the longest walk, or use a smaller area."
                )
        columns = zip(*((part.counts, part.source, part.seconds) for part in parts))
        return Footpaths(*map(np.concatenate, columns)).to(np.argsort(order))

    def stored(self) -> dict[str, Any]:
        streets = {} if self.streets is None else {"streets": self.streets.stored()}
        return {"speed": self.speed, "longest": self.longest, **streets}

    @classmethod
    def restored(cls, stored: Stored) -> Walking:
        streets = Roads.restored(stored.part("streets")) if "streets" in stored else None
        require(streets is None or streets.on_earth, "streets")
        speed, longest = (
            stored.number("speed", 1e-3, 1e3),
            stored.number("longest", 0, LONGEST_LINK),
        )
        return cls(speed, longest, streets)


def spatial_order(positions: Floats) -> Ints:
    """An order in which neighbours mostly follow each other."""
    return cKDTree(positions).indices if len(positions) else np.zeros(0, np.int64)
