"""The wording of an answer when the servers stand anywhere."""

from __future__ import annotations

from ....core import AnywhereAnswer
from ...result import Result
from .base import Wording


class AnywhereWording(Wording[AnywhereAnswer], answer=AnywhereAnswer):
    def remarks(self, result: Result) -> list[str]:
        problem = self.answer.problem
        if problem.server_count == len(problem.existing):
            return []
        centre = "centre of gravity" if problem.squared else "geometric median"
        return [
            f"Each new server stands on no site, but as near as it may to its points' {centre}."
        ]

    def guarantee(self) -> str | None:
        if self.answer.lower_bound is not None:
            return None
        return (
            "How close this is to the best possible plan is not known, because lower bounds are "
            "proved only for servers on sites."
        )
