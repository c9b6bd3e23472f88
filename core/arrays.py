"""Array types, and the few array idioms that NumPy has no name for."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

# `numpy.typing` would say more, but it is newer than the oldest NumPy that we accept.
Floats = np.ndarray
Ints = np.ndarray
Bools = np.ndarray
Arrays = dict[str, np.ndarray]

# Cells in one temporary block: 16 MB of floats, small enough to leave no mark on memory.
BLOCK_CELLS = 2_000_000


def frozen(values: Any, dtype: Any = float) -> np.ndarray:
    """A copy that cannot be written to."""
    array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def chunks(indices: Ints, width: int) -> Iterator[Ints]:
    """Runs of `indices` short enough that a block of one run by `width` stays small."""
    step = max(1, BLOCK_CELLS // max(1, width))
    for start in range(0, len(indices), step):
        yield indices[start : start + step]


def totals(group: Ints, values: Floats, size: int) -> Floats:
    """(size,) sums of `values` by group. Unlike `bincount`, floats for an empty input too."""
    return np.bincount(group, values, size).astype(float, copy=False)


def ranks(sorted_group: Ints) -> Ints:
    """Each item's position within its run of equal, adjacent values."""
    position = np.arange(len(sorted_group))
    starts = np.ones(len(sorted_group), bool)
    starts[1:] = sorted_group[1:] != sorted_group[:-1]
    return position - np.maximum.accumulate(np.where(starts, position, 0))


def spans(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """All ranges `start .. start + count` end to end: each item's range number, and the item."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(counts) + counts)[owner]


def smallest(values: Floats, count: int) -> Ints:
    """Indices of the `count` smallest values, in no order."""
    if count >= len(values):
        return np.arange(len(values))
    return np.argpartition(values, count)[:count]


def first_of_each(group: Ints, *keys: Floats) -> Ints:
    """For each group in ascending order, the index of its item that is least by the keys."""
    order = np.lexsort((*reversed(keys), group))
    return order[ranks(group[order]) == 0]


def group_order(group: Ints, size: int) -> Ints:
    """The stable order by labels below `size`. NumPy sorts 16 bits in linear time."""
    return np.argsort(group.astype(np.uint16) if size <= 2**16 else group, kind="stable")


def pair_keys(first: Ints, second: Ints, size: int) -> Ints:
    """One number for each pair, with `second` below `size`; `np.divmod` takes it apart.

    Always 64 bits wide: NumPy 1's default integer has 32 on Windows, and so have SciPy's indices.
    """
    return np.asarray(first, np.int64) * int(size) + second


def row_labels(rows: Floats) -> Ints:
    """(n,) labels 0, 1, ... that are equal exactly where the rows are."""
    order = np.lexsort(rows.T)
    changes = np.ones(len(rows), bool)
    changes[1:] = (rows[order[1:]] != rows[order[:-1]]).any(axis=1)
    labels = np.empty(len(rows), int)
    labels[order] = np.cumsum(changes) - 1
    return labels


def in_steps(lower: Floats, upper: Floats, step: float) -> tuple[Floats, Floats]:
    """The least and the most whole steps between these limits."""
    return np.ceil(lower / step * (1 - 1e-12)), np.floor(upper / step * (1 + 1e-12))


def common_step(values: Floats) -> float | None:
    """The largest number of which all values are multiples, unless it is minute beside them."""
    distinct = np.unique(values[values > 0])
    if not len(distinct):
        return None
    step, largest = float(distinct[0]), float(distinct[-1])
    while step > largest * 1e-6:
        rest = np.abs(distinct - np.round(distinct / step) * step)
        if rest.max() < largest * 1e-9:
            step = largest / round(largest / step)
            exact = np.allclose(np.round(distinct / step) * step, distinct, 1e-13, 0)
            return step if exact else None
        step = float(rest[rest >= largest * 1e-9].min())
    return None


@cache
def subsets(size: int) -> Floats:
    """(size, 2**size) ones and zeros: every subset as a column."""
    return ((np.arange(2**size) >> np.arange(size)[:, None]) & 1).astype(float)


def distances(first: Floats, second: Floats) -> Floats:
    """(len(first), len(second)) straight-line distances between positions.

    SciPy takes roots several times as slowly as NumPy, and is slow on short rows.
    """
    if len(second) < min(len(first), 24):
        return np.sqrt(cdist(second, first, "sqeuclidean").T, order="C")
    squares = cdist(first, second, "sqeuclidean")
    return np.sqrt(squares, out=squares)
