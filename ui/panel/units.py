"""The unit in which the form's distances are given."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsUnitTypes

from ..qgis_versions import tr
from .sources import Layers

# By the choice of `NETWORK_COST`. The last one is named by `LINK_COST_UNIT`.
_NETWORK_UNITS = ("m", "s", "hops", "min")
LENGTH, SECONDS, MINUTES = 0, 1, 3


def unit_of(name: str, values: dict[str, Any], layers: Layers, travel_unit: str) -> str | None:
    """None if the parameter is no distance, and empty while its unit is not known."""
    if name == "TOLERANCE" and "NETWORK" in layers:
        return str(QgsUnitTypes.toAbbreviatedString(layers["NETWORK"].crs().mapUnits()))
    if not name.endswith(("_DISTANCE", "BANDS")):
        return None
    if "MATRIX" in values:
        return str(values.get("MATRIX_UNIT") or tr("(as in the matrix)"))
    if "TRAVEL" in values:
        return travel_unit
    cost = values.get("NETWORK_COST", LENGTH)
    if cost >= len(_NETWORK_UNITS):
        return str(values.get("LINK_COST_UNIT") or tr("(as in the field)"))
    points = layers.get("INPUT")
    if cost == LENGTH and points is not None and points.isSpatial() and not points.crs().isValid():
        return tr("map units")
    return _NETWORK_UNITS[cost]
