"""Merges the cells of a raster of counts into square blocks, a tile at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, pair_keys, totals

# Blocks that are kept while the tiles are read (19 MB). More are merged on the way.
HELD_BLOCKS = 400_000


class Tile(NamedTuple):
    """A rectangle of a raster, whose first cell is in the row `top` and the column `left`."""

    top: int
    left: int
    values: Floats


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks that hold anything. Each is a square of `side` by `side` cells."""

    side: int
    row: Ints
    column: Ints
    #: (4, n) sums over a block's cells: of the count, the count times the column, the count times
    #: the row, and 1.
    sums: Floats

    def __len__(self) -> int:
        return len(self.row)

    @property
    def total(self) -> Floats:
        return self.sums[0]

    @property
    def centres(self) -> Floats:
        """(n, 2) weighted centres, as columns and rows from the raster's corner."""
        return (self.sums[1:3] / self.sums[0]).T + 0.5

    @property
    def cells(self) -> Ints:
        return self.sums[3].astype(np.int64)

    def coarser(self, factor: int) -> Blocks:
        """In the order of rows. With 1, it unites the parts of blocks that tiles have cut."""
        width = int(self.column.max(initial=0)) // factor + 1
        keys = pair_keys(self.row // factor, self.column // factor, width)
        keys, block = np.unique(keys, return_inverse=True)
        sums = np.array([totals(block, values, len(keys)) for values in self.sums])
        return Blocks(self.side * factor, keys // width, keys % width, sums)


def merge_cells(
    tiles: Iterable[Tile], most: int, poll: Callable[[], None] = lambda: None
) -> Blocks:
    """The cells above 0, in blocks about as small as they can be for no more than `most`."""
    held = max(most, HELD_BLOCKS)
    parts = [_blocks_of(Tile(0, 0, np.zeros((0, 0))), 1)]
    count = 0
    for tile in tiles:
        parts.append(_blocks_of(tile, parts[0].side))
        count += len(parts[-1])
        if count > 2 * held:
            parts = [_at_most(_joined(parts), held, poll)]
            count = len(parts[0])
    return _at_most(_joined(parts), most, poll)


def _blocks_of(tile: Tile, side: int) -> Blocks:
    row, column = np.nonzero(tile.values > 0)
    count = tile.values[row, column]
    row, column = row + tile.top, column + tile.left
    first_row, first_column = tile.top // side, tile.left // side
    width = tile.values.shape[1] // side + 2
    block = (row // side - first_row) * width + column // side - first_column
    cells = np.bincount(block)
    filled = np.flatnonzero(cells)
    sums = [totals(block, count * by, len(cells))[filled] for by in (1, column, row)]
    return Blocks(
        side,
        filled // width + first_row,
        filled % width + first_column,
        np.array([*sums, cells[filled]]),
    )


def _joined(parts: list[Blocks]) -> Blocks:
    return Blocks(
        parts[0].side,
        np.concatenate([part.row for part in parts]),
        np.concatenate([part.column for part in parts]),
        np.hstack([part.sums for part in parts]),
    )


def _at_most(blocks: Blocks, most: int, poll: Callable[[], None]) -> Blocks:
    factor, merged = 1, blocks.coarser(1)
    while len(merged) > most:
        poll()
        # The count falls at best about with the square of the side.
        factor = max(factor + 1 + factor // 20, int(factor * math.sqrt(len(merged) / most)))
        merged = blocks.coarser(factor)
    return merged
