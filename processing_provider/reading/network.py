"""A line layer as a network."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsWkbTypes
from scipy.spatial import cKDTree

from ...core import InputError, Lines
from ...core.arrays import Bools, Floats, Ints, totals
from ...core.errors import counted
from ...core.travel import Roads, cut_lines, earth, part_of
from ...ui.qgis_versions import without_null
from ..call import Call
from ..options import Options
from .ends import followed
from .ground import Ground
from .osm_tables import read_extras
from .roads import RoadOptions, Traffic, add_tags, read_traffic, road_fields
from .tables import Limit, Table, features
from .topology import connect_lines, merge_vertices

KILOMETRES_AN_HOUR = 1 / 3.6
MOST_LINES = 3_000_000
# The share of the progress bar that reading the lines fills.
READING_SHARE = 0.4
# Lines stop this many metres short of a barrier.
BARRIER_GAP = 0.05


def prepare_roads(call: Call, options: Options) -> Roads:
    """Where no points set the ground."""
    return contracted(call, read_roads(call, options, Ground(call, _line_source(call))))


def contracted(call: Call, roads: Roads) -> Roads:
    """With their hierarchy. Storing them would build it too, but could not be cancelled."""
    followed(call, lambda progress: roads.graph.contracted(part_of(progress, READING_SHARE, 1.0)))
    return roads


def read_roads(call: Call, options: Options, ground: Ground) -> Roads:
    if not options.default_speed > 0:
        raise InputError("The default speed must be above 0 km/h.")
    source = _line_source(call)
    table, parts, rows = _read_lines(call, source, road_fields(source, options))
    extras = read_extras(call, options.travel_mode)
    for row, (_, rings) in enumerate(extras.areas, len(table.rows)):
        parts += rings
        rows += [row] * len(rings)
    table = add_tags(table, [tags for tags, _ in extras.areas]) if extras.areas else table
    traffic = read_traffic(call, table, options)
    call.poll()
    usable = np.flatnonzero(traffic.speed[rows] > 0)
    parts, feature = [parts[part] for part in usable], np.array(rows)[usable]
    if not parts:
        raise InputError(f"“{table.name}” has no line with a length that the travel mode may use.")
    line = np.repeat(np.arange(len(parts)), [len(part) for part in parts])

    def on_ground(xy: Floats, line: Ints) -> Floats:
        return ground.read(
            source, xy, lambda rows: table.where(np.unique(feature[line[rows]]).tolist())
        )

    call.poll()
    xy = np.concatenate(parts)
    call.poll()
    if not np.isfinite(xy).all():
        on_ground(xy, line)  # It raises, and names the features.
    is_barrier = _is_among(xy, np.reshape(extras.barriers, (-1, 2)))
    xy = merge_vertices(call, options, ground, source, xy, line)
    barriers, level = xy[is_barrier], traffic.level[feature]
    xy, line = connect_lines(call, options, ground, source, xy, line, level, traffic.is_osm)
    call.poll()
    vertices = ground.positions(on_ground(xy, line))
    call.poll()
    if len(barriers):
        vertices, line, piece_of = cut_lines(vertices, line, _is_among(xy, barriers), BARRIER_GAP)
        feature = feature[piece_of]
        count = len(np.unique(barriers, axis=0))
        call.log(f"In “{table.name}”, {counted(count, 'barrier')} on open roads cannot be passed.")
    return Roads(
        _lines(vertices, line, feature, traffic, ground.on_earth),
        options.network_cost,
        traffic.leg_speed * KILOMETRES_AN_HOUR,
        options.travel_mode,
        ground.on_earth,
        " ".join(options.own(RoadOptions).link_cost_unit.split()),
        traffic.ferries_left_out,
    )


def warn_of_missing_network(call: Call, options: Options) -> None:
    for name in ("TRAVEL_MODE", "NETWORK_COST", "FERRIES"):
        if options[name] and not call.is_set("NETWORK"):
            call.warn(f"“{call.label(name)}” has no effect without “{call.label('NETWORK')}”.")


def _lines(vertices: Floats, line: Ints, feature: Ints, traffic: Traffic, on_earth: bool) -> Lines:
    """A feature's own cost or duration is shared among its lines by their lengths."""
    chords = np.linalg.norm(np.diff(vertices, axis=0), axis=1) * (np.diff(line) == 0)
    length = totals(line[1:], earth.arc_length(chords) if on_earth else chords, len(feature))
    whole = totals(feature, length, len(traffic.speed))[feature]
    whole, seconds = np.where(whole > 0, whole, 1.0), traffic.seconds[feature]
    return Lines(
        vertices,
        line,
        traffic.direction[feature],
        np.where(np.isnan(seconds), traffic.speed[feature] * KILOMETRES_AN_HOUR, whole / seconds),
        None if traffic.cost is None else traffic.cost[feature] * (length / whole),
        traffic.joinable[feature],
    )


def _is_among(xy: Floats, places: Floats) -> Bools:
    """GDAL rounds the nodes of a way to seven decimals, and not those that it lists as points."""
    if not len(places):
        return np.zeros(len(xy), bool)
    return np.isfinite(cKDTree(places).query(xy, p=np.inf, distance_upper_bound=6e-8)[0])


def _line_source(call: Call) -> Any:
    """An OpenStreetMap file opens as its points, unless its lines are asked for."""
    source, layer = call.source("NETWORK"), call.layer("NETWORK")
    is_osm = layer is not None and layer.storageType() == "OSM"
    if is_osm and layer.geometryType() != QgsWkbTypes.GeometryType.LineGeometry:
        call.parameters["NETWORK"] = f"{layer.source().split('|')[0]}|layername=lines"
        return call.source("NETWORK")
    return source


def _read_lines(
    call: Call, source: Any, wanted: dict[str, int]
) -> tuple[Table, list[Floats], list[int]]:
    """The attributes, every part's vertices, and each part's row in the attributes."""
    name = source.sourceName()
    limit = Limit(MOST_LINES, "lines", "Clip it to the area, or leave out minor paths.")
    expected = source.featureCount()
    if expected > limit.most:
        raise limit.refusal(name)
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
        if not len(ids) % 10_000 and expected > 0:
            call.progress(READING_SHARE * min(1.0, len(ids) / expected))
        # Some formats cannot count their features in advance.
        if len(ids) > limit.most:
            raise limit.refusal(name)
    if not parts:
        raise InputError(f"“{name}” has no lines. Check its filter or selection.")
    if len(set(rows)) < len(ids):
        call.warn(
            f"In “{name}”, {counted(len(ids) - len(set(rows)), 'feature')} without a line: skipped."
        )
    columns = {field: without_null(values[at :: len(wanted)]) for at, field in enumerate(wanted)}
    return Table(name, "feature", ids, columns), parts, rows


def _parts(geometry: QgsGeometry) -> list[Floats]:
    if geometry.wkbType() == QgsWkbTypes.Type.LineString:
        lines = [geometry]
    elif geometry.type() == QgsWkbTypes.GeometryType.LineGeometry and not geometry.isEmpty():
        lines = geometry.coerceToType(QgsWkbTypes.Type.LineString)
    else:
        return []
    parts = (np.frombuffer(bytes(line.asWkb())[9:]).reshape(-1, 2) for line in lines)
    return [part for part in parts if len(part) > 1]
