"""Puts labels, maps, legends and tables on one page of a layout. Lengths are millimetres."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import (
    QgsLayoutFrame,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemManualTable,
    QgsLayoutItemMap,
    QgsLayoutItemPage,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsRectangle,
    QgsTableCell,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF

from ..palette import INK
from ..qgis_versions import set_label_format, set_legend_format
from .text import literal

#: A4, landscape.
WIDTH, HEIGHT = 297.0, 210.0
GREY, RULE, TINT = "#5b6773", "#c5ccd4", "#f1f5fa"
MM_PER_POINT = 25.4 / 72
SMALL_TYPE, TABLE_TYPE, SMALLEST_TYPE = 7.5, 7.0, 5.0
LEGEND_ROW, TABLE_ROW = 5.0, 4.6
CELL_MARGIN, LONGEST_BAR = 0.9, 50.0
# One of the pictures that are built into QGIS.
NORTH_ARROW = ":/images/north_arrows/layout_default_north_arrow.svg"


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float


class BarLength(NamedTuple):
    """The whole length of a scale bar, in its unit: km, m or map units."""

    length: float
    unit: str

    @classmethod
    def fitting(cls, units_per_mm: float, in_metres: bool) -> BarLength:
        """The longest that has room, of 1, 2 or 5 times a power of ten."""
        most = LONGEST_BAR * units_per_mm
        power = 10.0 ** math.floor(math.log10(most))
        length = max(
            power * factor for factor in (1, 2, 5) if factor == 1 or power * factor <= most
        )
        if in_metres and length >= 1000:
            return cls(length / 1000, "km")
        return cls(length, "m" if in_metres else "map units")


class Page:
    """Items get ids that begin with the page's name, by which people and scripts find them."""

    def __init__(self, layout: QgsPrintLayout, name: str) -> None:
        self._layout, self._name = layout, name
        self.paper = QgsLayoutItemPage(layout)
        self.paper.setPageSize(QgsLayoutSize(WIDTH, HEIGHT))
        self._number = layout.pageCollection().pageCount()
        layout.pageCollection().addPage(self.paper)

    def label(
        self,
        name: str,
        text: str,
        box: Box,
        size: float = SMALL_TYPE,
        colour: str = INK,
        bold: bool = False,
        wrapped: bool = False,
    ) -> QgsLayoutItemLabel:
        """`text` may hold expressions. The type shrinks until it fits, unless it is `wrapped`."""
        label = QgsLayoutItemLabel(self._layout)
        label.setText(text)
        label.setMarginX(0)
        label.setMarginY(0)
        label.setHAlign(Qt.AlignmentFlag.AlignLeft)
        self._place(label, name, box)
        room = 0.94 * box.width / (_width(label.currentText(), size, bold) or 1)
        room = 1 if wrapped else room
        set_label_format(label, _format(max(SMALLEST_TYPE, size * min(room, 1)), colour, bold))
        return label

    def tile(self, name: str, value: str, caption: str, box: Box) -> None:
        """A figure in large type above its caption."""
        x, y, width, _ = box
        back = self.label(f"{name} tile", "", box)
        back.setBackgroundEnabled(True)
        back.setBackgroundColor(QColor(TINT))
        self.label(name, value, Box(x + 2, y + 1.4, width - 3, 6.5), 13, bold=True)
        self.label(f"{name} caption", caption, Box(x + 2, y + 7.6, width - 3, 4.4), 7, GREY)

    def map(
        self, name: str, box: Box, layers: Sequence[QgsMapLayer], crs: Any, view: QgsRectangle
    ) -> QgsLayoutItemMap:
        item = QgsLayoutItemMap(self._layout)
        item.setCrs(crs)
        item.setLayers(list(layers))
        item.setKeepLayerSet(True)
        item.setFrameEnabled(True)
        item.setFrameStrokeColor(QColor(RULE))
        item.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
        item.setMapFlags(QgsLayoutItemMap.MapItemFlags())
        self._place(item, name, box)
        item.zoomToExtent(view)
        return item

    def picture(self, name: str, path: str, box: Box) -> QgsLayoutItemPicture:
        picture = QgsLayoutItemPicture(self._layout)
        picture.setPicturePath(path)
        picture.setPictureAnchor(QgsLayoutItemPicture.ReferencePoint.UpperRight)
        self._place(picture, name, box)
        return picture

    def north_arrow(self, item: QgsLayoutItemMap, box: Box) -> None:
        """In the map's upper right corner."""
        corner = Box(box.x + box.width - 9, box.y + 3, 6, 9)
        arrow = self.picture("north arrow", NORTH_ARROW, corner)
        arrow.setLinkedMap(item)
        arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)
        letter = self.label("north", "N", corner._replace(y=corner.y + 9.3, height=4), bold=True)
        letter.setHAlign(Qt.AlignmentFlag.AlignHCenter)

    def scale_bar(
        self, name: str, item: QgsLayoutItemMap, box: Box, size: BarLength
    ) -> QgsLayoutItemScaleBar:
        """In the map's lower left corner."""
        bar, units = QgsLayoutItemScaleBar(self._layout), QgsUnitTypes.DistanceUnit
        bar.setStyle("Line Ticks Up")
        bar.setLinkedMap(item)
        known = {"km": units.DistanceKilometers, "m": units.DistanceMeters}
        bar.setUnits(known.get(size.unit, units.DistanceUnknownUnit))
        bar.setUnitLabel(size.unit)
        # Half of 1 or 5 is no round number.
        segments = 1 if size.length == 1 or f"{size.length:e}"[0] == "5" else 2
        bar.setNumberOfSegments(segments)
        bar.setNumberOfSegmentsLeft(0)
        bar.setUnitsPerSegment(size.length / segments)
        bar.setHeight(1.5)
        bar.setLabelBarSpace(1)
        bar.setTextFormat(_format(SMALL_TYPE))
        bar.setBackgroundEnabled(True)
        bar.setBackgroundColor(QColor(255, 255, 255, 215))
        self._place(bar, name, Box(box.x + 2, box.y + box.height - 9.5, LONGEST_BAR, 7))
        bar.update()
        return bar

    def legend(
        self,
        item: QgsLayoutItemMap,
        layers: Sequence[tuple[QgsVectorLayer, str]],
        box: Box,
        most_rows: int,
    ) -> float:
        """Lists each layer's symbols after its prefix, as far as they fit. Returns the height."""
        legend, rows = QgsLayoutItemLegend(self._layout), 0
        legend.setAutoUpdateModel(False)
        legend.setLinkedMap(item)
        model, styles = legend.model(), QgsLegendStyle.Style
        model.rootGroup().removeAllChildren()
        for layer, prefix in layers:
            renderer = layer.renderer()
            entries = renderer.legendSymbolItems()
            ticked = any(renderer.legendSymbolItemChecked(entry.ruleKey()) for entry in entries)
            hidden = renderer.legendSymbolItemsCheckable() and not ticked
            if hidden or rows + len(entries) > most_rows:
                continue
            rows += len(entries)
            node = model.rootGroup().addLayer(layer)
            node.setUseLayerName(False)
            node.setName(literal(layer.name()))
            QgsLegendRenderer.setNodeLegendStyle(node, styles.Hidden)
            for at, entry in enumerate(entries):
                text = literal(prefix + (entry.label() or layer.name()))
                QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, at, text)
            model.refreshLayerLegend(node)
        set_legend_format(legend, styles.SymbolLabel, _format(SMALL_TYPE))
        legend.setBoxSpace(0.5)
        for part in (styles.Title, styles.Group, styles.Subgroup, styles.Hidden):
            legend.setStyleMargin(part, 0)
        legend.setSymbolHeight(LEGEND_ROW - 1)
        legend.setMaximumSymbolSize(LEGEND_ROW - 1)
        legend.setStyleMargin(styles.Symbol, QgsLegendStyle.Side.Top, 1)
        legend.setBackgroundEnabled(False)
        legend.setResizeToContents(False)
        self._place(legend, "legend", box._replace(height=rows * LEGEND_ROW + 3))
        return rows * LEGEND_ROW + 2

    def table(
        self,
        name: str,
        header: Sequence[str],
        rows: Sequence[Sequence[object]],
        left: Sequence[int],
        box: Box,
        colours: Sequence[QColor] = (),
    ) -> None:
        """Text in the columns `left` is cut to fit. A colour fills its row's first cell."""
        # Not an attribute table, which crashes QGIS 3.22 with expressions for columns and order.
        table, align = QgsLayoutItemManualTable.create(self._layout), Qt.AlignmentFlag
        self._layout.addMultiFrame(table)
        fitted = _fitted(column_widths(header, rows), left, box.width)
        widths, contents = [width - 2 * CELL_MARGIN for width in fitted], []
        for number, texts in enumerate([header, *rows]):
            bold = not number
            cells = [QgsTableCell(_cut(str(t), room, bold)) for t, room in zip(texts, widths)]
            for at, cell in enumerate(cells):
                cell.setTextFormat(_format(TABLE_TYPE, bold=bold))
                cell.setHorizontalAlignment(align.AlignLeft if at in left else align.AlignRight)
            if number and colours:
                cells[0].setBackgroundColor(colours[number - 1])
            contents.append(cells)
        table.setTableContents(contents)
        table.setColumnWidths(widths)
        table.setRowHeights([TABLE_ROW - 2 * CELL_MARGIN] * len(contents))
        table.setContentTextFormat(_format(TABLE_TYPE))
        table.setCellMargin(CELL_MARGIN)
        table.setVerticalGrid(False)
        table.setGridColor(QColor(RULE))
        table.setGridStrokeWidth(0.1)
        frame = QgsLayoutFrame(self._layout, table)
        table.addFrame(frame)
        self._place(frame, name, box)

    def _place(self, item: Any, name: str, box: Box) -> None:
        item.setId(f"{self._name} {name}")
        if item.scene() is None:
            self._layout.addLayoutItem(item)
        item.attemptResize(QgsLayoutSize(box.width, box.height))
        item.attemptMove(QgsLayoutPoint(box.x, box.y), page=self._number)


def column_widths(header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[float]:
    """What each column needs so that nothing is cut."""
    return [
        max(_width(str(text), TABLE_TYPE, not at) for at, text in enumerate(column))
        + 3 * CELL_MARGIN
        for column in zip(header, *rows)
    ]


def _fitted(needs: list[float], left: Sequence[int], room: float) -> list[float]:
    """Where room is short, the widest columns of text give way first."""
    widths = list(needs)
    while sum(widths) > room and left and max(widths[at] for at in left) > 15:
        widths[max(left, key=widths.__getitem__)] -= 1
    return [width * room / sum(widths) for width in widths]


def _font(size: float, bold: bool) -> QFont:
    font = QFont()
    font.setPointSizeF(size)
    font.setBold(bold)
    return font


def _format(size: float, colour: str = INK, bold: bool = False) -> QgsTextFormat:
    text = QgsTextFormat.fromQFont(_font(size, bold))
    text.setColor(QColor(colour))
    return text


def _width(text: str, size: float, bold: bool) -> float:
    font = _font(size, bold)
    font.setPixelSize(100)
    return QFontMetricsF(font).horizontalAdvance(text) / 100 * size * MM_PER_POINT


def _cut(text: str, room: float, bold: bool) -> str:
    """The text of a table's cell, shortened to fit on one line."""
    text = " ".join(text.split())
    choices = [text, *(f"{text[:length]}…" for length in range(min(len(text), 200), 0, -1))]
    return next((choice for choice in choices if _width(choice, TABLE_TYPE, bold) < room), "…")
