"""What can go wrong, and the wording of numbers and names in messages."""

from __future__ import annotations

from collections.abc import Sequence

# A message names this many culprits and counts the rest.
NAMES_SHOWN = 10


class PackError(Exception):
    """A failure whose message is written for the user."""


class InputError(PackError, ValueError):
    """The input is malformed, or too large for the chosen method."""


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
    """A number as it would be typed back into a dialog."""
    return f"{value:.10g}"


def counted(count: int, noun: str) -> str:
    """`1 point`, `1,200 points`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
