"""Transforms many coordinates at once."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsLineString

from ..core.arrays import Floats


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
