"""Which of OpenStreetMap's roads a car, a bicycle or a walker may use, which way, and how fast."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

from .lines import Direction


class TravelMode(IntEnum):
    LAYER = 0
    CAR = 1
    BICYCLE = 2
    FOOT = 3


MANNERS = {TravelMode.CAR: "by car", TravelMode.BICYCLE: "by bicycle", TravelMode.FOOT: "on foot"}
#: By `highway` class, km/h by car, by bicycle and on foot. 0: closed, unless a tag opens it.
CLASS_SPEEDS = {
    "motorway": (100, 0, 0),
    "motorway_link": (60, 0, 0),
    "trunk": (80, 15, 5),
    "primary": (60, 15, 5),
    **dict.fromkeys(("secondary", "trunk_link"), (50, 15, 5)),
    **dict.fromkeys(("tertiary", "primary_link", "secondary_link"), (40, 15, 5)),
    **dict.fromkeys(("residential", "unclassified", "road", "tertiary_link"), (30, 15, 5)),
    "service": (15, 15, 5),
    **dict.fromkeys(("living_street", "track"), (10, 10, 5)),
    "cycleway": (0, 15, 5),
    "path": (0, 10, 5),
    **dict.fromkeys(("footway", "pedestrian", "bridleway", "platform", "corridor"), (0, 0, 5)),
    **dict.fromkeys(("steps", "elevator"), (0, 0, 3)),
    "busway": (0, 0, 0),
}
#: The fastest that muscles go, in km/h.
PACE = {TravelMode.BICYCLE: 15.0, TravelMode.FOOT: 5.0}
# On a class that is open only because a tag says so, such as a footway with bicycle=yes.
GUEST_SPEED = 10.0

# The most specific comes first, and decides. Only the last ones are too general to open a class.
_ACCESS = {
    TravelMode.CAR: ("motorcar", "motor_vehicle", "vehicle", "access"),
    TravelMode.BICYCLE: ("bicycle", "vehicle", "access"),
    TravelMode.FOOT: ("foot", "access"),
}
_OPEN = {"yes", "designated", "official", "permissive", "destination", "customers", "dismount"}
_CLOSED = {"no", "private", "permit", "use_sidepath", "delivery", "agricultural", "forestry"}
_CLOSED |= {"military", "emergency", "bus", "psv"}
# F, T and B are how Geofabrik's Shapefiles spell them.
_ONEWAY = {
    **dict.fromkeys(("yes", "true", "1", "f"), Direction.FORWARD),
    **dict.fromkeys(("-1", "reverse", "t"), Direction.BACKWARD),
    **dict.fromkeys(("no", "false", "0", "b"), Direction.BOTH),
}
_CYCLEWAYS = ("cycleway", "cycleway:left", "cycleway:right")

#: The tags that this module looks at.
KEYS = (
    *("highway", "motorroad", "junction", "oneway", "oneway:bicycle", "oneway:foot"),
    *("access", "vehicle", "motor_vehicle", "motorcar", "bicycle", "foot", *_CYCLEWAYS),
    *("layer", "bridge", "tunnel"),
)


@dataclass(frozen=True)
class Road:
    """A line's tags, in lower case. A tag that it lacks is absent."""

    tags: Mapping[str, str]

    @property
    def kind(self) -> str | None:
        """Its `highway` class, if that is one that anybody travels on."""
        kind = self.tags.get("highway", "").split(";")[0].strip()
        # Geofabrik's names.
        kind = "track" if kind.startswith("track_grade") else "road" if kind == "unknown" else kind
        return kind if kind in CLASS_SPEEDS else None

    @property
    def level(self) -> int:
        """0 on the ground, more on a bridge and less in a tunnel."""
        text = self.tags.get("layer", "").strip()
        layer = int(text) if re.fullmatch(r"[+-]?\d{1,4}", text) else 0
        bridge, tunnel = (
            self.tags.get(key, "no") not in ("no", "false", "f", "0", "building_passage")
            for key in ("bridge", "tunnel")
        )
        return layer or bridge - tunnel

    def speed(self, mode: TravelMode) -> float:
        """The usual km/h for its class, or 0 where the mode may not go."""
        if self.kind is None:
            return 0.0
        speeds = CLASS_SPEEDS[self.kind]
        speed = float(speeds[mode - 1])
        if mode != TravelMode.CAR and self.tags.get("motorroad") == "yes":
            speed = 0.0
        for key in _ACCESS[mode]:
            values = {value.strip() for value in self.tags.get(key, "").split(";")}
            if values & _OPEN:
                if not speed and key not in ("vehicle", "access"):
                    speed = min(GUEST_SPEED, PACE.get(mode, GUEST_SPEED))
                break
            if values & _CLOSED:
                return 0.0
        if self._pushed(mode) or self.kind == "steps":
            return min(speed, speeds[-1] or PACE[TravelMode.FOOT])
        return speed

    def direction(self, mode: TravelMode, untagged: Direction) -> Direction:
        tags = self.tags
        if mode == TravelMode.FOOT or self._pushed(mode):
            return _ONEWAY.get(tags.get("oneway:foot", ""), Direction.BOTH)
        if mode == TravelMode.BICYCLE:
            if tags.get("oneway:bicycle") in _ONEWAY:
                return _ONEWAY[tags["oneway:bicycle"]]
            if any(tags.get(key, "").startswith("opposite") for key in _CYCLEWAYS):
                return Direction.BOTH
        implied = self.kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
        return _ONEWAY.get(tags.get("oneway", ""), Direction.FORWARD if implied else untagged)

    def _pushed(self, mode: TravelMode) -> bool:
        return mode == TravelMode.BICYCLE and self.tags.get("bicycle") == "dismount"
