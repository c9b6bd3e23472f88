"""The cells of a feed as numbers, times and dates. Each fault names its line."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from datetime import date

from .feed import Feed

# A spreadsheet may have dropped the seconds, or have put dashes into a date.
_TIME = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9])(?:\.0*)?)?")
_DATE = re.compile(r"([0-9]{4})-?([0-9]{2})-?([0-9]{2})")


def read_number(feed: Feed, column: str, text: str, least: float, most: float) -> float:
    value = math.nan
    with suppress(ValueError):
        value = float(text.replace(",", "."))
    if not least <= value <= most:
        raise feed.bad_value(column, text, f"a number from {least:,g} to {most:,.0f}")
    return value


def read_choice(feed: Feed, column: str, text: str, most: int) -> int:
    """One of the codes from 0 up. An empty cell is 0."""
    return int(read_number(feed, column, text or "0", 0, most))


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
