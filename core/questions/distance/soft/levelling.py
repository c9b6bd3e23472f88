"""Shares a breach among the servers that can take part of it, where reach shields the rest."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....arrays import Floats, totals
from ....search.allocation import allocate
from ....search.descent import whole_solution
from ....search.location import relocate
from ....search.run import Run
from ....search.solution import Solution
from .easing import margin_of, window

# Each round tells apart districts whose breaches differ, and may double their number.
ROUNDS = 10


def levelled(solution: Solution, run: Run) -> Solution:
    """The solution with a breach that is as small in all, and more even."""
    instance, servers = solution.instance, np.arange(len(solution.sites))
    own = instance.subset(np.arange(instance.n), solution.sites, slots=np.ones(instance.k, int))
    least = allocate(own, servers, run, replace(solution, instance=own, sites=servers))
    if not least.breaches.any():
        return solution
    lower, upper = own.lower, own.upper
    for side in (-1,) if instance.allow_unserved else (-1, 1):
        target = _even_loads(least, side, run)
        low, high = window(instance, np.nan_to_num(target))
        lower = np.where(np.isnan(target), lower, low)
        upper = upper if instance.allow_unserved else np.where(np.isnan(target), upper, high)
    even = allocate(own.variant(lower=lower, upper=upper), servers, run, least)
    found = replace(whole_solution(even, run), instance=instance, sites=solution.sites)
    found = replace(found, sites=relocate(found))
    slack = margin_of(instance) * np.count_nonzero(found.breaches)
    as_good = found.rank[0] <= solution.rank[0] + slack and found.rank[1] <= solution.rank[1] + 1e-6
    evener = (found.breaches**2).sum() <= (solution.breaches**2).sum()
    return found if as_good and evener else solution


def _even_loads(least: Solution, side: int, run: Run) -> Floats:
    """(k,) loads for the servers that share an excess (side 1) or a shortfall (-1), else NaN.

    All of them are given the mean breach. Those that cannot get down to it have a price that says
    so, and become a group with a mean of its own (Fujishige 1980).
    """
    own, found, tiny = least.instance, least, 1e-7 * least.loads.mean()
    inside = side * least.prices > 0.5 * own.breach_penalty
    edge = np.where(inside, own.upper if side > 0 else own.lower, least.loads)
    group, target = inside.astype(int), edge
    for _ in range(ROUNDS * bool(inside.any())):
        beyond = np.where(inside, found.loads - edge, 0.0)
        target = edge + (totals(group, beyond, 0) / np.maximum(np.bincount(group), 1))[group]
        lower, upper = np.minimum(edge, target) - tiny, np.maximum(edge, target) + tiny
        within = own.variant(lower=np.maximum(lower, 0), upper=upper)
        found = allocate(within, least.sites, run, found)
        if not found.breaches.any() or run.expired():
            break
        stuck = side * found.prices > 0.5 * own.breach_penalty
        group = np.unique(2 * group + stuck, return_inverse=True)[1]
    return np.where(inside, target, np.nan)
