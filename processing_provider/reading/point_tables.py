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
from ...core.arrays import Floats
from ...core.errors import listing
from ...core.model import MOST_POINTS
from ...core.text import (
    LATITUDES,
    CoordinateFields,
    coordinate_fields,
    id_text,
    in_range,
    read_coordinates,
    typed_column,
)
from ...ui.qgis_versions import new_field
from ..call import POLL_FEATURES, Call, StandIn
from ..csv_stand_ins import CRS_PROPERTY
from ..options import Options
from .options import read_options
from .tables import Limit, Table, TableSource, features, field_index, find_field

AXES = ("X_FIELD", "Y_FIELD")
# The ends of the names of parameters whose fields name things, and so stay text.
_LABEL_FIELDS = (
    "ID_FIELD",
    "NAME_FIELD",
    "GROUP_FIELD",
    "CURRENT_FIELD",
    "SERVER_FIELD",
    "BREAKDOWN_FIELD",
)


def open_places(call: Call) -> None:
    """From here on, each layer of points or sites has geometry, and `EXISTING` has features."""
    options = read_options(call)
    for name in ("INPUT", "CANDIDATES", "EXISTING", "RIVALS"):
        if call.is_set(name) and call.source(name).wkbType() == QgsWkbTypes.Type.NoGeometry:
            call.stand_ins[name] = _as_points(call, name, options)
    if "INPUT" not in call.stand_ins and any(options[axis] for axis in AXES):
        call.warn("The points have a geometry, so the fields of coordinates have no effect.")
    if not call.is_set("EXISTING"):
        return
    flags = call.algorithm.parameterDefinition("EXISTING").flags()
    source = call.source("EXISTING")
    if flags & QgsProcessingParameterDefinition.Flag.FlagOptional and not any(
        True for _ in features(source, QgsFeatureRequest().setNoAttributes())
    ):
        call.warn(f"“{source.sourceName()}” has no features, so there are no existing servers.")
        del call.parameters["EXISTING"]


def _as_points(call: Call, name: str, options: Options) -> StandIn:
    picked = [options[axis] for axis in AXES] if name == "INPUT" else []
    source = TableSource(call, name, picked, LATITUDES)
    own = source.source.fields()
    # A layer that has its coordinates as numbers knows the types of its other fields too.
    numeric = [field.name() for field in own if field.isNumeric()]
    is_typed = {*picked} <= {*numeric} if any(picked) else bool(coordinate_fields(numeric))
    if is_typed:
        source.file, source.above_data = None, 0
    source.fields = own.names() if is_typed else _distinct(source.fields)
    table = source.read(source.fields, Limit(MOST_POINTS, "points", "Sum them up on a grid first."))
    pair = _coordinate_pair(call, table, picked) if len(table.rows) else None
    axes = [] if pair is None else _coordinates(table, pair)
    degrees = dict(zip((pair.x, pair.y), axes)) if pair and pair.degrees else {}
    fields = own if is_typed else _give_types(call, table, degrees, options)
    layer = call.layer(name)
    stated = layer.customProperty(CRS_PROPERTY) if layer is not None else None
    crs = QgsCoordinateReferenceSystem(stated or ("EPSG:4326" if pair and pair.degrees else ""))
    points = QgsMemoryProviderUtils.createMemoryLayer(
        table.name, fields, QgsWkbTypes.Type.Point, crs
    )
    points.setCrs(crs)
    if pair is not None:
        call.log(f"“{table.name}” is read as points, at “{pair.x}” and “{pair.y}”.")
        made, provider = _features(call, table, axes), points.dataProvider()
        while batch := list(islice(made, POLL_FEATURES)):
            if not provider.addFeatures(batch)[0]:
                raise InputError(f"“{table.name}” cannot be read: {provider.lastError()}")
    return StandIn(points, table.rows if source.file is None else range(1, len(table.rows) + 1))


def _distinct(names: list[str]) -> list[str]:
    distinct: list[str] = []
    for at, name in enumerate(names, 1):
        distinct.append(name if name and name not in distinct else f"{name or 'field'}_{at}")
    return distinct


def _coordinate_pair(call: Call, table: Table, picked: list[str | None]) -> CoordinateFields:
    names = list(table.columns)

    def is_possible(pair: CoordinateFields) -> bool:
        try:
            x, y = _coordinates(table, pair)
        except InputError:
            return False
        return in_range(x, y, pair.degrees)

    if any(picked):
        if not all(picked):
            labels = " and ".join(f"“{call.label(axis)}”" for axis in AXES)
            raise InputError(f"Choose both {labels}, or neither.")
        x, y = (names[field_index(table.name, names, str(field))] for field in picked)
        named = [pair for pair in coordinate_fields([x, y]) if pair.x == x]
        degrees = named[0].degrees if named else is_possible(CoordinateFields(x, y, True))
        return CoordinateFields(x, y, degrees)
    pairs = coordinate_fields(names)
    if len(pairs) > 1:
        pairs = list(filter(is_possible, pairs)) or pairs
    if len(pairs) != 1:
        raise _unclear(table.name, names, pairs, may_pick=bool(picked) and call.has(AXES[0]))
    return pairs[0]


def _coordinates(table: Table, pair: CoordinateFields) -> list[Floats]:
    axes = []
    for field in (pair.x, pair.y):
        with table.reading(field) as values:
            axes.append(read_coordinates(values, pair.degrees))
    return axes


def _give_types(
    call: Call, table: Table, degrees: dict[str, Floats], options: Options
) -> QgsFields:
    """Turn the table's columns of numbers from text into numbers, and return its fields.

    `degrees` are the columns of longitude and latitude, which have been read already.
    """
    labels = [
        find_field(list(table.columns), options[name])
        for name in options.given
        if name.endswith(_LABEL_FIELDS) and options[name]
    ]
    texts, fields = dict(table.columns), QgsFields()
    decimal_comma = any("," in str(value) for field in degrees for value in texts[field])
    for at, (field, values) in enumerate(texts.items()):
        call.poll()
        kind: type = str
        if field in degrees and at not in labels:
            numbers = degrees[field].tolist()
            kind, values = float, [None if math.isnan(number) else number for number in numbers]
        elif at in labels:
            values = [v if v is None or isinstance(v, str) else id_text(v) for v in values]
        else:
            warn = table.warner(field, call.warn)
            kind, values = typed_column(field, values, warn, texts.values(), decimal_comma)
        table.columns[field] = values
        fields.append(new_field(field, kind))
    return fields


def _features(call: Call, table: Table, axes: list[Floats]) -> Iterator[QgsFeature]:
    for x, y, *row in call.each(zip(*(axis.tolist() for axis in axes), *table.columns.values())):
        feature = QgsFeature()
        feature.setAttributes(row)
        if not math.isnan(x + y):
            feature.setGeometry(QgsGeometry(QgsPoint(x, y)))
        yield feature


def _unclear(
    name: str, fields: list[str], pairs: list[CoordinateFields], may_pick: bool
) -> InputError:
    if pairs:
        choices = "; ".join(f"“{pair.x}” and “{pair.y}”" for pair in pairs)
        fault = f"has several pairs of coordinates: {choices}"
    else:
        fault = f"has no geometry, and no fields lon and lat, or x and y. It has: {listing(fields)}"
    remedy = "add the table as a delimited text layer with X and Y fields"
    if may_pick:
        remedy = f"choose the two among the advanced parameters ({' and '.join(AXES)})"
    return InputError(f"“{name}” {fault}. Name one pair lon and lat, or {remedy}.")
