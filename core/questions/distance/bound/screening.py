"""Quick bounds on the values of all sites, tight only where a site may beat the threshold.

Sites are taken in tiles, the most profitable first. A tile is bounded as if each point were served
from its nearest site; one that cannot beat the threshold needs no more. Otherwise it is halved,
and a small one has each site bounded by a dual value of its knapsack. Whenever the work runs out,
every site has a true bound.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from ....arrays import Floats, Ints, chunks, group_order, smallest
from ....search.instance import Instance
from ....search.run import Run
from ....search.tiles import tile
from ....travel.costs import Coordinates
from .cuts import Cuts
from .knapsack import FEATHER, PROHIBITIVE, limits_of

# A tile of more sites is halved. Where each site takes a search, so is a smaller one.
LEAF_SITES, SEARCHED_LEAF_SITES = 96, 2
# This many points around a knapsack's last one tell how its price differs at a nearby site.
BAND = 24
# A search that ends where no point would pay covers about this many clusters. Tiles of such sites
# give poor bounds, so each site gets its search if all take at most so many times the work allowed.
SEARCHED_CLUSTERS, SEARCH_ALLOWANCE = 3.0, 4.0
# With more points, sites are screened in regions, each against the points around it. A region
# is made of tiles of so many sites.
MOST_POINTS, REGION_TILE = 30_000, 100


def screen(
    instance: Instance, payments: Floats, cuts: Cuts, threshold: float, run: Run, work: float
) -> Floats | None:
    """(m,) values that are never above the sites' own. None if the time ran out first."""
    costs = instance.costs
    if instance.n <= MOST_POINTS or not isinstance(costs, Coordinates):
        return _Tiles(instance, payments, cuts, run).values(threshold, run.work + work)
    values, rebates = np.empty(instance.m), cuts.district @ (cuts.tolls * cuts.rebate) / cuts.unit
    for region in tile(costs.sites[instance.columns], REGION_TILE):
        sites = np.sort(region.points)
        gap = cdist(region.centre[None], instance.point_positions)[0] - region.radius
        reduced = instance.weight * instance.unit_cost(costs.length(np.maximum(gap, 0))) - payments
        reduced -= rebates[cuts.site_cell[sites]].max() * instance.workload
        paying = np.append(np.flatnonzero(reduced < 0), reduced.argmin())
        # No site's price of load is much above what the remotest points pay.
        rates = np.abs(payments[paying]) / np.maximum(instance.workload[paying], 0.2)
        price = 2 * float(np.quantile(rates, 0.99))
        near = np.union1d(np.flatnonzero(reduced < price * instance.workload), paying)
        tolled = replace(cuts.at(sites), point_cell=cuts.point_cell[near])
        part = _Tiles(instance.subset(near, sites), payments[near], tolled, run, price)
        found = part.values(threshold, run.work + work * math.sqrt(len(sites) / instance.m))
        if found is None:
            return None
        values[sites] = found
    return values


def tile_work(instance: Instance) -> float:
    points = min(instance.n, MOST_POINTS) if isinstance(instance.costs, Coordinates) else instance.n
    return 3e-4 + 4e-8 * points + 4 * instance.costs.search_work


class _Tiles:
    """Load is also on offer without limit at `most_price`, for the points that the instance
    lacks."""

    def __init__(
        self, instance: Instance, payments: Floats, cuts: Cuts, run: Run, most_price: float = np.inf
    ) -> None:
        self.most_price = most_price
        self.instance, self.payments, self.cuts, self.run = instance, payments, cuts, run
        self.fees, self.size = cuts.fees(cuts.tolls), instance.workload + FEATHER
        self.lower, self.upper = limits_of(instance)

    def values(self, threshold: float, most_work: float) -> Floats | None:
        instance, run, cell = self.instance, self.run, self.cuts.site_cell
        order = group_order(cell, int(cell.max()) + 1)
        fresh = np.split(order, np.flatnonzero(np.diff(cell[order])) + 1)
        leaf = SEARCHED_LEAF_SITES if instance.costs.search_work else LEAF_SITES
        searches = (
            instance.m * instance.costs.search_work * min(1.0, SEARCHED_CLUSTERS / instance.k)
        )
        each = 0 < searches < SEARCH_ALLOWANCE * (most_work - run.work)
        values = np.full(instance.m, -np.inf)
        waiting: list[tuple[float, int, Ints]] = []
        while fresh:
            for sites in fresh:
                if run.expired():
                    return values if np.isfinite(values).all() else None
                offer = self._offer(int(sites[0]))
                least = self._least_costs(sites) - offer
                bound = self._knapsack(least, sites)[0] + self.fees[sites[0]]
                values[sites] = np.maximum(values[sites], bound)
                if bound >= threshold or len(sites) == 1:
                    continue
                if each:
                    values[sites] = np.maximum(values[sites], self._searched(sites, offer, least))
                elif len(sites) <= leaf or instance.site_positions is None:
                    values[sites] = np.maximum(values[sites], self._duals(sites, offer, least))
                else:
                    heapq.heappush(waiting, (bound, int(sites[0]), sites))
            fresh = (
                self._halves(heapq.heappop(waiting)[2]) if waiting and run.work < most_work else []
            )
        return values

    def _offer(self, site: int) -> Floats:
        """(n,) what each point pays a site in this one's cell, after tolls."""
        if not self.cuts.tolls.any():
            return self.payments
        return self.payments - self.instance.workload * self.cuts.surcharges(site)

    def _halves(self, sites: Ints) -> list[Ints]:
        positions = self.instance.costs.sites[self.instance.columns[sites]]  # type: ignore[index]
        along = positions[:, np.ptp(positions, axis=0).argmax()]
        return np.array_split(sites[np.argsort(along, kind="stable")], 2)

    def _least_costs(self, sites: Ints) -> Floats:
        """(n,) no site of the tile serves the point for less."""
        instance, costs = self.instance, self.instance.costs
        self.run.work += tile_work(instance)
        if isinstance(costs, Coordinates):
            positions = costs.sites[instance.columns[sites]]
            centre = (positions.min(axis=0) + positions.max(axis=0)) / 2
            radius = np.linalg.norm(positions - centre, axis=1).max() * (1 + 1e-9)
            gap = cdist(centre[None], instance.point_positions)[0] * (1 - 1e-12)
            return instance.weight * instance.unit_cost(costs.length(np.maximum(gap - radius, 0)))
        return instance.weight * instance.unit_cost(
            costs.nearest(instance.columns[sites])[1][instance.rows]
        )

    def _knapsack(self, reduced: Floats, sites: Ints) -> tuple[float, float, float, Ints]:
        """Under the widest limits of the sites: the value, the prices of load at which the lower
        and the upper limit are met, and the points around the last one taken."""
        lower, upper = float(self.lower[sites].min()), float(self.upper[sites].max())
        ratio = reduced / self.size
        wanted = lower if upper >= self.upper.max() > self.size.sum() else upper
        count = int(1.5 * wanted / self.size.mean()) + 2 * BAND
        while True:
            best = smallest(ratio, count)
            if count >= len(ratio) or self.size[best].sum() > wanted:
                break
            count *= 2
        best = best[np.isfinite(ratio[best])]
        best = best[np.argsort(ratio[best])]
        load = np.cumsum(self.size[best])
        if not len(best) or load[-1] < lower:
            if not lower or self.most_price == np.inf:
                return PROHIBITIVE if lower > 0 else 0.0, 0.0, 0.0, best
            value = np.minimum(reduced - self.most_price * self.instance.workload, 0).sum()
            return float(value) + self.most_price * lower, 0.0, 0.0, best
        at = np.minimum(np.searchsorted(load, [lower, upper]), len(best) - 1)
        low = float(ratio[best[at[0]]]) if lower > 0 else -np.inf
        high = float(ratio[best[at[1]]]) if load[-1] > upper else np.inf
        price = min(max(0.0, low), high, self.most_price)
        value = np.minimum(reduced - price * self.instance.workload, 0).sum()
        last = int(np.searchsorted(ratio[best], price))
        band = best[max(0, min(last, len(best)) - BAND // 2) : last + BAND // 2]
        return float(value + price * (lower if price > 0 else upper)), low, high, band

    def _searched(self, sites: Ints, offer: Floats, least: Floats) -> Floats:
        """Each site's own knapsack, from a search that ends where no point would pay."""
        instance, first = self.instance, sites[len(sites) // 2 :][:1]
        reduced = instance.block(np.arange(instance.n), first)[:, 0] - offer
        _, low, high, band = self._knapsack(reduced, first)
        usual = np.abs(offer[band]).sum() / (self.size[band].sum() + 1e-300)
        most = min(max(0.0, low), high) + 0.15 * usual * instance.limited
        near = np.flatnonzero(least < most * instance.workload)
        if not len(near):
            return np.full(len(sites), -np.inf)
        trips = np.maximum((offer + most * instance.workload)[near] / instance.weight[near], 0.0)
        radius = instance.unit * float(trips.max()) ** (1 / instance.power) * (1 + 1e-9)
        block = instance.costs.block_within(instance.rows[near], instance.columns[sites], radius)
        block = instance.unit_cost(block) * instance.weight[near, None] - offer[near, None]
        ratio = np.minimum(block / self.size[near, None], most)
        order = np.argsort(ratio, axis=0)
        load = np.cumsum(self.size[near][order], axis=0)
        ratio = np.vstack([np.take_along_axis(ratio, order, 0), np.full(len(sites), most)])
        lower, upper, column = self.lower[sites], self.upper[sites], np.arange(len(sites))
        lows = np.where(lower > 0, ratio[(load < lower).sum(axis=0), column], -np.inf)
        price = np.minimum(np.maximum(0.0, lows), ratio[(load < upper).sum(axis=0), column])
        values = np.minimum(block - instance.workload[near, None] * price, 0).sum(axis=0)
        searches = 1 + len(sites) * min(1.0, 2 * len(near) / instance.n)
        self.run.work += searches * instance.costs.search_work + 1e-7 * block.size
        return values + price * np.where(price > 0, lower, upper) + self.fees[sites]

    def _duals(self, sites: Ints, offer: Floats, least: Floats) -> Floats:
        """Any price of load gives a bound. The first site's own price suggests the others'."""
        instance, first = self.instance, sites[len(sites) // 2 :][:1]
        reduced = instance.block(np.arange(instance.n), first)[:, 0] - offer
        _, low, high, band = self._knapsack(reduced, first)
        band = band[instance.workload[band] > 0]
        with np.errstate(invalid="ignore"):
            change = instance.block(band, sites) - (reduced + offer)[band, None]
        seen = np.isfinite(change)
        shift = np.where(seen, change, 0).sum(axis=0) / (self.size[band] @ seen + 1e-300)
        price = np.minimum(np.clip(low + shift, 0.0, self.most_price), high + shift)
        near = np.flatnonzero(least < price.max() * instance.workload)
        values = price * np.where(price > 0, self.lower[sites], self.upper[sites])
        for some in chunks(near, 8 * len(sites)):
            block = _reduced_costs(instance, some, sites, offer[some], price)
            values += np.minimum(block, 0, out=block).sum(axis=0)
        self.run.work += tile_work(instance) + (3e-9 if _has_chords(instance) else 1.2e-8) * len(
            near
        ) * len(sites)
        return values + self.fees[sites]


def _has_chords(instance: Instance) -> bool:
    return isinstance(instance.costs, Coordinates) and instance.complete and instance.power == 2


def _reduced_costs(
    instance: Instance, points: Ints, sites: Ints, offer: Floats, price: Floats
) -> Floats:
    """(points, sites) at most the costs, less the points' offers and their load at sites' prices.

    A chord is never longer than its arc, and the squares of all chords are one matrix product.
    """
    workload = instance.workload[points]
    if (
        not _has_chords(instance)
        or instance.point_positions is None
        or instance.site_positions is None
    ):
        return instance.block(points, sites) - offer[:, None] - workload[:, None] * price
    origin, weight = instance.site_positions[sites[0]], instance.weight[points] * (1 - 1e-12)
    here = (instance.point_positions.take(points, 0) - origin) / instance.unit
    there = (instance.site_positions[sites] - origin) / instance.unit
    own = weight * (here * here).sum(axis=1) - offer
    left = np.column_stack([-2 * weight[:, None] * here, own, weight, -workload])
    right = np.column_stack([there, np.ones(len(sites)), (there * there).sum(axis=1), price])
    return left @ right.T
