"""A line layer as a network."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsWkbTypes

from ...core import Coordinates, Costs, InputError, Lines, Network
from ...core.arrays import Floats, Ints
from ...core.errors import counted, listing
from ...core.travel import Remark, Roads, far_from_roads
from ...ui.qgis_versions import without_null
from ..call import Call
from ..options import Options
from .ends import Ends
from .ground import Ground
from .islands import leaving_out, stranded
from .roads import read_traffic, road_fields
from .tables import Limit, Table, features
from .topology import connect_lines

KILOMETRES_AN_HOUR = 1 / 3.6
MOST_LINES = 3_000_000


def prepare_roads(call: Call, options: Options) -> Roads:
    """Where no points set the ground."""
    return read_roads(call, options, Ground(call, _line_source(call)))


def read_roads(call: Call, options: Options, ground: Ground) -> Roads:
    if not options.default_speed > 0:
        raise InputError("The default speed must be above 0 km/h.")
    source = _line_source(call)
    table, parts, feature = _read_lines(call, source, road_fields(source, options))
    traffic = read_traffic(call, table, options)
    usable = np.flatnonzero(traffic.speed[feature] > 0)
    parts, feature = [parts[part] for part in usable], feature[usable]
    if not parts:
        raise InputError(f"“{table.name}” has no line with a length that the travel mode may use.")
    line = np.repeat(np.arange(len(parts)), [len(part) for part in parts])

    def on_ground(xy: Floats, line: Ints) -> Floats:
        return ground.read(
            source, xy, lambda rows: table.where(np.unique(feature[line[rows]]).tolist())
        )

    xy = np.vstack(parts)
    if not np.isfinite(xy).all():
        on_ground(xy, line)  # It raises, and names the features.
    level = traffic.level[feature]
    xy, line = connect_lines(call, options, ground, source, xy, line, level, traffic.is_osm)
    call.poll()
    lines = Lines(
        ground.positions(on_ground(xy, line)),
        line,
        traffic.direction[feature],
        traffic.speed[feature] * KILOMETRES_AN_HOUR,
    )
    leg_speed = traffic.leg_speed * KILOMETRES_AN_HOUR
    return Roads(lines, options.network_cost, leg_speed, options.travel_mode, ground.on_earth)


def join_roads(call: Call, roads: Roads, ends: Ends) -> tuple[Costs, Network]:
    straight = ends.straight
    network = roads.network(straight)
    call.poll()
    crossing = stranded(call, ends.setups, ends.sites, network.islands) & bool(roads.mode)
    if crossing.any():
        network = roads.network(straight, crossing)
    crossed = np.flatnonzero((crossing & network.diverted)[: len(straight.points)])
    if len(crossed):
        longest = _length(straight, network.leg_lengths[crossed].max())
        call.warn(
            f"{counted(len(crossed), 'point')} on small islands of the network, and joined to the "
            f"rest by a straight leg of up to {longest}, which may cross water: "
            f"{listing([ends.point_ids[row] for row in crossed])}. "
            f"To leave them out instead, {leaving_out(call)}."
        )
    _warn_of_strays(call, network, ends)
    return network.costs(call.poll), network


def warn_of_missing_network(call: Call, options: Options) -> None:
    for name in ("TRAVEL_MODE", "NETWORK_COST"):
        if options[name] and not call.is_set("NETWORK"):
            call.warn(f"“{call.label(name)}” has no effect without “{call.label('NETWORK')}”.")


def _warn_of_strays(call: Call, network: Network, ends: Ends) -> None:
    straight = network.straight
    for word, start, ids in ends.groups():
        legs = network.leg_lengths[start : start + len(ids)]
        count = int((legs > far_from_roads(straight)).sum())
        if count:
            call.warn(
                f"{counted(count, word)} far from the network, up to "
                f"{_length(straight, legs.max())}: "
                f"{listing([ids[row] for row in np.argsort(-legs)[:count]])}."
            )
    diverted = (
        "nearest to a road that is cut off from the rest, and joined to the nearest connected one "
        "instead"
    )
    cut_off = "on an island of the network, or behind a one-way line"
    remarks = (
        Remark(network.diverted, diverted, is_warning=False),
        Remark(network.islanders(), cut_off, "A topology tolerance closes small gaps."),
    )
    ends.tell(call, remarks)


def _length(straight: Coordinates, length: float) -> str:
    return f"{length:,.0f} m" if straight.on_earth else f"{length:.4g} map units"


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
) -> tuple[Table, list[Floats], Ints]:
    """The attributes, every part's vertices, and each part's row in the attributes."""
    name = source.sourceName()
    limit = Limit(MOST_LINES, "lines", "Clip it to the area, or leave out minor paths.")
    if source.featureCount() > limit.most:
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
