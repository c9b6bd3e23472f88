"""Writes features to an output, whatever its format."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameterFeatureSink,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...ui.qgis_versions import new_field, tr
from ..call import Call
from .datasets import by_way_of_memory, failed_writes_raised
from .delivery import refuse_shortfall
from .geopackage import Rows, can_fill, fill_newest_table
from .staging import restored_on_failure
from .targets import DATABASE_SUFFIXES, Target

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


def rows_of(columns: Columns) -> Iterator[tuple[Any, ...]]:
    """A batch at a time, because as Python values all rows would take ten times the memory."""
    count = min(len(values) for _, values in columns.values())
    for start in range(0, count, BATCH_FEATURES):
        part = slice(start, start + BATCH_FEATURES)
        yield from zip(*(_plain(kind, values[part]) for kind, values in columns.values()))


def _plain(kind: type, values: Any) -> Any:
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        plain = np.where(np.isfinite(values), values, 0).astype(kind).astype(object)
        return np.where(np.isfinite(values), plain, np.array(None)).tolist()
    items = values.tolist() if isinstance(values, np.ndarray) else values
    return [None if item is None else kind(item) for item in items]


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
    target = call.delivery.targets.get(name)
    if target is None:
        return {}
    content = _Content(fields, iter(features), kind, crs or QgsCoordinateReferenceSystem())
    if target.by_provider:
        call.delivery.postpone(lambda: {name: _write_to_provider(call, name, target, content)})
        return {}
    write = _write_to_file if target.file else _write_to_provider
    return {name: write(call, name, target, content)}


@dataclass(frozen=True)
class _Content:
    fields: QgsFields
    features: Iterator[tuple[QgsGeometry | None, Sequence[Any]]]
    kind: Any
    crs: QgsCoordinateReferenceSystem


def _write_to_provider(call: Call, name: str, target: Target, content: _Content) -> str:
    before = _count(target.source, call) if target.appends and target.file else None
    # A database looks after itself. Any other file may be spoilt by a write that fails halfway.
    plain = target.file and target.suffix not in DATABASE_SUFFIXES
    with target.explaining(), restored_on_failure(target.path) if plain else nullcontext():
        destination, count = _pour_into_sink(call, name, target, content)
        after = _count(destination, call)
        if after is not None or before is not None:
            refuse_shortfall(target, max((after or 0) - (before or 0), 0), count)
    return destination


def _pour_into_sink(call: Call, name: str, target: Target, content: _Content) -> tuple[str, int]:
    try:
        sink, destination = call.algorithm.parameterAsSink(
            call.parameters, name, call.context, content.fields, content.kind, content.crs
        )
    except QgsProcessingException as error:
        raise target.unwritable(str(error)) from None
    return str(destination), _pour(call, target, content, sink)


def _count(destination: str, call: Call) -> int | None:
    """The features that are there now. None if that cannot be told."""
    # Not the project's layer of that table, which remembers an earlier count.
    apart = QgsProcessingContext()
    layer = call.context.temporaryLayerStore().mapLayer(destination)
    if layer is None:
        layer = QgsProcessingUtils.mapLayerFromString(destination, apart)
    count = -1 if layer is None else layer.dataProvider().featureCount()
    return count if count >= 0 else None


def _write_to_file(call: Call, name: str, target: Target, content: _Content) -> str:
    """QGIS's own sinks drop layer options for a table, and mistake names with dots or colons."""
    file, value = call.delivery.aside(target), call.parameters[name]
    fields = QgsFields(content.fields)
    if target.suffix == ".csv":
        for at, header in enumerate(_defused(call, fields.names())):
            fields.rename(at, header)
    fields = _distinct(fields)
    options = _writer_options(call, name, target, fields, content.kind)
    direct = target.suffix == ".gpkg" and can_fill(fields, content.kind)
    transforms, writer = call.context.transformContext(), None
    # SQLite tells of a full disk. GDAL's other drivers leave a part of the file without a word.
    place = nullcontext(str(file)) if target.suffix in DATABASE_SUFFIXES else by_way_of_memory(file)
    with target.explaining(), place as address:
        try:
            with failed_writes_raised():
                writer = QgsVectorFileWriter.create(
                    address, fields, content.kind, content.crs, transforms, options
                )
            if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                raise OSError(writer.errorMessage().replace(address, str(target.path)))
            count = 0 if direct else _pour(call, target, content, writer)
        finally:
            # Only this closes the file, and a traceback would keep a reference.
            with failed_writes_raised():
                if writer is not None:
                    sip.delete(writer)
    destination = str(target.file)
    # GeoJSON has several endings, and QGIS adds its favourite to the others.
    for longer in filter(os.path.exists, (f"{file}.json", f"{file}.geojson")):
        os.replace(longer, file)
    if not file.exists():
        # A Shapefile without geometry is only its .dbf file, and some formats fix the letter case.
        made = (file.with_suffix(suffix) for suffix in (target.suffix, ".dbf"))
        file = next(filter(Path.exists, made), file)
        destination = str(target.path.with_name(file.name))
    if direct:
        with target.explaining():
            count = fill_newest_table(file, _batches(call, target, content), call.poll)
    call.delivery.expect(target, file, count)
    destination += f"|layername={target.table}" * bool(target.table)
    if getattr(value, "destinationProject", None):
        details = QgsProcessingContext.LayerDetails(
            value.destinationName or target.label,
            value.destinationProject,
            name,
            QgsProcessingUtils.LayerHint.Vector,
        )
        call.context.addLayerToLoadOnCompletion(destination, details)
    return destination


def _writer_options(call: Call, name: str, target: Target, fields: QgsFields, kind: Any) -> Any:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(target.suffix[1:])
    options.layerName = target.table
    stated = getattr(call.parameters[name], "createOptions", {}).get("fileEncoding")
    options.fileEncoding = stated or call.context.defaultEncoding() or "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerOptions = _layer_options(
        target.suffix, fields, kind != QgsWkbTypes.Type.NoGeometry
    ) or QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    if call.delivery.merges(target):
        options.layerOptions += ["SPATIAL_INDEX=NO"]
    if call.delivery.aside(target).exists():
        options.actionOnExistingFile = (
            QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        )
    return options


def _pour(call: Call, target: Target, content: _Content, sink: Any) -> int:
    count, is_csv = 0, target.suffix == ".csv"
    for rows in _batches(call, target, content):
        batch = []
        for geometry, values in rows:
            feature = QgsFeature(content.fields)
            feature.setAttributes(_defused(call, values) if is_csv else list(values))
            if geometry is not None:
                feature.setGeometry(geometry)
            batch.append(feature)
        if not sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
            raise target.unwritable(sink.lastError())
        count += len(batch)
    if not sink.flushBuffer():
        raise target.unwritable(sink.lastError())
    return count


def _batches(call: Call, target: Target, content: _Content) -> Iterator[Rows]:
    while rows := list(islice(content.features, BATCH_FEATURES)):
        if not target.by_provider:
            call.poll()
        yield rows


def _distinct(fields: QgsFields) -> QgsFields:
    """Most formats take names that differ only in letter case for the same."""
    distinct, taken = QgsFields(), {name.lower() for name in fields.names()}
    seen: set[str] = set()
    for field in map(QgsField, fields):
        if field.name().lower() in seen:
            field.setName(_unused(field.name(), taken | seen))
        seen.add(field.name().lower())
        distinct.append(field)
    return distinct


def _unused(name: str, taken: set[str]) -> str:
    choices = (name, *(f"{name}_{number}" for number in range(2, len(taken) + 3)))
    return next(choice for choice in choices if choice.lower() not in taken)


def _layer_options(suffix: str, fields: QgsFields, spatial: bool) -> list[str]:
    # A format's own columns give way to input fields of the same name, so that those stay data.
    names = {name.lower() for name in fields.names()}
    return {
        ".csv": ["GEOMETRY=AS_WKT"] * spatial,
        ".gpkg": [f"FID={_unused('fid', names)}", f"GEOMETRY_NAME={_unused('geom', names)}"],
        ".sqlite": [
            f"FID={_unused('ogc_fid', names)}",
            f"GEOMETRY_NAME={_unused('GEOMETRY', names)}",
        ],
    }.get(suffix, [])


def _defused(call: Call, values: Sequence[Any]) -> list[Any]:
    cells = [f"'{v}" if isinstance(v, str) and _FORMULA.match(v) else v for v in values]
    if any(cell is not value for cell, value in zip(cells, values)):
        call.log("In CSV outputs, text that a spreadsheet would run as a formula gets a leading '.")
    return cells
