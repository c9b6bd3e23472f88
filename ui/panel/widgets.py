"""The few plain widgets that the panel's pages share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QDialog,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)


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
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setMinimumSectionSize(20)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)

    def show_rows(self, rows: Sequence[Sequence[str]], chosen: int | None = None) -> None:
        """Emits no signal."""
        self.blockSignals(True)
        self.setRowCount(len(rows))
        for row, cells in enumerate(rows):
            for column, text in enumerate(cells):
                if self.item(row, column) is None:
                    self.setItem(row, column, QTableWidgetItem())
                    self.item(row, column).setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                self.item(row, column).setText(text)
        if chosen is None:
            self.clearSelection()
        elif chosen != self.chosen():
            self.selectRow(chosen)
        self.blockSignals(False)

    def fit_columns(self) -> None:
        """A last column that is being stretched would keep its former width."""
        self.horizontalHeader().setStretchLastSection(False)
        self.resizeColumnsToContents()
        self.horizontalHeader().setStretchLastSection(True)

    def chosen(self) -> int | None:
        rows = self.selectionModel().selectedRows()
        return int(rows[0].row()) if rows else None


def button(text: str, tip: str, slot: Callable[[], Any]) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip)
    made.clicked.connect(lambda _checked=False: slot())
    return made


def note(text: str = "") -> QLabel:
    """A few lines, in which the user's text stays text."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setAlignment(Qt.AlignmentFlag.AlignTop)
    label.setWordWrap(True)
    return label


def question_box(parent: QWidget, text: str, choices: Any) -> QMessageBox:
    box = QMessageBox(QMessageBox.Icon.Question, "PACK", text, choices, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    return box


def show_dialog(dialog: QDialog) -> None:
    """Modal, but without an event loop of its own. It is deleted afterwards."""
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()


def plain_tip(text: str) -> str:
    """A tooltip in which the user's text stays text."""
    return f"<p style='white-space: pre-wrap'>{escape(text)}</p>"


class Pages(QTabWidget):
    def hasHeightForWidth(self) -> bool:
        """Pages with wrapped text would otherwise insist on their preferred height."""
        return False


class MessageArea(QScrollArea):
    """As tall as its text, within what the panel can spare. It scrolls beyond that."""

    LEAST_LINES, MOST_LINES = 2, 12

    def __init__(self) -> None:
        super().__init__()
        self.label = note()
        self.setWidget(self.label)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Maximum)

    def text(self) -> str:
        return str(self.label.text())

    def show_text(self, text: str) -> None:
        self.label.setText(text)
        self.updateGeometry()

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.LEAST_LINES * self.fontMetrics().lineSpacing() + 2)

    def sizeHint(self) -> QSize:
        most = self.MOST_LINES * self.fontMetrics().lineSpacing()
        needed = min(self.label.heightForWidth(self.width()), most) + 2
        return QSize(self.width(), max(needed, self.minimumSizeHint().height()))


def stack(page: QWidget, *rows: tuple[Sequence[QWidget], int]) -> None:
    """Lay out rows of widgets, each with its share of the spare height."""
    layout = QVBoxLayout(page)
    layout.setContentsMargins(6, 6, 6, 6)
    layout.setSpacing(4)
    for widgets, stretch in rows:
        line = QHBoxLayout()
        for widget in widgets:
            line.addWidget(widget)
        layout.addLayout(line, stretch)
