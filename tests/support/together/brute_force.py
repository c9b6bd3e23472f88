"""Tries every choice of servers with every whole assignment, or with a linear program for shares.

Every plan that it gives is valid. It misses some, such as those off the sites, so it can only
show a refusal or a bound to be wrong.
"""

import itertools

import numpy as np
from scipy.optimize import linprog
from support.together.case import Proposal
from support.together.referee import judged, limits_of, lineup_faults, open_pairs, pair_costs


def all_plans(case):
    """The figures of the valid plans, as arrays by name. Empty where there is none."""
    found = []
    whole = not case.fractional or case.extra is not None or case.current is not None
    for sites, sizes in _lineups(case):
        shares = _assignments(case, sites) if whole else _best_shares(case, sites, sizes)
        if not len(shares):
            continue
        broken, figures = judged(case, Proposal(sites, sizes, shares), strict=True)
        valid = ~np.any(list(broken.values()), axis=0)
        del figures["loads"]
        if valid.any():
            found.append({name: values[valid] for name, values in figures.items()})
    return {name: np.concatenate([part[name] for part in found]) for name in [*found, {}][0]}


def _lineups(case):
    room = np.minimum(case.room(case.existing), case.k)
    spots = np.repeat(np.arange(len(room)), room).tolist()
    for count in range(1 if case.open_count else case.k, case.k + 1):
        for sites in map(list, sorted(set(itertools.combinations(spots, count)))):
            kinds = [range(len(case.sizes) * (site not in case.existing)) or [-1] for site in sites]
            for sizes in map(list, itertools.product(*kinds)):
                if not lineup_faults(case, sites, sizes):
                    yield sites, sizes


def _assignments(case, sites):
    """(plans, n, k)"""
    subsets = np.array(list(itertools.product((0.0, 1.0), repeat=len(sites))))
    size, choices = subsets.sum(axis=1), []
    for pairs, copies in zip(open_pairs(case, sites), case.copies):
        enough = size <= copies if case.unserved else size == copies
        choices.append(subsets[enough & (subsets <= pairs).all(axis=1)])
    picks = np.indices(list(map(len, choices))).reshape(len(choices), -1)
    return np.stack([rows[pick] for rows, pick in zip(choices, picks)], axis=1)


def _best_shares(case, sites, sizes):
    """(1 or 0, n, k) the least breach, then the most served, then the least distance."""
    pairs = open_pairs(case, sites)
    if case.question != "longest":
        return _solved(case, sites, sizes, pairs)
    cost, weightless = case.cost[:, sites], (case.weight + case.priority == 0)[:, None]
    radii = np.unique(np.append(cost[pairs], 0))
    within = (pairs & ((cost <= radius) | weightless) for radius in radii)
    return np.concatenate([_solved(case, sites, sizes, some) for some in within])


def _solved(case, sites, sizes, pairs):
    (n, k), (lower, upper) = pairs.shape, limits_of(case, sites, sizes)
    if not case.unserved and (pairs.sum(axis=1) < case.copies).any():
        return np.zeros((0, n, k))
    # The shares; each point's missing first copy and backups; each server's shortfall and excess.
    share, first, backup, short, excess = np.split(
        np.eye(n * k + 2 * n + 2 * k), np.cumsum([n * k, n, n, k])
    )
    load, worth = np.kron(case.workload, np.eye(k)) @ share, case.workload + case.priority
    at_place = np.kron(np.eye(n), case.same_place[sites][:, sites]) @ share
    rows = [*(-load - short), *(load - excess), *at_place]
    sides = [*-lower, *np.minimum(upper, 1e6), *np.ones(n * k)]
    served = np.kron(np.eye(n), np.ones(k)) @ share + first + backup
    most = pairs.ravel() @ share + case.soft * 1e6 * short.sum(axis=0)
    aims = [(short + excess).sum(axis=0)] * case.soft
    if case.unserved:
        most += (worth > 0) @ first + ~pairs.any(axis=1) * (worth == 0) @ first
        most += (case.copies - 1) @ backup
        aims += [worth @ first, *[worth @ backup] * bool(case.copies.max() > 1)]
    elif case.soft:
        most += 1e6 * excess.sum(axis=0)
    for aim in (*aims, pair_costs(case, sites).ravel() @ share):
        result = linprog(aim, rows, sides, served, case.copies, np.column_stack([0 * most, most]))
        if result.status:
            return np.zeros((0, n, k))
        rows, sides = [*rows, aim], [*sides, result.fun + 1e-9]
    return np.round(share @ result.x, 12).clip(0).reshape(1, n, k)
