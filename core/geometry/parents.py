"""Parent regions: districting once more, with the territories as its points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, totals
from ..model.problem import Problem
from ..model.rules import TerritoryRules
from ..travel.costs import Coordinates
from .islands import island_links


def parent_problem(xy: Floats, owner: Ints, sites: Floats, neighbours: Ints, count: int) -> Problem:
    """`count` connected sets of territories, whose sizes differ by one at most if that can be.

    The points are at (n, 2) `xy` in a plane, with their (n,) `owner` or -1. A territory stands at
    the centroid of its points, or else at its one of the (k, 2) `sites`.
    """
    served, k = owner >= 0, len(sites)
    size = np.bincount(owner[served], minlength=k)[:, None]
    sums = np.column_stack([totals(owner[served], values, k) for values in xy[served].T])
    centres = np.where(size > 0, sums / np.maximum(size, 1), sites)
    pairs = owner[neighbours]
    rules = TerritoryRules(pairs[(pairs >= 0).all(axis=1)])
    problem = Problem(Coordinates(centres), count, balance=0, soft_limits=True, rules=rules)
    pairs = np.zeros((0, 2), int) if rules.neighbours is None else rules.neighbours
    links = island_links(problem, pairs, centres).pairs
    return replace(problem, rules=TerritoryRules(np.vstack([pairs, links])))
