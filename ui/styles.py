"""The styles of the four output layers. A server has one colour in all of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRendererCategory,
    QgsRuleBasedRenderer,
    QgsSimpleLineSymbolLayer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ..core.text import YES
from .labels import keep_labels_off, label_servers, label_units
from .palette import ALERT, BORDER, COLOURS, GOLD, INK, SHORT, cross_scale
from .plan_terms import LABEL_PROPERTY, PlanTerms
from .qgis_versions import tr
from .themes import Theme, style_by_theme
from .wording import decimals_for

# The fields that `OUTPUT_POINTS` adds, and where five of them are among those.
OUR_POINT_FIELDS, SERVER_ID, DISTANCE, SERVER_COUNT, STATUS, DETOUR = 7, 0, 2, 3, 4, 6
_FILL, _STROKE = (
    QgsSymbolLayer.Property.PropertyFillColor,
    QgsSymbolLayer.Property.PropertyStrokeColor,
)


@dataclass(frozen=True)
class Look:
    """What the styles need to know of a plan. The legends list only what it has."""

    colours: list[str]
    #: For the legend of the regions.
    names: list[str | None]
    #: What the numbered fields, such as `sum_1`, are called in the input.
    aliases: Mapping[str, str]
    heaviest_load: float
    whole_loads: bool
    point_count: int
    #: The points are polygons.
    are_areas: bool
    #: Lines follow a network, and must stand out from it.
    routed: bool
    has_existing: bool
    has_new: bool
    has_shared: bool
    has_backups: bool
    unserved_count: int
    #: How many fields before our own these are. A format may rename fields, but keeps their order.
    priority_field: int | None
    critical_field: int | None
    label_field: int | None
    terms: PlanTerms
    #: By server: positive above its upper limit, and negative below its lower one.
    breach: Sequence[float] = ()
    #: The points show this, not their servers; and how many fields before our own it is.
    theme: Theme | None = None
    theme_field: int = 0

    def colour_of(self, server_id: str) -> QgsProperty:
        colours = f"string_to_array('{','.join(self.colours)}')"
        return QgsProperty.fromExpression(f"array_get({colours}, to_int({server_id}) - 1)")

    @property
    def crowding(self) -> float:
        """1 for a few hundred points, and less for more: symbols shrink so that they stay apart."""
        return min(1.0, max(0.3, (600 / self.point_count) ** 0.25))


def style_regions(layer: QgsVectorLayer, look: Look) -> None:
    categories, border = [], BORDER if look.terms.territories else "white"
    for index, (colour, name) in enumerate(zip(look.colours, look.names)):
        symbol = QgsFillSymbol.createSimple({"outline_color": border, "outline_width": "0.5"})
        fill = QColor(colour)
        fill.setAlpha(70 if look.theme is None else 25)
        if look.theme is not None:
            symbol.symbolLayer(0).setStrokeColor(QColor(colour))
        symbol.setColor(fill)
        label = str(index + 1) if name is None else f"{index + 1} ({name})"
        if look.breach and look.breach[index]:
            over = look.breach[index] > 0
            symbol.appendSymbolLayer(_breach_outline(over))
            label += f": {tr('above its limit') if over else tr('below its limit')}"
        categories.append(QgsRendererCategory(index + 1, symbol, label))
    layer.setRenderer(QgsCategorizedSymbolRenderer("server_id", categories))
    _set_aliases(layer, look)


def style_lines(layer: QgsVectorLayer, look: Look) -> None:
    def line(width: float, dashes: str) -> QgsLineSymbol:
        properties = {"color": COLOURS[0], "width": str(width), "line_style": dashes}
        symbol = QgsLineSymbol.createSimple(properties)
        symbol.symbolLayer(0).setDataDefinedProperty(_STROKE, look.colour_of('"server_id"'))
        return symbol

    primary = line((0.5 if look.routed else 0.22) * look.crowding, "solid")
    primary.setOpacity(0.75 * look.crowding)
    _set_rules(
        layer,
        look,
        (tr("Primary"), "\"role\" = 'primary'", primary, True),
        (tr("Shared"), "\"role\" = 'shared'", line(0.55, "dot"), look.has_shared),
        (tr("Backup"), "\"role\" = 'backup'", line(0.55, "dash"), look.has_backups),
    )
    if look.theme is not None or (look.terms.territories and look.are_areas):
        # The lines would hide the points' colours or names. The legend has a tick for them.
        for rule in layer.renderer().rootRule().children():
            rule.setActive(False)
    _name_unit(layer, look, "distance")


def style_failover(layer: QgsVectorLayer, look: Look) -> None:
    width = f"{0.3 * look.crowding:.2f}"
    line = QgsLineSymbol.createSimple({"color": COLOURS[0], "width": width, "line_style": "dash"})
    line.symbolLayer(0).setDataDefinedProperty(_STROKE, look.colour_of('"failed_id"'))
    _set_rules(layer, look, (tr("To the standby, in the failed server's colour"), "", line, True))
    _name_unit(layer, look, "distance")


def style_points(layer: QgsVectorLayer, look: Look) -> None:
    names = layer.fields().names()
    if look.theme is not None:
        shown = names[-OUR_POINT_FIELDS - look.theme_field]
        style_by_theme(layer, look.theme, shown, 2.6 * look.crowding)
        return

    def field(offset: int) -> str:
        return str(QgsExpression.quotedColumnRef(names[len(names) - OUR_POINT_FIELDS + offset]))

    def is_yes(before: int) -> str:
        return f"lower(trim(to_string({field(-before)}))) IN ({', '.join(map(repr, YES))})"

    def marker(shape: str, size: float, fill: str | None, stroke: str, width: float) -> QgsSymbol:
        symbol = _marker(shape, size, fill or COLOURS[0], stroke, width)
        if fill is None:
            symbol.symbolLayer(0).setDataDefinedProperty(_FILL, look.colour_of(field(SERVER_ID)))
        return (
            symbol
            if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
            else _at_centroid(symbol)
        )

    several = f"to_int({field(SERVER_COUNT)}) > 1"
    critical = several if look.critical_field is None else is_yes(look.critical_field)
    shared = (
        several if look.critical_field is None else f"{several} AND NOT coalesce({critical}, false)"
    )
    priority = "false"
    if look.priority_field is not None:
        above_zero = f"regexp_match(to_string({field(-look.priority_field)}), '[1-9]')"
        priority = f"{above_zero} OR {is_yes(look.priority_field)}"
    cross = cross_scale(look.unserved_count)
    # The star is large enough to show from under the server that it often attracts.
    dot = marker("circle", 1.5 * look.crowding, None, "white", 0.15 if look.crowding > 0.7 else -1)
    are_areas = layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry
    served = tr("Served")
    if are_areas and look.terms.territories:
        served, dot = tr("Border"), _unit_outline(look, field(SERVER_ID))
    elif are_areas:
        border = {"line_color": "white", "line_width": f"{0.12 * look.crowding:.2f}"}
        dot.appendSymbolLayer(QgsSimpleLineSymbolLayer.create(border))
    _set_rules(
        layer,
        look,
        (served, f"{field(SERVER_ID)} IS NOT NULL", dot, True),
        (tr("Shared"), shared, marker("circle", 2.0, None, INK, 0.35), look.has_shared),
        (tr("Critical"), critical, marker("triangle", 3.6, None, INK, 0.35), look.has_backups),
        (
            tr("Priority"),
            priority,
            marker("star", 7.0 * look.crowding, GOLD, INK, 0.25),
            look.priority_field is not None,
        ),
        (
            tr("Not fully served"),
            f"{field(STATUS)} <> 'served'",
            marker("cross2", 2.2 * cross, ALERT, ALERT, 0.5 * cross**2),
            look.unserved_count > 0,
        ),
    )
    _name_unit(layer, look, *(names[offset - OUR_POINT_FIELDS] for offset in (DISTANCE, DETOUR)))
    label = None if look.label_field is None else names[-OUR_POINT_FIELDS - look.label_field]
    layer.setCustomProperty(LABEL_PROPERTY, label or "")
    if label and look.terms.territories:
        label_units(layer, label, are_areas)
    elif look.has_backups or look.priority_field is not None:
        keep_labels_off(layer, f"{critical} OR {priority}")


def style_servers(layer: QgsVectorLayer, look: Look) -> None:
    largest = min(4.8, max(2.4, 4.8 * (20 / len(look.colours)) ** 0.25))
    # The centre of a territory matters less than its area.
    largest = min(largest, 2.6) if look.terms.territories else largest
    heaviest = look.heaviest_load or 1.0
    size = f'{largest:.2f} * max(0.35, sqrt("load" / {heaviest:.6e}))'

    def marker(shape: str) -> QgsMarkerSymbol:
        symbol = _marker(shape, 0.7 * largest, COLOURS[0], INK, 0.4)
        symbol.symbolLayer(0).setDataDefinedProperty(_FILL, look.colour_of('"server_id"'))
        symbol.setDataDefinedSize(QgsProperty.fromExpression(size))
        return symbol

    def ring(colour: str) -> QgsMarkerSymbol:
        shape = "circle" if colour == ALERT else "diamond"
        symbol = _marker(shape, 0.7 * largest, "transparent", colour, 0.5)
        wider = f"{size} * {1 if colour == ALERT else 1.35} + 1.5"
        symbol.setDataDefinedSize(QgsProperty.fromExpression(wider))
        return symbol

    new = (
        tr("New server (area shows load)") if look.has_existing else tr("Server (area shows load)")
    )
    _set_rules(
        layer,
        look,
        (new, '"existing" = 0', marker("circle"), look.has_new),
        (
            tr("Existing server (area shows load)"),
            '"existing" = 1',
            marker("square"),
            look.has_existing,
        ),
        (tr("Above its upper limit"), '"breach" > 0', ring(ALERT), max(look.breach, default=0) > 0),
        (tr("Below its lower limit"), '"breach" < 0', ring(SHORT), min(look.breach, default=0) < 0),
    )
    decimals = 0 if look.whole_loads else decimals_for(heaviest)
    label_servers(layer, f'format_number("load", {decimals})', largest)
    _name_unit(layer, look, "mean_dist", "max_dist")
    _set_aliases(layer, look)
    look.terms.store(layer)


#: From the bottom of the map to the top.
STYLES: dict[str, Callable[[QgsVectorLayer, Look], None]] = {
    "OUTPUT_REGIONS": style_regions,
    "OUTPUT_LINES": style_lines,
    "OUTPUT_POINTS": style_points,
    "OUTPUT_SERVERS": style_servers,
}


def _set_aliases(layer: QgsVectorLayer, look: Look) -> None:
    plain = {"name": tr("Name"), "lon": tr("Longitude"), "lat": tr("Latitude")}
    for field, alias in {**plain, **look.aliases}.items():
        if (at := layer.fields().lookupField(field)) >= 0:
            layer.setFieldAlias(at, alias)


def _name_unit(layer: QgsVectorLayer, look: Look, *fields: str) -> None:
    """In the headings of the attribute table. The fields keep their names."""
    for field in fields if look.terms.unit else ():
        layer.setFieldAlias(layer.fields().lookupField(field), f"{field} ({look.terms.unit})")


def _marker(shape: str, size: float, fill: str, stroke: str, width: float) -> QgsMarkerSymbol:
    """A negative width means no outline."""
    return QgsMarkerSymbol.createSimple(
        {
            "name": shape,
            "size": f"{size:.2f}",
            "color": fill,
            "outline_color": stroke,
            "outline_width": str(max(width, 0)),
            "outline_style": "no" if width < 0 else "solid",
        }
    )


def _unit_outline(look: Look, server_id: str) -> QgsFillSymbol:
    """The regions give the fill. In its server's colour, the layer also makes sense alone."""
    look_of_line = {"line_color": COLOURS[0], "line_width": f"{0.12 * look.crowding:.2f}"}
    symbol = QgsFillSymbol()
    symbol.changeSymbolLayer(0, QgsSimpleLineSymbolLayer.create(look_of_line))
    symbol.symbolLayer(0).setDataDefinedProperty(_STROKE, look.colour_of(server_id))
    symbol.setOpacity(0.5)
    return symbol


def _breach_outline(over: bool) -> QgsSimpleLineSymbolLayer:
    """Drawn inside, so that a neighbour's border does not cover it."""
    look = {"line_color": ALERT if over else SHORT, "line_style": "solid" if over else "dash"}
    return QgsSimpleLineSymbolLayer.create(
        {**look, "line_width": "1.1", "draw_inside_polygon": "1"}
    )


def _at_centroid(marker: QgsMarkerSymbol) -> QgsFillSymbol:
    """Polygons count as their centroids, and are drawn so."""
    generator = QgsGeometryGeneratorSymbolLayer.create(
        {"geometryModifier": "centroid($geometry)", "SymbolType": "Marker"}
    )
    generator.setSubSymbol(marker)
    symbol = QgsFillSymbol()
    symbol.changeSymbolLayer(0, generator)
    return symbol


def _set_rules(layer: QgsVectorLayer, look: Look, *rules: tuple[str, str, Any, bool]) -> None:
    """Each rule is a label, a filter, a symbol and whether it is needed. Later ones lie on top."""
    root = QgsRuleBasedRenderer.Rule(None)
    for level, (label, condition, symbol, needed) in enumerate(rules):
        if needed:
            symbol.symbolLayer(0).setRenderingPass(level)
            worded = look.terms.nouns(label)
            root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, worded))
    layer.setRenderer(QgsRuleBasedRenderer(root))
