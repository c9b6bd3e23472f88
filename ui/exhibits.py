"""Tables for people, which the report, the workbook and the printed plan each draw their way."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Union

from .wording import NONE, decimals_for


class Amount(NamedTuple):
    """A number and how to show it. A spreadsheet keeps all its digits."""

    value: float | None
    decimals: int = 0
    #: The value is a percentage, such as 12.5.
    percent: bool = False
    signed: bool = False

    def __str__(self) -> str:
        if self.value is None or not math.isfinite(self.value):
            return NONE
        rounded = round(self.value, self.decimals)
        sign = "−" if rounded < 0 else "+" if rounded and self.signed else ""
        return f"{sign}{abs(rounded):,.{self.decimals}f}{'%' * self.percent}"

    def minus(self, other: Amount) -> Amount:
        value = None if self.value is None or other.value is None else self.value - other.value
        return Amount(value, self.decimals, self.percent, signed=True)


Cell = Union[str, Amount]


def percentage(value: float | None) -> Amount:
    return Amount(value, 1, percent=True)


def decimals_of(values: Iterable[float]) -> int:
    """For a column: none if all are whole, and else enough to give the largest three digits."""
    sizes = [abs(value) for value in values if math.isfinite(value)]
    whole = all(math.isclose(size, round(size), rel_tol=1e-9) for size in sizes)
    return 0 if whole else decimals_for(max(sizes))


@dataclass(frozen=True)
class Exhibit:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    @property
    def text_columns(self) -> list[int]:
        return [at for row in self.rows[:1] for at, cell in enumerate(row) if isinstance(cell, str)]

    def reworded(self, reword: Callable[[str], str]) -> Exhibit:
        rows = [[reword(c) if isinstance(c, str) else c for c in row] for row in self.rows]
        return Exhibit(reword(self.title), list(map(reword, self.header)), rows, reword(self.note))
