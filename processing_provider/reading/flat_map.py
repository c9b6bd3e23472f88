"""A flat, equal-area map of the run's area, on which regions are cut and the report is drawn."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsLineString,
    QgsPolygon,
    QgsWkbTypes,
)

from ...core.arrays import Floats
from ...core.travel import earth
from ...ui.coordinates import convert, wgs84
from .ground import Ground

# Half the width of the cut along the antimeridian (20 cm), and the radius of its discs (100 m).
# Smaller ones would drown in the projection's rounding.
CUT_DEGREES, POLE_DEGREES = 2e-6, 1e-3


class FlatMap:
    def __init__(self, ground: Ground, places: Floats) -> None:
        """`places` are the (n, 2) ground coordinates of everything that will be drawn."""
        self.ground, self.crs = ground, ground.crs
        #: The output CRS jumps at the antimeridian.
        self.has_seam = False
        if ground.on_earth:
            middle = earth.to_cartesian(places).mean(axis=0, keepdims=True) + 1e-3
            lon, lat = earth.to_lonlat(middle)[0]
            self.crs = QgsCoordinateReferenceSystem.fromProj(
                f"+proj=laea +lat_0={lat:.4f} +lon_0={lon:.4f} +datum=WGS84 +units=m +type=crs"
            )
            lat = float(np.clip(lat, -70, 70))
            east, west, inland = ground.to_output(
                np.array([[179.99, lat], [-179.99, lat], [179, lat]])
            )
            self.has_seam = bool(np.linalg.norm(east - west) > np.linalg.norm(east - inland))

    def project(self, ground: Floats) -> Floats:
        if not self.ground.on_earth:
            return ground
        return convert(ground, self.ground.transform(wgs84(), self.crs))

    def output_polygons(self, area: QgsGeometry) -> QgsGeometry:
        """An area of the flat map in the output CRS, split at the antimeridian.

        Its edges must already be short, so that they can bend.
        """
        area = QgsGeometry(area)
        is_cut = self.has_seam and self._near_seam(area) and area.intersects(self._cut)
        if is_cut:
            area = polygons(area.difference(self._cut))
        if self.ground.on_earth:
            area.transform(self.ground.transform(self.crs, self.ground.crs))
        if is_cut and self.ground.crs.isGeographic():
            _close_cut(area)
        return polygons(area if area.isGeosValid() else area.makeValid())

    def _near_seam(self, area: QgsGeometry) -> bool:
        box = area.boundingBox().buffered(50_000)
        inside = (self._seam > (box.xMinimum(), box.yMinimum())) & (
            self._seam < (box.xMaximum(), box.yMaximum())
        )
        return bool(inside.all(axis=1).any())

    @cached_property
    def _seam(self) -> Floats:
        """Places along the antimeridian, 20 km apart."""
        return self.project(np.column_stack([np.full(1000, 180.0), np.linspace(-90, 90, 1000)]))

    @cached_property
    def _cut(self) -> QgsGeometry:
        """A sliver along the antimeridian. A disc at each pole puts a vertex at every longitude."""
        towards_pole = 90 - np.geomspace(POLE_DEGREES / 2, 0.1, 100)
        lat = np.concatenate([-towards_pole, np.linspace(-89.85, 89.85, 18000), towards_pole[::-1]])
        sides = [
            self.project(np.column_stack([side * (180 - _half_width(lat)), lat]))
            for side in (1, -1)
        ]
        # The far side of the Earth is too distorted on the flat map to be of use.
        near = np.linalg.norm(sides[0], axis=1) < 1.995 * earth.MEAN_RADIUS
        rings = [
            np.vstack([sides[0][run], sides[1][run][::-1]])
            for run in np.split(np.arange(len(lat)), np.flatnonzero(np.diff(near)) + 1)
            if near[run[0]] and len(run) > 1
        ]
        for pole in np.sign(lat[[0, -1]][near[[0, -1]]]):
            lon = np.arange(-179.0, 180.0, 2.0)
            rings.append(
                self.project(np.column_stack([lon, np.full(180, pole * (90 - POLE_DEGREES))]))
            )
        lines = (QgsLineString(ring[:, 0].tolist(), ring[:, 1].tolist()) for ring in rings)
        return QgsGeometry.unaryUnion([QgsGeometry(QgsPolygon(line)).makeValid() for line in lines])


def _half_width(lat: Any) -> Any:
    """Of the cut, in degrees of longitude: the same on the ground at every latitude."""
    return CUT_DEGREES / np.maximum(np.cos(np.radians(lat)), 1e-7)


def _close_cut(area: QgsGeometry) -> None:
    """Move the edges of the cut onto the antimeridian and the poles."""
    for index, vertex in enumerate([(vertex.x(), vertex.y()) for vertex in area.vertices()]):
        lon, lat = vertex
        if abs(lon) > 180 - 1.5 * _half_width(lat):
            lon = math.copysign(180, lon)
        if abs(lat) > 90 - 1.2 * POLE_DEGREES:
            lat = math.copysign(90, lat)
        if (lon, lat) != vertex:
            area.moveVertex(lon, lat, index)


def polygons(geometry: QgsGeometry) -> QgsGeometry:
    """The parts of a geometry that have an area, as a multipolygon."""
    geometry = QgsGeometry(geometry)
    geometry.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
    if geometry.type() != QgsWkbTypes.GeometryType.PolygonGeometry:
        return QgsGeometry()
    geometry.convertToMultiType()
    return geometry
