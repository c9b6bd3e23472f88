"""Puts labels, maps, legends and tables on one page of a layout. Lengths are millimetres."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import (
    QgsLayoutFrame,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemManualTable,
    QgsLayoutItemMap,
    QgsLayoutItemPage,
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
    QgsScaleBarSettings,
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


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float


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
    ) -> QgsLayoutItemLabel:
        """`text` may hold expressions. The type shrinks until it fits."""
        label = QgsLayoutItemLabel(self._layout)
        label.setText(text)
        label.setMarginX(0)
        label.setMarginY(0)
        self._place(label, name, box)
        room = 0.94 * box.width / (_width(label.currentText(), size, bold) or 1)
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

    def scale_bar(self, item: QgsLayoutItemMap, box: Box, metres_across: float | None) -> None:
        """In the map's lower left corner. `metres_across` is None for a map of a plane."""
        bar, units = QgsLayoutItemScaleBar(self._layout), QgsUnitTypes.DistanceUnit
        bar.setStyle("Line Ticks Up")
        bar.setLinkedMap(item)
        unit, label = (units.DistanceUnknownUnit, "map units")
        if metres_across is not None:
            far = metres_across > 8000
            unit, label = (units.DistanceKilometers, "km") if far else (units.DistanceMeters, "m")
        bar.setUnits(unit)
        bar.setUnitLabel(label)
        bar.setNumberOfSegments(2)
        bar.setNumberOfSegmentsLeft(0)
        bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
        bar.setMinimumBarWidth(20)
        bar.setMaximumBarWidth(50)
        bar.setHeight(1.5)
        bar.setLabelBarSpace(1)
        bar.setTextFormat(_format(SMALL_TYPE))
        bar.setBackgroundEnabled(True)
        bar.setBackgroundColor(QColor(255, 255, 255, 215))
        self._place(bar, "scale bar", Box(box.x + 2, box.y + box.height - 9.5, 50, 7))
        bar.update()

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
            entries = layer.renderer().legendSymbolItems()
            if rows + len(entries) > most_rows:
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
        header: Sequence[str],
        rows: Sequence[tuple[QColor, Sequence[str]]],
        shares: Sequence[float],
        box: Box,
    ) -> None:
        """A row's colour fills its first cell. The first two columns are left-aligned."""
        # Not an attribute table, which crashes QGIS 3.22 with expressions for columns and order.
        table, margin, align = QgsLayoutItemManualTable.create(self._layout), 0.9, Qt.AlignmentFlag
        self._layout.addMultiFrame(table)
        widths = [share * box.width - 2 * margin for share in shares]
        contents = []
        for colour, texts in [(None, header), *rows]:
            bold = colour is None
            cells = [QgsTableCell(_cut(text, room, bold)) for text, room in zip(texts, widths)]
            for at, cell in enumerate(cells):
                cell.setTextFormat(_format(TABLE_TYPE, bold=bold))
                cell.setHorizontalAlignment(align.AlignLeft if at < 2 else align.AlignRight)
            if colour is not None:
                cells[0].setBackgroundColor(colour)
            contents.append(cells)
        table.setTableContents(contents)
        table.setColumnWidths(widths)
        table.setRowHeights([TABLE_ROW - 2 * margin] * len(contents))
        table.setContentTextFormat(_format(TABLE_TYPE))
        table.setCellMargin(margin)
        table.setVerticalGrid(False)
        table.setGridColor(QColor(RULE))
        table.setGridStrokeWidth(0.1)
        frame = QgsLayoutFrame(self._layout, table)
        table.addFrame(frame)
        self._place(frame, "table", box)

    def _place(self, item: Any, name: str, box: Box) -> None:
        item.setId(f"{self._name} {name}")
        if item.scene() is None:
            self._layout.addLayoutItem(item)
        item.attemptResize(QgsLayoutSize(box.width, box.height))
        item.attemptMove(QgsLayoutPoint(box.x, box.y), page=self._number)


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
    choices = [text, *(f"{text[:length]}…" for length in range(min(len(text), 40), 0, -1))]
    return next((choice for choice in choices if _width(choice, TABLE_TYPE, bold) < room), "…")
