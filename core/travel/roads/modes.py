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
#: The top speed by bicycle and on foot, in km/h.
PACE = {TravelMode.BICYCLE: 15.0, TravelMode.FOOT: 5.0}
# In km/h, on a class that only a tag opens to the mode, such as a footway with bicycle=yes.
OPENED_SPEED = 10.0
#: In km/h, of a ferry that tells no duration.
FERRY_SPEED = 15.0

# The access tags of each mode. The first that a line has decides. `vehicle` and `access` can close
# a line, but are too general to open a class of line that the mode does not usually take.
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
# A cycle lane's own direction, which may run against that of the road.
_LANE_ONEWAYS = ("cycleway:left:oneway", "cycleway:right:oneway", "cycleway:both:oneway")
# The kinds of vehicle or traveller that a mode counts as, from the most specific.
_VEHICLES = {mode: keys[:-1] for mode, keys in _ACCESS.items()}
_NO = ("no", "false", "f", "0")
# Barriers that stop a car, unless an access tag lets it pass.
_CAR_BARRIERS = {"bollard", "block", "bus_trap", "chain", "cycle_barrier", "debris", "fence", "log"}
_CAR_BARRIERS |= {"full-height_turnstile", "jersey_barrier", "kissing_gate", "motorcycle_barrier"}
_CAR_BARRIERS |= {"planter", "stile", "sump_buster", "turnstile", "wall"}
_ISO_DURATION = re.compile(r"pt(?:(\d{1,6})h)?(?:(\d{1,6})m)?(?:(\d{1,6})s)?")
_CLOCK_DURATION = re.compile(r"(?:(\d{1,6}):)?(\d{1,6}(?:\.\d{1,6})?)(?::(\d\d))?(?: ?min)?")

#: Parts the values of a tag on a line that a tool such as OSMnx has merged from several ways.
MERGED = "|"
#: The tags that this module looks at.
KEYS = (
    *("highway", "motorroad", "junction", "oneway", "route", "duration", "service", "impassable"),
    *("access", "vehicle", "motor_vehicle", "motorcar", "bicycle", "foot", *_CYCLEWAYS),
    *("layer", "bridge", "tunnel", *_LANE_ONEWAYS),
    *dict.fromkeys(
        key
        for vehicles in _VEHICLES.values()
        for each in vehicles
        for key in (f"oneway:{each}", f"{each}:forward", f"{each}:backward")
    ),
)


@dataclass(frozen=True)
class Road:
    """A line's tags, in lower case. A tag that it lacks is absent.

    Of the values on a merged line, the strictest counts: a trip must follow all of it.
    """

    tags: Mapping[str, str]

    @property
    def kinds(self) -> list[str]:
        """Its `highway` classes, if anybody travels on all of them."""
        kinds = [_class_of(value) for value in re.split("[;|]", self.tags.get("highway", ""))]
        return kinds if all(kind in CLASS_SPEEDS for kind in kinds) else []

    @property
    def is_ferry(self) -> bool:
        return self.tags.get("route") == "ferry" and not self.kinds

    @property
    def seconds(self) -> float | None:
        """A ferry's `duration`: minutes, hh:mm, hh:mm:ss, or as in ISO 8601."""
        text = self.tags.get("duration", "").strip()
        found = _ISO_DURATION.fullmatch(text) or _CLOCK_DURATION.fullmatch(text)
        parts = zip((3600, 60, 1), found.groups() if found else ())
        return sum(unit * float(part or 0) for unit, part in parts) or None

    @property
    def level(self) -> int:
        """0 on the ground, more on a bridge and less in a tunnel."""
        layers = (
            int(text) for text in self._values("layer") if re.fullmatch(r"[+-]?\d{1,4}", text)
        )
        bridge, tunnel = (
            any(value not in (*_NO, "building_passage") for value in self._values(key))
            for key in ("bridge", "tunnel")
        )
        return max(layers, key=abs, default=0) or (-1 if tunnel else int(bridge))

    @property
    def is_joinable(self) -> bool:
        """A trip can start or end along it: it is on the ground, and no motorway or ferry."""
        is_motorway = any(kind.startswith("motorway") for kind in self.kinds)
        return not (self.level or is_motorway or self.is_ferry or self._has("motorroad", "yes"))

    def speed(self, mode: TravelMode) -> float:
        """The usual km/h for its class, or 0 where the mode may not go."""
        # A reversible road changes its direction by the hour, so neither can be relied on.
        is_reversible = self._oneway(mode) == "reversible"
        if self._has("impassable", "yes") or is_reversible or len(self._closed_ways(mode)) > 1:
            return 0.0
        allowed, is_own_tag = self._access(mode)
        if allowed is False:
            return 0.0
        return min((self._speed(kind, mode, is_own_tag) for kind in self.kinds), default=0.0)

    def carries(self, mode: TravelMode) -> bool:
        """It is a ferry that takes the mode. One tagged only for people takes no car."""
        allowed, is_own_tag = self._access(mode)
        is_for_people = any(self._has(key, *_OPEN) for key in ("foot", "bicycle"))
        is_barred = mode == TravelMode.CAR and is_for_people and not is_own_tag
        return self.is_ferry and allowed is not False and not is_barred

    def stops(self, mode: TravelMode) -> bool:
        """These are the tags of a node with a barrier that the mode cannot pass."""
        allowed, is_own_tag = self._access(mode)
        is_solid = self._has("barrier", *_CAR_BARRIERS) and not self._has("bollard", "rising")
        return allowed is False or (mode == TravelMode.CAR and is_solid and not is_own_tag)

    def direction(self, mode: TravelMode, untagged: Direction) -> Direction:
        closed = self._closed_ways(mode)
        if closed:
            return Direction.BACKWARD if closed[0] == Direction.FORWARD else Direction.FORWARD
        return Direction.BOTH if self._oneway(mode) or not self._rides(mode) else untagged

    def _values(self, key: str) -> list[str]:
        return [value.strip() for value in self.tags.get(key, "").split(MERGED) if value.strip()]

    def _has(self, key: str, *values: str) -> bool:
        return any(value in values for value in self._values(key))

    def _access(self, mode: TravelMode) -> tuple[bool | None, bool]:
        """Whether the tags let the mode in, if they say; and whether its own tag does."""
        for key in _ACCESS[mode]:
            # A way may list several values, of which one that lets the mode in is enough.
            ways = [{part.strip() for part in value.split(";")} for value in self._values(key)]
            if any(values & _CLOSED and not values & _OPEN for values in ways):
                return False, False
            if any(values & _OPEN for values in ways):
                return True, key not in ("vehicle", "access")
        return None, False

    def _speed(self, kind: str, mode: TravelMode, is_opened: bool) -> float:
        speeds = CLASS_SPEEDS[kind]
        is_barred = self._has("motorroad", "yes")
        if mode == TravelMode.CAR:
            is_barred = self._has("service", "emergency_access")
        speed = 0.0 if is_barred else float(speeds[mode - 1])
        if is_opened and not speed:
            speed = min(OPENED_SPEED, PACE.get(mode, OPENED_SPEED))
        if not self._rides(mode) or kind == "steps":
            return min(speed, speeds[-1] or PACE[TravelMode.FOOT])
        return speed

    def _oneway(self, mode: TravelMode) -> str:
        """The value of the tag that decides whether it is one-way for the mode. Empty if none."""
        if not self._rides(mode):
            return self._strictest("oneway:foot")
        own = (self._strictest(f"oneway:{vehicle}") for vehicle in _VEHICLES[mode])
        is_implied = "motorway" in self.kinds or self._has("junction", "roundabout", "circular")
        general = self._strictest("oneway") or "yes" * is_implied
        if mode == TravelMode.BICYCLE:
            lanes = {_ONEWAY.get(self._strictest(key)) for key in _LANE_ONEWAYS} - {None}
            is_opposite = any(self.tags.get(key, "").startswith("opposite") for key in _CYCLEWAYS)
            if is_opposite or (general and lanes - {_ONEWAY.get(general)}):
                general = "no"
        return next(filter(None, own), general)

    def _strictest(self, key: str) -> str:
        known = [value for value in self._values(key) if value in _ONEWAY or value == "reversible"]
        return min(known, key=lambda value: _ONEWAY.get(value, -1), default="")

    def _closed_ways(self, mode: TravelMode) -> list[Direction]:
        vehicles = _VEHICLES[mode if self._rides(mode) else TravelMode.FOOT]
        oneway, closed = _ONEWAY.get(self._oneway(mode), Direction.BOTH), []
        for way in (Direction.FORWARD, Direction.BACKWARD):
            keys = (f"{vehicle}:{way.name.lower()}" for vehicle in vehicles)
            decisive = next((key for key in keys if key in self.tags), "")
            if oneway not in (way, Direction.BOTH) or self._has(decisive, *_CLOSED):
                closed.append(way)
        return closed

    def _rides(self, mode: TravelMode) -> bool:
        """The traveller neither walks nor pushes a bicycle."""
        is_pushed = mode == TravelMode.BICYCLE and self._has("bicycle", "dismount")
        return mode != TravelMode.FOOT and not is_pushed


def _class_of(value: str) -> str:
    """Geofabrik has some names of its own."""
    kind = value.strip()
    return "track" if kind.startswith("track_grade") else "road" if kind == "unknown" else kind
