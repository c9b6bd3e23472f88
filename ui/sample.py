"""The sample city, for a first run."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsVectorLayer

from .qgis_versions import PLUGIN_FOLDER, tr

SAMPLE = PLUGIN_FOLDER / "samples" / "city.geojson"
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
    if layer is None:
        layer = QgsVectorLayer(str(SAMPLE), tr("Sample city (generated)"), "ogr")
        layer.setReadOnly(True)
        project.addMapLayer(layer)
    iface.setActiveLayer(layer)
    iface.zoomToActiveLayer()
    return {"INPUT": layer.id(), **SAMPLE_PARAMETERS}
