"""The wording of answers that give each point a number, such as a share, and not a server."""

from __future__ import annotations

from ....core import Monitor
from ...exhibits import Exhibit
from ...result import Result
from ...themes import Theme
from ..markup import Markup
from .base import Worded, Wording

# Longer tables are cut here; the layers have every row.
MOST_ROWS = 300


class ThemedWording(Wording[Worded]):
    """Its `lead` and its exhibits replace those about distances and loads."""

    def theme(self) -> Theme:
        raise NotImplementedError

    def exhibits(self, result: Result) -> list[Exhibit]:
        """For the report and the workbook. The first one sums up."""
        raise NotImplementedError

    def key_figures(self) -> list[tuple[str, str]]:
        """For the printed page: values with their captions."""
        raise NotImplementedError

    def what_if(self, result: Result, monitor: Monitor) -> Markup | None:
        return None

    @property
    def opens_servers(self) -> bool:
        return len(self.answer.plan.sites) > len(self.answer.problem.existing)


def cut_note(rows: int, what: str) -> str:
    return f"The table shows {MOST_ROWS:,} of {rows:,} {what}." * (rows > MOST_ROWS)
