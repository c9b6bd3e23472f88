"""Rounds the relaxation's partly open sites to k servers, and lets them settle."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from ....arrays import Arrays, Floats, Ints
from ....search.allocation import allocate
from ....search.descent import descend, descend_whole
from ....search.instance import Instance
from ....search.nearby import apart
from ....search.run import Run
from ....search.solution import Solution, better
from ..interchange import swap_sites
from ..starts import workable

# Sites that are open less than this are traces of the ascent's early steps.
TRACE = 0.02
# A seed's descent ends when a round gains less than this share of the cost, or, if it
# looks good, the second share for each server.
LEAST_GAIN, LAST_GAIN = 5e-4, 3e-7
# A seed that is this much dearer than the best solution will not beat it by descending further.
TOO_DEAR = 0.004


def round_sites(instance: Instance, openness: Floats, run: Run, temperature: float) -> Ints:
    """(k,) sites, by the local pivotal method (Grafström, Lundström and Schelin 2012).

    Neighbouring sites compete for their joint openness until each is open or shut, so every
    district keeps its number of servers. The more open one wins, surely at `temperature` 0 and in
    proportion at 1.
    """
    sure = np.minimum(np.floor(openness + TRACE).astype(int), instance.slots)
    if sure.sum() > instance.k:
        sure = np.floor(openness + 1e-9).astype(int)
    while sure.sum() > instance.k:
        sure[np.where(instance.fixed, 0, sure).argmax()] -= 1
    rest = np.where(sure < instance.slots, openness - sure, 0.0)
    wanted = instance.k - int(sure.sum())
    undecided = np.argsort(-rest, kind="stable")[: max(int((rest > TRACE).sum()), wanted)]
    undecided = undecided[sure[undecided] < instance.slots[undecided]]
    if wanted and len(undecided):
        mass = np.maximum(rest[undecided], 1e-6)
        mass = np.minimum(mass * wanted / mass.sum(), 1 - 1e-9)
        final = _pivotal(instance, undecided, mass, run, temperature)
        sure[undecided[np.argsort(-final, kind="stable")[:wanted]]] += 1
    while sure.sum() < instance.k:
        sure[np.where(sure < instance.slots, openness, -1).argmax()] += 1
    return workable(instance, np.repeat(np.arange(instance.m), sure))


def settle(
    best: Solution, sites: Ints, candidates: Ints, run: Run, prices: Floats | None = None
) -> Solution:
    """Descend from these sites with fractional shares, as far as they may beat the best
    solution."""
    instance = best.instance
    solution = allocate(instance, sites, run, tolerance=3e-3, prices=prices)
    if not instance.limited or solution.lacks_reach:
        solution = better(
            solution, allocate(instance, swap_sites(instance, sites, run, candidates), run)
        )
    solution = descend(solution, run, least_gain=LEAST_GAIN, exact=False)
    if solution.value > best.value + TOO_DEAR * best.cost:
        return solution
    return descend(solution, run, least_gain=min(LAST_GAIN * instance.k, LEAST_GAIN))


def seeded(best: Solution, openness: Floats, run: Run) -> Solution | None:
    """The solution that comes of one rounding, if it may beat the best."""
    sites = round_sites(best.instance, openness, run, run.random.uniform(0, 0.8))
    solution = settle(best, sites, np.flatnonzero(openness > 1e-3), run)
    return (
        descend_whole(solution, run)
        if solution.value < best.value or not best.instance.single_source
        else None
    )


def seed_task(request: Arrays, run: Run) -> Arrays:
    best = Solution.from_arrays(Instance.from_arrays(request), request)
    found = seeded(best, request["openness"], run)
    return {} if found is None else found.to_arrays()


def _pivotal(instance: Instance, sites: Ints, mass: Floats, run: Run, temperature: float) -> Floats:
    neighbours = _neighbour_finder(instance, sites)
    merit = np.log(mass) + temperature * run.random.gumbel(size=len(mass))
    mass, live = mass.copy(), np.arange(len(mass))
    while len(live) > 1:
        # All pairs of mutual nearest neighbours compete at once.
        near = neighbours(live)
        first = np.flatnonzero((near[near] == np.arange(len(live))) & (near > np.arange(len(live))))
        a, b = (live[first], live[near[first]]) if len(first) else (live[:1], live[1:2])
        winner, loser = np.where(merit[a] >= merit[b], a, b), np.where(merit[a] >= merit[b], b, a)
        joint = mass[a] + mass[b]
        mass[winner] = np.minimum(joint, 1.0)
        mass[loser] = joint - mass[winner]
        for survivor in (winner, loser):
            noise = temperature * run.random.gumbel(size=len(survivor))
            merit[survivor] = np.log(mass[survivor] + 1e-12) + noise
        live = live[(mass[live] > 0) & (mass[live] < 1)]
    return mass


def _neighbour_finder(instance: Instance, sites: Ints) -> Callable[[Ints], Ints]:
    """A function from some of the sites to each one's nearest other, as indices among them."""
    if instance.site_positions is None:
        distance = apart(instance, sites, sites)
        distance = np.minimum(distance, distance.T)
        np.fill_diagonal(distance, np.inf)
        return lambda live: distance[np.ix_(live, live)].argmin(axis=1)
    positions = instance.site_positions[sites]

    def neighbours(live: Ints) -> Ints:
        two = cKDTree(positions[live]).query(positions[live], 2)[1]
        return np.where(two[:, 0] == np.arange(len(live)), two[:, 1], two[:, 0])

    return neighbours
