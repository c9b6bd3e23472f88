"""Each server's region: the Voronoi cells of its points, merged and clipped."""

from __future__ import annotations

import math
import struct
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
from qgis.core import QgsGeometry, QgsPoint

from ...core.analysis import Territories, territories
from ...core.arrays import Floats, Ints
from ..call import Call
from ..reading.flat_map import FlatMap, polygons
from ..reading.outline import EDGE, outline_of, size_of

# For compactness, borders are smoothed by this share of a region's width.
SMOOTHING = 0.01
# A circle is a polygon with this many corners, enlarged by this factor to contain the true circle.
CORNERS, WIDER = 64, 1.002


@dataclass(frozen=True, eq=False)
class Regions:
    #: On the flat map, by server.
    areas: dict[int, QgsGeometry]
    #: (pairs, 2) servers whose territories touch.
    neighbours: Ints
    #: The greatest length of an edge, short enough for it to bend when it is reprojected.
    step: float
    #: In the output CRS, those that are made of the input's own polygons and nothing else.
    exact: dict[int, QgsGeometry] = field(default_factory=dict)

    def compactness(self, server: int) -> float:
        """Polsby and Popper's: the area over that of a circle with the same perimeter."""
        area = self.areas[server]
        # So that slivers and the twists of a river do not count, nor how finely they were drawn.
        slack = SMOOTHING * math.sqrt(area.area())
        smooth = area.simplify(slack).buffer(slack, 8).buffer(-slack, 8)
        return 4 * math.pi * smooth.area() / (smooth.length() ** 2 or 1.0)


def cut_regions(
    call: Call, flat_map: FlatMap, points: Floats, sites: Floats, server: Ints, load: Floats
) -> Regions:
    """`points` and the servers' `sites` are on the flat map. A server of -1 means no cell."""
    served = (server >= 0) & np.isfinite(points).all(axis=1)
    if not served.any():
        return Regions({}, np.zeros((0, 2), int), 1.0)
    everything = np.vstack([points[served], sites[np.isfinite(sites).all(axis=1)]])
    size, outline = size_of(flat_map, everything), outline_of(call, flat_map, everything)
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


def covered_regions(
    call: Call,
    flat_map: FlatMap,
    points: Floats,
    sites: Floats,
    server: Ints,
    load: Floats,
    radius: float | None,
) -> Regions:
    """Regions that end at the reach: at a straight `radius`, or else at the unserved points."""
    if radius is None:
        nobody = len(sites)
        whole = cut_regions(
            call, flat_map, points, sites, np.where(server < 0, nobody, server), load
        )
        areas = {owner: area for owner, area in whole.areas.items() if owner != nobody}
        return Regions(
            areas, whole.neighbours[(whole.neighbours != nobody).all(axis=1)], whole.step
        )
    # Far from its centre the flat map stretches distances, and a reach may dwarf the whole map.
    radii = np.full(len(sites), min(radius, size_of(flat_map, np.nan_to_num(points))))
    served = server >= 0
    np.fmax.at(radii, server[served], np.hypot(*(points[served] - sites[server[served]]).T))
    radii *= WIDER
    turns = np.linspace(0, 2 * np.pi, CORNERS, endpoint=False)
    rims = sites[:, None] + radii[:, None, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    whole, areas = cut_regions(call, flat_map, points, rims.reshape(-1, 2), server, load), {}
    for owner, area in whole.areas.items():
        call.poll()
        circle = QgsGeometry(QgsPoint(*sites[owner].tolist())).buffer(radii[owner], CORNERS // 4)
        if not (inside := polygons(area.intersection(circle))).isEmpty():
            areas[owner] = inside.densifyByDistance(whole.step)
    return replace(whole, areas=areas)


def without_areas(points: Floats, server: Ints, load: Floats) -> Regions:
    """Only the neighbours, of (n, 2) served points on the flat map."""
    shown = np.isfinite(points).all(axis=1)
    if not shown.any():
        return Regions({}, np.zeros((0, 2), int), 1.0)
    reach = float(np.linalg.norm(np.ptp(points[shown], axis=0))) or 1.0
    return Regions(
        {}, territories(points[shown], server[shown], load[shown], reach).neighbours, 1.0
    )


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
