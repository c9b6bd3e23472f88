"""The edge of the map: the user's boundary, or else a hull around the points."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPoint,
    QgsPolygon,
)

from ...core import InputError
from ...core.arrays import Floats
from ...core.travel import earth
from ...ui.coordinates import flattened, hull_around
from ..call import Call
from .flat_map import FlatMap, polygons
from .tables import features

# The longest edge of a region, as a share of the area's size.
EDGE = 0.005
# A hole in the boundary that is narrower than this share of its size is a gap between zones.
SLIVER = 2e-5


def outline_of(call: Call, flat_map: FlatMap, positions: Floats) -> QgsGeometry:
    """On the flat map, as the (n, 2) positions are."""
    if call.is_set("BOUNDARY"):
        return _boundary(call, flat_map)
    return _hull(flat_map, positions, size_of(flat_map, positions))


def size_of(flat_map: FlatMap, positions: Floats) -> float:
    size = float(np.linalg.norm(np.ptp(positions, axis=0)))
    return size or (1000.0 if flat_map.ground.on_earth else 1.0)


def _hull(flat_map: FlatMap, positions: Floats, size: float) -> QgsGeometry:
    hull = hull_around(positions, size)
    if flat_map.ground.on_earth and size > earth.MEAN_RADIUS:
        # The whole Earth is a disc of twice its radius on the flat map.
        hull = hull.intersection(QgsGeometry(QgsPoint(0, 0)).buffer(1.99 * earth.MEAN_RADIUS, 45))
    return hull


def _boundary(call: Call, flat_map: FlatMap) -> QgsGeometry:
    source = call.source("BOUNDARY")
    transform = flat_map.ground.transform(flat_map.ground.crs_of(source), flat_map.crs)
    parts = []
    for feature in call.each(features(source, QgsFeatureRequest().setNoAttributes())):
        part = feature.geometry()
        if not part.isEmpty():
            parts.append(polygons(flattened(part).makeValid()))
    # United before their edges gain vertices and bend, which neighbours would not do alike.
    parts = _united(parts).asGeometryCollection()
    for at, part in enumerate(parts):
        box = part.boundingBox()
        part = part.densifyByDistance(EDGE * max(box.width(), box.height(), 1e-9))
        try:
            if flat_map.ground.on_earth:
                part.transform(transform)
        except QgsCsException:
            raise InputError(
                f"In “{source.sourceName()}”, the coordinates near {box.center().toString(2)} are "
                "impossible in its CRS. Assign the layer its true CRS."
            ) from None
        parts[at] = polygons(part.makeValid())
    outline = _united(parts)
    if outline.isEmpty():
        raise InputError(f"The boundary “{source.sourceName()}” has no polygon with an area.")
    return _without_slivers(outline)


def _united(parts: list[QgsGeometry]) -> QgsGeometry:
    return polygons(QgsGeometry.unaryUnion([part for part in parts if not part.isEmpty()]))


def _without_slivers(outline: QgsGeometry) -> QgsGeometry:
    """Neighbouring zones seldom meet exactly. A lake is wider than the gaps between them."""
    box, parts = outline.boundingBox(), []
    width = SLIVER * max(box.width(), box.height())
    for part in outline.constParts():
        holes = (part.interiorRing(at) for at in range(part.numInteriorRings()))
        polygon = QgsPolygon()
        polygon.setExteriorRing(part.exteriorRing().clone())
        for hole in holes:
            if 2 * QgsPolygon(hole.clone()).area() > width * hole.length():
                polygon.addInteriorRing(hole.clone())
        parts.append(QgsGeometry(polygon))
    return _united(parts)
