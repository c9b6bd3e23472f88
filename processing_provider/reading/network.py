"""A line layer as a network."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsWkbTypes

from ...core import Coordinates, InputError, Lines, Network, NetworkCost
from ...core.arrays import Floats, Ints
from ...core.errors import counted, listing
from ...ui.qgis_versions import without_null
from ..call import Call
from ..options import Options
from .ground import Ground
from .islands import leaving_out, stranded
from .roads import MANNERS, read_traffic, road_fields
from .sites import Sites
from .tables import Limit, Table, features
from .topology import connect_lines

UNITS = {NetworkCost.TIME: "s", NetworkCost.HOPS: "hops", NetworkCost.MINUTES: "min"}
KILOMETRES_AN_HOUR = 1 / 3.6
# Further from any line than this, a point is probably outside the network's area.
FAR_METRES, FAR_SHARE_OF_EXTENT = 500.0, 0.05
MOST_LINES = 3_000_000


def read_network(
    call: Call, setups: Sequence[Options], ground: Ground, sites: Sites, straight: Coordinates
) -> Network:
    options = setups[0]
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
    kind, leg_speed = options.network_cost, traffic.leg_speed * KILOMETRES_AN_HOUR
    slack = _far(straight) if options.travel_mode else 0.0
    network = Network(lines, straight, kind, leg_speed, slack)
    call.poll()
    crossing = stranded(call, setups, sites, network)
    if not crossing.any():
        return network
    network = Network(lines, straight, kind, leg_speed, np.where(crossing, np.inf, slack))
    crossed = np.flatnonzero((crossing & network.diverted)[: len(straight.points)])
    if len(crossed):
        longest = _length(straight, network.leg_lengths[crossed].max())
        call.warn(
            f"{counted(len(crossed), 'point')} on small islands of the network, and joined to the "
            f"rest by a straight leg of up to {longest}, which may cross water: "
            f"{listing([sites.ids[row] for row in crossed])}. "
            f"To leave them out instead, {leaving_out(call)}."
        )
    return network


def travel_words(options: Options) -> str:
    """What the costs are, to follow "travel times are taken"."""
    return f"along the network {MANNERS.get(options.travel_mode, '')}".strip()


def warn_of_missing_network(call: Call, options: Options) -> None:
    for name in ("TRAVEL_MODE", "NETWORK_COST"):
        if options[name] and not call.is_set("NETWORK"):
            call.warn(f"“{call.label(name)}” has no effect without “{call.label('NETWORK')}”.")


def warn_of_strays(
    call: Call, network: Network, names: dict[str, tuple[int, Sequence[str]]]
) -> None:
    """`names` maps a word to where its ids begin among the points and sites, and those ids."""
    straight, islanders, limit = network.straight, network.islanders(), _far(network.straight)
    for word, (start, ids) in names.items():
        legs = network.leg_lengths[start : start + len(ids)]
        far = [ids[row] for row in np.argsort(-legs)[: int((legs > limit).sum())]]
        if far:
            furthest = _length(straight, legs.max())
            call.warn(
                f"{counted(len(far), word)} far from the network, up to {furthest}: {listing(far)}."
            )
        diverted = [ids[row] for row in np.flatnonzero(network.diverted[start : start + len(ids)])]
        if diverted:
            call.log(
                f"{counted(len(diverted), word)} nearest to a road that is cut off from the rest, "
                f"and joined to the nearest connected one instead: {listing(diverted)}."
            )
        cut_off = [ids[row] for row in np.flatnonzero(islanders[start : start + len(ids)])]
        if cut_off:
            call.warn(
                f"{counted(len(cut_off), word)} on an island of the network, or behind a one-way "
                f"line: {listing(cut_off)}. A topology tolerance closes small gaps."
            )


def _length(straight: Coordinates, length: float) -> str:
    return f"{length:,.0f} m" if straight.on_earth else f"{length:.4g} map units"


def _far(straight: Coordinates) -> float:
    return FAR_METRES if straight.on_earth else FAR_SHARE_OF_EXTENT * straight.longest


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
