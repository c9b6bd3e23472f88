"""What can go wrong, and the wording of numbers and names in messages."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from enum import Enum

# A message names this many culprits and counts the rest.
NAMES_SHOWN = 10
# An advised number keeps its whole part, and at least this many digits.
ADVISED_DIGITS = 5


class PackError(Exception):
    """A failure whose message is written for the user."""


class InputError(PackError, ValueError):
    """The input is malformed, or too large for the chosen method."""


class UnsupportedError(InputError):
    """The question does not support this `option`."""

    def __init__(self, message: str, option: Enum | None = None) -> None:
        super().__init__(message)
        self.option = option


class InfeasibleError(PackError):
    """It is proved that no plan meets the constraints."""


class NoPlanError(PackError):
    """No plan was found in the time or with the effort given. One may still exist."""

    def __init__(self, message: str, timed_out: bool = False) -> None:
        super().__init__(message)
        self.timed_out = timed_out


class SolverError(PackError):
    """A solver failed, or returned a plan that did not pass the check."""


class CancelledError(PackError):
    """The user stopped the run."""


def listing(names: Sequence[object], total: int | None = None) -> str:
    """`a, b, c`, cut short with a count of the rest. With `total`, the first few names will do."""
    shown = ", ".join(str(name) for name in names[:NAMES_SHOWN])
    rest = (total or len(names)) - NAMES_SHOWN
    return f"{shown} and {rest:,} more" if rest > 0 else shown


def figure(value: float) -> str:
    """A number with all the digits that someone may have typed."""
    return f"{value:,.10g}"


def rounded_up(value: float) -> str:
    """For advice to use at least this much: the number as it is printed is enough."""
    return _rounded(value, ROUND_CEILING)


def rounded_down(value: float) -> str:
    return _rounded(value, ROUND_FLOOR)


def _rounded(value: float, way: str) -> str:
    exact = Decimal(repr(float(value)))
    last_place = min(0, exact.adjusted() + 1 - ADVISED_DIGITS)
    return f"{exact.scaleb(-last_place).to_integral_value(way).scaleb(last_place).normalize():,f}"


def counted(count: int, noun: str) -> str:
    """`1 point`, `1,200 points`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
