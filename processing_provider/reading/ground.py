"""From any layer's coordinates to the ground, and back to the CRS of `INPUT`."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
)

from ...core import Coordinates, InputError
from ...core.arrays import Floats
from ...core.travel import earth
from ...ui.coordinates import convert, is_on_earth, wgs84
from ..call import Call

# Degrees are rounded to a millimetre, so that a layer gives the same plan in every CRS.
DEGREE_DIGITS = 8
# Transformed between two looks at the Cancel button.
PLACES_AT_ONCE = 200_000


class Ground:
    """The Earth, in degrees of WGS 84; or a plane in its own units, if `INPUT` has no CRS."""

    def __init__(self, call: Call, source: Any) -> None:
        self.call, self.crs = call, source.sourceCrs()
        self.on_earth = self._is_real(self.crs)
        self.unit = "m" if self.on_earth else "map units"
        if not self.on_earth:
            call.warn(
                f"“{source.sourceName()}” has no CRS that places it on the Earth. Coordinates of "
                "all layers are taken as a plane, and distances are in its units."
            )

    def transform(self, start: Any, end: Any) -> QgsCoordinateTransform:
        return QgsCoordinateTransform(start, end, self.call.context.transformContext())

    def crs_of(self, source: Any) -> QgsCoordinateReferenceSystem:
        """The CRS in which the source's coordinates are read."""
        if not self.on_earth:
            return self.crs
        if self._is_real(source.sourceCrs()):
            return source.sourceCrs()
        self.call.warn(
            f"“{source.sourceName()}” has no CRS, and is taken to have that of the points."
        )
        return self.crs

    def read(self, source: Any, xy: Floats, where: Any) -> Floats:
        """(n, 2) ground coordinates. `where` turns rows into words for an error."""
        crs, ground = self.crs_of(source), xy
        if self.on_earth:
            transform, parts = self.transform(crs, wgs84()), []
            for some in np.array_split(xy, 1 + len(xy) // PLACES_AT_ONCE):
                self.call.poll()
                parts.append(convert(some, transform))
            ground = np.concatenate(parts)
        bad = ~np.isfinite(ground).all(axis=1)
        if self.on_earth:
            with np.errstate(invalid="ignore"):
                bad |= (np.abs(ground) > (360, 90 + 1e-9)).any(axis=1)
        if bad.any():
            hint = "They look like metres or feet labelled as degrees. " * crs.isGeographic()
            if crs.isGeographic() and (np.abs(xy) <= (90, 180)).all():
                hint = "Longitude and latitude look swapped; Swap X and Y Coordinates undoes that. "
            raise InputError(
                f"In “{source.sourceName()}”, the coordinates at {where(np.flatnonzero(bad))} are "
                f"impossible in its CRS ({crs.authid() or crs.description() or 'none'}). {hint}"
                "Assign the layer its true CRS, or correct the features."
            )
        if not (self.on_earth and crs.isGeographic()):
            self._warn_of_degrees(source, xy)
        return np.round(ground, DEGREE_DIGITS) if self.on_earth else xy

    def _warn_of_degrees(self, source: Any, xy: Floats) -> None:
        if not (np.abs(xy) <= (180, 90)).all():
            return
        if self._is_real(source.sourceCrs()):
            fault = "a projected CRS" * bool(self.on_earth and np.ptp(xy, axis=0).max() < 5)
        else:
            fault = "no CRS" * bool((xy != np.round(xy)).any())
        if fault:
            self.call.suspect(
                f"“{source.sourceName()}” has {fault}, but its coordinates look like degrees. If "
                "they are, assign it EPSG:4326, or in a table name them lon and lat."
            )

    def to_output(self, ground: Floats) -> Floats:
        return convert(ground, self.transform(wgs84(), self.crs)) if self.on_earth else ground

    def positions(self, ground: Floats) -> Floats:
        """Coordinates in which straight lines measure distance."""
        return earth.to_cartesian(ground) if self.on_earth else ground

    def straight_costs(self, points: Floats, sites: Floats) -> Coordinates:
        apart = None if sites is points else self.positions(sites)
        return Coordinates(self.positions(points), apart, on_earth=self.on_earth)

    def _is_real(self, crs: QgsCoordinateReferenceSystem) -> bool:
        return is_on_earth(crs, self.call.context.transformContext())
