"""The panel's two tables: runs side by side, and the servers of one run."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
)

from ..qgis_versions import tr
from ..report.summary import limits_text
from ..wording import Ruler, gap_percent, number
from .runs import PanelRun


class RowTable(QTableWidget):
    """Read-only, and one row is chosen at a time."""

    def __init__(self, header: Sequence[str]) -> None:
        super().__init__(0, len(header))
        self.setHorizontalHeaderLabels(header)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.setMinimumHeight(5 * self.fontMetrics().height())
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setMinimumSectionSize(20)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)

    def add_rows(self, rows: Sequence[Sequence[str]]) -> None:
        first = self.rowCount()
        self.setRowCount(first + len(rows))
        for row, cells in enumerate(rows, first):
            for column, text in enumerate(cells):
                item = QTableWidgetItem(text)
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                self.setItem(row, column, item)

    def chosen(self) -> int | None:
        rows = self.selectionModel().selectedRows()
        return int(rows[0].row()) if rows else None


def run_table() -> RowTable:
    return RowTable(
        [tr(name) for name in ("Run", "Servers", "Limits", "Mean", "95%", "Loads", "Gap")]
    )


def run_cells(label: int, run: PanelRun) -> list[str]:
    given, found = run.parameters, run.results
    ruler = Ruler(run.unit, found["MEAN_DISTANCE"])
    limits = [f"±{number(given['BALANCE'])}%"] if "BALANCE" in given else []
    if "MIN_LOAD" in given or "MAX_LOAD" in given or not limits:
        limits.append(limits_text(given.get("MIN_LOAD", 0), given.get("MAX_LOAD", math.inf)))
    return [
        str(label),
        str(given["SERVER_COUNT"]),
        ", ".join(limits),
        ruler(found["MEAN_DISTANCE"]),
        ruler(found["Q95_DISTANCE"]),
        f"{number(found['LIGHTEST_LOAD'])}–{number(found['HEAVIEST_LOAD'])}",
        gap_percent(found["GAP"]),
    ]


def server_table() -> RowTable:
    table = RowTable([tr(name) for name in ("Server", "Site", "Load", "Points")])
    table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
    return table


def server_cells(run: PanelRun) -> list[list[str]]:
    return [
        [str(server), str(site), number(load), f"{points:,}"]
        for server, site, load, points in run.servers
    ]
