"""A group of layers that the panel has put in the project."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any
from uuid import uuid4

from qgis.core import (
    QgsDataProvider,
    QgsLayerTreeGroup,
    QgsProcessingUtils,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from .store import Table

# Marks a group, which users may rename and move, as the panel's. It holds `LayerGroup.state`.
PROPERTY = "pack/panel"


def scratch_file(name: str) -> Path:
    """A new path in Processing's temporary folder, which QGIS empties when it closes."""
    return Path(QgsProcessingUtils.generateTempFilename(name))


class LayerGroup:
    """Refers to its layers by id, so that the user may remove any of them."""

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        #: `layers`: ids by key. `scratch`: they will not outlive QGIS. `saved`: a file and a name.
        self.state = state or {"id": uuid4().hex, "layers": {}, "scratch": True, "saved": None}

    @classmethod
    def in_project(cls) -> list[LayerGroup]:
        return [cls(state) for _, state in _groups()]

    def node(self) -> QgsLayerTreeGroup | None:
        return next((group for group, state in _groups() if state["id"] == self.state["id"]), None)

    def layer(self, key: str) -> QgsVectorLayer | None:
        return QgsProject.instance().mapLayer(self.state["layers"].get(key, ""))

    def layers(self) -> dict[str, QgsVectorLayer]:
        found = {key: self.layer(key) for key in self.state["layers"]}
        return {key: layer for key, layer in found.items() if layer is not None}

    def ticked(self) -> dict[str, QgsVectorLayer]:
        """The layers that show whenever the group does."""
        nodes = QgsProject.instance().layerTreeRoot().findLayers()
        ids = {node.layerId() for node in nodes if node.itemVisibilityChecked()}
        return {key: layer for key, layer in self.layers().items() if layer.id() in ids}

    def fill(
        self,
        title: str,
        tables: dict[str, tuple[str, Table]],
        restyle: bool = True,
        complete: bool = True,
    ) -> None:
        """Show these named tables, bottom first. Layers that are there stay, for layouts' sake.

        With `complete`, the group and the layers that are missing are added.
        """
        project, group = QgsProject.instance(), self.node()
        if group is None and complete:
            group = project.layerTreeRoot().insertGroup(0, title)
            # The view shows a new group closed, and later hears only of a change.
            group.setExpanded(False)
        for key, (name, (path, table)) in tables.items():
            source, layer = f"{path}|layername={table}", self.layer(key)
            if layer is None:
                if group is None or not complete:
                    continue
                options = QgsVectorLayer.LayerOptions(project.transformContext())
                options.skipCrsValidation = True
                layer = QgsVectorLayer(source, name, "ogr", options)
                self.state["layers"][key] = layer.id()
                project.addMapLayer(layer, False)
                group.insertLayer(0, layer).setExpanded(False)
            elif restyle or Path(layer.source()) != Path(source):
                layer.removeSelection()
                layer.setDataSource(source, layer.name(), "ogr", QgsDataProvider.ProviderOptions())
                if restyle:
                    layer.loadDefaultStyle()
            # Connections that QGIS keeps to the file may not know of its newest tables.
            layer.dataProvider().reloadData()
            layer.setReadOnly(True)
            layer.triggerRepaint()
        if group is not None:
            group.setCustomProperty(PROPERTY, json.dumps(self.state))
        self.rename(title)

    def rename(self, title: str) -> None:
        group = self.node()
        if group is not None and group.name() != title:
            group.setName(title)

    def package(self) -> Path | None:
        """The file that the layers read now. A project may have been moved together with it."""
        registry = QgsProviderRegistry.instance()
        valid = (layer for layer in self.layers().values() if layer.isValid())
        paths = (registry.decodeUri(x.providerType(), x.source()).get("path") for x in valid)
        return next((Path(path) for path in paths if path), None)

    def styles(self) -> dict[str, str]:
        """Each layer's style as it is now, in QML."""
        documents = {key: QDomDocument() for key in self.layers()}
        for key, layer in self.layers().items():
            layer.exportNamedStyle(documents[key])
        return {key: str(document.toString()) for key, document in documents.items()}

    def set_visible(self, visible: bool) -> None:
        group = self.node()
        if group is not None:
            group.setItemVisibilityChecked(visible)
            group.setExpanded(visible)

    def tick_in(self, document: QDomDocument) -> None:
        """In the project file that is being written, whether or not it is ticked now."""
        group, written = self.node(), document.elementsByTagName("layer-tree-group")
        for element in (written.at(at).toElement() for at in range(written.count())):
            if group is not None and element.attribute("name") == group.name():
                element.setAttribute("checked", "Qt::Checked")

    def remove(self) -> None:
        QgsProject.instance().removeMapLayers([layer.id() for layer in self.layers().values()])
        group = self.node()
        if group is not None:
            group.removeCustomProperty(PROPERTY)
            if not group.children():
                group.parent().removeChildNode(group)


def blank_scratch_layer(layer: Any, element: Any, document: Any) -> None:
    """While a project is written: a layer whose file will be gone is stored as an empty one.

    QGIS would otherwise ask for that file whenever the project is opened.
    """
    if any(state["scratch"] and layer.id() in state["layers"].values() for _, state in _groups()):
        for tag, text in (("datasource", "None"), ("provider", "memory")):
            node = element.firstChildElement(tag)
            node.replaceChild(document.createTextNode(text), node.firstChild())


def _groups() -> list[tuple[QgsLayerTreeGroup, dict[str, Any]]]:
    groups = QgsProject.instance().layerTreeRoot().findGroups(True)
    return [
        (g, json.loads(g.customProperty(PROPERTY))) for g in groups if g.customProperty(PROPERTY)
    ]
