"""A finished run, and its group of layers in the project."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsFeatureRequest, QgsProject, QgsVectorLayer

from ..qgis_versions import without_null
from ..styles import OUR_POINT_FIELDS, SERVER_ID

# Marks a layer group as a run's, since users may rename and move it.
GROUP_PROPERTY = "pack/run"


class PanelRun:
    """Refers to its layers by id, so that the user may remove any of them."""

    def __init__(
        self,
        parameters: dict[str, Any],
        results: dict[str, Any],
        command: str,
        layers: dict[str, QgsVectorLayer],
    ) -> None:
        self.parameters, self.command = parameters, command
        self.results = dict(zip(results, without_null(list(results.values()))))
        self._fresh = layers
        self._layer_ids = {name: layer.id() for name, layer in layers.items()}
        self._mark = json.dumps(sorted(self._layer_ids.values()))
        servers = layers["OUTPUT_SERVERS"]
        self.unit = "m" if servers.crs().isValid() else "map units"
        #: server_id, site_id, load and points.
        self.servers = [
            [f[name] for name in ("server_id", "site_id", "load", "points")]
            for f in servers.getFeatures()
        ]

    def add_to_project(self, title: str) -> None:
        project = QgsProject.instance()
        group = project.layerTreeRoot().insertGroup(0, title)
        group.setCustomProperty(GROUP_PROPERTY, self._mark)
        for layer in self._fresh.values():
            project.addMapLayer(layer, False)
            group.insertLayer(0, layer).setExpanded(False)
        self._fresh = {}

    def layer(self, output: str) -> QgsVectorLayer | None:
        return QgsProject.instance().mapLayer(self._layer_ids[output])

    def layers(self) -> list[QgsVectorLayer]:
        return [layer for layer in map(self.layer, self._layer_ids) if layer is not None]

    def group(self) -> Any:
        groups = QgsProject.instance().layerTreeRoot().findGroups(True)
        return next((g for g in groups if g.customProperty(GROUP_PROPERTY) == self._mark), None)

    def set_visible(self, visible: bool) -> None:
        group = self.group()
        if group is not None:
            group.setItemVisibilityChecked(visible)
            group.setExpanded(visible)

    def highlight(self, server_id: int | None) -> None:
        """Select the server's points and lines; None selects nothing."""
        for output in ("OUTPUT_POINTS", "OUTPUT_LINES"):
            layer = self.layer(output)
            if layer is None:
                continue
            index = layer.fields().lookupField("server_id")
            if output == "OUTPUT_POINTS":
                index = layer.fields().count() - OUR_POINT_FIELDS + SERVER_ID
            request = QgsFeatureRequest().setSubsetOfAttributes([index])
            features = () if server_id is None else layer.getFeatures(request)
            layer.selectByIds([f.id() for f in features if f[index] == server_id])

    def remove(self) -> None:
        QgsProject.instance().removeMapLayers([layer.id() for layer in self.layers()])
        group = self.group()
        if group is not None and not group.children():
            group.parent().removeChildNode(group)
