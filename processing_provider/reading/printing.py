"""The layers and numbers of a plan that is to be printed."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer

from ...core import InputError
from ...core.text import ValuesError, read_numbers
from ...ui.qgis_versions import without_null
from ..call import Call


def styled_layers(
    call: Call, project: QgsProject
) -> tuple[dict[str, QgsVectorLayer], list[QgsMapLayer]]:
    """Copies in `project`: the plan's layers by output name, and the background."""
    users = call.context.project()

    def copy(layer: QgsMapLayer) -> QgsMapLayer:
        twin = layer.clone()
        # Processing opens a file without its style.
        if layer.providerType() != "memory" and not (users and users.mapLayer(layer.id())):
            twin.loadDefaultStyle()
        project.addMapLayer(twin, False)
        return twin

    layers = {}
    for name in filter(call.is_set, ("SERVERS", "REGIONS", "POINTS", "LINES")):
        layer = call.layer(name)
        if layer is None:
            raise InputError(call.algorithm.invalidSourceError(call.parameters, name))
        layers[f"OUTPUT_{name}"] = copy(layer)
    background = call.algorithm.parameterAsLayerList(call.parameters, "BACKGROUND", call.context)
    return layers, [copy(layer) for layer in background]


def read_numbers_of_run(call: Call) -> dict[str, Any]:
    """The one row of a table of metrics, by output name."""
    source = call.source("METRICS")
    if source is None:
        return {}
    names = [name.upper() for name in source.fields().names()]
    if source.featureCount() != 1 or "OBJECTIVE" not in names:
        raise InputError(
            f"“{source.sourceName()}” is not the one row of metrics of a plan. Choose the output "
            "“Metrics” of the same run, or select its row."
        )
    values = without_null(next(source.getFeatures()).attributes())
    return {name: v if name == "UNIT" else _number(v) for name, v in zip(names, values)}


def _number(value: Any) -> float | None:
    """A CSV file has its numbers as text."""
    try:
        return None if value in (None, "") else float(read_numbers([value])[0])
    except ValuesError:
        return None
