"""Gives the written layers their styles, and stores each style with its file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingUtils, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from ...ui.overlay_styles import OVERLAYS
from ...ui.qgis_versions import store_style
from ...ui.styles import STYLES, Look, style_failover
from .staging import replace_file

# The width of that column in a GeoPackage.
STYLE_NAME_LETTERS = 30


@dataclass(frozen=True)
class Styling:
    """Holds no layers: it is applied later, in the main thread."""

    look: Look
    input_files: set[Path]
    #: The styles of an algorithm's own layers, by output.
    further: Mapping[str, Callable[[QgsVectorLayer, Look], None]] = field(default_factory=dict)

    def apply(self, results: dict[str, Any], context: QgsProcessingContext) -> list[str]:
        """Returns a warning for each style that could not be stored."""
        warnings = []
        for order, (name, style) in enumerate(
            {**STYLES, **OVERLAYS, "OUTPUT_FAILOVER": style_failover, **self.further}.items()
        ):
            destination = results.get(name)
            if destination is None:
                continue
            if context.willLoadLayerOnCompletion(destination):
                details = context.layerToLoadOnCompletionDetails(destination)
                details.name = self.look.terms.layer_name(details.name)
                if hasattr(details, "layerSortKey"):
                    details.layerSortKey = order
            layer = QgsProcessingUtils.mapLayerFromString(destination, context)
            if layer is None or not layer.isSpatial():
                continue
            # A project may have the file open from an earlier run, with that run's fields.
            layer.reload()
            layer.updateFields()
            style(layer, self.look)
            layer.triggerRepaint()
            if layer.providerType() != "ogr":
                layer.setName(self.look.terms.layer_name(layer.name()))
                continue
            if not self._store(layer, context.willLoadLayerOnCompletion(destination)):
                warnings.append(
                    f"{destination} is complete, but its style could not be stored with it. "
                    "Check that the disk has room."
                )
        return warnings

    def _store(self, layer: QgsVectorLayer, stays_open: bool) -> bool:
        parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
        path = Path(parts["path"])
        if path.suffix.lower() == ".gpkg":
            name = f"PACK {parts.get('layerName') or path.stem}"[:STYLE_NAME_LETTERS]
            stored = store_style(layer, name)
            # Storing locks the layer's own connection out of SQL, until it is opened anew.
            if stays_open:
                layer.reload()
            return stored
        # towns.qml beside towns.csv would style towns.shp too, but it belongs to the input.
        if any(path.resolve().with_suffix("") == f.with_suffix("") for f in self.input_files):
            return True
        # QGIS's own way to save a style cuts the earlier one off when the disk is full.
        style = QDomDocument()
        layer.exportNamedStyle(style)
        try:
            replace_file(path.with_suffix(".qml"), style.toByteArray(2).data())
        except OSError:
            return False
        return True
