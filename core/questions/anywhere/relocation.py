"""Leaves a local optimum: a server jumps, or a few are shaken, and those nearby settle again.

Only the servers around a change and their points take part (Taillard 2003), so an attempt costs
the same in a plan of any size.
"""

from __future__ import annotations

from typing import cast

import numpy as np

from ...arrays import Floats, Ints, smallest, totals
from ...search.allocation import allocate
from ...search.nearby import cheapest
from ...search.run import Run
from ...search.solution import Solution
from ...travel.costs import Coordinates
from .alternation import descend, settle, with_places
from .centres import FeasibleRegion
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
    def __init__(self, solution: Solution, region: FeasibleRegion, run: Run) -> None:
        self.region, self.run = region, run
        self.movable = np.flatnonzero(~solution.instance.fixed)
        self._adopt(solution)

    def attempt(self) -> None:
        """Change `solution` if this attempt finds a better one."""
        rng, places = self.run.random, self.places
        seed = rng.choice(self.movable)
        start = places.copy()
        if rng.random() < SHAKES:
            servers = self._around(places[seed])
            shaken = servers[~self.solution.instance.fixed[servers]]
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

    def _adopt(self, solution: Solution) -> None:
        instance = solution.instance
        self.solution, self.places = solution, cast(Floats, instance.site_positions)
        self.points = cast(Coordinates, instance.costs).points[instance.rows]
        servers, priced = cheapest(instance, solution.sites, solution.prices, 2)
        priced = np.minimum(priced, instance.first_penalty[:, None])
        self.run.work += 3e-4 + 1e-6 * instance.n
        #: (n,) each point's cheapest server, and (k,) what its points would lose without it.
        self.home = servers[:, 0]
        self.loss = totals(self.home, priced[:, -1] - priced[:, 0], instance.k)
        #: (n,) what each point costs now.
        self.burden = totals(solution.point, solution.costs, instance.n)
        self.burden += solution.missing * instance.first_penalty

    def _around(self, place: Floats) -> Ints:
        return smallest(((self.places - place) ** 2).sum(axis=1), AROUND)

    def _target(self, servers: Ints | None) -> Floats:
        """A place at a point that is served badly: anywhere, or by these servers."""
        chance = self.burden + 1e-12
        if servers is not None:
            chance = chance * np.isin(self.home, servers) + 1e-300
        drawn = self.run.random.choice(len(chance), TARGETS, p=chance / chance.sum())
        places, instance = self.region.area.nearest(self.points[drawn]), self.solution.instance
        if servers is not None:
            return places[0]
        costs = cast(Coordinates, instance.costs)
        trips = instance.unit_cost(
            costs.length(np.linalg.norm(self.points - places[:, None], axis=2))
        )
        gain = np.maximum(self.burden - instance.weight * instance.copies * trips, 0).sum(axis=1)
        return places[gain.argmax()]

    def _shaken(self, servers: Ints) -> Floats:
        """Each server part of the way to one of its points."""
        solution, rng, places = self.solution, self.run.random, self.places[servers]
        for row, server in enumerate(servers.tolist()):
            own = solution.point[solution.server == server]
            if len(own):
                places[row] += rng.random() * (self.points[rng.choice(own)] - places[row])
        return self.region.area.nearest(self.region.area.on_ground(places))

    def _try(self, servers: Ints, start: Floats) -> None:
        solution, region, run = self.solution, self.region, self.run
        run.work += 1e-3 + 1e-7 * solution.instance.n
        part = Part(solution, servers, start[servers])
        if not len(part.points):
            return
        old = part.solution()
        found = allocate(with_places(old.instance, start[servers]), old.sites, run, None, 1e-3)
        found = descend(found, region, run, LEAST_GAIN, old.value)
        if found.value >= old.value - LEAST_GAIN * old.cost or run.expired():
            return
        found = settle(found, region, run, 3)
        if not found.beats(old):
            return
        whole = part.replaced_by(found)
        first, second = region.crowded(cast(Floats, whole.instance.site_positions)).T
        apart = (whole.instance.place[first] == whole.instance.place[second]).all()
        if apart and whole.beats(solution) and whole.consistent:
            self._adopt(whole)
