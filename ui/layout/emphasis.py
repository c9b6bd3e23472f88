"""Styles within the layout. On an atlas page its own server stands out, and the others fade."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFillSymbol,
    QgsLayoutItemMap,
    QgsMapLayerStyle,
    QgsMemoryProviderUtils,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRenderContext,
    QgsSymbol,
    QgsSymbolLayer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ..palette import INK
from .layers import server_column

#: Opacity in percent, of the symbols and of the labels of other servers.
FADED_SYMBOL, FADED_LABEL = 25, 55


def emphasise_atlas_server(
    item: QgsLayoutItemMap, layers: Sequence[QgsVectorLayer], labels: bool = True
) -> None:
    """The map gets styles of its own. The layers keep theirs."""
    item.setKeepLayerStyles(True)
    item.setLayerStyleOverrides({layer.id(): _style(layer, labels) for layer in layers})


def tint(servers: QgsVectorLayer, feature: QgsFeature) -> QColor:
    """A pale form of the colour in which the layer draws this server."""
    values = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(servers))
    values.setFeature(feature)
    context, renderer = QgsRenderContext(), servers.renderer().clone()
    context.setExpressionContext(values)
    renderer.startRender(context, servers.fields())
    colour = QColor("white")
    for symbol in renderer.originalSymbolsForFeature(feature, context)[:1]:
        rules = symbol.symbolLayer(0).dataDefinedProperties()
        fill = QgsSymbolLayer.Property.PropertyFillColor
        colour = rules.valueAsColor(fill, values, symbol.color())[0]
    renderer.stopRender(context)
    colour.setAlpha(110)
    return colour


def outline() -> QgsFillSymbol:
    return QgsFillSymbol.createSimple({"style": "no", "outline_color": INK, "outline_width": "0.3"})


def _style(layer: QgsVectorLayer, labels: bool) -> str:
    # An empty twin, because a clone would copy every feature of a layer in memory.
    twin = QgsMemoryProviderUtils.createMemoryLayer("", layer.fields(), layer.wkbType())
    style = QgsMapLayerStyle()
    style.readFromLayer(layer)
    style.writeToLayer(twin)
    other = f"{server_column(layer)} <> to_int(attribute(@atlas_feature, 'server_id'))"
    for whole in twin.renderer().symbols(QgsRenderContext()):
        # A geometry generator does not hand its opacity on.
        first = whole.symbolLayer(0)
        symbol = first.subSymbol() if first.layerType() == "GeometryGenerator" else whole
        full = 100 * symbol.opacity()
        opacity = f"if({other}, {full * FADED_SYMBOL / 100:g}, {full:g})"
        symbol.setDataDefinedProperty(
            QgsSymbol.Property.PropertyOpacity, QgsProperty.fromExpression(opacity)
        )
    twin.setLabelsEnabled(labels and twin.labelsEnabled())
    if twin.labelsEnabled() and twin.labeling().type() == "simple":
        settings, names = twin.labeling().settings(), QgsPalLayerSettings.Property
        for name, code in (
            (names.FontOpacity, f"if({other}, {FADED_LABEL}, 100)"),
            (names.Bold, f"NOT ({other})"),
            (names.Priority, f"if({other}, 3, 10)"),
        ):
            settings.dataDefinedProperties().setProperty(name, QgsProperty.fromExpression(code))
        twin.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    style.readFromLayer(twin)
    return str(style.xmlData())
