"""A line layer as a network."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsWkbTypes

from ...core import Coordinates, Direction, InputError, Lines, Network, NetworkCost
from ...core.arrays import Floats, Ints
from ...core.model.errors import counted, listing
from ...core.model.network.lines import snap_vertices
from ...core.text.ids import id_text
from ...ui.qgis_versions import without_null
from ..call import Call
from .ground import Ground
from .options import Options
from .tables import Table, features, field_index

UNITS = {NetworkCost.TIME: "s", NetworkCost.HOPS: "hops"}
KILOMETRES_AN_HOUR = 1 / 3.6
# Further from any line than this, a point is probably outside the network's area.
FAR_METRES, FAR_SHARE_OF_EXTENT = 500.0, 0.05
MOST_LINES = 3_000_000


def read_network(call: Call, options: Options, ground: Ground, straight: Coordinates) -> Network:
    source = call.source("NETWORK")
    if source.featureCount() > MOST_LINES:
        raise InputError(
            f"“{source.sourceName()}” has more than the limit of {MOST_LINES:,} lines. "
            "Clip it to the area, or leave out minor paths."
        )
    if not options["DEFAULT_SPEED"] > 0:
        raise InputError("The default speed must be above 0 km/h.")
    kind = NetworkCost(options["NETWORK_COST"])
    speed_field = options["SPEED_FIELD"] if kind == NetworkCost.TIME else None
    table, parts, feature = _read_lines(call, source, [options["DIRECTION_FIELD"], speed_field])
    line = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    xy = np.vstack(parts)
    if options["TOLERANCE"]:
        xy = snap_vertices(xy, options["TOLERANCE"])
    vertices = ground.read(
        source, xy, lambda rows: table.where(np.unique(feature[line[rows]]).tolist())
    )
    speed = np.full(len(table.rows), options["DEFAULT_SPEED"])
    if speed_field:
        given = np.nan_to_num(table.numbers(speed_field, call.warn))
        speed = np.where(given > 0, given, speed)
        call.log(f"Lines without a speed, which get the default: {int((given == 0).sum()):,}.")
    direction = _directions(call, table, options)
    lines = Lines(
        ground.positions(vertices), line, direction[feature], speed[feature] * KILOMETRES_AN_HOUR
    )
    return Network(lines, straight, kind, options["DEFAULT_SPEED"] * KILOMETRES_AN_HOUR)


def warn_of_strays(call: Call, network: Network, names: dict[str, tuple[int, list[str]]]) -> None:
    """`names` maps a word to where its ids begin among the points and sites, and those ids."""
    straight, islanders = network.straight, network.islanders()
    limit = FAR_METRES if straight.on_earth else FAR_SHARE_OF_EXTENT * straight.longest
    for word, (start, ids) in names.items():
        legs = network.leg_lengths[start : start + len(ids)]
        far = [ids[row] for row in np.argsort(-legs)[: int((legs > limit).sum())]]
        if far:
            furthest = (
                f"{legs.max():,.0f} m" if straight.on_earth else f"{legs.max():.4g} map units"
            )
            call.warn(
                f"{counted(len(far), word)} far from the network, up to {furthest}: {listing(far)}."
            )
        cut_off = [ids[row] for row in np.flatnonzero(islanders[start : start + len(ids)])]
        if cut_off:
            call.warn(
                f"{counted(len(cut_off), word)} on an island of the network, or behind a one-way "
                f"line: {listing(cut_off)}. A topology tolerance closes small gaps."
            )


def _read_lines(
    call: Call, source: Any, fields: list[str | None]
) -> tuple[Table, list[Floats], Ints]:
    """The attributes, every part's vertices, and each part's row in the attributes."""
    name = source.sourceName()
    wanted = {field: field_index(name, source.fields().names(), field) for field in fields if field}
    ids: list[int] = []
    values: list[Any] = []
    parts: list[Floats] = []
    rows: list[int] = []
    request = QgsFeatureRequest().setSubsetOfAttributes(list(wanted.values()))
    for feature in call.each(features(source, request)):
        parts += _parts(feature.geometry())
        rows += [len(ids)] * (len(parts) - len(rows))
        ids.append(feature.id())
        values += map(feature.attributes().__getitem__, wanted.values())
    if not parts:
        raise InputError(f"“{name}” has no lines. Check its filter or selection.")
    if len(set(rows)) < len(ids):
        call.warn(
            f"In “{name}”, {counted(len(ids) - len(set(rows)), 'feature')} without a line: skipped."
        )
    columns = {field: without_null(values[at :: len(wanted)]) for at, field in enumerate(wanted)}
    return Table(name, "feature", ids, columns), parts, np.array(rows)


def _parts(geometry: QgsGeometry) -> list[Floats]:
    if geometry.wkbType() == QgsWkbTypes.Type.LineString:
        lines = [geometry]
    elif geometry.type() == QgsWkbTypes.GeometryType.LineGeometry and not geometry.isEmpty():
        lines = geometry.coerceToType(QgsWkbTypes.Type.LineString)
    else:
        return []
    parts = (np.frombuffer(bytes(line.asWkb())[9:]).reshape(-1, 2) for line in lines)
    return [part for part in parts if len(part) > 1]


def _directions(call: Call, table: Table, options: Options) -> Ints:
    default, field = options["DEFAULT_DIRECTION"], options["DIRECTION_FIELD"]
    if not field:
        return np.full(len(table.rows), default)
    marks = {options[f"VALUE_{way.name}"]: way for way in Direction}
    ways = {mark.strip().casefold(): int(way) for mark, way in marks.items() if mark}
    texts = [id_text(value).casefold() for value in table.column(field)]
    if ways.keys().isdisjoint(texts):
        call.warn(
            f"No value of “{field}” in “{table.name}” is one of the direction values, so every "
            "line has the default direction. The field holds: "
            f"{listing(sorted(set(texts) - {''}))}."
        )
    return np.array([ways.get(text, default) for text in texts])
