"""The servers of the plan under edit: their names, locks and sums."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QRectF, QSize, Qt
from qgis.PyQt.QtGui import QBrush, QColor, QPainter
from qgis.PyQt.QtWidgets import QAbstractItemView, QStyledItemDelegate

from ...core.editing import Lock, Measure
from ..nouns import Nouns, verbatim
from ..palette import ALERT, COLOURS, INK
from ..qgis_versions import tr
from ..wording import number
from .display import PlanDisplay
from .hover import signed_percent
from .widgets import RowTable

# A cell's deviation from its target, its bar's length from -1 to 1, and whether it breaks a limit.
BAR = Qt.ItemDataRole.UserRole
BAR_HEIGHT = 4
# A full bar is at least this deviation, so that an even plan looks even.
LEAST_SCALE = 0.1


class ServerList(RowTable):
    COLOUR, NAME, LOCKS, FIRST_MEASURE = 0, 1, (2, 3), 4

    def __init__(self) -> None:
        super().__init__([])
        triggers = QAbstractItemView.EditTrigger
        self.setEditTriggers(triggers.DoubleClicked | triggers.EditKeyPressed)
        self.setItemDelegate(_CellDelegate(self))
        rows = self.verticalHeader()
        rows.setDefaultSectionSize(rows.defaultSectionSize() + BAR_HEIGHT)
        # Each row as it is shown, so that an edit only touches those that it has changed.
        self._shown: list[tuple[Any, ...]] = []

    def show_plan(
        self,
        display: PlanDisplay | None,
        nouns: Nouns,
        chosen: int | None,
        sizes: Sequence[str | None] = (),
    ) -> None:
        measures = [] if display is None else display.measures
        header = [
            *("", tr("Name"), tr("Lock\nsite"), tr("Lock\nall")),
            *(verbatim(measure.name) or tr("Load") for measure in measures),
            *(tr("Size"), tr("Points"), tr("Pieces"), tr("Site")),
        ]
        if len(header) != self.columnCount() or display is None:
            self._shown = []
            self.show_rows([])
            self.setColumnCount(len(header))
        self.setHorizontalHeaderLabels([nouns(text) for text in header])
        tips = (
            "Double-click to change the colour",
            "Double-click to rename",
            "The server stays at its site",
            "The server keeps its site and its points, and gains none",
            *["The bar shows the distance from an even share"] * len(measures),
        )
        for column, tip in enumerate(tips):
            self.horizontalHeaderItem(column).setToolTip(nouns(tr(tip)))
        if display is None:
            return
        self.show_rows(_cells(display, sizes), chosen)
        bars = zip(*map(_bars, measures))
        looks = list(zip(display.colours, display.locks.tolist(), display.parts.tolist(), bars))
        self.blockSignals(True)
        for row, look in enumerate(looks):
            if self._shown[row : row + 1] != [look]:
                self._decorate(row, *look)
        self.blockSignals(False)
        self._shown = list(looks)
        hidden = {
            len(header) - 4: not any(sizes),
            len(header) - 2: (display.parts <= 1).all(),
            len(header) - 1: all(display.names),
        }
        for column in range(len(header)):
            self.setColumnHidden(column, bool(hidden.get(column)))
        self.fit_columns()

    def _decorate(self, row: int, colour: str, lock: int, parts: int, bars: Any) -> None:
        self.item(row, self.COLOUR).setData(Qt.ItemDataRole.DecorationRole, QColor(colour))
        pieces = self.item(row, self.columnCount() - 2)
        pieces.setForeground(QBrush(QColor(ALERT)) if parts > 1 else QBrush())
        for column, least in zip(self.LOCKS, (Lock.SITE, Lock.TERRITORY)):
            state = Qt.CheckState.Checked if lock >= least else Qt.CheckState.Unchecked
            self.item(row, column).setCheckState(state)
        for column, bar in enumerate(bars, self.FIRST_MEASURE):
            self.item(row, column).setData(BAR, bar)


class _CellDelegate(QStyledItemDelegate):
    """Lets names be edited, and draws a sum with its deviation and a bar from the cell's middle."""

    def createEditor(self, parent: Any, option: Any, index: Any) -> Any:
        is_name = index.column() == ServerList.NAME
        return super().createEditor(parent, option, index) if is_name else None

    def initStyleOption(self, option: Any, index: Any) -> None:
        super().initStyleOption(option, index)
        if (bar := index.data(BAR)) is not None:
            option.text = f"{option.text}  {signed_percent(bar[0])}"

    def sizeHint(self, option: Any, index: Any) -> QSize:
        least = 10 * option.fontMetrics.averageCharWidth() * (index.column() == ServerList.NAME)
        return super().sizeHint(option, index).expandedTo(QSize(least, 0))

    def paint(self, painter: QPainter, option: Any, index: Any) -> None:
        super().paint(painter, option, index)
        if (bar := index.data(BAR)) is not None:
            cell, (_, length, breached) = QRectF(option.rect), bar
            middle, top = cell.center().x(), cell.bottom() - BAR_HEIGHT
            box = QRectF(middle, top, length * (cell.width() / 2 - 3), BAR_HEIGHT).normalized()
            painter.fillRect(
                QRectF(cell.left(), top, cell.width(), BAR_HEIGHT), option.palette.base()
            )
            painter.fillRect(box, QColor(ALERT if breached else COLOURS[0]))
            painter.fillRect(QRectF(middle - 0.5, top - 1, 1, BAR_HEIGHT + 1), QColor(INK))


def _bars(measure: Measure) -> list[tuple[float, float, bool]]:
    deviation = measure.deviation()
    length = deviation / max(LEAST_SCALE, float(np.abs(deviation).max()))
    return list(zip(deviation.tolist(), length.tolist(), (measure.breach != 0).tolist()))


def _cells(display: PlanDisplay, sizes: Sequence[str | None]) -> list[list[str]]:
    plan, ids = display.plan, display.problem.site_names
    points = np.bincount(plan.server, minlength=len(plan.sites)).tolist()
    sums = np.column_stack([measure.sums for measure in display.measures]).tolist()
    return [
        [
            *(str(server + 1), display.names[server] or "", "", ""),
            *map(number, sums[server]),
            (sizes[server] or "") if sizes else "",
            *(f"{points[server]:,}", str(display.parts[server])),
            str(site if ids is None else ids[site]),
        ]
        for server, site in enumerate(plan.sites.tolist())
    ]
