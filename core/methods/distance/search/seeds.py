"""Rounds the relaxation's partly open sites to k servers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from ....arrays import Floats, Ints
from ....engine.model import Model
from ....engine.nearby import apart
from ....engine.run import Run
from ....engine.starts import workable

# Sites that are open less than this are traces of the ascent's early steps.
TRACE = 0.02


def round_sites(model: Model, openness: Floats, run: Run, boldness: float) -> Ints:
    """(k,) sites, by the local pivotal method (Grafström, Lundström and Schelin 2012).

    Neighbouring sites duel for their joint openness until each is open or shut, so every district
    keeps its number of servers. The more open one wins, surely at `boldness` 0 and in proportion
    at 1.
    """
    sure = np.minimum(np.floor(openness + TRACE).astype(int), model.slots)
    if sure.sum() > model.k:
        sure = np.floor(openness + 1e-9).astype(int)
    while sure.sum() > model.k:
        sure[np.where(model.fixed, 0, sure).argmax()] -= 1
    rest = np.where(sure < model.slots, openness - sure, 0.0)
    wanted = model.k - int(sure.sum())
    undecided = np.argsort(-rest, kind="stable")[: max(int((rest > TRACE).sum()), wanted)]
    undecided = undecided[sure[undecided] < model.slots[undecided]]
    if wanted and len(undecided):
        mass = np.maximum(rest[undecided], 1e-6)
        mass = np.minimum(mass * wanted / mass.sum(), 1 - 1e-9)
        final = _duels(model, undecided, mass, run, boldness)
        sure[undecided[np.argsort(-final, kind="stable")[:wanted]]] += 1
    while sure.sum() < model.k:
        sure[np.where(sure < model.slots, openness, -1).argmax()] += 1
    return workable(model, np.repeat(np.arange(model.m), sure))


def _duels(model: Model, sites: Ints, mass: Floats, run: Run, boldness: float) -> Floats:
    neighbours = _neighbour_finder(model, sites)
    merit = np.log(mass) + boldness * run.random.gumbel(size=len(mass))
    mass, live = mass.copy(), np.arange(len(mass))
    while len(live) > 1:
        # All pairs of mutual nearest neighbours duel at once.
        near = neighbours(live)
        first = np.flatnonzero((near[near] == np.arange(len(live))) & (near > np.arange(len(live))))
        a, b = (live[first], live[near[first]]) if len(first) else (live[:1], live[1:2])
        winner, loser = np.where(merit[a] >= merit[b], a, b), np.where(merit[a] >= merit[b], b, a)
        joint = mass[a] + mass[b]
        mass[winner] = np.minimum(joint, 1.0)
        mass[loser] = joint - mass[winner]
        for survivor in (winner, loser):
            luck = boldness * run.random.gumbel(size=len(survivor))
            merit[survivor] = np.log(mass[survivor] + 1e-12) + luck
        live = live[(mass[live] > 0) & (mass[live] < 1)]
    return mass


def _neighbour_finder(model: Model, sites: Ints) -> Callable[[Ints], Ints]:
    """A function from some of the sites to each one's nearest other, as indices among them."""
    if model.site_positions is None:
        distance = apart(model, sites, sites)
        distance = np.minimum(distance, distance.T)
        np.fill_diagonal(distance, np.inf)
        return lambda live: distance[np.ix_(live, live)].argmin(axis=1)
    positions = model.site_positions[sites]

    def neighbours(live: Ints) -> Ints:
        two = cKDTree(positions[live]).query(positions[live], 2)[1]
        return np.where(two[:, 0] == np.arange(len(live)), two[:, 1], two[:, 0])

    return neighbours
