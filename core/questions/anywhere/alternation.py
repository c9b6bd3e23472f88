"""Allocating points and moving servers, in turn (Cooper 1964).

The solutions here have an instance with one site for each server, in the servers' order.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import cast

import numpy as np

from ...arrays import Floats, row_labels
from ...search.allocation import allocate
from ...search.descent import whole_solution
from ...search.instance import Instance
from ...search.run import Run
from ...search.solution import Solution, better
from ...travel.costs import Coordinates
from .centres import FeasibleRegion, best_places

# A descent settles within a few dozen rounds; this only ends the slow tail on large inputs.
MOST_ROUNDS = 60
# Steps towards a median between two allocations.
STEPS = 4


def with_places(instance: Instance, places: Floats) -> Instance:
    """The instance with its k sites at these places."""
    costs = cast(Coordinates, instance.costs)
    other = replace(
        instance,
        costs=Coordinates(costs.points, places, on_earth=costs.on_earth),
        columns=np.arange(instance.k),
        place=row_labels(places),
    )
    if "tiles" in vars(instance):
        vars(other)["tiles"] = instance.tiles
    return other


def centred(solution: Solution, region: FeasibleRegion, run: Run, steps: int = STEPS) -> Solution:
    """The same shares, with each new server at the best place for them."""
    instance = solution.instance
    run.work += (4e-4 + 2e-7 * len(solution.point)) * (1 + (instance.power == 1) * steps / 4)
    moved = replace(solution, instance=with_places(instance, best_places(solution, region, steps)))
    return moved if math.isfinite(moved.cost) else solution


def descend(
    solution: Solution, region: FeasibleRegion, run: Run, least_gain: float, rival: float = 0.0
) -> Solution:
    """With fractional shares, while a round gains more than `least_gain` of the cost.

    It gives up when its pace shows that it will not get below the value of a `rival`.
    """
    for _ in range(MOST_ROUNDS):
        before, moved = solution, centred(solution, region, run)
        if run.expired():
            return moved
        solution = better(allocate(moved.instance, moved.sites, run, moved, rounds=1), moved)
        gain = before.value - solution.value
        if gain <= least_gain * solution.cost or (rival and solution.value - rival > 8 * gain):
            break
    return solution


def settle(
    relaxed: Solution, region: FeasibleRegion, run: Run, rounds: int, best: Solution | None = None
) -> Solution:
    """Whole assignments where they are needed, and places to suit them; or else the `best`."""
    if not relaxed.instance.single_source:
        return relaxed if best is None else better(best, relaxed)
    for _ in range(rounds):
        relaxed = allocate(relaxed.instance, relaxed.sites, run, relaxed, 1e-5)
        found = centred(whole_solution(relaxed, run), region, run, 2 * STEPS)
        if best is not None and not found.beats(best):
            break
        best, relaxed = found, replace(found, prices=relaxed.prices)
        if run.expired():
            break
    return cast(Solution, best)
