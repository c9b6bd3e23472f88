"""Lists of pairs of neighbouring points, also where several points share a place."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .arrays import Ints, pair_keys, ranks, spans
from .errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# A point is paired with this many of a stack at most, lest two large stacks give millions of pairs.
MOST_PARTNERS = 8


def distinct_pairs(pairs: ArrayLike) -> Ints:
    """(pairs, 2) each pair of different points once, the lower index first, in order."""
    ends = np.sort(np.asarray(pairs, np.int64).reshape(-1, 2), axis=1)
    if ends.min(initial=0) < 0:
        raise InputError("`neighbours` must be pairs of the points' indices.")
    size, ends = int(ends.max(initial=0)) + 1, ends[ends[:, 0] != ends[:, 1]]
    return np.column_stack(np.divmod(np.unique(pair_keys(ends[:, 0], ends[:, 1], size)), size))


def with_stacks(pairs: Ints, place: Ints) -> Ints:
    """(pairs, 2) of points, from those of places and each point's (n,) place.

    The points at one place are neighbours of each other, and of those at the places around it.
    """
    size = np.bincount(place, minlength=int(pairs.max(initial=0)) + 1)
    order, first = np.argsort(place, kind="stable"), np.cumsum(size) - size
    pairs = pairs[(size[pairs] > 0).all(axis=1)]
    single = (size[pairs] == 1).all(axis=1)
    own = np.flatnonzero(size > 1)
    here, there = np.vstack([pairs[~single], pairs[~single, ::-1], np.column_stack([own, own])]).T
    pair, member = spans(first[here], size[here])
    there = there[pair]
    row, turn = spans(ranks(pair), np.minimum(size[there], MOST_PARTNERS))
    stacked = np.column_stack([member[row], first[there[row]] + turn % size[there[row]]])
    return distinct_pairs(order[np.vstack([first[pairs[single]], stacked])])
