"""Each server's region: the Voronoi cells of its points, merged and clipped."""

from __future__ import annotations

import struct
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from qgis.core import (
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsLineString,
    QgsPoint,
    QgsPolygon,
)

from ...core import InputError
from ...core.analysis.territories import Territories, territories
from ...core.arrays import Floats, Ints
from ...core.model import earth
from ..call import Call
from ..reading.tables import features
from .sheet import Sheet, polygons

# The hull's margin, and the longest edge of a region, as shares of the area's size.
MARGIN, EDGE = 0.03, 0.005
# A hole in the boundary that is narrower than this share of its size is a gap between zones.
SLIVER = 2e-5


@dataclass(frozen=True, eq=False)
class Regions:
    #: On the sheet, by server.
    areas: dict[int, QgsGeometry]
    #: (pairs, 2) servers whose territories touch.
    neighbours: Ints
    #: No edge is longer.
    step: float


def cut_regions(
    call: Call, sheet: Sheet, points: Floats, sites: Floats, server: Ints, load: Floats
) -> Regions:
    """`points` and the servers' `sites` are on the sheet. A server of -1 means no cell."""
    served = (server >= 0) & np.isfinite(points).all(axis=1)
    if not served.any():
        return Regions({}, np.zeros((0, 2), int), 1.0)
    everything = np.vstack([points[served], sites[np.isfinite(sites).all(axis=1)]])
    size = float(np.linalg.norm(np.ptp(everything, axis=0))) or (
        1000.0 if sheet.ground.on_earth else 1.0
    )
    outline = _boundary(call, sheet) if call.is_set("BOUNDARY") else _hull(sheet, everything, size)
    box = outline.boundingBox()
    corners = np.array([[box.xMinimum(), box.yMinimum()], [box.xMaximum(), box.yMaximum()]])
    reach = float(np.linalg.norm(np.ptp(np.vstack([everything, corners]), axis=0)))
    cells = call.wait_for(
        call.in_background(lambda: territories(points[served], server[served], load[served], reach))
    )
    step = EDGE * max(size, box.width(), box.height())
    outline = outline.densifyByDistance(step)
    inside = QgsGeometry.createGeometryEngine(outline.constGet())
    inside.prepareGeometry()
    areas = {}
    for owner, faces in _faces(cells, step).items():
        call.poll()
        area = QgsGeometry.collectGeometry(faces)
        area = area if area.isGeosValid() else QgsGeometry.unaryUnion(faces)
        area = polygons(area if inside.contains(area.constGet()) else area.intersection(outline))
        if not area.isEmpty():
            areas[owner] = area
    if not areas:
        call.warn("The boundary covers none of the plan's area, so there are no regions.")
    return Regions(areas, cells.neighbours, step)


def _faces(cells: Territories, step: float) -> dict[int, list[QgsGeometry]]:
    """The polygons between the borders, by owner."""
    records = np.zeros(
        len(cells.borders), [("order", "u1"), ("kind", "<u4"), ("count", "<u4"), ("xy", "<f8", 4)]
    )
    records["order"], records["kind"], records["count"] = 1, 2, 2
    records["xy"] = cells.borders.reshape(-1, 4)
    lines = QgsGeometry()
    lines.fromWkb(struct.pack("<BII", 1, 5, len(records)) + records.tobytes())
    # Densified before they become polygons, so that neighbours share every vertex.
    noded = QgsGeometry.unaryUnion([lines.densifyByDistance(step)])
    faces = QgsGeometry.polygonize([noded]).asGeometryCollection()
    faces = [face for face in faces if face.area() > 0]
    inner = [face.pointOnSurface().asPoint() for face in faces]
    owners = cells.owner_at(np.array([(point.x(), point.y()) for point in inner]))
    grouped = defaultdict(list)
    for owner, face in zip(owners.tolist(), faces):
        grouped[owner].append(face)
    return dict(sorted(grouped.items()))


def _hull(sheet: Sheet, positions: Floats, size: float) -> QgsGeometry:
    twice = np.vstack([positions, positions[:1]])
    hull = QgsGeometry(QgsLineString(twice[:, 0].tolist(), twice[:, 1].tolist())).convexHull()
    hull = hull.buffer(MARGIN * size, 8)
    if sheet.ground.on_earth and size > earth.MEAN_RADIUS:
        # The whole Earth is a disc of twice its radius on the sheet.
        hull = hull.intersection(QgsGeometry(QgsPoint(0, 0)).buffer(1.99 * earth.MEAN_RADIUS, 45))
    return hull


def _boundary(call: Call, sheet: Sheet) -> QgsGeometry:
    source = call.source("BOUNDARY")
    transform = sheet.ground.transform(sheet.ground.crs_of(source), sheet.crs)
    parts = []
    for feature in call.each(features(source, QgsFeatureRequest().setNoAttributes())):
        part = feature.geometry()
        if not part.isEmpty():
            part.convertToStraightSegment()
            part.get().dropZValue()
            part.get().dropMValue()
            parts.append(polygons(part.makeValid()))
    # United before their edges gain vertices and bend, which neighbours would not do alike.
    parts = _united(parts).asGeometryCollection()
    for at, part in enumerate(parts):
        box = part.boundingBox()
        part = part.densifyByDistance(EDGE * max(box.width(), box.height(), 1e-9))
        try:
            if sheet.ground.on_earth:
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
