"""The labels of servers and of a territory's units, and what they keep clear of."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsLabelObstacleSettings,
    QgsLineSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedLabeling,
    QgsSimpleLineCallout,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor
from scipy.spatial import cKDTree

from .palette import BORDER, INK

# Up to this many servers, labels are larger, and those in a crowd stand aside on a leader line.
FEW_SERVERS = 50
# In widths of the largest symbol: a server is in a crowd if two others are this near on the map,
# and its label then stands this far off.
CROWD_WIDTHS, ASIDE_WIDTHS = 1.7, 3.2
# Of many servers, labels give the load too once neighbours are this many mm apart on the map.
ROOM_FOR_LOADS = 15
# A polygon of fewer mm across has no label, and neither have more points than these.
SMALLEST_LABELLED, MOST_LABELLED_POINTS = 6, 150
#: QGIS's names for the sides of a symbol, the best for a label first, and their angles.
SIDES = {"TR": 45, "TL": 135, "BR": -45, "BL": -135, "R": 0, "L": 180, "T": 90, "B": -90}


def label_servers(layer: QgsVectorLayer, load: str, width: float) -> None:
    """`load` is an expression, and `width` that of the largest symbol in mm."""
    few = layer.featureCount() <= FEW_SERVERS
    # A CSV file has an empty text for no name.
    text = f"""coalesce(nullif("name", ''), '#' || "server_id") || ': ' || {load}"""
    if not few:
        text = f"""if(@map_scale > {_crowded_scale(layer):.0f}, "server_id", {text})"""
    font = QgsTextFormat()
    font.setSize(8.5 if few else 7)
    font.setColor(QColor(INK))
    halo = font.buffer()
    halo.setEnabled(True)
    halo.setSize(1.0 if few else 0.7)
    font.setBuffer(halo)
    labels = QgsPalLayerSettings()
    labels.fieldName, labels.isExpression = text, True
    labels.setFormat(font)
    labels.dist = width / 2 + 0.6
    # QGIS never puts a label on an obstacle whose factor is above a fifth of the label's priority.
    labels.priority = 9
    _obstruct(labels, 2.0)
    if few and layer.featureCount() > 2:
        _stand_aside(labels, layer, width)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def label_units(layer: QgsVectorLayer, field: str, are_areas: bool) -> None:
    """In small type, and only where there is room: the servers' labels come first."""
    font = QgsTextFormat()
    font.setSize(6)
    font.setColor(QColor(BORDER))
    labels = QgsPalLayerSettings()
    labels.fieldName, labels.priority = field, 1
    labels.setFormat(font)
    obstacle = labels.obstacleSettings()
    obstacle.setIsObstacle(False)
    labels.setObstacleSettings(obstacle)
    if are_areas:
        labels.placement = QgsPalLayerSettings.Placement.Horizontal
        labels.fitInPolygonOnly = True
        thinning = labels.thinningSettings()
        thinning.setMinimumFeatureSize(SMALLEST_LABELLED)
        labels.setThinningSettings(thinning)
    elif layer.featureCount() > MOST_LABELLED_POINTS:
        return
    else:
        labels.dist = 1.0
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def keep_labels_off(layer: QgsVectorLayer, condition: str) -> None:
    """Labels avoid the symbols of these features, where they have a choice."""
    nothing = QgsPalLayerSettings()
    nothing.drawLabels = False
    _obstruct(nothing, 1.7)
    root = QgsRuleBasedLabeling.Rule(None)
    root.appendChild(QgsRuleBasedLabeling.Rule(nothing, 0, 0, condition))
    layer.setLabeling(QgsRuleBasedLabeling(root))
    layer.setLabelsEnabled(True)


def _obstruct(labels: QgsPalLayerSettings, factor: float) -> None:
    obstacle = labels.obstacleSettings()
    obstacle.setIsObstacle(True)
    obstacle.setFactor(factor)
    obstacle.setType(QgsLabelObstacleSettings.ObstacleType.PolygonWhole)
    labels.setObstacleSettings(obstacle)


def _stand_aside(labels: QgsPalLayerSettings, layer: QgsVectorLayer, width: float) -> None:
    """By the map's scale, so that a label returns to its symbol as the user zooms in."""
    places = _metres(layer)
    offsets = places - places[:, None]
    offsets = np.take_along_axis(offsets, np.abs(offsets).argsort(axis=1), axis=1)[:, 1:9]
    scales = [f"{1000 * gap / (CROWD_WIDTHS * width):.0f}" for gap in np.abs(offsets[:, 1])]
    crowded = f"@map_scale > to_real({_by_server(scales)})"
    sides = _by_server([_freest_sides(others) for others in offsets])
    for key, aside, beside in (
        (
            QgsPalLayerSettings.Property.LabelDistance,
            f"{ASIDE_WIDTHS * width:.2f}",
            f"{labels.dist:.2f}",
        ),
        (QgsPalLayerSettings.Property.PredefinedPositionOrder, sides, f"'{','.join(SIDES)}'"),
    ):
        choice = QgsProperty.fromExpression(f"if({crowded}, {aside}, {beside})")
        labels.dataDefinedProperties().setProperty(key, choice)
    labels.placement = QgsPalLayerSettings.Placement.OrderedPositionsAroundPoint
    leader = QgsSimpleLineCallout()
    leader.setEnabled(True)
    leader.setLineSymbol(QgsLineSymbol.createSimple({"color": INK, "width": "0.25"}))
    leader.setMinimumLength(1.5 * width)
    labels.setCallout(leader)


def _crowded_scale(layer: QgsVectorLayer) -> float:
    places = np.nan_to_num(_metres(layer))
    xy = np.column_stack([places.real, places.imag])
    return 1000 * float(np.median(cKDTree(xy).query(xy, 2)[0][:, 1])) / ROOM_FOR_LOADS


def _metres(layer: QgsVectorLayer) -> Any:
    """The servers in order, roughly, as complex numbers."""
    servers = sorted(layer.getFeatures(), key=lambda server: server["server_id"])
    x, y = np.array([list(server.geometry().centroid().asPoint()) for server in servers]).T
    if layer.crs().isGeographic():
        x = x * np.cos(np.radians(y.mean()))
    metres = QgsUnitTypes.DistanceUnit.DistanceMeters
    return (x + 1j * y) * QgsUnitTypes.fromUnitToUnitFactor(layer.crs().mapUnits(), metres)


def _freest_sides(others: Any) -> str:
    """First the side where a leader line passes furthest from the servers at these offsets."""

    def clearance(side: str) -> float:
        turned = others * np.exp(-1j * np.radians(SIDES[side]))
        return float(np.abs(turned.imag[turned.real > 0]).min(initial=np.inf))

    return ",".join(sorted(SIDES, key=clearance, reverse=True))


def _by_server(values: list[str]) -> str:
    joined = ";".join(values)
    return f"""array_get(string_to_array('{joined}', ';'), "server_id" - 1)"""
