"""Each server's region where the points are polygons: those polygons, dissolved."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from qgis.core import QgsCsException, QgsGeometry, QgsSpatialIndex

from ...core.arrays import Floats, Ints
from ..call import Call
from ..reading.flat_map import FlatMap, polygons
from ..reading.outline import EDGE, outline_of, size_of
from .regions import Regions


def dissolve(
    call: Call, flat_map: FlatMap, shapes: list[QgsGeometry], points: Floats, server: Ints
) -> Regions:
    """`shapes` are in the output CRS, and `points` on the flat map. A server of -1 is none."""
    members = defaultdict(list)
    for shape, owner in call.each(zip(shapes, server.tolist())):
        if owner >= 0:
            members[owner].append(shape if shape.isGeosValid() else polygons(shape.makeValid()))
    boundary = outline_of(call, flat_map, points) if call.is_set("BOUNDARY") else None
    areas, exact = {}, {}
    for owner, parts in sorted(members.items()):
        call.poll()
        whole = polygons(QgsGeometry.unaryUnion([part for part in parts if not part.isEmpty()]))
        area = _on_sheet(call, flat_map, whole)
        if boundary is None or boundary.contains(area):
            exact[owner] = whole
        else:
            area = polygons(area.intersection(boundary))
        if not area.isEmpty():
            areas[owner] = area
    if members and not areas and boundary is not None:
        call.warn("The boundary covers none of the plan's area, so there are no regions.")
    step = EDGE * size_of(flat_map, np.nan_to_num(points))
    return Regions(areas, _touching(call, areas, step / 5), step, exact)


def _on_sheet(call: Call, flat_map: FlatMap, shape: QgsGeometry) -> QgsGeometry:
    if shape.isEmpty() or not flat_map.ground.on_earth:
        return shape
    box = shape.boundingBox()
    area = shape.densifyByDistance(EDGE * max(box.width(), box.height()))
    try:
        area.transform(flat_map.ground.transform(flat_map.ground.crs, flat_map.crs))
    except QgsCsException:
        call.warn("Some regions reach beyond what the points' CRS can show, and are left out.")
        return QgsGeometry()
    return area if area.isGeosValid() else polygons(area.makeValid())


def _touching(call: Call, areas: dict[int, QgsGeometry], slack: float) -> Ints:
    """(pairs, 2) regions that look as if they touch."""
    index, rough, pairs = QgsSpatialIndex(), {}, []
    for owner, area in areas.items():
        call.poll()
        rough[owner], box = area.simplify(slack / 4), area.boundingBox()
        near = index.intersects(box.buffered(slack))
        pairs += [(other, owner) for other in near if rough[owner].distance(rough[other]) <= slack]
        index.addFeature(owner, box)
    return np.array(sorted(pairs), int).reshape(-1, 2)
