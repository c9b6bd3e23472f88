"""The loads by period, and the lines to the standbys."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsProcessing, QgsProcessingAlgorithm, QgsProcessingOutputNumber, QgsWkbTypes

from ...core import Answer, ResilientAnswer
from ...ui.qgis_versions import tr
from ..call import Call
from ..reading.inputs import Inputs
from .paths import line_geometries
from .sinks import Columns, add_sink, fields_of, rows_of, write_features, write_table

_KINDS = QgsProcessing.SourceType
_SINKS = {
    "OUTPUT_LOADS": (
        "Loads by period",
        _KINDS.TypeVector,
        "With periods: each server's load in each.",
    ),
    "OUTPUT_FAILOVER": (
        "Fail-over",
        _KINDS.TypeVectorLine,
        "Where a server may fail: a line from each point to its standby.",
    ),
}
_NUMBERS = {
    "PEAK_LOAD": "Highest load of any server in any period",
    "FAILOVER_MEAN_DISTANCE": "Mean distance to a standby",
    "FAILOVER_LONGEST_DISTANCE": "Longest distance to a standby",
}


def add_resilience_outputs(algorithm: QgsProcessingAlgorithm) -> None:
    for name, about in _SINKS.items():
        add_sink(algorithm, name, *about)
        algorithm.parameterDefinition(name).setCreateByDefault(False)
    for name, label in _NUMBERS.items():
        algorithm.addOutput(QgsProcessingOutputNumber(name, tr(label)))


def write_resilience(call: Call, inputs: Inputs, answer: Answer) -> dict[str, str]:
    """Tables without rows, where there are no periods or no failures."""
    plan, none = answer.plan, np.arange(0)
    loads, names, moves = np.zeros((len(plan.sites), 0)), [], None
    if isinstance(answer, ResilientAnswer):
        moves = answer.failover
        if answer.question.period_names is not None:
            loads, names = answer.period_loads, list(answer.question.period_names)
    columns: Columns = {
        "server_id": (int, np.repeat(np.arange(len(loads)) + 1, len(names))),
        "period": (str, names * len(loads)),
        "load": (float, loads.ravel()),
    }
    written = write_table(call, "OUTPUT_LOADS", columns)
    if not call.is_set("OUTPUT_FAILOVER"):
        return written
    point, failed, standby, share, distance = (
        (none,) * 5
        if moves is None
        else (moves.point, moves.failed, moves.standby, moves.share, moves.distance)
    )
    columns = {
        "point_id": (inputs.points.id_type, [inputs.points.ids[i] for i in point.tolist()]),
        "failed_id": (int, failed + 1),
        "server_id": (int, standby + 1),
        "share": (float, share),
        "distance": (float, distance),
    }
    trips = replace(plan, point=point, server=standby, share=share, distance=distance)
    rows = zip(line_geometries(call, inputs, trips), rows_of(columns))
    kind, crs = QgsWkbTypes.Type.MultiLineString, inputs.ground.crs
    return written | write_features(call, "OUTPUT_FAILOVER", fields_of(columns), rows, kind, crs)
