"""Styles within the layout. On an atlas page its own server stands out, and the others fade."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFillSymbol,
    QgsLayoutItemMap,
    QgsLineSymbol,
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
from ..plan_terms import LABEL_PROPERTY
from .layers import server_column

#: Opacity in percent, of the symbols and of the labels of other servers.
FADED_SYMBOL, FADED_LABEL = 25, 55


def emphasise_atlas_server(
    item: QgsLayoutItemMap, layers: Sequence[QgsVectorLayer], labels: bool = True
) -> None:
    """The map gets styles of its own. The layers keep theirs."""
    own = "to_int(attribute(@atlas_feature, 'server_id'))"
    item.setKeepLayerStyles(True)
    item.setLayerStyleOverrides(
        {layer.id(): _style(layer, labels, f"{server_column(layer)} <> {own}") for layer in layers}
    )


def plain_lines(item: QgsLayoutItemMap, lines: QgsVectorLayer) -> None:
    """For the overview, on which nothing fades."""
    item.setKeepLayerStyles(True)
    item.setLayerStyleOverrides({lines.id(): _style(lines, labels=True, other="false")})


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


def _style(layer: QgsVectorLayer, labels: bool, other: str) -> str:
    """`other` is an expression for the features that are to fade."""
    # An empty twin, because a clone would copy every feature of a layer in memory.
    twin = QgsMemoryProviderUtils.createMemoryLayer("", layer.fields(), layer.wkbType())
    style = QgsMapLayerStyle()
    style.readFromLayer(layer)
    style.writeToLayer(twin)
    for whole in twin.renderer().symbols(QgsRenderContext()):
        if isinstance(whole, QgsLineSymbol):
            # Qt writes a translucent line to a PDF file as its outline, at ten times the size.
            whole.setOpacity(1.0)
            shown = QgsProperty.fromExpression(f"NOT coalesce({other}, false)")
            for part in whole.symbolLayers():
                part.setDataDefinedProperty(QgsSymbolLayer.Property.PropertyLayerEnabled, shown)
            continue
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
        rules = {names.FontOpacity: f"if({other}, {FADED_LABEL}, 100)"}
        if not layer.customProperty(LABEL_PROPERTY):
            rules |= {names.Bold: f"NOT ({other})", names.Priority: f"if({other}, 3, 10)"}
        for name, code in rules.items():
            settings.dataDefinedProperties().setProperty(name, QgsProperty.fromExpression(code))
        twin.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    style.readFromLayer(twin)
    return str(style.xmlData())
