"""Times as seconds, from ISO text, dates in digits or with English month names, or numbers."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from .faults import ValuesError
from .numbers import is_empty, read_numbers

_EPOCH = datetime(1970, 1, 1)
_ZONED_EPOCH = _EPOCH.replace(tzinfo=timezone.utc)
_DATE_TIME = re.compile(
    r"(\d{1,4})[-./] ?(\d{1,2})[-./] ?(\d{1,4})\.?"
    r"(?:[T,\s]+(\d{1,2})[:.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?(?:\s*([AP]M))?)?"
    r"\s*(Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4, len(name))
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})"
_YEAR, _GAP = r"(?P<year>\d{4}|\d\d)", r"[-./,\s]*"
_TIME = r"(?:(?:[T:,\s]+|,?\s+at\s+)(?P<time>\d.*))?"
_NAMED_DATES = [
    re.compile(_WEEKDAY + pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<year>\d{{4}}){_GAP}{_MONTH}{_GAP}{_DAY}{_TIME}",
        rf"{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}{_TIME}",
        rf"{_MONTH}{_GAP}{_DAY}\s+(?P<time>\d\d?:.*?)\s+(?P<year>\d{{4}})",
        rf"{_MONTH}{_GAP}{_DAY}[-./,\s]+{_YEAR}{_TIME}",
    )
]
_USE_ISO = "Write them as 2024-02-01 13:30:00, or use a date-time field."


def read_times(values: Sequence[Any]) -> Floats:
    """Seconds since 1970, with NaN for an empty value. Numbers are taken to be such seconds.

    A pair of seconds and "has a zone" stands for a date-time that is already read. Times without
    a zone count on the wall clock. Either all values have a zone or none has.
    """
    seconds, zoned = [math.nan] * len(values), [True] * len(values)
    slow, parse = [], datetime.fromisoformat
    for row, value in enumerate(values):
        # Only with a dash after the year: Python would also take some plain numbers for dates.
        if type(value) is str and value[4:5] == "-":
            try:
                moment = parse(value)
            except ValueError:
                slow.append(row)
                continue
            if moment.tzinfo is None:
                seconds[row], zoned[row] = (moment - _EPOCH).total_seconds(), False
            else:
                seconds[row] = (moment - _ZONED_EPOCH).total_seconds()
        elif type(value) is tuple:
            seconds[row], zoned[row] = value
        elif type(value) in (int, float):
            seconds[row] = value
        elif not is_empty(value):
            slow.append(row)
    result, has_zone = np.array(seconds, float), np.array(zoned, bool)
    if slow:
        try:
            result[slow], has_zone[slow] = _read_slowly([str(values[row]).strip() for row in slow])
        except ValuesError as error:
            raise ValuesError(
                error.fault, [slow[row] for row in error.rows], error.remedy
            ) from None
    if np.isinf(result).any():
        raise ValuesError("are infinite", np.flatnonzero(np.isinf(result)).tolist(), _USE_ISO)
    compact = np.flatnonzero(
        (result > 1.9e13) & (result < 2.2e13) | (result > 1.9e11) & (result < 2.2e11)
    )
    if len(compact):
        raise ValuesError(
            "look like dates without separators, not epoch seconds", compact.tolist(), _USE_ISO
        )
    _refuse_mixed_zones(has_zone, ~np.isnan(result))
    return result


def _refuse_mixed_zones(zoned: Bools, given: Bools) -> None:
    if (zoned & given).any() and not zoned.all():
        raise ValuesError(
            "are ambiguous, because they have no time zone while others do",
            np.flatnonzero(~zoned).tolist(),
            "Give a zone for every time, or for none. Epoch seconds count as having one.",
        )


def _read_slowly(texts: list[str]) -> tuple[Floats, Bools]:
    with contextlib.suppress(ValueError):
        return read_numbers(texts), np.ones(len(texts), bool)
    matches = [_DATE_TIME.fullmatch(text) or _with_month_name(text) for text in texts]
    local = {row: m for row, m in enumerate(matches) if m and len(m[1]) < 3}
    short = [row for row, m in local.items() if len(m[3]) < 4]
    if short:
        raise ValuesError("are ambiguous, because the year is not written in full", short, _USE_ISO)
    day_first = any(int(m[1]) > 12 for m in local.values())
    month_first = any(int(m[2]) > 12 for m in local.values())
    doubtful = [row for row, m in local.items() if int(m[1]) != int(m[2])]
    if day_first == month_first and doubtful:
        fault = "are ambiguous, because either the day or the month could come first"
        raise ValuesError(fault, doubtful, _USE_ISO)
    seconds, zoned = np.full(len(texts), np.nan), np.ones(len(texts), bool)
    for row, match in enumerate(matches):
        with contextlib.suppress(ValueError, OverflowError):
            seconds[row], zoned[row] = (
                _moment(match, month_first) if match else (float(texts[row]), True)
            )
    unreadable = np.flatnonzero(~np.isfinite(seconds)).tolist()
    if unreadable:
        raise ValuesError("are not times", unreadable, _USE_ISO)
    return seconds, zoned


def _with_month_name(text: str) -> re.Match[str] | None:
    """As if it were written in digits: the year first, or last if it is too short to tell."""
    for pattern in _NAMED_DATES:
        match = pattern.fullmatch(text)
        month = match and _MONTH_NUMBERS.get(match["month"].lower())
        if match and month:
            parts = (match["year"], str(month), match["day"])
            date = "-".join(parts if len(match["year"]) == 4 else parts[::-1])
            return _DATE_TIME.fullmatch(f"{date} {match['time'] or ''}".strip())
    return None


def _moment(match: re.Match[str], month_first: bool) -> tuple[float, bool]:
    a, b, c = (int(part) for part in match.group(1, 2, 3))
    year, month, day = (a, b, c) if len(match[1]) > 2 else (c, a, b) if month_first else (c, b, a)
    hour, minute, second, half, utc, sign, zone_hours, zone_minutes = match.groups()[3:]
    hours = int(hour or 0) if half is None else int(hour) % 12 + 12 * (half.upper() == "PM")
    seconds = float((second or "0").replace(",", "."))
    if int(minute or 0) > 59 or seconds >= 61 or hours * 60 + int(minute or 0) > 24 * 60:
        raise ValueError(match[0])
    if (
        (half and int(hour) > max(hours, 12))
        or int(zone_hours or 0) > 23
        or int(zone_minutes or 0) > 59
    ):
        raise ValueError(match[0])
    moment = datetime(year, month, day) + timedelta(
        0, seconds, hours=hours, minutes=int(minute or 0)
    )
    offset = int(zone_hours or 0) * 3600 + int(zone_minutes or 0) * 60
    return (moment - _EPOCH).total_seconds() + (offset if sign == "-" else -offset), bool(
        utc or sign
    )
