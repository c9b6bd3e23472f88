"""Speeds as OpenStreetMap's `maxspeed` and people write them."""

from __future__ import annotations

import math
import re

from .faults import ValuesError
from .numbers import read_numbers

MILE, NAUTICAL_MILE = 1.609344, 1.852
# Where there is no limit, Germany's advisory speed stands in.
WALK, UNLIMITED = 5.0, 130.0

_UNITS = {
    **dict.fromkeys(("", "km/h", "kmh", "kph", "kmph"), 1.0),
    **dict.fromkeys(("mph", "mi/h"), MILE),
    **dict.fromkeys(("knots", "kn"), NAUTICAL_MILE),
}
# The general limits for cars, in km/h: in towns, outside them, and on motorways.
_COUNTRIES = {
    "at": (50, 100, 130),
    "be-bru": (30, 70, 120),
    "be-vlg": (50, 70, 120),
    "be be-wal es pt tr": (50, 90, 120),
    "bg pl": (50, 90, 140),
    "by kz ru": (60, 90, 110),
    "ch fi": (50, 80, 120),
    "cz gr hr hu it lt lu ro si sk ua": (50, 90, 130),
    "de": (50, 100, UNLIMITED),
    "dk fr nl rs": (50, 80, 130),
    "gb uk": (30 * MILE, 60 * MILE, 70 * MILE),
    "se": (50, 70, 110),
}
_WORDS = {
    "walk": WALK,
    "none": UNLIMITED,
    **{
        f"{country}:{kind}": float(speed)
        for countries, speeds in _COUNTRIES.items()
        for country in countries.split()
        for kind, speed in zip(("urban", "rural", "motorway"), speeds)
    },
    **{
        f"{country}:nsl_{kind}": miles * MILE
        for country in ("gb", "uk")
        for kind, miles in (("restricted", 30), ("single", 60), ("dual", 70))
    },
    **dict.fromkeys(("at:living_street", "de:living_street"), WALK),
    **dict.fromkeys(("at:bicycle_road", "de:bicycle_road"), 30.0),
}
_ZONE = re.compile(r"([a-z-]+):zone:?(\d{1,3})")
_AMOUNT = re.compile(r"(.*[\d.])\s*([a-z/]*)")


def read_speed(text: str) -> float:
    """In km/h, or NaN if the text tells none. Of several speeds, the lowest counts."""
    # A list for the lanes, or for the parts of a merged line: 50;70, 50|70 or ['50', '70'].
    parts = re.split(r"[;|]|',", text.casefold())
    speeds = (_single(part.strip().strip("[]' ")) for part in parts)
    return min((speed for speed in speeds if math.isfinite(speed)), default=math.nan)


def _single(text: str) -> float:
    if zone := _ZONE.fullmatch(text):
        return int(zone[2]) * (MILE if zone[1] in ("gb", "uk") else 1.0)
    amount = _AMOUNT.fullmatch(text)
    if amount is None or amount[2] not in _UNITS:
        return _WORDS.get(text, math.nan)
    try:
        return float(read_numbers([amount[1].replace(",", ".")])[0]) * _UNITS[amount[2]]
    except ValuesError:
        return math.nan
