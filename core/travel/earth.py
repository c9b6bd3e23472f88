"""Earth-centred coordinates, in which nearness needs no projection and has no seam."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats

# WGS 84, in metres.
EQUATORIAL_RADIUS = 6378137.0
ECCENTRICITY_SQUARED = 6.69437999014e-3
MEAN_RADIUS = 6371008.8


def to_cartesian(lonlat: Floats) -> Floats:
    """(n, 2) degrees of longitude and latitude to (n, 3) metres on the ellipsoid."""
    lon, lat = np.radians(lonlat[:, 0]), np.radians(lonlat[:, 1])
    normal = EQUATORIAL_RADIUS / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    xyz = np.column_stack(
        [
            normal * np.cos(lat) * np.cos(lon),
            normal * np.cos(lat) * np.sin(lon),
            normal * (1 - ECCENTRICITY_SQUARED) * np.sin(lat),
        ]
    )
    # To a tenth of a millimetre, so that 180 and -180 degrees are one place, as is each pole.
    return np.round(xyz, 4) + 0.0


def to_lonlat(xyz: Floats) -> Floats:
    """(n, 3) metres on or near the ellipsoid to (n, 2) degrees."""
    flat = (1 - ECCENTRICITY_SQUARED) * np.hypot(xyz[:, 0], xyz[:, 1])
    return np.degrees(
        np.column_stack([np.arctan2(xyz[:, 1], xyz[:, 0]), np.arctan2(xyz[:, 2], flat)])
    )


def arc_length(chord: Floats) -> Floats:
    """Ground metres for a straight line through the Earth; within 0.2% up to 10,000 km."""
    return 2 * MEAN_RADIUS * np.arcsin(np.minimum(chord * (0.5 / MEAN_RADIUS), 1.0))


def to_surface(xyz: Floats) -> Floats:
    """(n, 3) where the lines from the Earth's centre through these positions meet the ellipsoid."""
    squares = xyz[:, 0] ** 2 + xyz[:, 1] ** 2 + xyz[:, 2] ** 2 / (1 - ECCENTRICITY_SQUARED)
    return xyz * (EQUATORIAL_RADIUS / np.sqrt(np.maximum(squares, 1e-300)))[:, None]
