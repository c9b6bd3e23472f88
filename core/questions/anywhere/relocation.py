"""The relocation neighbourhood (Brimberg et al. 2000): a server jumps, or a few are perturbed.

Only the servers around a change and their points settle again (Taillard 2003), so an attempt costs
about the same in a plan of any size.
"""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Floats, Ints, smallest, totals
from ...search.allocation import allocate
from ...search.nearby import cheapest
from ...search.operators import Operator
from ...search.run import Run
from ...search.solution import Solution
from ...search.subproblem import cut_out
from ...travel.costs import Coordinates
from .alternation import descend, settle, with_places
from .centres import FeasibleRegion

# Servers that take part, around the place that a server leaves and the one that it goes to.
AROUND = 5
# A jump goes to the most promising of this many points, and is made by the most dispensable of
# this many servers.
TARGETS, JUMPERS = 3, 3
# The share of attempts that perturb, and of jumps that stay among neighbours.
PERTURBATIONS, NEAR_JUMPS = 0.25, 0.5
# An attempt's descent ends at this gain for a round; the whole plan is polished later.
LEAST_GAIN = 2e-5


class RelocationSearch(Operator[Solution]):
    def __init__(self, solution: Solution, region: FeasibleRegion, run: Run) -> None:
        self.region, self.run = region, run
        self.movable = np.flatnonzero(~solution.instance.fixed)
        coverage = 1 / (len(self.movable) + 3)
        super().__init__(expected_gain=1e-3, expected_work=0.01, coverage=coverage)
        self._adopt(solution)

    def apply(self, incumbent: Solution, run: Run) -> Solution | None:
        if incumbent is not self.solution:
            self._adopt(incumbent)
        rng, places = run.random, self.places
        seed = rng.choice(self.movable)
        start = places.copy()
        if rng.random() < PERTURBATIONS:
            servers = self._around(places[seed])
            moved = servers[~self.solution.instance.fixed[servers]]
            start[moved] = self._perturbed(moved)
        else:
            near = rng.random() < NEAR_JUMPS
            if not near:
                drawn = rng.choice(self.movable, JUMPERS)
                seed = drawn[self.loss[drawn].argmin()]
            servers = self._around(places[seed])
            start[seed] = self._target(servers if near else None)
            servers = np.union1d(servers, self._around(start[seed]))
        servers = np.union1d(servers, seed)
        return self._settled(servers, start[servers])

    def _adopt(self, solution: Solution) -> None:
        instance = solution.instance
        self.solution, self.places = solution, cast(Floats, instance.site_positions)
        self.points = cast(Coordinates, instance.costs).points[instance.rows]
        servers, priced = cheapest(instance, solution.sites, solution.prices, 2)
        priced = np.minimum(priced, instance.first_penalty[:, None])
        self.run.work += 1e-3 + 3e-6 * instance.n
        #: (n,) each point's cheapest server, and (k,) what its points would lose without it.
        self.home = servers[:, 0]
        self.loss = totals(self.home, priced[:, -1] - priced[:, 0], instance.k)
        #: (n,) what each point costs now.
        self.point_cost = totals(solution.point, solution.costs, instance.n)
        self.point_cost += solution.missing * instance.first_penalty

    def _around(self, place: Floats) -> Ints:
        return smallest(((self.places - place) ** 2).sum(axis=1), AROUND)

    def _target(self, servers: Ints | None) -> Floats:
        """A place at a point that is served badly: anywhere, or by these servers."""
        chance = self.point_cost + 1e-12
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
        gain = np.maximum(self.point_cost - instance.weight * instance.copies * trips, 0).sum(
            axis=1
        )
        return places[gain.argmax()]

    def _perturbed(self, servers: Ints) -> Floats:
        """Each server part of the way to one of its points."""
        solution, rng, places = self.solution, self.run.random, self.places[servers]
        for row, server in enumerate(servers.tolist()):
            own = solution.point[solution.server == server]
            if len(own):
                places[row] += rng.random() * (self.points[rng.choice(own)] - places[row])
        return self.region.area.nearest(self.region.area.on_ground(places))

    def _settled(self, servers: Ints, places: Floats) -> Solution | None:
        """These servers start at these places, with their points and the unserved ones nearby."""
        solution, region, run = self.solution, self.region, self.run
        short = np.flatnonzero(solution.missing)
        near = cdist(self.points[short], places).min(axis=1) <= 2 * solution.instance.max_distance
        part = cut_out(solution, servers, unserved=short[near])
        if not len(part.points):
            return None
        old, small = part.solution, part.solution.instance
        costs = small.costs.subset(small.rows, small.columns)
        small = with_places(replace(small, costs=costs, rows=np.arange(small.n)), places)
        found = allocate(small, old.sites, run, None, 1e-3)
        found = descend(found, region, run, LEAST_GAIN, old.value)
        if found.value >= old.value - LEAST_GAIN * old.cost or run.expired():
            return None
        found, places = settle(found, region, run, 3), self.places.copy()
        places[servers] = found.instance.site_positions
        whole = replace(part.merged(found), instance=with_places(solution.instance, places))
        first, second = region.crowded(places).T
        apart = (whole.instance.place[first] == whole.instance.place[second]).all()
        return whole if apart and whole.consistent else None
