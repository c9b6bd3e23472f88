"""First choices, which may be infeasible: by k-means++ seeding, or by randomised rounding."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints, chunks, ranks
from ...search.nearby import cheapest
from ...search.run import Run
from .facilities import Facilities

# A draw adds this share to the servers so far.
GROWTH = 0.3


def seeded_choice(facilities: Facilities, run: Run) -> Ints:
    """Points are drawn by their cost so far, and get a server, for as long as that pays."""
    instance, fewest, load = facilities.instance, facilities.fewest, facilities.all_load
    choice, best, least = np.flatnonzero(facilities.fixed), np.zeros(0, int), np.inf
    while True:
        run.poll()
        cost = _trips(facilities, choice)
        short = np.minimum(facilities.upper[choice], load).sum() < load
        total = float(cost.sum() + facilities.cost[choice].sum())
        if len(choice) >= fewest:
            if total < least or short:
                best, least = choice, np.inf if short else total
            elif total > 1.05 * least or len(choice) > 2 * len(best):
                return best
        goal = fewest if len(choice) < fewest else facilities.most
        count = min(max(1, int(GROWTH * len(choice))), goal - len(choice))
        chance = cost / (cost.sum() or 1.0) + short * instance.workload / instance.workload.sum()
        chance += 1e-15
        points = run.random.choice(instance.n, max(count, 0), p=chance / chance.sum())
        wider = _with_servers_for(
            facilities, choice, points, load / max(fewest, len(choice) + count)
        )
        if len(wider) == len(choice):
            return best if len(best) else choice
        choice = wider


def _trips(facilities: Facilities, choice: Ints) -> Floats:
    """(n,) the cost of each point's nearest servers, with a penalty for those that it lacks."""
    instance = facilities.instance
    trips = np.full((instance.n, instance.most_copies), np.inf)
    if len(choice):
        found = cheapest(
            instance, facilities.site[choice], np.zeros(len(choice)), instance.most_copies
        )[1]
        trips[:, : found.shape[1]] = found
    wanted = np.clip(instance.copies[:, None] - np.arange(instance.most_copies), 0, 1)
    return (np.minimum(trips, instance.first_penalty[:, None]) * wanted).sum(axis=1)


def _with_servers_for(
    facilities: Facilities, choice: Ints, points: Ints, usual_load: float
) -> Ints:
    instance = facilities.instance
    taken = np.bincount(facilities.site[choice], minlength=instance.m)
    # What a server costs for each unit of the load that it is likely to get.
    rate = facilities.cost / np.maximum(np.minimum(facilities.upper, usual_load), 1e-9)
    new = []
    for some in chunks(points, instance.m):
        for trips in instance.block(some, np.arange(instance.m)) / instance.weight[some, None]:
            score = np.where(np.isfinite(trips), trips / 2, 1e200)[facilities.site] + rate
            score[taken[facilities.site] >= facilities.slots] = np.inf
            if np.isfinite(score.min()):
                new.append(int(score.argmin()))
                taken[facilities.site[new[-1]]] += 1
    return np.sort(np.concatenate([choice, np.array(new, int)]))


def roundings(facilities: Facilities, primal: Floats, count: int, run: Run) -> tuple[Ints, Floats]:
    """Some options, and (count, options) their servers in each of some random roundings.

    This is systematic sampling in the order of a k-d tree, so each region keeps its share of the
    servers. Each option's odds get a log-normal factor first.
    """
    options = np.flatnonzero((primal > min(1e-3, 0.5 / len(facilities))) | facilities.fixed)
    positions = facilities.instance.site_positions
    if positions is not None and len(options):
        at = positions[facilities.site[options]]
        turn = np.linalg.qr(run.random.normal(size=(at.shape[1], at.shape[1])))[0]
        options = options[cKDTree(at @ turn, leafsize=1).indices]
    run.work += 1.3e-7 * count * len(options)
    part, whole = np.modf(np.where(facilities.fixed, 1.0, primal)[options])
    odds = part / (1 - part) * np.exp(run.random.normal(size=(count, len(options))))
    chance, start = odds / (1 + odds), run.random.random((count, 1))
    drawn = chance.sum(axis=1, keepdims=True) + 1e-12
    chance *= (
        np.maximum(
            np.clip(drawn, *(np.array([facilities.fewest, facilities.most]) - whole.sum())), 0
        )
        / drawn
    )
    passed = np.floor(np.hstack([start, start + np.cumsum(chance, axis=1)]))
    return options, whole + np.diff(passed, axis=1)


def rounded_choice(facilities: Facilities, options: Ints, servers: Floats) -> Ints:
    """One of the `roundings` as a choice, without the servers that their sites have no room for."""
    choice = np.sort(np.repeat(options, servers.astype(int)))
    return choice[ranks(facilities.site[choice]) < facilities.slots[choice]]
