"""Cuts from the regions what lies far from every point and road, such as a lake."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY
from scipy.spatial import cKDTree

from ...core.arrays import Floats, first_of_each, row_labels
from ...core.travel import earth
from ..call import Call
from ..reading.flat_map import polygons
from ..reading.inputs import Inputs
from ..reading.outline import size_of
from .regions import Regions

# One place stands for all in its cell, on a grid with this many cells along the map's diagonal.
CELLS = 150
# The margin around the places is their usual spacing: this quantile of the nearest-neighbour gaps.
SPACING_QUANTILE = 0.9
# Edges in a quarter of a circle.
SEGMENTS = 4


def trimmed(call: Call, inputs: Inputs, regions: Regions, servers: Floats) -> Regions:
    """`servers` are on the flat map. Every point stays within its region."""
    places = np.vstack([inputs.flat_points, servers])
    places = places[np.isfinite(places).all(axis=1)]
    size = size_of(inputs.flat_map, places)
    if inputs.network is not None:
        roads = inputs.network.roadside()
        roads = inputs.flat_map.project(earth.to_lonlat(roads) if inputs.ground.on_earth else roads)
        low, high = places.min(axis=0) - size / 10, places.max(axis=0) + size / 10
        places = np.vstack([places, roads[((roads > low) & (roads < high)).all(axis=1)]])
    used = call.wait_for(call.in_background(lambda: _used_area(places, size / CELLS)))
    areas = {}
    for server, area in regions.areas.items():
        call.poll()
        if not (inside := polygons(area.intersection(used))).isEmpty():
            areas[server] = inside.densifyByDistance(regions.step)
    return replace(regions, areas=areas)


def _used_area(places: Floats, cell: float) -> QgsGeometry:
    """The places with a margin, and without gaps of less than four margins (a closing)."""
    places = places[first_of_each(row_labels(np.floor(places / cell)))]
    gaps = cKDTree(places).query(places, 2)[0][:, 1] if len(places) > 1 else [CELLS * cell]
    # More than a cell's diagonal, so that it also holds the places that were left out.
    margin = max(1.6 * cell, float(np.quantile(gaps, SPACING_QUANTILE)))
    dots = QgsGeometry.fromMultiPointXY([QgsPointXY(x, y) for x, y in places.tolist()])
    discs = [dot.buffer(2 * margin, SEGMENTS) for dot in dots.asGeometryCollection()]
    return QgsGeometry.unaryUnion(discs).buffer(-margin, SEGMENTS)
