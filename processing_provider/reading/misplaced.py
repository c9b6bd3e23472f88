"""Warnings of coordinates that are possible, but probably wrong."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.analysis import Spread
from ...core.arrays import Bools, Floats
from ...core.errors import counted, listing
from ...core.travel import earth
from ...ui.coordinates import convert, wgs84
from ...ui.wording import Ruler
from ..call import Call
from .ground import Ground
from .places import Places
from .sites import Sites

# In metres: a farm may lie this far from its village, and a depot this far from its customers.
OUTLIER_METRES, FAR_METRES = 10_000.0, 100_000.0


def warn_of_misplaced(call: Call, ground: Ground, points: Places, sites: Sites) -> None:
    """Points far from all others, and layers far from the points."""
    if QgsWkbTypes.geometryType(points.source.wkbType()) == QgsWkbTypes.GeometryType.LineGeometry:
        call.warn(f"“{points.table.name}” holds lines. Each counts as a point, at its centroid.")
    positions = ground.positions(points.ground)
    spread = Spread.of(positions, OUTLIER_METRES * ground.on_earth)
    zero = _at_zero(points.ground, positions) & ground.on_earth
    if (spread.outliers | zero).any():
        names = [points.ids[row] for row in np.flatnonzero(spread.outliers | zero)]
        call.suspect(
            f"In “{points.table.name}”, {counted(len(names), 'point')} far from all others: "
            f"{listing(names)}. {'A failed geocode often lands at 0, 0. ' * bool(zero.any())}"
            "Check the coordinates, because such a point can take a server for itself."
        )
    first = len(points.ids) * sites.are_points
    last = len(sites.ids) - len(sites.existing)
    for name, rows in (("CANDIDATES", slice(first, last)), ("EXISTING", slice(last, None))):
        if call.is_set(name):
            _warn_if_far(call, ground, spread, name, sites.ground[rows], sites.ids[rows])
    for name in ("NETWORK", "BOUNDARY", "BARRIERS"):
        if call.is_set(name):
            _warn_if_far(call, ground, spread, name, _near_corners(call, ground, spread, name), [])


def _at_zero(lonlat: Floats, positions: Floats) -> Bools:
    """Longitude and latitude 0 are at sea, so a point there stands out in a continent too."""
    zero = ~lonlat.any(axis=1)
    if zero.any() and not zero.all():
        gaps = np.linalg.norm(positions[~zero] - positions[zero][0], axis=1)
        return zero & (gaps.min() > FAR_METRES)
    return np.zeros(len(zero), bool)


def _near_corners(call: Call, ground: Ground, spread: Spread, name: str) -> Floats:
    """(few, 2) places in the layer's extent, of which one is about the nearest to the points."""
    source = call.source(name)
    box = source.sourceExtent()
    low, high = (box.xMinimum(), box.yMinimum()), (box.xMaximum(), box.yMaximum())
    if box.isNull() or not np.isfinite([low, high]).all():
        return np.zeros((0, 2))
    if not ground.on_earth:
        return np.clip(spread.centre[None], low, high)
    crs = ground.crs_of(source)
    centre = convert(earth.to_lonlat(spread.centre[None]), ground.transform(wgs84(), crs))
    # Longitudes may also run from 0 to 360.
    turns = np.array([[0, 0], [360, 0], [-360, 0]]) if crs.isGeographic() else 0
    nearest = np.clip(np.where(np.isfinite(centre), centre, low) + turns, low, high)
    corners = convert(nearest, ground.transform(crs, wgs84()))
    return corners[np.isfinite(corners).all(axis=1)]


def _warn_if_far(
    call: Call, ground: Ground, spread: Spread, name: str, places: Floats, ids: Sequence[str]
) -> None:
    positions, least = ground.positions(places), FAR_METRES * ground.on_earth
    far, layer = spread.is_far(positions, least), call.source(name).sourceName()
    if far.any() and far.all():
        gap = spread.beyond(positions).min()
        gap = float(earth.arc_length(gap) if ground.on_earth else gap)
        swapped = not spread.is_far(ground.positions(places[:, ::-1]), least).all()
        call.suspect(
            f"“{layer}” and the points lie far apart, about {Ruler(ground.unit, gap)(gap)}. Check "
            "the CRS and the axis order of both layers."
            + " One looks swapped, which Swap X and Y Coordinates undoes."
            * swapped
        )
    # A candidate that is far away is simply not chosen.
    elif far.any() and name == "EXISTING":
        names = [ids[row] for row in np.flatnonzero(far)]
        call.suspect(
            f"In “{layer}”, {counted(len(names), 'server')} far from all points: "
            f"{listing(names)}. Check the coordinates."
        )
