"""What the panel can tell before a run: the loads, and the server counts that limits allow."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsApplication, QgsFeatureRequest, QgsFields

from ...core.errors import counted
from ...core.model import balance_window, server_range
from ...core.text import read_flags, read_numbers
from ..qgis_versions import tr, without_null
from ..wording import number


@dataclass(frozen=True)
class Workloads:
    points: int
    #: Backups included.
    total: float
    heaviest: float
    whole: bool


def read_workloads(
    layer: Any, all_fields: QgsFields, workload_field: str | None, critical_field: str | None
) -> Workloads:
    """`layer` is a feature source. Raises `InputError` for values that cannot be read."""
    fields = [field for field in (workload_field, critical_field) if field]
    request = QgsFeatureRequest().setSubsetOfAttributes(fields, all_fields)
    every = [(f.hasGeometry(), [f[field] for field in fields]) for f in layer.getFeatures(request)]
    # A table has its coordinates in fields, and no geometry at all.
    rows = [row for placed, row in every if placed] or [row for _, row in every]
    columns = {field: without_null([row[at] for row in rows]) for at, field in enumerate(fields)}
    workload = (
        np.nan_to_num(read_numbers(columns[workload_field]))
        if workload_field
        else np.ones(len(rows))
    )
    total = float(workload.sum())
    if critical_field:
        algorithm = QgsApplication.processingRegistry().algorithmById("pack:placeservers")
        backups = algorithm.parameterDefinition("REPLICAS").defaultValue() - 1
        total += backups * float(workload[read_flags(columns[critical_field])].sum())
    return Workloads(
        len(rows), total, float(workload.max(initial=0)), bool((workload % 1 == 0).all())
    )


def load_summary(loads: Workloads, parameters: dict[str, Any]) -> str:
    count = parameters.get("SERVER_COUNT")
    lower, upper = parameters.get("MIN_LOAD", 0), parameters.get("MAX_LOAD", math.inf)
    text = tr("{}, total load {}").format(counted(loads.points, "point"), number(loads.total))
    text += tr(", even load {}.").format(number(loads.total / count, 4)) if count else "."
    # Where load may go unserved, or sites have limits of their own, these sums say nothing more.
    own = any(name.endswith(("_MIN_FIELD", "_MAX_FIELD")) for name in parameters)
    if own or parameters.get("ALLOW_UNSERVED") or "TARGET_PERCENT" in parameters:
        return text
    fewest, most = server_range(loads.total, lower, upper)
    most = min(most, loads.points)
    if fewest > most or upper == 0:
        text += " " + tr("No number of servers fits these limits.")
    elif lower or upper < math.inf:
        text += " " + tr("The limits allow {} to {} servers").format(fewest, most)
        text += "." if not count or fewest <= count <= most else tr(", not {}.").format(count)
    if count and "BALANCE" in parameters and "GROUP_FIELD" not in parameters:
        low, high = balance_window(loads.total / count, parameters["BALANCE"], loads.whole)
        text += " " + tr("The balance means {} to {}.").format(number(low, 4), number(high, 4))
        upper = min(upper, high)
    if loads.heaviest > upper and not parameters.get("MEMBERSHIP"):
        remedy = tr("The heaviest point ({}) needs fractional membership.")
        if parameters.get("CONTIGUOUS"):
            remedy = tr("The heaviest point ({}) is above the upper limit by itself.")
        text += " " + remedy.format(number(loads.heaviest))
    return text
