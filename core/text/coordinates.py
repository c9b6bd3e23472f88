"""Which columns of a table hold coordinates, and their values."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from .headers import name_words
from .numbers import read_numbers, without_blanks

LONGITUDES = ("lon", "longitude", "long", "lng")
LATITUDES = ("lat", "latitude")
EASTINGS, NORTHINGS = ("x", "easting", "xcoord"), ("y", "northing", "ycoord")
_DEGREES = re.compile(r"([NSEW]?)\s*([-+\u2212]?\d+(?:[.,]\d+)?)\s*°?\s*([NSEW]?)", re.IGNORECASE)


class CoordinateFields(NamedTuple):
    x: str
    y: str
    #: They are longitude and latitude. Otherwise the table does not say what they are.
    degrees: bool


def coordinate_fields(names: Sequence[str]) -> list[CoordinateFields]:
    """The likeliest pair; or several if they are equally likely, as an origin and a destination."""
    words = {name: name_words(name) for name in names}
    for xs, ys in ((LONGITUDES, LATITUDES), (EASTINGS, NORTHINGS)):
        pairs = [
            (len(words[x]), CoordinateFields(x, y, xs is LONGITUDES))
            for x in names
            if not set(words[x]).isdisjoint(xs)
            for y in names
            if not set(words[y]).isdisjoint(ys) and _rest(x, words[x], xs) == _rest(y, words[y], ys)
        ]
        if pairs:
            return [pair for length, pair in pairs if length == min(pairs)[0]]
    return []


def in_range(x: Floats, y: Floats, degrees: bool) -> bool:
    """Some row has both coordinates, and no row is off the globe."""
    given = ~np.isnan(x + y)
    off = degrees and ((np.abs(x[given]) > 360) | (np.abs(y[given]) > 90)).any()
    return bool(given.any() and not off)


def _rest(name: str, words: list[str], axis: Sequence[str]) -> list[str]:
    return [word for word in words if word not in axis] + re.findall(r"\d+", name)


def read_coordinates(values: Sequence[Any], degrees: bool) -> Floats:
    """NaN where there is none. Degrees have no thousands, and may name their hemisphere."""
    values = without_blanks(values)
    if degrees:
        values = [_signed(value) if isinstance(value, str) else value for value in values]
    return read_numbers(values, signed=True)


def _signed(text: str) -> str:
    match = _DEGREES.fullmatch(text.strip())
    if not match:
        return text
    number = match[2].replace(",", ".").replace("\u2212", "-")
    return f"-{number.lstrip('+-')}" if (match[1] + match[3]).upper() in ("S", "W") else number
