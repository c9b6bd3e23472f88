"""Allocating points and moving servers, in turn (Cooper 1964).

The drafts here have a model with one site for each server, in the servers' order.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import cast

import numpy as np

from ...arrays import Floats, row_labels
from ...search.allocation import allocate
from ...search.descent import whole_draft
from ...search.draft import Draft, better
from ...search.model import Model
from ...search.run import Run
from ...travel.costs import Coordinates
from .centres import Room, best_places

# A descent settles within a few dozen rounds; this only ends the slow tail on large inputs.
MOST_ROUNDS = 60
# Steps towards a median between two allocations.
STEPS = 4


def standing_at(model: Model, places: Floats) -> Model:
    """The model with its k sites at these places."""
    costs = cast(Coordinates, model.costs)
    other = replace(
        model,
        costs=Coordinates(costs.points, places, on_earth=costs.on_earth),
        columns=np.arange(model.k),
        place=row_labels(places),
    )
    if "tiles" in vars(model):
        vars(other)["tiles"] = model.tiles
    return other


def centred(draft: Draft, room: Room, run: Run, steps: int = STEPS) -> Draft:
    """The same shares, with each new server at the best place for them."""
    model = draft.model
    run.work += (4e-4 + 2e-7 * len(draft.point)) * (1 + (model.power == 1) * steps / 4)
    moved = replace(draft, model=standing_at(model, best_places(draft, room, steps)))
    return moved if math.isfinite(moved.cost) else draft


def descend(draft: Draft, room: Room, run: Run, least_gain: float, rival: float = 0.0) -> Draft:
    """With fractional shares, while a round gains more than `least_gain` of the cost.

    It gives up when its pace shows that it will not get below the value of a `rival`.
    """
    for _ in range(MOST_ROUNDS):
        before, moved = draft, centred(draft, room, run)
        if run.expired():
            return moved
        draft = better(allocate(moved.model, moved.sites, run, moved, rounds=1), moved)
        gain = before.value - draft.value
        if gain <= least_gain * draft.cost or (rival and draft.value - rival > 8 * gain):
            break
    return draft


def settle(relaxed: Draft, room: Room, run: Run, rounds: int, best: Draft | None = None) -> Draft:
    """Whole assignments where they are needed, and places to suit them; or else the `best`."""
    if not relaxed.model.whole:
        return relaxed if best is None else better(best, relaxed)
    for _ in range(rounds):
        relaxed = allocate(relaxed.model, relaxed.sites, run, relaxed, 1e-5)
        found = centred(whole_draft(relaxed, run), room, run, 2 * STEPS)
        if best is not None and not found.beats(best):
            break
        best, relaxed = found, replace(found, prices=relaxed.prices)
        if run.expired():
            break
    return cast(Draft, best)
