"""Finds cheap pairs without looking at all of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..arrays import Bools, Floats, Ints, chunks
from ..travel.costs import Coordinates
from .model import Model

# Below this many pairs, ruling some out costs more than it saves.
PRUNING_CELLS = 200_000
# A list of pairs longer than this would take about a gigabyte to work with.
MOST_PAIRS = 10_000_000

Keep = Callable[[Ints, Ints, Floats, Floats], Bools]


class TooManyPairsError(Exception):
    """The step that asked for the pairs has to be skipped."""


def blocks(
    model: Model, points: Ints, sites: Ints, keep: Keep
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield runs of points, indices into `sites`, and the costs between them.

    With coordinates, points come in compact tiles, and `keep(tile, near, least, most)` says which
    near sites matter, given bounds on each one's cost for one unit of weight anywhere in the tile.
    """
    costs = model.costs
    if not isinstance(costs, Coordinates) or len(points) * len(sites) < PRUNING_CELLS:
        for run in chunks(points, len(sites)):
            yield run, np.arange(len(sites)), model.block(run, sites)
        return
    positions = costs.sites.take(model.columns[sites], 0)
    wanted = np.zeros(model.n, bool)
    wanted[points] = True
    waiting = [(tile, np.arange(len(sites))) for tile in model.tiles]
    while waiting:
        tile, near = waiting.pop()
        inside = tile.points if len(points) == model.n else tile.points[wanted[tile.points]]
        if not len(inside) or not len(near):
            continue
        gap = cdist(tile.centre[None], positions.take(near, 0))[0] + [[-tile.radius], [tile.radius]]
        near = near[keep(inside, near, *model.trip(costs.length(np.maximum(gap, 0))))]
        waiting += [(part, near) for part in tile.parts]
        for run in [] if tile.parts else chunks(inside, len(near)):
            yield run, near, model.block(run, sites[near])


def cheapest(model: Model, sites: Ints, prices: Floats, count: int) -> tuple[Ints, Floats]:
    """Each point's cheapest servers, its load charged at `prices`: (n, count) servers and costs.

    They come cheapest first. A critical point's are at different places. A cost is infinite
    where the point has no further choice.
    """
    count = min(count, len(sites))
    servers, priced = _cheapest(model, np.arange(model.n), sites, prices, count)
    critical = np.flatnonzero(model.copies > 1)
    stacked = int(np.bincount(model.place[sites]).max()) if len(critical) else 1
    if stacked > 1:
        wide, cost = _cheapest(model, critical, sites, prices, min(count * stacked, len(sites)))
        wide, cost = wide[critical], cost[critical]
        place = model.place[sites][wide]
        for column in range(1, wide.shape[1]):
            cost[(place[:, :column] == place[:, [column]]).any(axis=1), column] = np.inf
        order = np.argsort(cost, axis=1, kind="stable")[:, :count]
        servers[critical] = np.take_along_axis(wide, order, 1)
        priced[critical] = np.take_along_axis(cost, order, 1)
    return servers, priced


def _cheapest(
    model: Model, points: Ints, sites: Ints, prices: Floats, count: int
) -> tuple[Ints, Floats]:
    servers, priced = np.zeros((model.n, count), int), np.full((model.n, count), np.inf)
    charged = bool(prices.any())

    def keep(tile: Ints, near: Ints, least: Floats, most: Floats) -> Bools:
        if charged:
            ratio = model.workload[tile] / model.weight[tile]
            low, high = prices[near] * ratio.min(), prices[near] * ratio.max()
            least, most = least + np.minimum(low, high), most + np.maximum(low, high)
        last = min(count, len(most)) - 1
        return least <= np.partition(most, last)[last]

    for run, near, block in blocks(model, points, sites, keep):
        if charged:
            block += model.workload[run, None] * prices[near]
        row = np.arange(len(run))
        # For a handful of columns, repeated argmin is several times faster than a partition.
        for column in range(min(count, len(near))):
            best = block.argmin(axis=1)
            servers[run, column], priced[run, column] = near[best], block[row, best]
            block[row, best] = np.inf
    return servers, priced


def pairs_below(
    model: Model, sites: Ints, ceiling: Floats, extra: Floats | None = None
) -> tuple[Ints, Ints, Floats]:
    """All pairs that cost less than `ceiling[point] + extra[site] * workload[point]`.

    Returns points, indices into `sites`, and costs.
    """

    def keep(tile: Ints, near: Ints, least: Floats, _most: Floats) -> Bools:
        most = (ceiling[tile] / model.weight[tile]).max()
        if extra is not None:
            most = most + extra[near] * (model.workload[tile] / model.weight[tile]).max()
        return least <= most

    found, count = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))], 0
    for run, near, block in blocks(model, np.arange(model.n), sites, keep):
        limit = ceiling[run, None]
        if extra is not None:
            limit = limit + model.workload[run, None] * extra[near]
        row, column = np.nonzero(block < limit)
        found.append((run[row], near[column], block[row, column]))
        count += len(row)
        if count > MOST_PAIRS:
            raise TooManyPairsError
    point, site, cost = (np.concatenate(part) for part in zip(*found))
    return point, site, cost


def apart(model: Model, origins: Ints, sites: Ints) -> Floats:
    """(len(origins), len(sites)) numbers that order the sites by nearness to each origin site."""
    if model.site_positions is not None:
        return cdist(model.site_positions[origins], model.site_positions[sites])
    anchor = nearest_points(model, origins)
    return np.minimum(model.block(anchor, sites) / model.weight[anchor, None], 1e300)


def nearest_points(model: Model, sites: Ints) -> Ints:
    """For each of the sites, a point that is near it."""
    if model.point_positions is not None and model.site_positions is not None:
        return cKDTree(model.point_positions).query(model.site_positions[sites])[1]
    everyone, weight = np.arange(model.n), model.weight[:, None]
    runs = chunks(sites, model.n)
    return np.concatenate([(model.block(everyone, run) / weight).argmin(axis=0) for run in runs])


def nearest_sites(model: Model) -> Ints:
    """(n,) for each point, a site that is near it."""
    if model.point_positions is not None and model.site_positions is not None:
        return model.site_tree.query(model.point_positions)[1]
    runs = chunks(np.arange(model.n), model.m)
    return np.concatenate([model.block(run, np.arange(model.m)).argmin(axis=1) for run in runs])
