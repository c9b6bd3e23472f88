"""The location step: move each server to the best free site for the shares it holds."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from ..arrays import Bools, Floats, Ints, chunks, totals
from ..travel.costs import Coordinates, Matrix, PairList
from .instance import Instance
from .solution import NOISE, Solution

# Sites kept for each cluster, in case other clusters take the best ones.
SHORTLIST = 6
# With plain distance the best site is only near the cluster's median, so more are tried.
MEDIAN_SHORTLIST = 12
MEDIAN_ROUNDS = 6
# From this many pairs, looking near the centres is faster than trying every site.
TABLE_CELLS = 600_000
# Matching needs a table of clusters by sites, so thousands of clusters take turns.
MATCHED_AT_ONCE = 1000


def relocate(solution: Solution) -> Ints:
    """(k,) new sites for the solution's servers. Its shares stay valid and cost no more there."""
    instance, sites = solution.instance, solution.sites
    free = instance.slots - np.bincount(sites, minlength=instance.m)
    if not free.any():
        return sites
    listed, cost = shortlist(solution, free > 0)
    gain = totals(solution.server, solution.costs, len(sites))[:, None] - cost
    gain[(gain <= NOISE * cost) | instance.fixed[sites, None]] = 0.0
    movers = np.flatnonzero(gain.max(axis=1) > 0)
    moved = sites.copy()
    moved[movers] = listed[movers, gain[movers].argmax(axis=1)]
    if (np.bincount(moved[movers], minlength=instance.m) > free).any():
        for some in np.array_split(movers, 1 + len(movers) // MATCHED_AT_ONCE):
            moved[some] = _match(sites[some], listed[some], gain[some], free)
            free = free - np.bincount(moved[some][moved[some] != sites[some]], minlength=instance.m)
    return _without_clashes(solution, moved)


def relocation_work(instance: Instance) -> float:
    """The work of `relocate`, and of the costs at the new sites."""
    table = 8e-9 * instance.n * instance.m * isinstance(instance.costs, Matrix)
    return 1e-3 + 6e-7 * instance.n + 8 * instance.k * instance.costs.search_work + table


def shortlist(solution: Solution, free: Bools) -> tuple[Ints, Floats]:
    """For each cluster, (k, few) of the free sites and its cost there; infinite if it cannot go."""
    instance = solution.instance
    alike = (
        instance.complete
        and np.ptp(instance.lower) == 0
        and (instance.upper == instance.upper[0]).all()
    )
    costly = (
        isinstance(instance.costs, Coordinates) and len(solution.point) * instance.m > TABLE_CELLS
    )
    tabled = isinstance(instance.costs, (Matrix, PairList))
    if (costly and alike) or (instance.dense is None and not tabled):
        listed, cost = _near_centres(solution, free)
        return listed, np.where(_can_carry(solution, listed) & free[listed], cost, np.inf)
    k = len(solution.sites)
    members = sparse.csr_matrix(
        (solution.share, (solution.server, solution.point)), (k, instance.n)
    )
    listed, cost = np.zeros((k, 0), int), np.zeros((k, 0))
    for run in chunks(np.arange(instance.m), instance.n):
        whole = instance.dense is not None and len(run) == instance.m
        table = members @ (instance.dense if whole else instance.block(np.arange(instance.n), run))
        table[~(_can_carry(solution, run[None, :]) & free[run])] = np.inf
        listed = np.hstack([listed, np.broadcast_to(run, table.shape)])
        cost = np.hstack([cost, table])
        if cost.shape[1] > SHORTLIST:
            best = np.argpartition(cost, SHORTLIST, axis=1)[:, :SHORTLIST]
            listed, cost = np.take_along_axis(listed, best, 1), np.take_along_axis(cost, best, 1)
    return listed, cost


def _can_carry(solution: Solution, sites: Ints) -> Bools:
    """Whether each cluster's load would break the limits of these sites no more than now."""
    instance, loads = solution.instance, solution.loads[:, None]
    beyond = np.maximum(instance.lower[sites] - loads, loads - instance.upper[sites])
    return beyond <= solution.breaches[:, None] + 1e-10 * np.maximum(loads, 1.0)


def _near_centres(solution: Solution, free: Bools) -> tuple[Ints, Floats]:
    instance, k = solution.instance, len(solution.sites)
    if instance.point_positions is None or instance.site_positions is None:
        return solution.sites[:, None], np.full((k, 1), np.inf)
    position = instance.point_positions[solution.point]
    weight = pull = instance.weight[solution.point] * solution.share
    exact = instance.power == 2 and isinstance(instance.costs, Coordinates)
    for _ in range(1 if instance.power == 2 else MEDIAN_ROUNDS):
        sums = np.column_stack([totals(solution.server, pull * axis, k) for axis in position.T])
        centre = sums / np.maximum(totals(solution.server, pull, k), 1e-300)[:, None]
        if instance.power == 1:
            # Weiszfeld's step towards the geometric median.
            away = np.linalg.norm(position - centre[solution.server], axis=1)
            pull = weight / np.maximum(away, 1e-3 * away.mean() + 1e-300)
    count = min(2 if exact and instance.complete else MEDIAN_SHORTLIST, instance.m)
    near = instance.site_tree.query(centre, list(range(1, min(count + SHORTLIST, instance.m) + 1)))[
        1
    ]
    listed = np.take_along_axis(near, np.argsort(~free[near], axis=1, kind="stable")[:, :count], 1)
    costs = [
        instance.pairs(solution.point, sites[solution.server]) * solution.share
        for sites in listed.T
    ]
    return listed, np.column_stack([totals(solution.server, cost, k) for cost in costs])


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


def _without_clashes(solution: Solution, moved: Ints) -> Ints:
    """Undo moves that would bring two copies of a point to one place."""
    instance = solution.instance
    critical = instance.copies[solution.point] > 1
    point, server, share = (
        solution.point[critical],
        solution.server[critical],
        solution.share[critical],
    )
    while len(point):
        spot = instance.place_keys(point, moved[server])
        group = np.unique(spot, return_inverse=True)[1]
        clashing = server[(totals(group, share, 0)[group] > 1 + 1e-7)]
        clashing = clashing[moved[clashing] != solution.sites[clashing]]
        if not len(clashing):
            break
        moved[clashing] = solution.sites[clashing]
    return moved
