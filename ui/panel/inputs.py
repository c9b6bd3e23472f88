"""A run's input layers: as the run read them, and as they are today."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject

from . import sources
from .sources import Layers


class RunInputs:
    """All by parameter name."""

    def __init__(self, copies: Layers, ids: dict[str, str]) -> None:
        #: Of the project's layers.
        self.ids = ids
        #: Once the run is saved: what `sources.describe` said of each, and the run's file.
        self.described: dict[str, dict[str, Any]] = {}
        self.package = Path()
        #: What `stamp` gave when today's data was last compared with the run's.
        self.checked: list[Any] | None = None
        self._copies = copies

    @classmethod
    def of_layers(cls, layers: Layers) -> RunInputs:
        copies = {name: sources.copy_of(layer) for name, layer in layers.items()}
        inputs = cls(copies, {name: layer.id() for name, layer in layers.items()})
        inputs.checked = inputs.stamp()
        return inputs

    @classmethod
    def of_saved(cls, described: dict[str, dict[str, Any]], package: Path) -> RunInputs:
        inputs = cls({}, {name: each.get("id", "") for name, each in described.items()})
        inputs.described, inputs.package = described, package
        return inputs

    def found(self) -> Layers:
        """The run's own copies, or none while they have not been needed."""
        return self._copies

    def copies(self) -> Layers:
        """Raises `InputError` if a layer is gone."""
        return self._copies or self.find_again()

    def find_again(self) -> Layers:
        """New copies of the layers that the saved run names."""
        found = {name: sources.find(each, self.package) for name, each in self.described.items()}
        self._copies = {name: sources.copy_of(layer) for name, layer in found.items()}
        return self._copies

    def today(self) -> Layers:
        """The project's layers, where it still has them. Raises `InputError` if one is gone."""
        layers = {}
        for name, layer_id in self.ids.items():
            layer = sources.in_project(layer_id)
            if layer is None and name in self.described:
                layer = sources.find(self.described[name], self.package)
                self.ids[name] = layer.id() if sources.in_project(layer.id()) else layer_id
            layers[name] = self._copies[name] if layer is None else layer
        return layers

    def use(self, copies: Layers) -> None:
        """These have been found to hold the run's data."""
        self._copies = copies

    def in_project(self) -> Layers:
        layers = {name: sources.in_project(layer_id) for name, layer_id in self.ids.items()}
        return {name: layer for name, layer in layers.items() if layer is not None}

    def add_to_project(self) -> None:
        """Those that it lacks, unticked. Raises `InputError` if a layer is gone."""
        project = QgsProject.instance()
        for name, layer in self.today().items():
            if project.mapLayer(layer.id()) is None:
                layer = layer.clone()
                project.addMapLayer(layer, False)
                project.layerTreeRoot().addLayer(layer).setItemVisibilityChecked(False)
            self.ids[name] = layer.id()

    def names(self) -> dict[str, str]:
        names = {name: each["name"] for name, each in self.described.items()}
        return names | {name: layer.name() for name, layer in self._copies.items()}

    def stamp(self) -> list[Any]:
        return sources.stamp({**self._copies, **self.in_project()}.values())

    def tables_in(self, package: Path) -> set[str]:
        """Those of this GeoPackage that the run's copies read."""
        tables = map(sources.table_of, self._copies.values())
        return {table[1] for table in tables if table is not None and table[0] == package}
