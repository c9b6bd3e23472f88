"""Where pricing every site would take too long: nearby sites as one that is as good as any."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints, first_of_each, pair_keys
from ...travel.costs import Coordinates
from .facilities import Facilities

# The pairs that are priced in a unit of work. A search from a group takes this many from one site.
PAIRS_PER_WORK, GROUP_SEARCH = 3e7, 10


class SiteGroups:
    """Options of one size at nearby sites, in groups so few that about `most_pairs` price them."""

    def __init__(
        self, facilities: Facilities, options: Ints, pairs_each: float, most_pairs: float
    ) -> None:
        self.instance = instance = facilities.instance
        search = PAIRS_PER_WORK * instance.costs.search_work
        size = len(options) * (instance.n + search if search else pairs_each) / most_pairs
        # A table is in memory, so looking at all of it is always affordable.
        self.grouped = size > 1 and (search > 0 or isinstance(instance.costs, Coordinates))
        #: Each option's leader, and the facilities in which that has its group's widest limits.
        self.leader, self.facilities, self._sites = options, facilities, facilities.site[options]
        #: (m,) with straight lines, how far from a leader's site its group reaches.
        self.radius = np.zeros(instance.m)
        if not self.grouped or instance.site_positions is None:
            return
        size += len(options) * GROUP_SEARCH * search / most_pairs
        positions = instance.site_positions[self._sites]
        # The order of a k-d tree spreads the centres as the sites are spread.
        order = cKDTree(positions, leafsize=1).indices
        centres = positions[order[np.arange(0, len(order), size).astype(int)]]
        (away, centre), kind = cKDTree(centres).query(positions), facilities.size[options] + 1
        label = np.unique(pair_keys(centre, kind, kind.max() + 1), return_inverse=True)[1]
        leader = first_of_each(label, away)[label]
        lower, upper = facilities.lower.copy(), facilities.upper.copy()
        np.minimum.at(lower, options[leader], facilities.lower[options])
        np.maximum.at(upper, options[leader], facilities.upper[options])
        self.leader, self.facilities = (
            options[leader],
            replace(facilities, lower=lower, upper=upper),
        )
        if isinstance(instance.costs, Coordinates):
            away = instance.costs.length(np.linalg.norm(positions - positions[leader], axis=1))
            np.maximum.at(self.radius, self._sites[leader], away * (1 + 1e-9))

    def block(self, points: Ints, sites: Ints) -> Floats:
        """(points, leaders' sites) costs that no site of their groups is below."""
        instance, costs = self.instance, self.instance.costs
        if not self.grouped:
            return instance.block(points, sites)
        rows, columns = instance.rows[points], instance.columns
        if isinstance(costs, Coordinates):
            away = np.maximum(costs.block(rows, columns[sites]) - self.radius[sites], 0.0)
        else:
            leading = self.facilities.site[self.leader]
            members = (np.unique(self._sites[leading == site]) for site in sites)
            away = np.column_stack([costs.nearest(columns[each])[1][rows] for each in members])
        return instance.weight[points, None] * instance.unit_cost(away)
