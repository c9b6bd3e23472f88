"""The parts of a road network that GDAL keeps out of an OpenStreetMap file's table of lines."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsProviderRegistry

from ...core.arrays import Floats
from ...core.text import unpack_tags
from ...core.travel import Road, TravelMode
from ..call import Call
from ..writing.datasets import checked, open_dataset, quietly

_AREAS = """SELECT * FROM multipolygons WHERE other_tags LIKE '%"highway"=>%'"""
_BARRIERS = "SELECT * FROM points WHERE barrier IS NOT NULL"


@dataclass(eq=False)
class OsmExtras:
    #: For each square or other road that is drawn as an area: its tags, and its rings.
    areas: list[tuple[dict[str, str], list[Floats]]] = field(default_factory=list)
    #: Bollards, locked gates and the like, which the mode cannot pass.
    barriers: list[tuple[float, float]] = field(default_factory=list)


def read_extras(call: Call, mode: TravelMode) -> OsmExtras:
    """If `NETWORK` is the lines of an OpenStreetMap file, or of a whole copy of one."""
    layer = call.layer("NETWORK")
    if not mode or layer is None or layer.providerType() != "ogr":
        return OsmExtras()
    address = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    if layer.storageType() != "OSM" and address.get("layerName") != "lines":
        return OsmExtras()
    # A filter or a selection says which ways are wanted, and cannot be applied to the areas.
    is_part = layer.subsetString() or getattr(call.parameters["NETWORK"], "selectedFeaturesOnly", 0)

    # GDAL would complain of every building that the extract's edge cuts.
    @quietly()
    def read() -> OsmExtras:
        path, extras = Path(address["path"]), OsmExtras()
        for tags, shape in _query(path, _BARRIERS):
            if Road(tags).stops(mode):
                extras.barriers.append(shape.GetPoint_2D())
        for tags, shape in [] if is_part else _query(path, _AREAS):
            call.stop_if_cancelled()
            extras.areas.append((tags, _rings(shape)))
        return extras

    return call.wait_for(call.in_background(read))


def _query(path: Path, sql: str) -> list[tuple[dict[str, str], Any]]:
    """Each row's tags and geometry. A copy may lack the table or the field, and then has none."""
    dataset = open_dataset(path)
    try:
        result = checked(lambda: dataset and dataset.ExecuteSQL(sql))
    except OSError:
        return []
    rows = []
    for feature in result:
        values, shape = feature.items(), feature.GetGeometryRef()
        tags = {**unpack_tags(values.pop("other_tags", None)), **values}
        if shape is not None and not shape.IsEmpty():
            rows.append(({k: str(v).casefold() for k, v in tags.items() if v}, shape.Clone()))
    dataset.ReleaseResultSet(result)
    return rows


def _rings(shape: Any) -> list[Floats]:
    if not shape.GetGeometryCount() and shape.GetPointCount() > 1:
        return [np.array(shape.GetPoints())[:, :2]]
    parts = (shape.GetGeometryRef(at) for at in range(shape.GetGeometryCount()))
    return [ring for part in parts for ring in _rings(part)]
