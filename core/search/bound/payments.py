"""Where an ascent starts: payments from a draft's prices, or from a coarser level."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...arrays import Floats, spans, totals
from ..draft import Draft
from ..ladder import Level
from ..nearby import cheapest

# The relaxation's fine, in long trips, for a point left unserved for lack of room or roads.
MILD_PENALTY = 1.5
# Smaller shares have no say in how a group's payment is passed on to its points.
LEAST_SHARE = 0.08


def first_payments(draft: Draft) -> Floats:
    """(n,) between what each point pays now and what its next server would ask."""
    model = draft.model
    prices = draft.prices
    if model.allow_unserved and draft.missing.any() and not is_covering(draft):
        # Prices that turn points away are the real penalty's, so they say nothing of distances.
        prices = np.zeros(model.k)
    priced = cheapest(model, draft.sites, prices, model.most_copies + 1)[1]
    priced = np.minimum(priced, model.first_penalty[:, None])
    row, last = np.arange(model.n), priced.shape[1] - 1
    held = np.minimum(np.ceil(model.copies).astype(int) - 1, last)
    now, following = priced[row, held], priced[row, np.minimum(held + 1, last)]
    following = np.where(following < model.first_penalty, following, 2 * np.abs(now))
    return now + 0.3 * np.maximum(following - now, 0)


def least_scale(draft: Draft) -> Floats:
    """(n,) a sensible change in each payment, however small it is now."""
    model = draft.model
    trips = cheapest(model, draft.sites, np.zeros(model.k), model.most_copies + 1)[1]
    trips = np.where(np.isfinite(trips), trips, 0.0)
    scale = np.maximum(trips.max(axis=1) * 0.15, 1e-3 * model.weight * draft.cost / model.n)
    scale = np.where((draft.missing > 0) | is_covering(draft), 0.2 * model.backup_penalty, scale)
    return np.maximum(scale, 1e-12)


def is_covering(draft: Draft) -> bool:
    """A maximum distance leaves points out, so the sites must first of all cover them."""
    return draft.model.reach_binds and draft.lacks_reach


def mild_penalty(draft: Draft) -> float:
    """A penalty at which an unserved copy costs little more than a long trip, where that serves.

    The real penalty would drown the distances. Any penalty bounds the plans that serve everything.
    """
    model = draft.model
    if not draft.missing.any() or is_covering(draft) or not draft.costs.any():
        return model.penalty
    trips = draft.costs / (draft.share * np.maximum(model.worth[draft.point], 1e-2))
    mild = MILD_PENALTY * float(np.quantile(trips[trips > 0], 0.98))
    ratio = float(model.first_penalty[0] / model.backup_penalty[0])
    return min(model.penalty, mild / ratio**0.5)


def with_penalty(draft: Draft, penalty: float) -> Draft:
    if penalty == draft.model.penalty:
        return draft
    return replace(draft, model=draft.model.variant(penalty=penalty))


def lifted(payments: Floats, shares: sparse.coo_matrix, coarse: Level, fine: Level) -> Floats:
    """Payments at which each point is as attractive, to the sites that serve it, as its group."""
    keep = np.flatnonzero(shares.data > LEAST_SHARE)
    keep = keep[np.argsort(shares.row[keep], kind="stable")]
    group, site, share = shares.row[keep].astype(int), shares.col[keep], shares.data[keep]
    parent, model = fine.parents(coarse), fine.model
    size = model.workload + 1e-6 * model.weight
    portion = size / totals(parent, size, coarse.model.n)[parent]
    counts = np.bincount(group, minlength=coarse.model.n)
    point, row = spans((np.cumsum(counts) - counts)[parent], counts[parent])
    change = model.pairs(point, fine.same_sites(site, coarse)[row])
    change -= portion[point] * coarse.model.pairs(group, site)[row]
    weight = share[row] * np.isfinite(change)
    shift = totals(point, weight * np.where(weight > 0, change, 0.0), model.n)
    return portion * payments[parent] + shift / (totals(point, weight, model.n) + 1e-300)
