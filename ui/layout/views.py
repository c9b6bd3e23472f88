"""Which part of the world each map shows, and in which projection."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)

from ...core import InputError
from ...core.travel import earth
from ..coordinates import is_on_earth, wgs84
from .layers import PlanLayers, server_column, server_field

# Room for symbols and labels at the edge, and for a glimpse of the neighbours.
PLAN_MARGIN, SERVER_MARGIN = 1.08, 1.2
# A server with a single point still gets this share of the whole map's width around it.
NARROWEST_VIEW = 0.02


@dataclass(frozen=True)
class Views:
    #: Invalid if the plan lies on a plane.
    crs: QgsCoordinateReferenceSystem
    whole: QgsRectangle
    #: By `server_id`.
    servers: dict[int, QgsRectangle]


def find_views(project: QgsProject, layers: PlanLayers) -> Views:
    crs = _local_crs(project, layers.servers)
    boxes = {s: box for s, box in _boxes(project, layers.servers, crs) if s is not None}
    if not boxes:
        raise InputError(f"No server of “{layers.servers.name()}” has a place and a server_id.")
    # Regions tell as much as points or lines do, and are far fewer.
    areas = next((a for a in (layers.regions, layers.points, layers.lines) if a is not None), None)
    for server, box in () if areas is None else _boxes(project, areas, crs):
        if server in boxes:
            _include(boxes[server], box)
    rest = list(boxes.values())
    if layers.points is not None:
        unserved = f"{server_column(layers.points)} IS NULL"
        rest += [box for _, box in _boxes(project, layers.points, crs, unserved)]
    whole = QgsRectangle(rest[0])
    for box in rest:
        _include(whole, box)
    width = max(whole.width(), whole.height()) or 1000.0
    least = width * (NARROWEST_VIEW if areas is not None else len(boxes) ** -0.5)
    return Views(
        crs,
        _padded(whole, PLAN_MARGIN, width * NARROWEST_VIEW),
        {server: _padded(box, SERVER_MARGIN, least) for server, box in boxes.items()},
    )


def _local_crs(project: QgsProject, servers: QgsVectorLayer) -> QgsCoordinateReferenceSystem:
    """Centred on the plan, so that shapes and the scale bar are true in any place and CRS."""
    if not is_on_earth(servers.crs(), project.transformContext()):
        return QgsCoordinateReferenceSystem()
    places = [(box.xMinimum(), box.yMinimum()) for _, box in _boxes(project, servers, wgs84())]
    middle = earth.to_cartesian(np.array(places or [(0.0, 0.0)])).mean(axis=0, keepdims=True)
    longitude, latitude = earth.to_lonlat(middle)[0]
    return QgsCoordinateReferenceSystem.fromProj(
        f"+proj=aeqd +lat_0={latitude:.2f} +lon_0={longitude:.2f} +datum=WGS84 +units=m +no_defs"
    )


def _boxes(
    project: QgsProject, layer: QgsVectorLayer, crs: QgsCoordinateReferenceSystem, only: str = ""
) -> Iterator[tuple[int | None, QgsRectangle]]:
    """The server and the bounds of each feature that can be drawn."""
    transform, field = QgsCoordinateTransform(layer.crs(), crs, project), server_field(layer)
    request = QgsFeatureRequest().setSubsetOfAttributes([field], layer.fields())
    for feature in layer.getFeatures(request.setFilterExpression(only) if only else request):
        shape, server = feature.geometry(), str(feature[field]).removesuffix(".0")
        if shape.isEmpty():
            continue
        try:
            shape.transform(transform)
        except QgsCsException:
            continue
        yield int(server) if server.isdecimal() else None, shape.boundingBox()


def _include(box: QgsRectangle, other: QgsRectangle) -> None:
    """QGIS's own `combineExtentWith` forgets a box that is a single point at the origin."""
    box.setXMinimum(min(box.xMinimum(), other.xMinimum()))
    box.setYMinimum(min(box.yMinimum(), other.yMinimum()))
    box.setXMaximum(max(box.xMaximum(), other.xMaximum()))
    box.setYMaximum(max(box.yMaximum(), other.yMaximum()))


def _padded(box: QgsRectangle, margin: float, least: float) -> QgsRectangle:
    width, height = (margin * max(side, least) for side in (box.width(), box.height()))
    return QgsRectangle.fromCenterAndSize(box.center(), width, height)
