"""First choices: by drawing far points, or by rounding a relaxation. They may break rules."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints, chunks, ranks
from ...search.nearby import cheapest
from ...search.run import Run
from .menu import Menu
from .opening import Opener

# A draw adds this share to the servers so far.
GROWTH = 0.3


def drawn_choice(menu: Menu, run: Run) -> Ints:
    """Points are drawn by their cost so far, and get a server, for as long as that pays."""
    instance, fewest, load = menu.instance, Opener(menu).fewest, menu.all_load
    choice, best, least = np.flatnonzero(menu.fixed), np.zeros(0, int), np.inf
    while True:
        run.poll()
        cost = _trips(menu, choice)
        short = np.minimum(menu.upper[choice], load).sum() < load
        total = float(cost.sum() + menu.cost[choice].sum())
        if len(choice) >= fewest:
            if total < least or short:
                best, least = choice, np.inf if short else total
            elif total > 1.05 * least or len(choice) > 2 * len(best):
                return best
        goal = fewest if len(choice) < fewest else menu.most
        count = min(max(1, int(GROWTH * len(choice))), goal - len(choice))
        chance = (
            cost / (cost.sum() or 1.0) + short * instance.workload / instance.workload.sum() + 1e-15
        )
        points = run.random.choice(instance.n, max(count, 0), p=chance / chance.sum())
        wider = _with_servers_for(menu, choice, points, load / max(fewest, len(choice) + count))
        if len(wider) == len(choice):
            return best if len(best) else choice
        choice = wider


def _trips(menu: Menu, choice: Ints) -> Floats:
    """(n,) the cost of each point's nearest servers, with a penalty for those that it lacks."""
    instance = menu.instance
    trips = np.full((instance.n, instance.most_copies), np.inf)
    if len(choice):
        found = cheapest(instance, menu.site[choice], np.zeros(len(choice)), instance.most_copies)[
            1
        ]
        trips[:, : found.shape[1]] = found
    wanted = np.clip(instance.copies[:, None] - np.arange(instance.most_copies), 0, 1)
    return (np.minimum(trips, instance.first_penalty[:, None]) * wanted).sum(axis=1)


def _with_servers_for(menu: Menu, choice: Ints, points: Ints, usual_load: float) -> Ints:
    instance = menu.instance
    taken = np.bincount(menu.site[choice], minlength=instance.m)
    # What a server costs for each unit of the load that it is likely to get.
    rate = menu.cost / np.maximum(np.minimum(menu.upper, usual_load), 1e-9)
    new = []
    for some in chunks(points, instance.m):
        for trips in instance.block(some, np.arange(instance.m)) / instance.weight[some, None]:
            dislike = np.where(np.isfinite(trips), trips / 2, 1e200)[menu.site] + rate
            dislike[taken[menu.site] >= menu.slots] = np.inf
            if np.isfinite(dislike.min()):
                new.append(int(dislike.argmin()))
                taken[menu.site[new[-1]]] += 1
    return np.sort(np.concatenate([choice, np.array(new, int)]))


def roundings(
    menu: Menu, openness: Floats, count: int, noise: float, run: Run
) -> tuple[Ints, Floats]:
    """Some options, and (count, options) their servers in each of some random roundings.

    An option is drawn about as often as it is open, and each district gets its own number.
    """
    options = np.flatnonzero((openness > min(1e-3, 0.5 / len(menu))) | menu.fixed)
    positions = menu.instance.site_positions
    if positions is not None and len(options):
        at = positions[menu.site[options]]
        turn = np.linalg.qr(run.random.normal(size=(at.shape[1], at.shape[1])))[0]
        options = options[cKDTree(at @ turn, leafsize=1).indices]
    part, whole = np.modf(np.where(menu.fixed, 1.0, openness)[options])
    odds = part / (1 - part) * np.exp(noise * run.random.normal(size=(count, len(options))))
    chance, start = odds / (1 + odds), run.random.random((count, 1))
    drawn = chance.sum(axis=1, keepdims=True) + 1e-12
    chance *= (
        np.maximum(np.clip(drawn, *(np.array([menu.fewest, menu.most]) - whole.sum())), 0) / drawn
    )
    passed = np.floor(np.hstack([start, start + np.cumsum(chance, axis=1)]))
    return options, whole + np.diff(passed, axis=1)


def rounded_choice(menu: Menu, options: Ints, servers: Floats) -> Ints:
    """One of the `roundings` as a choice, without the servers that their sites have no room for."""
    choice = np.sort(np.repeat(options, servers.astype(int)))
    return choice[ranks(menu.site[choice]) < menu.slots[choice]]
