"""The geometry of assignment lines: straight, or along their route."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np
from qgis.core import QgsGeometry

from ...core import Network, Plan
from ...core.arrays import Floats
from ...core.travel import Progress, earth
from ..call import Call
from ..reading.ends import followed
from ..reading.inputs import Inputs

_LINE, _MULTI_LINE = 2, 5
# The layer of lines and the report's map draw the same routes.
_ROUTES: WeakKeyDictionary[Plan, list[Floats]] = WeakKeyDictionary()


def route_paths(call: Call, inputs: Inputs, plan: Plan) -> list[Floats]:
    """For each row of the plan, the ground coordinates from the point to its server."""
    points, sites, network = inputs.points.ground, inputs.sites.ground, inputs.network
    if network is None:
        return list(np.stack([points[plan.point], sites[plan.sites[plan.server]]], axis=1))
    if plan not in _ROUTES:
        _ROUTES[plan] = followed(call, lambda progress: _routes(network, plan, progress))
    return _ROUTES[plan]


def _routes(network: Network, plan: Plan, progress: Progress) -> list[Floats]:
    paths: dict[int, Floats] = {}
    for server in np.unique(plan.server):
        progress(0.0)
        own = np.flatnonzero(plan.server == server)
        routes = network.routes(plan.point[own], plan.sites[server], plan.distance[own].max())
        if network.straight.on_earth:
            ends = np.cumsum([len(route) for route in routes])
            routes = np.split(earth.to_lonlat(np.concatenate(routes)), ends[:-1])
        paths.update(zip(own.tolist(), routes))
    return [paths[row] for row in range(len(plan.point))]


def line_geometries(call: Call, inputs: Inputs, plan: Plan) -> Iterator[QgsGeometry]:
    """A multi-line in the output CRS for each row of the plan."""
    if not len(plan.point):
        return
    paths = route_paths(call, inputs, plan)
    ends = np.cumsum([len(path) for path in paths])
    starts = np.append(0, ends[:-1])
    ground = np.vstack(paths)
    xy = ground.copy() if inputs.network is None else inputs.ground.to_output(ground).copy()
    xy[starts], xy[ends - 1] = (
        inputs.points.xy[plan.point],
        inputs.sites.xy[plan.sites[plan.server]],
    )
    jumps = np.append(np.abs(np.diff(ground[:, 0])) > 180, False) & inputs.flat_map.has_seam
    jumps[ends - 1] = False
    for start, end, crosses in zip(
        starts.tolist(), ends.tolist(), np.add.reduceat(jumps, starts).tolist()
    ):
        parts = _split(inputs, ground[start:end], xy[start:end]) if crosses else [xy[start:end]]
        wkb = b"".join(struct.pack("<BII", 1, _LINE, len(part)) + part.tobytes() for part in parts)
        geometry = QgsGeometry()
        geometry.fromWkb(struct.pack("<BII", 1, _MULTI_LINE, len(parts)) + wkb)
        yield geometry


def _split(inputs: Inputs, ground: Floats, xy: Floats) -> list[Floats]:
    """The line in parts that end at the antimeridian."""
    parts, current = [], [xy[0]]
    for (lon, lat), (next_lon, next_lat), following in zip(ground, ground[1:], xy[1:]):
        if abs(next_lon - lon) > 180:
            edge = np.copysign(180.0, lon)
            share = (edge - lon) / (next_lon + 2 * edge - lon or 1.0)
            edge -= np.copysign(1e-9, lon)
            at = lat + share * (next_lat - lat)
            leaving, entering = inputs.ground.to_output(np.array([[edge, at], [-edge, at]]))
            parts.append(np.array([*current, leaving]))
            current = [entering]
        current.append(following)
    return [*parts, np.array(current)]
