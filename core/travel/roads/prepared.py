"""A road network as a kind of prepared travel."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Bools
from ..costs import Coordinates
from ..prepared import Joined, Progress, Stored, Travel, no_progress, require
from .lines import Direction, Lines
from .modes import MANNERS, TravelMode
from .routing import Network, NetworkCost

# Further from any line than this, a point is probably outside the network's area.
FAR_METRES, FAR_SHARE_OF_EXTENT = 500.0, 0.05
_UNITS = {NetworkCost.TIME: "s", NetworkCost.HOPS: "hops", NetworkCost.MINUTES: "min"}


@dataclass(frozen=True, eq=False)
class Roads(Travel):
    """Lines that are open to one mode of travel, and what it costs to follow them."""

    KIND = "roads"

    lines: Lines
    cost: NetworkCost = NetworkCost.LENGTH
    #: On the straight legs between the lines and a point or site, in lengths a second.
    leg_speed: float = 1.0
    mode: TravelMode = TravelMode.LAYER
    on_earth: bool = True

    @property
    def unit(self) -> str:
        return _UNITS.get(self.cost, "m" if self.on_earth else "map units")

    @property
    def manner(self) -> str:
        return f"along the network {MANNERS.get(self.mode, '')}".strip()

    def network(self, straight: Coordinates, crossing: Bools | bool = False) -> Network:
        """With the points and sites. Those that are `crossing` leave an island, however far."""
        slack = np.where(crossing, np.inf, far_from_roads(straight) if self.mode else 0.0)
        return Network(self.lines, straight, self.cost, self.leg_speed, slack)

    def join(self, straight: Coordinates, progress: Progress = no_progress) -> Joined:
        return Joined(self.network(straight).costs(lambda: progress(0.0)))

    def stored(self) -> dict[str, Any]:
        return {
            "cost": int(self.cost),
            "leg_speed": self.leg_speed,
            "mode": int(self.mode),
            "on_earth": self.on_earth,
            "vertices": self.lines.vertices,
            "line": self.lines.line.astype(np.int32),
            "direction": self.lines.direction.astype(np.int8),
            "speed": self.lines.speed,
        }

    @classmethod
    def restored(cls, stored: Stored) -> Roads:
        on_earth = stored.value("on_earth", bool)
        vertices = stored.array("vertices", float, (None, 3 if on_earth else 2), (-1e15, 1e15))
        direction = stored.indices("direction", len(Direction))
        line = stored.indices("line", len(direction), (len(vertices),))
        require((np.diff(line) >= 0).all(), "line")
        speed = stored.array("speed", float, direction.shape, (1e-15, 1e15))
        return cls(
            Lines(vertices, line, direction, speed),
            stored.choice("cost", NetworkCost),
            stored.number("leg_speed", 1e-15),
            stored.choice("mode", TravelMode),
            on_earth,
        )


def far_from_roads(straight: Coordinates) -> float:
    """The length of a leg that is suspiciously long."""
    return FAR_METRES if straight.on_earth else FAR_SHARE_OF_EXTENT * straight.longest
