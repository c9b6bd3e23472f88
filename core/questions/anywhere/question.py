"""Where do servers go if they may stand anywhere?"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...model.area import Area, Polygons
from ...model.problem import Problem
from ...model.question import Answer, Question
from ...travel import earth
from ...travel.costs import Coordinates


@dataclass(frozen=True, eq=False)
class Anywhere(Question):
    """The least total distance, with each new server at a place of its own choice.

    This is the multi-source Weber problem (Cooper 1963) or, with squared distances, k-means, under
    the problem's limits. Sites without an existing server are only where the search starts.

    boundary: closed rings of (v, 2) coordinates, which on the Earth are longitude and latitude.
        New servers stand inside an odd number of them.
    """

    boundary: list[Floats] | None = None

    def __post_init__(self) -> None:
        self.refuse_unsupported()
        if self.costs.points.shape[1] != 2 + self.costs.on_earth:
            raise InputError("Servers can stand anywhere only on a plane or on the Earth.")

    @property
    def costs(self) -> Coordinates:
        return cast(Coordinates, self.problem.costs)

    @cached_property
    def area(self) -> Area:
        return Area(self.costs) if self.boundary is None else Polygons(self.costs, self.boundary)

    @cached_property
    def reachable(self) -> Floats:
        """(n,) the copies that servers could hold: all of them, where the area is within reach."""
        problem, points = self.problem, self.costs.points
        away = self.costs.length(np.linalg.norm(self.area.nearest(points) - points, axis=1))
        held = problem.reach.copies(problem.existing, problem.copies)
        may_come = problem.reach.allows(away) & (problem.server_count > len(problem.existing))
        return np.where(may_come, problem.copies, held)

    def on(self, sites: Floats) -> Problem:
        """The problem with its sites at these (m or more, d) positions, the further ones last."""
        problem, more = self.problem, len(sites) - self.costs.shape[1]
        costs = Coordinates(self.costs.points, sites, on_earth=self.costs.on_earth)
        costs.unit, names = self.costs.unit, problem.site_names
        if names is not None:
            names = [*names, *_names(sites[len(sites) - more :], costs.on_earth)]
        if problem.allow_unserved and problem.balance is not None:
            # The even load counts what is in reach, which must not hang on these sites.
            load = float(problem.workload @ self.reachable)
            lower, upper = problem.limits_around(load / problem.server_count)
            if lower <= upper:
                problem = replace(problem, balance=None, min_load=lower, max_load=upper)
        return replace(
            problem,
            costs=costs,
            site_min_load=np.append(problem.site_min_load, np.full(more, np.nan)),
            site_max_load=np.append(problem.site_max_load, np.full(more, np.nan)),
            site_names=names,
        )

    def at(self, places: Floats) -> Problem:
        """The problem with these (new servers, d) positions as further sites."""
        return replace(self.on(np.vstack([self.costs.sites, places])), servers_per_site=0)


@dataclass(frozen=True, eq=False)
class AnywhereAnswer(Answer):
    """Its problem has the question's sites, and then one for each new server."""

    @property
    def places(self) -> Floats:
        """(k, 2) where the servers stand. On the Earth, these are longitude and latitude."""
        costs = cast(Coordinates, self.problem.costs)
        positions = costs.sites[self.plan.sites]
        return earth.to_lonlat(positions) if costs.on_earth else positions


def _names(positions: Floats, on_earth: bool) -> list[str]:
    if not on_earth:
        return [f"({x:.7g} {y:.7g})" for x, y in positions.tolist()]
    return [
        f"{abs(lat):.5f}°{'NS'[lat < 0]} {abs(lon):.5f}°{'EW'[lon < 0]}"
        for lon, lat in earth.to_lonlat(positions).tolist()
    ]
