"""The samples, for a first run."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from .qgis_versions import PLUGIN_FOLDER, tr

SAMPLE = PLUGIN_FOLDER / "samples" / "city.geojson"
#: The UTM zone of the samples. In their own degrees, they are drawn twice as wide as they are.
SAMPLE_CRS = "EPSG:32635"
#: The paper's limits for 20 servers, with its priority and critical points together.
SAMPLE_PARAMETERS = {
    "ID_FIELD": "ap_id",
    "WORKLOAD_FIELD": "workload",
    "PRIORITY_FIELD": "priority",
    "CRITICAL_FIELD": "critical",
    "SERVER_COUNT": 20,
    "MIN_LOAD": 327,
    "MAX_LOAD": 526,
}


#: By name: the question, the layers from the bottom up with their titles, and the other settings.
SAMPLES: dict[str, tuple[str, dict[str, tuple[str, str]], dict[str, Any]]] = {
    "city": ("pack:placeservers", {"INPUT": (SAMPLE.name, "Sample city")}, SAMPLE_PARAMETERS),
    "territories": (
        "pack:buildterritories",
        {"INPUT": ("wards.geojson", "Sample wards")},
        {
            "ID_FIELD": "ward_id",
            "WORKLOAD_FIELD": "customers",
            "CURRENT_FIELD": "today",
            "SUM_FIELDS": ["sales"],
            "MOVE_SLACK": 25,
            "WORKLOAD_NOUN": "customers",
            "EFFORT": 0,
        },
    ),
    "roads": (
        "pack:placeservers",
        {"NETWORK": ("streets.geojson", "Sample streets"), "INPUT": (SAMPLE.name, "Sample city")},
        {
            "ID_FIELD": "ap_id",
            "WORKLOAD_FIELD": "workload",
            "SERVER_COUNT": 5,
            # By bicycle, in minutes.
            "TRAVEL_MODE": 2,
            "NETWORK_COST": 3,
            "TRIM_REGIONS": True,
            "SERVER_NOUN": "clinic",
            "WORKLOAD_NOUN": "patients",
            "EFFORT": 0,
        },
    ),
}


def load_sample(iface: Any, name: str) -> tuple[str, dict[str, Any]]:
    """Show the sample, and return the algorithm and the parameters that solve it."""
    project, (question, files, settings) = QgsProject.instance(), SAMPLES[name]
    is_empty = not any(each.isSpatial() for each in project.mapLayers().values())
    layers = {parameter: _layer(*file) for parameter, file in files.items()}
    if is_empty:
        # QGIS gives a project its first layer's CRS a moment later, unless it has done so by then.
        iface.layerTreeCanvasBridge().setCanvasLayers()
        project.setCrs(QgsCoordinateReferenceSystem(SAMPLE_CRS), True)
    iface.setActiveLayer(layers["INPUT"])
    iface.zoomToActiveLayer()
    return question, {**{parameter: x.id() for parameter, x in layers.items()}, **settings}


def _layer(file: str, title: str) -> QgsVectorLayer:
    project, path = QgsProject.instance(), str(SAMPLE.with_name(file))
    layer = next((x for x in project.mapLayers().values() if x.source() == path), None)
    if layer is None:
        layer = QgsVectorLayer(path, tr("{} (generated)").format(tr(title)), "ogr")
        layer.setReadOnly(True)
        # Small and grey, so that it does not show from under the results.
        symbol = layer.renderer().symbol()
        is_dot = hasattr(symbol, "setSize")
        symbol.setColor(QColor("#7b8794" if is_dot else "#c3c9d0"))
        if is_dot:
            symbol.setSize(1.3)
            symbol.symbolLayer(0).setStrokeColor(QColor("transparent"))
        project.addMapLayer(layer)
    return layer
