"""Leaves a local optimum: a server jumps, or a few are shaken, and those nearby settle again.

Only the servers around a change and their points take part (Taillard 2003), so an attempt costs
the same in a plan of any size.
"""

from __future__ import annotations

from typing import cast

import numpy as np

from ...arrays import Floats, Ints, smallest, totals
from ...search.allocation import allocate
from ...search.draft import Draft
from ...search.nearby import cheapest
from ...search.run import Run
from ...travel.costs import Coordinates
from .centres import Room
from .moving import descend, settle, standing_at
from .parts import Part

# Servers that take part, around the place that a server leaves and the one that it goes to.
AROUND = 5
# A jump goes to the most promising of this many points, and is made by the most dispensable of
# this many servers.
TARGETS, JUMPERS = 3, 3
# The share of attempts that shake, and of jumps that stay among neighbours.
SHAKES, NEAR_JUMPS = 0.25, 0.5
# An attempt's descent ends at this gain for a round; the whole plan is polished later.
LEAST_GAIN = 2e-5


class Jumps:
    def __init__(self, draft: Draft, room: Room, run: Run) -> None:
        self.room, self.run = room, run
        self.movable = np.flatnonzero(~draft.model.fixed)
        self._adopt(draft)

    def attempt(self) -> None:
        """Change `draft` if this attempt finds a better one."""
        rng, places = self.run.random, self.places
        seed = rng.choice(self.movable)
        start = places.copy()
        if rng.random() < SHAKES:
            servers = self._around(places[seed])
            shaken = servers[~self.draft.model.fixed[servers]]
            start[shaken] = self._shaken(shaken)
        else:
            near = rng.random() < NEAR_JUMPS
            if not near:
                drawn = rng.choice(self.movable, JUMPERS)
                seed = drawn[self.loss[drawn].argmin()]
            servers = self._around(places[seed])
            start[seed] = self._target(servers if near else None)
            servers = np.union1d(servers, self._around(start[seed]))
        self._try(np.union1d(servers, seed), start)

    def _adopt(self, draft: Draft) -> None:
        model = draft.model
        self.draft, self.places = draft, cast(Floats, model.site_positions)
        self.points = cast(Coordinates, model.costs).points[model.rows]
        servers, priced = cheapest(model, draft.sites, draft.prices, 2)
        priced = np.minimum(priced, model.first_penalty[:, None])
        self.run.work += 3e-4 + 1e-6 * model.n
        #: (n,) each point's cheapest server, and (k,) what its points would lose without it.
        self.home = servers[:, 0]
        self.loss = totals(self.home, priced[:, -1] - priced[:, 0], model.k)
        #: (n,) what each point costs now.
        self.burden = totals(draft.point, draft.costs, model.n)
        self.burden += draft.missing * model.first_penalty

    def _around(self, place: Floats) -> Ints:
        return smallest(((self.places - place) ** 2).sum(axis=1), AROUND)

    def _target(self, servers: Ints | None) -> Floats:
        """A place at a point that is served badly: anywhere, or by these servers."""
        chance = self.burden + 1e-12
        if servers is not None:
            chance = chance * np.isin(self.home, servers) + 1e-300
        drawn = self.run.random.choice(len(chance), TARGETS, p=chance / chance.sum())
        places, model = self.room.area.nearest(self.points[drawn]), self.draft.model
        if servers is not None:
            return places[0]
        costs = cast(Coordinates, model.costs)
        trips = model.trip(costs.length(np.linalg.norm(self.points - places[:, None], axis=2)))
        gain = np.maximum(self.burden - model.weight * model.copies * trips, 0).sum(axis=1)
        return places[gain.argmax()]

    def _shaken(self, servers: Ints) -> Floats:
        """Each server part of the way to one of its points."""
        draft, rng, places = self.draft, self.run.random, self.places[servers]
        for row, server in enumerate(servers.tolist()):
            own = draft.point[draft.server == server]
            if len(own):
                places[row] += rng.random() * (self.points[rng.choice(own)] - places[row])
        return self.room.area.nearest(self.room.area.on_ground(places))

    def _try(self, servers: Ints, start: Floats) -> None:
        draft, room, run = self.draft, self.room, self.run
        run.work += 1e-3 + 1e-7 * draft.model.n
        part = Part(draft, servers, start[servers])
        if not len(part.points):
            return
        old = part.draft()
        found = allocate(standing_at(old.model, start[servers]), old.sites, run, None, 1e-3)
        found = descend(found, room, run, LEAST_GAIN, old.value)
        if found.value >= old.value - LEAST_GAIN * old.cost or run.expired():
            return
        found = settle(found, room, run, 3)
        if not found.beats(old):
            return
        whole = part.replaced_by(found)
        first, second = room.crowded(cast(Floats, whole.model.site_positions)).T
        apart = (whole.model.place[first] == whole.model.place[second]).all()
        if apart and whole.beats(draft) and whole.consistent:
            self._adopt(whole)
