"""Writes features to an output, whatever its format."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingParameterFeatureSink,
    QgsWkbTypes,
)

from ...core import PackError
from ...ui.qgis_versions import new_field, tr
from ..call import Call
from .destinations import file_target

#: By field name: `int`, `float` or `str`, and the values. NaN, infinity and None become NULL.
Columns = dict[str, tuple[type, Any]]

BATCH_FEATURES = 2000
# What a spreadsheet takes for a formula when it opens a CSV file. A signed number is none.
_FORMULA = re.compile(r"\s*(?![+-]?[\d.]+(e[+-]?\d+)?$)[=+\-@]", re.IGNORECASE)


def add_sink(
    algorithm: QgsProcessingAlgorithm, name: str, label: str, kind: Any, about: str
) -> None:
    sink = QgsProcessingParameterFeatureSink(name, tr(label), kind, None, True, True)
    sink.setHelp(tr(about))
    algorithm.addParameter(sink)


def fields_of(columns: Columns) -> QgsFields:
    fields = QgsFields()
    for name, (kind, _) in columns.items():
        fields.append(new_field(name, kind))
    return fields


def rows_of(columns: Columns) -> Iterable[tuple[Any, ...]]:
    lists = []
    for kind, values in columns.values():
        if isinstance(values, np.ndarray) and values.dtype.kind == "f":
            plain = np.where(np.isfinite(values), values, 0).astype(kind).astype(object)
            lists.append(np.where(np.isfinite(values), plain, np.array(None)).tolist())
        else:
            items = values.tolist() if isinstance(values, np.ndarray) else values
            lists.append([None if item is None else kind(item) for item in items])
    return zip(*lists)


def write_table(call: Call, name: str, columns: Columns) -> dict[str, str]:
    return write_features(call, name, fields_of(columns), zip(repeat(None), rows_of(columns)))


def write_features(
    call: Call,
    name: str,
    fields: QgsFields,
    features: Iterable[tuple[QgsGeometry | None, Sequence[Any]]],
    kind: Any = QgsWkbTypes.Type.NoGeometry,
    crs: QgsCoordinateReferenceSystem | None = None,
) -> dict[str, str]:
    """The algorithm's result for this output. `features` is not touched if it is skipped."""
    if not call.is_set(name):
        return {}
    target = file_target(call, name)
    suffix = target[0].suffix.lower() if target else ""
    options = _layer_options(suffix, fields, kind != QgsWkbTypes.Type.NoGeometry)
    try:
        sink, destination = call.algorithm.parameterAsSink(
            *(call.parameters, name, call.context, fields, kind),
            *(crs or QgsCoordinateReferenceSystem(), QgsFeatureSink.SinkFlags(), {}, [], options),
        )
    except QgsProcessingException as error:
        raise _unwritable(call, name, str(error)) from None
    if sink is None:
        return {}
    features = iter(features)
    while rows := list(islice(features, BATCH_FEATURES)):
        call.poll()
        batch = []
        for geometry, values in rows:
            feature = QgsFeature(fields)
            feature.setAttributes(_defused(call, values) if suffix == ".csv" else list(values))
            if geometry is not None:
                feature.setGeometry(geometry)
            batch.append(feature)
        if not sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
            raise _unwritable(call, name, sink.lastError())
    sink.flushBuffer()
    if suffix == ".shp" and kind == QgsWkbTypes.Type.NoGeometry:
        destination = _table_of_shapefile(call, destination)
    return {name: destination}


def _table_of_shapefile(call: Call, destination: str) -> str:
    """A Shapefile without geometry is only its .dbf file."""
    table = str(Path(destination).with_suffix(".dbf"))
    to_load = call.context.layersToLoadOnCompletion()
    call.context.setLayersToLoadOnCompletion(
        {table if key == destination else key: details for key, details in to_load.items()}
    )
    return table


def _unwritable(call: Call, name: str, reason: str) -> PackError:
    return PackError(
        f"“{call.label(name)}” could not be written: {reason.strip().rstrip('.')}. Check that the "
        "file is not open elsewhere and that the disk has room, or choose another place."
    )


def _layer_options(suffix: str, fields: QgsFields, spatial: bool) -> list[str]:
    if suffix == ".csv":
        return ["GEOMETRY=AS_WKT"] * spatial
    if suffix != ".gpkg":
        return []
    # The format's own columns give way to input fields of the same name, so that those stay data.
    names, options = {name.lower() for name in fields.names()}, []
    for option, column in (("FID", "fid"), ("GEOMETRY_NAME", "geom")):
        choices = (column, *(f"{column}_{number}" for number in range(2, len(names) + 3)))
        options.append(f"{option}={next(name for name in choices if name not in names)}")
    return options


def _defused(call: Call, values: Sequence[Any]) -> list[Any]:
    cells = [f"'{v}" if isinstance(v, str) and _FORMULA.match(v) else v for v in values]
    if any(cell is not value for cell, value in zip(cells, values)):
        call.log("In CSV outputs, text that a spreadsheet would run as a formula gets a leading '.")
    return cells
