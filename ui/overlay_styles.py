"""The styles of the optional outputs, which are drawn over a plan's own layers."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsFillSymbol, QgsLineSymbol, QgsSingleSymbolRenderer, QgsVectorLayer

from .palette import INK
from .qgis_versions import tr
from .styles import Look


def style_parents(layer: QgsVectorLayer, _look: Look) -> None:
    outline = {"style": "no", "outline_color": INK, "outline_width": "1.0", "joinstyle": "round"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(outline)))
    for field, alias in (("parent_id", tr("Region")), ("servers", tr("Territories"))):
        layer.setFieldAlias(layer.fields().lookupField(field), alias)


def style_neighbours(layer: QgsVectorLayer, _look: Look) -> None:
    symbol = QgsLineSymbol.createSimple({"color": INK, "width": "0.15"})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


OVERLAYS: dict[str, Callable[[QgsVectorLayer, Look], None]] = {
    "OUTPUT_PARENTS": style_parents,
    "OUTPUT_NEIGHBOURS": style_neighbours,
}
