"""Places that lie so far from the rest that their coordinates are probably wrong."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats

# At most this share of the points can be outliers. A larger distant group is taken to be real.
MOST_OUTLIERS = 0.2
# An outlier is separated from the other points by a gap of this many times their radius.
EMPTY_RING = 5.0
# Another layer is far if it lies this many of the points' radii beyond them.
FAR_RADII = 3.0


@dataclass(frozen=True, eq=False)
class Spread:
    """A ball around the points, without their outliers."""

    centre: Floats
    radius: float
    #: (n,)
    outliers: Bools

    @classmethod
    def of(cls, positions: Floats, least_gap: float) -> Spread:
        """For (n, d) positions. A point nearer than `least_gap` to the rest is no outlier."""
        centre = np.median(positions, axis=0)
        distance = np.linalg.norm(positions - centre, axis=1)
        outer = max(int(MOST_OUTLIERS * len(distance)), int(len(distance) > 3))
        rings = np.sort(distance)[len(distance) - outer - 1 :]
        wide = max(EMPTY_RING * rings[0], least_gap) or np.inf
        gaps = np.flatnonzero(np.diff(rings) > wide)
        radius = float(rings[gaps[0] if len(gaps) else -1])
        return cls(centre, radius, distance > radius)

    def beyond(self, positions: Floats) -> Floats:
        """(m,) how far each is from the ball."""
        return np.linalg.norm(positions - self.centre, axis=1) - self.radius

    def is_far(self, positions: Floats, least_gap: float) -> Bools:
        return self.beyond(positions) > (max(FAR_RADII * self.radius, least_gap) or np.inf)
