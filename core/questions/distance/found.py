"""What a way to the least distance ends with."""

from __future__ import annotations

from dataclasses import dataclass

from ...search.draft import Draft


@dataclass(frozen=True, eq=False)
class Found:
    #: The best draft, which may break limits. None if an exact program found nothing.
    draft: Draft | None
    #: No plan that serves as much costs less.
    lower: float | None = None
    #: The draft is the best there is or, if it is not valid, none is.
    proved: bool = False
