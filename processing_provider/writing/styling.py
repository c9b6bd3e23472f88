"""Gives the written layers their styles, and stores each style with its file."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingUtils, QgsProviderRegistry

from ...ui.qgis_versions import store_style, tr
from ...ui.styles import STYLES, Look

# The width of that column in a GeoPackage.
STYLE_NAME_LETTERS = 30


@dataclass(frozen=True)
class Styling:
    """Holds no layers: it is applied later, in the main thread."""

    look: Look
    input_files: set[Path]

    def apply(self, results: dict[str, Any], context: QgsProcessingContext) -> None:
        for order, (name, style) in enumerate(STYLES.items()):
            destination = results.get(name)
            if destination is None:
                continue
            if context.willLoadLayerOnCompletion(destination):
                details = context.layerToLoadOnCompletionDetails(destination)
                details.name = self._renamed(details.name)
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
                layer.setName(self._renamed(layer.name()))
                continue
            parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
            path = Path(parts["path"])
            if path.suffix.lower() == ".gpkg":
                store_style(
                    layer, f"PACK {parts.get('layerName') or path.stem}"[:STYLE_NAME_LETTERS]
                )
                # Storing locks the layer's own connection out of SQL, until it is opened anew.
                if context.willLoadLayerOnCompletion(destination):
                    layer.reload()
            # towns.qml beside towns.csv would style towns.shp too, but it belongs to the input.
            elif all(path.resolve().with_suffix("") != f.with_suffix("") for f in self.input_files):
                layer.saveNamedStyle(str(path.with_suffix(".qml")))

    def _renamed(self, name: str) -> str:
        """Our name for the layer of servers gives way to the noun. A name of the user's stays."""
        return self.look.terms.nouns(name) if name == tr("Servers") else name
