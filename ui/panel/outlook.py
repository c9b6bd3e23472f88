"""What the panel can tell before a run: the loads, and the server counts that limits allow."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsApplication, QgsFeatureRequest, QgsVectorLayer

from ...core.checks.diagnosis import server_range
from ...core.model.errors import counted
from ...core.model.problem import balance_window
from ...core.text.numbers import read_flags, read_numbers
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
    layer: QgsVectorLayer, workload_field: str | None, critical_field: str | None
) -> Workloads:
    """Raises `InputError` for values that cannot be read."""
    fields = [field for field in (workload_field, critical_field) if field]
    request = QgsFeatureRequest().setSubsetOfAttributes(fields, layer.fields())
    rows = [[f[field] for field in fields] for f in layer.getFeatures(request) if f.hasGeometry()]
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


def outlook(loads: Workloads, parameters: dict[str, Any]) -> str:
    count, lower, upper = (
        parameters["SERVER_COUNT"],
        parameters.get("MIN_LOAD", 0),
        parameters.get("MAX_LOAD", math.inf),
    )
    even = loads.total / count
    text = tr("{points}, total load {total}, even load {even}.").format(
        points=counted(loads.points, "point"), total=number(loads.total), even=number(even, 4)
    )
    fewest, most = server_range(loads.total, lower, upper)
    most = min(most, loads.points)
    if fewest > most or upper == 0:
        text += " " + tr("No number of servers fits these limits.")
    else:
        text += " " + tr("The limits allow {} to {} servers").format(fewest, most)
        text += "." if fewest <= count <= most else tr(", not {}.").format(count)
    if "BALANCE" in parameters:
        low, high = balance_window(even, parameters["BALANCE"], loads.whole)
        text += " " + tr("The balance means {} to {}.").format(number(low, 4), number(high, 4))
        upper = min(upper, high)
    if loads.heaviest > upper and not parameters["MEMBERSHIP"]:
        text += " " + tr("The heaviest point ({}) needs fractional membership.").format(
            number(loads.heaviest)
        )
    return text
