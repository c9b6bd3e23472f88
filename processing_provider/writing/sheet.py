"""A flat, equal-area map of the run's area, on which regions are cut and the report is drawn."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsLineString,
    QgsPoint,
    QgsPolygon,
    QgsRectangle,
    QgsWkbTypes,
)

from ...core import earth
from ...core.arrays import Floats
from ..reading.ground import Ground, convert, wgs84

# Half the width, in degrees, of the cut along the antimeridian: about a decimetre.
CUT = 1e-6


class Sheet:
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

    def flat(self, ground: Floats) -> Floats:
        if not self.ground.on_earth:
            return ground
        return convert(ground, self.ground.transform(wgs84(), self.crs))

    def output_polygons(self, area: QgsGeometry, step: float) -> QgsGeometry:
        """An area of the sheet in the output CRS, split at the antimeridian.

        Its edges must already be no longer than `step`, so that they can bend.
        """
        area = QgsGeometry(area)
        if self.has_seam:
            cut = self._cut(area.boundingBox(), step)
            area = polygons(area.difference(cut)) if area.intersects(cut) else area
        if self.ground.on_earth:
            area.transform(self.ground.transform(self.crs, self.ground.crs))
        return polygons(area if area.isGeosValid() else area.makeValid())

    def _cut(self, box: QgsRectangle, step: float) -> QgsGeometry:
        """A sliver along the antimeridian, as far as it runs near the box."""
        count = int(np.clip(2e7 / step, 200, 4000))
        lat = np.linspace(-90, 90, count)
        sides = [
            self.flat(np.column_stack([np.full(count, lon), lat])) for lon in (180 - CUT, CUT - 180)
        ]
        centre = np.array([box.center().x(), box.center().y()])
        away = np.linalg.norm(sides[0] - centre, axis=1)
        near = np.flatnonzero(away < box.width() + box.height() + 4e7 / count)
        if len(near) < 2:
            return QgsGeometry()
        run = slice(near[0], near[-1] + 1)
        ring = np.vstack([sides[0][run], sides[1][run][::-1], sides[0][run][:1]])
        ring = ring[np.isfinite(ring).all(axis=1)]
        sliver = QgsGeometry(QgsPolygon(QgsLineString(ring[:, 0].tolist(), ring[:, 1].tolist())))
        # Around a pole, a small disc gives the region a vertex at every longitude.
        poles = [sides[0][end] for end in (0, count - 1) if end in near]
        discs = [QgsGeometry(QgsPoint(*pole)).buffer(1.0, 45) for pole in poles]
        return QgsGeometry.unaryUnion([sliver.makeValid(), *discs])


def polygons(geometry: QgsGeometry) -> QgsGeometry:
    """The parts of a geometry that have an area, as a multipolygon."""
    geometry = QgsGeometry(geometry)
    geometry.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
    if geometry.type() != QgsWkbTypes.GeometryType.PolygonGeometry:
        return QgsGeometry()
    geometry.convertToMultiType()
    return geometry
