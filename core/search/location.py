"""The location step: move each server to the best free site for the shares it holds."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from ..arrays import Bools, Floats, Ints, chunks, totals
from ..travel.costs import Coordinates, Matrix, PairList
from .draft import NOISE, Draft

# Sites kept for each cluster, in case other clusters take the best ones.
SHORTLIST = 6
# With plain distance the best site is only near the cluster's median, so more are tried.
MEDIAN_SHORTLIST = 12
MEDIAN_ROUNDS = 6
# From this many pairs, looking near the centres is faster than trying every site.
TABLE_CELLS = 600_000
# Matching needs a table of clusters by sites, so thousands of clusters take turns.
MATCHED_AT_ONCE = 1000


def relocate(draft: Draft) -> Ints:
    """(k,) new sites for the draft's servers. Its shares stay valid and cost no more there."""
    model, sites = draft.model, draft.sites
    free = model.slots - np.bincount(sites, minlength=model.m)
    if not free.any():
        return sites
    listed, cost = shortlist(draft, free > 0)
    gain = totals(draft.server, draft.costs, len(sites))[:, None] - cost
    gain[(gain <= NOISE * cost) | model.fixed[sites, None]] = 0.0
    movers = np.flatnonzero(gain.max(axis=1) > 0)
    moved = sites.copy()
    moved[movers] = listed[movers, gain[movers].argmax(axis=1)]
    if (np.bincount(moved[movers], minlength=model.m) > free).any():
        for some in np.array_split(movers, 1 + len(movers) // MATCHED_AT_ONCE):
            moved[some] = _match(sites[some], listed[some], gain[some], free)
            free = free - np.bincount(moved[some][moved[some] != sites[some]], minlength=model.m)
    return _without_clashes(draft, moved)


def shortlist(draft: Draft, free: Bools) -> tuple[Ints, Floats]:
    """For each cluster, (k, few) of the free sites and its cost there; infinite if it cannot go."""
    model = draft.model
    alike = model.complete and np.ptp(model.lower) == 0 and (model.upper == model.upper[0]).all()
    costly = isinstance(model.costs, Coordinates) and len(draft.point) * model.m > TABLE_CELLS
    tabled = isinstance(model.costs, (Matrix, PairList))
    if (costly and alike) or (model.dense is None and not tabled):
        listed, cost = _near_centres(draft, free)
        return listed, np.where(_can_carry(draft, listed) & free[listed], cost, np.inf)
    k = len(draft.sites)
    members = sparse.csr_matrix((draft.share, (draft.server, draft.point)), (k, model.n))
    listed, cost = np.zeros((k, 0), int), np.zeros((k, 0))
    for run in chunks(np.arange(model.m), model.n):
        whole = model.dense is not None and len(run) == model.m
        table = members @ (model.dense if whole else model.block(np.arange(model.n), run))
        table[~(_can_carry(draft, run[None, :]) & free[run])] = np.inf
        listed = np.hstack([listed, np.broadcast_to(run, table.shape)])
        cost = np.hstack([cost, table])
        if cost.shape[1] > SHORTLIST:
            best = np.argpartition(cost, SHORTLIST, axis=1)[:, :SHORTLIST]
            listed, cost = np.take_along_axis(listed, best, 1), np.take_along_axis(cost, best, 1)
    return listed, cost


def _can_carry(draft: Draft, sites: Ints) -> Bools:
    """Whether each cluster's load would break the limits of these sites no more than now."""
    model, loads = draft.model, draft.loads[:, None]
    beyond = np.maximum(model.lower[sites] - loads, loads - model.upper[sites])
    return beyond <= draft.breaches[:, None] + 1e-10 * np.maximum(loads, 1.0)


def _near_centres(draft: Draft, free: Bools) -> tuple[Ints, Floats]:
    model, k = draft.model, len(draft.sites)
    if model.point_positions is None or model.site_positions is None:
        return draft.sites[:, None], np.full((k, 1), np.inf)
    position = model.point_positions[draft.point]
    weight = pull = model.weight[draft.point] * draft.share
    exact = model.power == 2 and isinstance(model.costs, Coordinates)
    for _ in range(1 if model.power == 2 else MEDIAN_ROUNDS):
        sums = np.column_stack([totals(draft.server, pull * axis, k) for axis in position.T])
        centre = sums / np.maximum(totals(draft.server, pull, k), 1e-300)[:, None]
        if model.power == 1:
            # Weiszfeld's step towards the geometric median.
            away = np.linalg.norm(position - centre[draft.server], axis=1)
            pull = weight / np.maximum(away, 1e-3 * away.mean() + 1e-300)
    count = min(2 if exact and model.complete else MEDIAN_SHORTLIST, model.m)
    near = model.site_tree.query(centre, list(range(1, min(count + SHORTLIST, model.m) + 1)))[1]
    listed = np.take_along_axis(near, np.argsort(~free[near], axis=1, kind="stable")[:, :count], 1)
    costs = [model.pairs(draft.point, sites[draft.server]) * draft.share for sites in listed.T]
    return listed, np.column_stack([totals(draft.server, cost, k) for cost in costs])


def _match(sites: Ints, listed: Ints, gain: Floats, free: Ints) -> Ints:
    """The moves of greatest total gain when several clusters want the same site."""
    mover, choice = np.nonzero(gain > 0)
    wanted, column = np.unique(listed[mover, choice], return_inverse=True)
    table = np.zeros((len(sites), len(wanted)))
    table[mover, column] = gain[mover, choice]
    slot = np.repeat(np.arange(len(wanted)), np.minimum(free[wanted], np.bincount(column)))
    rows, columns = linear_sum_assignment(table[:, slot], maximize=True)
    useful = table[rows, slot[columns]] > 0
    moved = sites.copy()
    moved[rows[useful]] = wanted[slot[columns[useful]]]
    return moved


def _without_clashes(draft: Draft, moved: Ints) -> Ints:
    """Undo moves that would bring two copies of a point to one place."""
    model = draft.model
    critical = model.copies[draft.point] > 1
    point, server, share = draft.point[critical], draft.server[critical], draft.share[critical]
    while len(point):
        spot = model.spots(point, moved[server])
        group = np.unique(spot, return_inverse=True)[1]
        clashing = server[(totals(group, share, 0)[group] > 1 + 1e-7)]
        clashing = clashing[moved[clashing] != draft.sites[clashing]]
        if not len(clashing):
            break
        moved[clashing] = draft.sites[clashing]
    return moved
