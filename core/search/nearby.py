"""Finds cheap pairs without looking at all of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..arrays import Bools, Floats, Ints, chunks
from ..travel.costs import Coordinates
from .instance import Instance

# Below this many pairs, ruling some out costs more than it saves.
PRUNING_CELLS = 200_000
# A list of pairs longer than this would take about a gigabyte to work with.
MOST_PAIRS = 10_000_000

Keep = Callable[[Ints, Ints, Floats, Floats], Bools]


class TooManyPairsError(Exception):
    """The step that asked for the pairs has to be skipped."""


def blocks(
    instance: Instance, points: Ints, sites: Ints, keep: Keep
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield runs of points, indices into `sites`, and the costs between them.

    With coordinates, points come in compact tiles, and `keep(tile, near, least, most)` says which
    near sites matter, given bounds on each one's cost for one unit of weight anywhere in the tile.
    """
    costs = instance.costs
    if not isinstance(costs, Coordinates) or len(points) * len(sites) < PRUNING_CELLS:
        for run in chunks(points, len(sites)):
            yield run, np.arange(len(sites)), instance.block(run, sites)
        return
    positions = costs.sites.take(instance.columns[sites], 0)
    wanted = np.zeros(instance.n, bool)
    wanted[points] = True
    waiting = [(tile, np.arange(len(sites))) for tile in instance.tiles]
    while waiting:
        tile, near = waiting.pop()
        inside = tile.points if len(points) == instance.n else tile.points[wanted[tile.points]]
        if not len(inside) or not len(near):
            continue
        gap = cdist(tile.centre[None], positions.take(near, 0))[0] + [[-tile.radius], [tile.radius]]
        near = near[keep(inside, near, *instance.unit_cost(costs.length(np.maximum(gap, 0))))]
        waiting += [(part, near) for part in tile.parts]
        for run in [] if tile.parts else chunks(inside, len(near)):
            yield run, near, instance.block(run, sites[near])


def cheapest(instance: Instance, sites: Ints, prices: Floats, count: int) -> tuple[Ints, Floats]:
    """Each point's cheapest servers, its load charged at `prices`: (n, count) servers and costs.

    They come cheapest first. A critical point's are at different places. A cost is infinite
    where the point has no further choice.
    """
    count = min(count, len(sites))
    servers, priced = _cheapest(instance, np.arange(instance.n), sites, prices, count)
    critical = np.flatnonzero(instance.copies > 1)
    stacked = int(np.bincount(instance.place[sites]).max()) if len(critical) else 1
    if stacked > 1:
        wide, cost = _cheapest(instance, critical, sites, prices, min(count * stacked, len(sites)))
        wide, cost = wide[critical], cost[critical]
        place = instance.place[sites][wide]
        for column in range(1, wide.shape[1]):
            cost[(place[:, :column] == place[:, [column]]).any(axis=1), column] = np.inf
        order = np.argsort(cost, axis=1, kind="stable")[:, :count]
        servers[critical] = np.take_along_axis(wide, order, 1)
        priced[critical] = np.take_along_axis(cost, order, 1)
    return servers, priced


def _cheapest(
    instance: Instance, points: Ints, sites: Ints, prices: Floats, count: int
) -> tuple[Ints, Floats]:
    servers, priced = np.zeros((instance.n, count), int), np.full((instance.n, count), np.inf)
    charged = bool(prices.any())

    def keep(tile: Ints, near: Ints, least: Floats, most: Floats) -> Bools:
        if charged:
            ratio = instance.workload[tile] / instance.weight[tile]
            low, high = prices[near] * ratio.min(), prices[near] * ratio.max()
            least, most = least + np.minimum(low, high), most + np.maximum(low, high)
        last = min(count, len(most)) - 1
        return least <= np.partition(most, last)[last]

    for run, near, block in blocks(instance, points, sites, keep):
        if charged:
            block += instance.workload[run, None] * prices[near]
        row = np.arange(len(run))
        # For a handful of columns, repeated argmin is several times faster than a partition.
        for column in range(min(count, len(near))):
            best = block.argmin(axis=1)
            servers[run, column], priced[run, column] = near[best], block[row, best]
            block[row, best] = np.inf
    return servers, priced


def pairs_below(
    instance: Instance, sites: Ints, ceiling: Floats, extra: Floats | None = None
) -> tuple[Ints, Ints, Floats]:
    """All pairs that cost less than `ceiling[point] + extra[site] * workload[point]`.

    Returns points, indices into `sites`, and costs.
    """

    def keep(tile: Ints, near: Ints, least: Floats, _most: Floats) -> Bools:
        most = (ceiling[tile] / instance.weight[tile]).max()
        if extra is not None:
            most = most + extra[near] * (instance.workload[tile] / instance.weight[tile]).max()
        return least <= most

    found, count = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))], 0
    for run, near, block in blocks(instance, np.arange(instance.n), sites, keep):
        limit = ceiling[run, None]
        if extra is not None:
            limit = limit + instance.workload[run, None] * extra[near]
        row, column = np.nonzero(block < limit)
        found.append((run[row], near[column], block[row, column]))
        count += len(row)
        if count > MOST_PAIRS:
            raise TooManyPairsError
    point, site, cost = (np.concatenate(part) for part in zip(*found))
    return point, site, cost


def apart(instance: Instance, origins: Ints, sites: Ints) -> Floats:
    """(len(origins), len(sites)) numbers that order the sites by nearness to each origin site."""
    if instance.site_positions is not None:
        return cdist(instance.site_positions[origins], instance.site_positions[sites])
    anchor = nearest_points(instance, origins)
    return np.minimum(instance.block(anchor, sites) / instance.weight[anchor, None], 1e300)


def nearest_points(instance: Instance, sites: Ints) -> Ints:
    """For each of the sites, a point that is near it."""
    if instance.point_positions is not None and instance.site_positions is not None:
        return cKDTree(instance.point_positions).query(instance.site_positions[sites])[1]
    everyone, weight = np.arange(instance.n), instance.weight[:, None]
    runs = chunks(sites, instance.n)
    return np.concatenate([(instance.block(everyone, run) / weight).argmin(axis=0) for run in runs])


def nearest_sites(instance: Instance) -> Ints:
    """(n,) for each point, a site that is near it."""
    if instance.point_positions is not None and instance.site_positions is not None:
        return instance.site_tree.query(instance.point_positions)[1]
    runs = chunks(np.arange(instance.n), instance.m)
    return np.concatenate(
        [instance.block(run, np.arange(instance.m)).argmin(axis=1) for run in runs]
    )
