"""Some servers of a solution and their points, as a small problem of its own."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Floats, Ints, totals
from ...search.solution import Solution
from ...travel.costs import Coordinates
from .alternation import with_places


class Part:
    """`servers` are in ascending order. Unserved points near the `places` take part too."""

    def __init__(self, whole: Solution, servers: Ints, places: Floats) -> None:
        instance = whole.instance
        self.whole, self.servers, self.costs = whole, servers, cast(Coordinates, instance.costs)
        self.inside = np.isin(whole.server, servers)
        held = totals(whole.point[self.inside], whole.share[self.inside], instance.n)
        short = np.flatnonzero(whole.missing)
        away = cdist(self.costs.points[instance.rows[short]], places).min(axis=1)
        short = short[away <= 2 * instance.max_distance]
        held[short] += whole.missing[short]
        self.points = np.flatnonzero(held)
        #: A point of which less than one copy takes part counts as a smaller point.
        self.size = np.minimum(held[self.points], 1.0)
        self.copies = np.round(held[self.points] / self.size, 9)

    def solution(self) -> Solution:
        whole, points, servers, costs = self.whole, self.points, self.servers, self.costs
        instance, sites = whole.instance, np.arange(len(servers))
        positions = costs.points[instance.rows[points]], costs.sites[servers]
        small = instance.subset(
            points,
            servers,
            costs=Coordinates(*positions, on_earth=costs.on_earth),
            rows=np.arange(len(points)),
            columns=sites,
            k=len(servers),
            copies=self.copies,
            weight=instance.weight[points] * self.size,
            workload=instance.workload[points] * self.size,
            worth=instance.worth[points] * self.size,
        )
        point = np.searchsorted(points, whole.point[self.inside])
        server = np.searchsorted(servers, whole.server[self.inside])
        share = whole.share[self.inside] / self.size[point]
        return Solution(small, sites, point, server, share, whole.prices[servers])

    def replaced_by(self, found: Solution) -> Solution:
        """The whole solution, with another one for this part."""
        whole, outside = self.whole, ~self.inside
        places, prices = self.costs.sites.copy(), whole.prices.copy()
        places[self.servers], prices[self.servers] = found.instance.site_positions, found.prices
        return replace(
            whole,
            instance=with_places(whole.instance, places),
            point=np.append(whole.point[outside], self.points[found.point]),
            server=np.append(whole.server[outside], self.servers[found.server]),
            share=np.append(whole.share[outside], found.share * self.size[found.point]),
            prices=prices,
        )
