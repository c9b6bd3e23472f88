"""A full table of travel times, in a quarter of the memory that floats would take."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ..costs import Costs

OUT_OF_REACH = 2**16 - 1
_MINUTES = np.append(np.arange(OUT_OF_REACH) / 60, np.inf)


class TimetableCosts(Costs):
    """Minutes, from (n, m) whole seconds in 16 bits."""

    def __init__(self, seconds: Ints, points: Floats, sites: Floats) -> None:
        self.seconds, self.shape = seconds, (seconds.shape[0], seconds.shape[1])
        self.complete = bool(seconds.max() < OUT_OF_REACH)
        # Out of reach overflows to 0.
        latest = max(int((row + np.uint16(1)).max()) for row in seconds)
        self.longest = max(latest - 1, 0) / 60
        self._locate(points, sites)

    def block(self, points: Ints, sites: Ints) -> Floats:
        return _MINUTES[self.seconds[np.ix_(points, sites)]]

    def pairs(self, points: Ints, sites: Ints) -> Floats:
        return _MINUTES[self.seconds[points, sites]]

    def arguments(self) -> dict[str, Any]:
        return {"seconds": self.seconds, "points": self.points, "sites": self.sites}

    def _subset(self, points: Ints, sites: Ints, *positions: Any) -> Costs:
        return TimetableCosts(self.seconds[np.ix_(points, sites)], *positions)
