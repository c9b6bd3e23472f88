"""A layer of points, candidate sites or existing servers, as arrays."""

from __future__ import annotations

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import isnan, nan
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsPointXY, QgsWkbTypes

from ...core import InputError
from ...core.arrays import Floats
from ...core.errors import counted
from ...core.model import refuse_if_too_large
from ...core.text import read_ids
from ...ui.coordinates import flattened
from ...ui.qgis_versions import without_null
from ..call import Call
from .ground import Ground
from .presentation import PointDetails
from .tables import Table, features, field_index, find_field


@dataclass(frozen=True, eq=False)
class Places:
    """The features that have a geometry."""

    source: Any
    feature_ids: Sequence[int]
    #: Ids as text, and the type that outputs give them.
    ids: Sequence[str]
    id_type: type
    table: Table
    #: (n, 2) on the ground, and in the CRS of the outputs.
    ground: Floats
    xy: Floats
    details: PointDetails = field(default_factory=PointDetails)

    @cached_property
    def polygons(self) -> list[QgsGeometry] | None:
        """Flat and with straight edges, in the layer's own CRS. None for a layer of points."""
        kind = QgsWkbTypes.geometryType(self.source.wkbType())
        if kind != QgsWkbTypes.GeometryType.PolygonGeometry:
            return None
        every = features(self.source, QgsFeatureRequest().setNoAttributes())
        by_id = {feature.id(): feature.geometry() for feature in every}
        return [flattened(by_id[key]) for key in self.feature_ids]


def read_places(
    call: Call, parameter: str, ground: Ground, id_field: str | None, fields: Sequence[str | None]
) -> Places:
    """`fields` that the layer lacks are left out, and fail when they are used."""
    source = call.source(parameter)
    name, names = source.sourceName(), source.fields().names()
    refuse_if_too_large(source.featureCount(), 1)
    found = {each: find_field(names, each) for each in fields if each}
    wanted = {each: index for each, index in found.items() if index is not None}
    if id_field:
        wanted[id_field] = field_index(name, names, id_field)
    request = QgsFeatureRequest().setSubsetOfAttributes(list(wanted.values()))
    geographic = ground.on_earth and ground.crs_of(source).isGeographic()
    feature_ids, coordinates = array("q"), array("d")
    skipped: list[int] = []
    lists: list[tuple[int, list[Any]]] = [(index, []) for index in wanted.values()]
    for feature in call.each(features(source, request)):
        try:
            centre = feature.geometry().asPoint()
        except (TypeError, ValueError):
            centre = _centre(feature.geometry(), geographic)
        x, y = centre.x(), centre.y()
        if isnan(x) or isnan(y):
            skipped.append(feature.id())
            continue
        feature_ids.append(feature.id())
        coordinates.extend((x, y))
        for index, values in lists:
            values.append(feature[index])
    if not feature_ids:
        raise InputError(
            f"“{name}” has no features with a geometry. Check its filter or selection."
        )
    labels: Sequence[int] = feature_ids
    if parameter in call.stand_ins:
        known = call.stand_ins[parameter].feature_ids
        labels, skipped = ([known[each - 1] for each in ids] for ids in (feature_ids, skipped))
    if skipped:
        where = Table(name, "feature", skipped, {}).where(range(len(skipped)))
        lacking = "both coordinates" if parameter in call.stand_ins else "geometry"
        call.warn(
            f"In “{name}”, {counted(len(skipped), 'feature')} without {lacking}: skipped ({where})."
        )
    columns = {each: without_null(values) for each, (_, values) in zip(wanted, lists)}
    table = Table(name, "feature", labels, columns, names)
    ids, id_type = _ids(table, id_field)
    xy = np.frombuffer(coordinates).reshape(-1, 2)
    on_ground = ground.read(source, xy, table.where)
    if ground.crs_of(source) != ground.crs:
        xy = ground.to_output(on_ground)
    return Places(source, feature_ids, ids, id_type, table, on_ground, xy)


def _ids(table: Table, field: str | None) -> tuple[Sequence[str], type]:
    if not field:
        return _AsText(table.rows), int
    with table.reading(field) as values:
        ids = read_ids(values)
    table.rows = _Labels(table.rows, ids, field)
    return ids, int if all(type(value) is int for value in values) else str


class _AsText(Sequence[str]):
    """Feature ids, which as text would take eight times the memory, and are seldom all needed."""

    def __init__(self, numbers: Sequence[int]) -> None:
        self._numbers = numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, row: Any) -> Any:
        return _AsText(self._numbers[row]) if isinstance(row, slice) else str(self._numbers[row])

    def __iter__(self) -> Iterator[str]:
        return map(str, self._numbers)


class _Labels(Sequence[Any]):
    """Feature ids with the user's own ids beside them, made only when a message needs one."""

    def __init__(self, rows: Sequence[Any], ids: list[str], field: str) -> None:
        self._rows, self._ids, self._field = rows, ids, field

    def __len__(self) -> int:
        return len(self._ids)

    def __getitem__(self, row: Any) -> Any:
        return f"{self._rows[row]} ({self._field} {self._ids[row]})"


def _centre(geometry: QgsGeometry, geographic: bool) -> QgsPointXY:
    if geometry.isEmpty():
        return QgsPointXY(nan, nan)
    wraps = geographic and 180 < geometry.boundingBox().width() <= 360
    if wraps:
        # It lies across the antimeridian, so its western half is counted on from 180 degrees.
        geometry = QgsGeometry(geometry)
        for index, vertex in enumerate(list(geometry.vertices())):
            geometry.moveVertex(vertex.x() % 360, vertex.y(), index)
    if not geometry.isGeosValid():
        # The lobes of a ring that crosses itself have opposite signs, which throws a centroid off.
        mended = geometry.makeValid()
        geometry = geometry if mended.isEmpty() else mended
    centroid = geometry.centroid()
    centre = geometry.boundingBox().center() if centroid.isEmpty() else centroid.asPoint()
    return QgsPointXY((centre.x() + 180) % 360 - 180, centre.y()) if wraps else centre
