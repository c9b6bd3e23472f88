"""Refuses a problem that is too large to solve."""

from __future__ import annotations

from ...errors import InputError

# Beyond these, a run would need many gigabytes.
MOST_POINTS, MOST_SERVERS, MOST_COPIES = 2_000_000, 10_000, 10_000_000


def refuse_if_too_large(points: int, servers: int, copies: float = 0.0) -> None:
    for count, most, what, remedy in (
        (points, MOST_POINTS, "points", "Sum them up on a grid first, or split the area"),
        (servers, MOST_SERVERS, "servers", "Split the area into parts"),
        (copies, MOST_COPIES, "copies of points", "Ask for fewer copies"),
    ):
        if count > most:
            raise InputError(f"{count:,.0f} {what} are more than the limit of {most:,}. {remedy}.")
