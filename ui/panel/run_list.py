"""The list of runs, with their main figures side by side."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qgis.core import QgsApplication
from qgis.PyQt.QtGui import QIcon

from ..qgis_versions import tr
from ..result import numbers_of
from ..wording import NONE, Ruler, gap_percent, limits_text, number, percent
from .record import total_cost
from .runs import PanelRun
from .widgets import RowTable, plain_tip

# The longest name of a run that its column shows whole.
NAME_LENGTH = 22
# With more runs than these, the list scrolls.
MOST_ROWS = 4


class RunList(RowTable):
    HEADER = ("Run", "Servers", "Limits", "Served", "Cost", "Mean", "95%", "Loads", "Gap")
    #: Columns that are left out while they say no more than this.
    USUAL = ((2, limits_text(0, math.inf)), (3, percent(1.0)), (4, NONE))

    def __init__(self) -> None:
        super().__init__([tr(name) for name in self.HEADER])

    def show_runs(self, runs: Sequence[PanelRun], chosen: PanelRun | None) -> None:
        rows = [_run_cells(run) for run in runs]
        self.show_rows(rows, runs.index(chosen) if chosen in runs else None)
        for column, usual in self.USUAL:
            self.setColumnHidden(column, all(row[column] == usual for row in rows))
        for row, run in enumerate(runs):
            item, font = self.item(row, 0), self.font()
            font.setItalic(run.unsaved)
            notes = [run.name, run.difference, tr("Not saved yet.") * run.unsaved]
            item.setToolTip(plain_tip("\n".join(filter(None, notes))))
            item.setIcon(
                QgsApplication.getThemeIcon("/mIconWarning.svg") if run.difference else QIcon()
            )
            item.setFont(font)
        self.fit_columns()
        rows_shown = min(max(len(runs), 1), MOST_ROWS)
        bars = self.horizontalHeader().sizeHint().height() + 2 * self.frameWidth()
        if self.horizontalHeader().length() > self.viewport().width():
            bars += self.horizontalScrollBar().sizeHint().height()
        self.setFixedHeight(bars + rows_shown * self.verticalHeader().defaultSectionSize())


def _brief(value: float | None) -> str:
    return number(value) if value is None or value < 1e6 else f"{number(value / 1e6)}M"


def _run_cells(run: PanelRun) -> list[str]:
    record = run.stored.record
    given, found, servers = record.parameters, run.results, len(record.outcome.assignment.places)
    if run.editor is not None and run.layers_behind:
        version = run.editor.version
        found, servers = numbers_of(version.answer, version.metrics), len(version.keys)
    ruler = Ruler(record.unit, found["MEAN_DISTANCE"])
    limits = [f"±{number(given['BALANCE'])}%"] if "BALANCE" in given else []
    if "MIN_LOAD" in given or "MAX_LOAD" in given or not limits:
        limits.append(limits_text(given.get("MIN_LOAD", 0), given.get("MAX_LOAD", math.inf)))
    name = run.name if len(run.name) <= NAME_LENGTH else f"{run.name[: NAME_LENGTH - 1]}…"
    return [
        name + tr(", edited") * run.edited + " *" * run.unsaved,
        str(servers),
        ", ".join(limits),
        percent(1 - found["UNSERVED_LOAD"] / record.solved.assignment.workload.sum()),
        _brief(total_cost(found)),
        ruler(found["MEAN_DISTANCE"]),
        ruler(found["Q95_DISTANCE"]),
        f"{_brief(found['LIGHTEST_LOAD'])}–{_brief(found['HEAVIEST_LOAD'])}",
        gap_percent(found["GAP"]),
    ]
