"""Lets a table parameter take a CSV file that QGIS cannot open, such as one in UTF-16."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsVectorLayer

from ..ui.command import FILE_PROPERTY
from .parameters.definitions import TABLE

CSV_SUFFIXES = (".csv", ".tsv", ".txt")
#: A custom property: the CRS of a table's coordinate columns.
CRS_PROPERTY = "pack/crs"


def with_stand_ins(algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters, with an empty layer that carries the path in place of each such file."""
    parameters = dict(parameters)
    for definition in algorithm.parameterDefinitions():
        name = definition.name()
        value = parameters.get(name)
        if definition.type() != "source" or list(definition.dataTypes()) != list(TABLE):
            continue
        if isinstance(value, QgsVectorLayer) and not value.isValid():
            value = value.source()
        if not isinstance(value, str) or not value.lower().endswith(CSV_SUFFIXES):
            continue
        if Path(value).is_file() and not QgsVectorLayer(value, "", "ogr").isValid():
            parameters[name] = stand_in(value)
    return parameters


def stand_in(path: str) -> QgsVectorLayer:
    layer = QgsVectorLayer("None", Path(path).stem, "memory")
    layer.setCustomProperty(FILE_PROPERTY, path)
    return layer
