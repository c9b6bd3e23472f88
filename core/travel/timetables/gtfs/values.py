"""The cells of a feed as numbers, times and dates. Each fault names its line."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from datetime import date

from .feed import Feed

# A spreadsheet may have dropped the seconds, or have put dashes into a date.
_TIME = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9])(?:\.0*)?)?")
_DATE = re.compile(r"([0-9]{4})-?([0-9]{2})-?([0-9]{2})(?:\.0)?")
# Not 1,800 or 1.000, where the mark may part thousands.
_WHOLE = re.compile(r"\+?([0-9]{1,18})(?:\.00?)?")


def read_degrees(feed: Feed, column: str, text: str, most: int) -> float:
    value = math.nan
    with suppress(ValueError):
        value = float(text.replace(",", "."))
    if not abs(value) <= most:
        raise feed.bad_value(column, text, f"a number from {-most} to {most}")
    return value


def read_whole(feed: Feed, column: str, text: str, least: int = 0, most: int = 10**18) -> int:
    digits = _WHOLE.fullmatch(text)
    if digits is None or not least <= int(digits[1]) <= most:
        span = f"from {least} to {most:,}" if most < 10**18 else f"of {least} or more"
        raise feed.bad_value(column, text, f"a whole number {span}")
    return int(digits[1])


def read_time(feed: Feed, column: str, text: str) -> int:
    """Seconds since the start of the day of service, which may last beyond 24:00."""
    parts = _TIME.fullmatch(text)
    if parts is None:
        raise feed.bad_value(column, text, "a time such as 08:05:00")
    return int(parts[1]) * 3600 + int(parts[2]) * 60 + int(parts[3] or 0)


def read_date(feed: Feed, column: str, text: str) -> int:
    """The day's ordinal."""
    if parts := _DATE.fullmatch(text):
        with suppress(ValueError):
            return date(*map(int, parts.groups())).toordinal()
    raise feed.bad_value(column, text, "a date such as 20250131")
