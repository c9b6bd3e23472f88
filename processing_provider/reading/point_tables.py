"""A table with coordinate columns, as a layer of points."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsPoint,
    QgsProcessingParameterDefinition,
    QgsWkbTypes,
)

from ...core import InputError
from ...core.errors import listing
from ...core.model import MOST_POINTS
from ...core.text import LATITUDES, CoordinateFields, coordinate_fields, read_coordinates
from ...ui.qgis_versions import new_field
from ..call import POLL_FEATURES, Call, StandIn
from ..csv_stand_ins import CRS_PROPERTY
from .tables import Limit, Table, TableSource, features


def open_places(call: Call) -> None:
    """From here on, each layer of points or sites has geometry, and `EXISTING` has features."""
    for name in ("INPUT", "CANDIDATES", "EXISTING"):
        if call.is_set(name) and call.source(name).wkbType() == QgsWkbTypes.Type.NoGeometry:
            call.stand_ins[name] = _as_points(call, name)
    if not call.is_set("EXISTING"):
        return
    flags = call.algorithm.parameterDefinition("EXISTING").flags()
    source = call.source("EXISTING")
    if flags & QgsProcessingParameterDefinition.Flag.FlagOptional and not any(
        True for _ in features(source, QgsFeatureRequest().setNoAttributes())
    ):
        call.warn(f"“{source.sourceName()}” has no features, so there are no existing servers.")
        del call.parameters["EXISTING"]


def _as_points(call: Call, name: str) -> StandIn:
    source = TableSource(call, name, likely=LATITUDES)
    own = source.source.fields()
    # A layer that knows its fields' types keeps them. Text keeps its leading zeros.
    if any(field.isNumeric() for field in own) and coordinate_fields(own.names()):
        source.file, source.fields = None, own.names()
    fields = own if source.file is None and not source.above_data else _text_fields(source.fields)
    source.fields = fields.names()
    table = source.read(source.fields, Limit(MOST_POINTS, "points", "Sum them up on a grid first."))
    pairs = coordinate_fields(source.fields)
    if len(pairs) != 1 and len(table.rows):
        raise _unclear(table.name, source.fields, pairs)
    layer = call.layer(name)
    stated = layer.customProperty(CRS_PROPERTY) if layer is not None else None
    crs = QgsCoordinateReferenceSystem(
        stated or ("EPSG:4326" if pairs and pairs[0].degrees else "")
    )
    points = QgsMemoryProviderUtils.createMemoryLayer(
        table.name, fields, QgsWkbTypes.Type.Point, crs
    )
    points.setCrs(crs)
    if len(table.rows):
        call.log(f"“{table.name}” is read as points, at “{pairs[0].x}” and “{pairs[0].y}”.")
        made, provider = _features(call, table, pairs[0]), points.dataProvider()
        while batch := list(islice(made, POLL_FEATURES)):
            if not provider.addFeatures(batch)[0]:
                raise InputError(f"“{table.name}” cannot be read: {provider.lastError()}")
    return StandIn(points, table.rows if source.file is None else range(1, len(table.rows) + 1))


def _text_fields(names: list[str]) -> QgsFields:
    fields = QgsFields()
    for at, name in enumerate(names, 1):
        if not name or not fields.append(new_field(name, str)):
            fields.append(new_field(f"{name or 'field'}_{at}", str))
    return fields


def _features(call: Call, table: Table, pair: CoordinateFields) -> Iterator[QgsFeature]:
    axes = []
    for field in (pair.x, pair.y):
        with table.reading(field) as values:
            axes.append(read_coordinates(values, pair.degrees).tolist())
    for x, y, *row in call.each(zip(*axes, *table.columns.values())):
        feature = QgsFeature()
        feature.setAttributes(row)
        if not math.isnan(x + y):
            feature.setGeometry(QgsGeometry(QgsPoint(x, y)))
        yield feature


def _unclear(name: str, fields: list[str], pairs: list[CoordinateFields]) -> InputError:
    if pairs:
        choices = "; ".join(f"“{pair.x}” and “{pair.y}”" for pair in pairs)
        fault = f"has several pairs of coordinates: {choices}"
    else:
        fault = f"has no geometry, and no fields lon and lat, or x and y. It has: {listing(fields)}"
    return InputError(
        f"“{name}” {fault}. Name one pair lon and lat, or add the table as a delimited text layer "
        "with X and Y fields."
    )
