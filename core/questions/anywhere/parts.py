"""Some servers of a draft and their points, as a small problem of its own."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Floats, Ints, totals
from ...search.draft import Draft
from ...travel.costs import Coordinates
from .moving import standing_at


class Part:
    """`servers` are in ascending order. Unserved points near the `places` take part too."""

    def __init__(self, whole: Draft, servers: Ints, places: Floats) -> None:
        model = whole.model
        self.whole, self.servers, self.costs = whole, servers, cast(Coordinates, model.costs)
        self.inside = np.isin(whole.server, servers)
        held = totals(whole.point[self.inside], whole.share[self.inside], model.n)
        short = np.flatnonzero(whole.missing)
        away = cdist(self.costs.points[model.rows[short]], places).min(axis=1)
        short = short[away <= 2 * model.max_distance]
        held[short] += whole.missing[short]
        self.points = np.flatnonzero(held)
        #: A point of which less than one copy takes part counts as a smaller point.
        self.size = np.minimum(held[self.points], 1.0)
        self.copies = np.round(held[self.points] / self.size, 9)

    def draft(self) -> Draft:
        whole, points, servers, costs = self.whole, self.points, self.servers, self.costs
        model, sites = whole.model, np.arange(len(servers))
        positions = costs.points[model.rows[points]], costs.sites[servers]
        small = model.subset(
            points,
            servers,
            costs=Coordinates(*positions, on_earth=costs.on_earth),
            rows=np.arange(len(points)),
            columns=sites,
            k=len(servers),
            copies=self.copies,
            weight=model.weight[points] * self.size,
            workload=model.workload[points] * self.size,
            worth=model.worth[points] * self.size,
        )
        point = np.searchsorted(points, whole.point[self.inside])
        server = np.searchsorted(servers, whole.server[self.inside])
        share = whole.share[self.inside] / self.size[point]
        return Draft(small, sites, point, server, share, whole.prices[servers])

    def replaced_by(self, found: Draft) -> Draft:
        """The whole draft, with another one for this part."""
        whole, outside = self.whole, ~self.inside
        places, prices = self.costs.sites.copy(), whole.prices.copy()
        places[self.servers], prices[self.servers] = found.model.site_positions, found.prices
        return replace(
            whole,
            model=standing_at(whole.model, places),
            point=np.append(whole.point[outside], self.points[found.point]),
            server=np.append(whole.server[outside], self.servers[found.server]),
            share=np.append(whole.share[outside], found.share * self.size[found.point]),
            prices=prices,
        )
