"""Coordinates and shapes, as both the algorithms and the window need them."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
    QgsLineString,
)

from ..core.arrays import Floats

# The margin around the points' hull, as a share of their extent.
MARGIN = 0.03


def wgs84() -> QgsCoordinateReferenceSystem:
    return QgsCoordinateReferenceSystem("EPSG:4326")


def is_on_earth(crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext) -> bool:
    # A GeoPackage saved without a CRS comes back with a valid one of this name.
    undefined = not crs.authid() and '["Undefined' in crs.toWkt()[:40]
    return (
        crs.isValid() and not undefined and QgsCoordinateTransform(crs, wgs84(), context).isValid()
    )


def convert(xy: Floats, transform: QgsCoordinateTransform) -> Floats:
    """(n, 2) transformed coordinates, with NaN where there are none."""
    if transform.isShortCircuited() or not len(xy):
        return xy
    line = QgsLineString(xy[:, 0].tolist(), xy[:, 1].tolist())
    try:
        line.transform(transform)
    except QgsCsException:
        if len(xy) <= 1:
            return np.full(xy.shape, np.nan)
        return np.vstack([convert(half, transform) for half in np.array_split(xy, 2)])
    return np.frombuffer(bytes(line.asWkb()), float, offset=9).reshape(-1, 2)


def hull_around(xy: Floats, size: float) -> QgsGeometry:
    """Of (n, 2) places whose extent has this size, with a margin."""
    twice = np.vstack([xy, xy[:1]])
    hull = QgsGeometry(QgsLineString(twice[:, 0].tolist(), twice[:, 1].tolist())).convexHull()
    return hull.buffer(MARGIN * size, 8)


def flattened(shape: QgsGeometry) -> QgsGeometry:
    """The same object, now with straight edges and two dimensions. It must not be null."""
    shape.convertToStraightSegment()
    shape.get().dropZValue()
    shape.get().dropMValue()
    return shape
