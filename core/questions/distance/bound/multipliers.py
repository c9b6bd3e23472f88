"""Where an ascent starts: multipliers from a solution's prices, or from a coarser level."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ....arrays import Floats, spans, totals
from ....search.nearby import cheapest
from ....search.solution import Solution
from ..levels import Level

# The relaxation's penalty, in long trips, for a point left unserved for lack of room or roads.
MILD_PENALTY = 1.5
# Smaller shares have no say in how a group's multiplier is passed on to its points.
LEAST_SHARE = 0.08


def first_multipliers(solution: Solution) -> Floats:
    """(n,) between each point's priced cost at its server and at its next best."""
    instance = solution.instance
    prices = solution.prices
    if instance.allow_unserved and solution.missing.any() and not is_covering(solution):
        # Prices that turn points away are the real penalty's, so they say nothing of distances.
        prices = np.zeros(instance.k)
    priced = cheapest(instance, solution.sites, prices, instance.most_copies + 1)[1]
    priced = np.minimum(priced, instance.first_penalty[:, None])
    row, last = np.arange(instance.n), priced.shape[1] - 1
    held = np.minimum(np.ceil(instance.copies).astype(int) - 1, last)
    now, following = priced[row, held], priced[row, np.minimum(held + 1, last)]
    following = np.where(following < instance.first_penalty, following, 2 * np.abs(now))
    return now + 0.3 * np.maximum(following - now, 0)


def least_scale(solution: Solution) -> Floats:
    """(n,) a sensible change in each multiplier, however small it is now."""
    instance = solution.instance
    trips = cheapest(instance, solution.sites, np.zeros(instance.k), instance.most_copies + 1)[1]
    trips = np.where(np.isfinite(trips), trips, 0.0)
    scale = np.maximum(
        trips.max(axis=1) * 0.15, 1e-3 * instance.weight * solution.cost / instance.n
    )
    scale = np.where(
        (solution.missing > 0) | is_covering(solution), 0.2 * instance.backup_penalty, scale
    )
    return np.maximum(scale, 1e-12)


def is_covering(solution: Solution) -> bool:
    """A maximum distance leaves points out, so the sites must first of all cover them."""
    return solution.instance.reach_binds and solution.lacks_reach


def mild_penalty(solution: Solution) -> float:
    """A penalty at which an unserved copy costs little more than a long trip, where that serves.

    The real penalty would drown the distances. Any penalty bounds the plans that serve everything.
    """
    instance = solution.instance
    if not solution.missing.any() or is_covering(solution) or not solution.costs.any():
        return instance.penalty
    trips = solution.costs / (solution.share * np.maximum(instance.worth[solution.point], 1e-2))
    mild = MILD_PENALTY * float(np.quantile(trips[trips > 0], 0.98))
    ratio = float(instance.first_penalty[0] / instance.backup_penalty[0])
    return min(instance.penalty, mild / ratio**0.5)


def with_penalty(solution: Solution, penalty: float) -> Solution:
    if penalty == solution.instance.penalty:
        return solution
    return replace(solution, instance=solution.instance.variant(penalty=penalty))


def lifted(multipliers: Floats, shares: sparse.coo_matrix, coarse: Level, fine: Level) -> Floats:
    """Multipliers at which each point is as attractive, to the sites that serve it, as its
    group."""
    keep = np.flatnonzero(shares.data > LEAST_SHARE)
    keep = keep[np.argsort(shares.row[keep], kind="stable")]
    group, site, share = shares.row[keep].astype(int), shares.col[keep], shares.data[keep]
    parent, instance = fine.parents(coarse), fine.instance
    size = instance.workload + 1e-6 * instance.weight
    portion = size / totals(parent, size, coarse.instance.n)[parent]
    counts = np.bincount(group, minlength=coarse.instance.n)
    point, row = spans((np.cumsum(counts) - counts)[parent], counts[parent])
    change = instance.pairs(point, fine.same_sites(site, coarse)[row])
    change -= portion[point] * coarse.instance.pairs(group, site)[row]
    weight = share[row] * np.isfinite(change)
    shift = totals(point, weight * np.where(weight > 0, change, 0.0), instance.n)
    return portion * multipliers[parent] + shift / (totals(point, weight, instance.n) + 1e-300)
