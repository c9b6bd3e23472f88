"""The sample city, for a first run."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsMarkerSymbol, QgsProject, QgsVectorLayer

from .qgis_versions import PLUGIN_FOLDER, tr

SAMPLE = PLUGIN_FOLDER / "samples" / "city.geojson"
#: The UTM zone of the sample. In its own degrees, the city is drawn twice as wide as it is.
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


def load_sample(iface: Any) -> dict[str, Any]:
    """Show the sample, and return the parameters that solve it."""
    project = QgsProject.instance()
    layer = next((x for x in project.mapLayers().values() if x.source() == str(SAMPLE)), None)
    is_empty = not any(each.isSpatial() for each in project.mapLayers().values())
    if layer is None:
        layer = QgsVectorLayer(str(SAMPLE), tr("Sample city (generated)"), "ogr")
        layer.setReadOnly(True)
        # Small and grey, so that it does not show from under the results.
        dot = {"color": "#7b8794", "size": "1.3", "outline_style": "no"}
        layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(dot))
        project.addMapLayer(layer)
    if is_empty:
        # QGIS gives a project its first layer's CRS a moment later, unless it has done so by then.
        iface.layerTreeCanvasBridge().setCanvasLayers()
        project.setCrs(QgsCoordinateReferenceSystem(SAMPLE_CRS), True)
    iface.setActiveLayer(layer)
    iface.zoomToActiveLayer()
    return {"INPUT": layer.id(), **SAMPLE_PARAMETERS}
