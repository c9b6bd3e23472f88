"""The wording of an answer with sizes."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from ....core import SizedAnswer
from ....core.errors import listing
from ...nouns import verbatim
from ...result import Result
from ...wording import NONE, number, percent
from ..markup import Markup, section, table
from .base import Wording

Sized = TypeVar("Sized", bound=SizedAnswer)


class SizesWording(Wording[Sized], answer=SizedAnswer):
    def remarks(self, result: Result) -> list[str]:
        sizes, chosen = self.answer.sizes, self.answer.size
        used = [
            f"{count:,} “{size.name}”"
            for at, size in enumerate(sizes)
            if (count := int((chosen == at).sum()))
        ]
        return [f"New servers by size: {listing(used)}."] if used else []

    def sections(self, result: Result) -> Markup | None:
        rows = []
        for at, size in enumerate(self.answer.sizes):
            own = self.answer.size == at
            load, room = result.plan.loads[own].sum(), result.servers.upper[own].sum()
            rows.append(
                [
                    verbatim(size.name),
                    f"{number(size.min_load)}–{number(size.max_load)}",
                    number(size.cost),
                    "any number" if size.count is None else f"{size.count:,}",
                    f"{own.sum():,}",
                    number(load) if own.any() else NONE,
                    percent(load / room if 0 < room < np.inf else None),
                ]
            )
        header = ("Size", "Limits", "Cost", "Available", "Chosen", "Load", "Used")
        return section("Sizes", table(header, rows)) if rows else None
