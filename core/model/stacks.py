"""Neighbours for points that share a place."""

from __future__ import annotations

import numpy as np

from ..arrays import Ints, ranks, spans
from .rules import distinct_pairs

# A point is paired with this many of a stack at most, lest two large stacks give millions of pairs.
MOST_PARTNERS = 8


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
