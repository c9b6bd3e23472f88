"""Maps that show a number for each point, such as our share, and not the point's server."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..core.arrays import Floats, Ints
from .palette import INK

#: From little to much, and from far below a target to far above it. Both suit colour blindness.
RISING = ("#dfe7ee", "#a6c8e0", "#62a3cf", "#2b73b3", "#0b3d78")
AROUND_A_TARGET = ("#b2182b", "#ef8a62", "#fbd3b8", "#92c5de", "#2166ac")


@dataclass(frozen=True, eq=False)
class Theme:
    #: One of the answer's `point_figures`, and its (n,) values.
    field: str
    values: Floats
    #: A class holds the values above the last one's limit, up to its own. The last has none.
    limits: Sequence[float]
    labels: Sequence[str]
    colours: Sequence[str]

    @property
    def classes(self) -> Ints:
        return np.searchsorted(self.limits, self.values)


def style_by_theme(layer: QgsVectorLayer, theme: Theme, field: str, size: float) -> None:
    """`field` is what the layer calls the theme's."""
    ends = [0.0, *theme.limits, max(float(theme.values.max()), 1.01 * theme.limits[-1])]
    ranges = []
    for low, high, label, colour in zip(ends, ends[1:], theme.labels, theme.colours):
        look = {"color": colour, "outline_color": "#8a96a3", "outline_width": "0.05"}
        if layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry:
            symbol = QgsFillSymbol.createSimple(look)
        else:
            outline = {"outline_style": "solid" if size > 1.4 else "no"}
            symbol = QgsMarkerSymbol.createSimple({**look, **outline, "size": f"{size:.2f}"})
        ranges.append(QgsRendererRange(low, high, symbol, label))
    layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges))


def style_rivals(layer: QgsVectorLayer, _look: Any) -> None:
    look = {"name": "triangle", "size": "3.4", "color": INK, "outline_color": "white"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(look)))
