"""What a way to the least distance ends with."""

from __future__ import annotations

from dataclasses import dataclass

from ...search.solution import Solution


@dataclass(frozen=True, eq=False)
class Result:
    #: The best solution, which may break limits. None if an exact program found nothing.
    solution: Solution | None
    #: No plan that serves as much costs less.
    lower: float | None = None
    #: The solution is the best there is or, if it is not valid, none is.
    proved: bool = False
