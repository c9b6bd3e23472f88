"""From a line layer's attributes to which lines may be used, which way, and how fast."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Direction, InputError, NetworkCost
from ...core.arrays import Bools, Floats, Ints
from ...core.errors import counted, listing
from ...core.text import ValuesError, id_text, is_empty, read_speed, unpack_tags
from ...core.travel import MANNERS, PACE, Road, TravelMode, modes
from ..call import Call
from ..options import Options
from .tables import Table, field_index, find_field

_KEYS = (*modes.KEYS, "maxspeed", "maxspeed:forward", "maxspeed:backward")
# Fields that hold many tags, as GDAL, osm2pgsql and others name them.
_PACKED = ("other_tags", "all_tags", "tags")
# What a parameter reads if it names such a field.
_PACKED_KEY = {"DIRECTION_FIELD": "oneway", "SPEED_FIELD": "maxspeed"}


@dataclass(frozen=True)
class RoadOptions:
    ferries: bool = False
    link_cost_field: str | None = None
    link_cost_unit: str = ""


@dataclass(frozen=True, eq=False)
class Traffic:
    #: For each feature: a `Direction`; km/h, or 0 if it is closed; and as in `Road`.
    direction: Ints
    speed: Floats
    level: Ints
    joinable: Bools
    #: For each feature: the seconds that a ferry takes, or NaN; and its own cost, if that counts.
    seconds: Floats
    cost: Floats | None
    leg_speed: float
    is_osm: bool
    ferries_left_out: int


def road_fields(source: Any, options: Options) -> dict[str, int]:
    """The fields to read, with their indices."""
    names = source.fields().names()
    wanted = {name: at for at, name in enumerate(names) if _key_of(name) or _is_packed(name)}
    for parameter in _PACKED_KEY:
        field = _picked(options, parameter)
        # A name that is no field may be one of the packed tags.
        if field and (find_field(names, field) is not None or not any(map(_is_packed, names))):
            wanted[field] = field_index(source.sourceName(), names, field)
    cost_field = options.own(RoadOptions).link_cost_field
    if cost_field and options.network_cost == NetworkCost.FIELD:
        wanted[cost_field] = field_index(source.sourceName(), names, cost_field)
    return wanted


def add_tags(table: Table, tags: list[dict[str, str]]) -> Table:
    """The table with a further row for each set of tags."""
    packed = next(filter(_is_packed, table.columns), _PACKED[0])
    columns = {packed: [None] * len(table.rows), **table.columns}
    rows = [*table.rows, *(each.get("osm_way_id") or each.get("osm_id") for each in tags)]
    for field, values in columns.items():
        columns[field] = [*values, *(tags if field == packed else [None] * len(tags))]
    return Table(table.name, table.row_word, rows, columns)


def read_traffic(call: Call, table: Table, options: Options) -> Traffic:
    mode, default = options.travel_mode, options.default_speed
    roads, road = _roads(call, table)
    is_osm = any(each.kinds for each in roads)
    top = min(default, PACE[mode]) if mode in PACE else np.inf
    speed = np.full(len(road), min(default, top))
    direction = np.full(len(road), options.default_direction)
    if mode:
        untagged = options.default_direction
        direction = np.array([each.direction(mode, untagged) for each in roads], int)[road]
    if mode and is_osm:
        speed = np.minimum(np.array([each.speed(mode) for each in roads])[road], top)
        _log_usable(call, table, mode, speed)
    elif mode:
        call.warn(
            f"“{table.name}” has no OpenStreetMap road classes in a field highway or fclass, so "
            f"every line is taken to be open {MANNERS[mode]}, at {speed[0]:g} km/h unless it has "
            "a speed."
        )
    elif is_osm and not (options.direction_field or options.speed_field):
        call.warn(
            f"“{table.name}” has OpenStreetMap's tags, but with the travel mode “As in the layer” "
            "every line is used alike, be it a motorway, a footpath or a fence. Choose car, "
            "bicycle or foot to follow the tags."
        )
    if options.direction_field and mode == TravelMode.FOOT:
        call.log(f"“{call.label('DIRECTION_FIELD')}” does not count on foot.")
    elif options.direction_field:
        direction = _marked_directions(call, table, options, direction)
    if options.network_cost.seconds:
        limits = None
        if options.speed_field:
            limits = _given_speeds(table, options)
        elif mode in (TravelMode.CAR, TravelMode.BICYCLE):
            limits = np.array([_limit(each) for each in roads], object)[road].tolist()
        if limits is not None:
            speed = _limited(call, table.name, speed, limits, only_lower=mode in PACE)
    is_ferry = np.array([each.carries(mode) if mode else each.is_ferry for each in roads])[road]
    sails = is_ferry & options.own(RoadOptions).ferries
    speed[sails] = modes.FERRY_SPEED
    seconds = np.where(sails, np.array([each.seconds or np.nan for each in roads])[road], np.nan)
    _log_ferries(call, table, options, seconds[sails])
    cost = _link_costs(call, table, options, speed > 0)
    return Traffic(
        direction,
        speed if cost is None else np.where(np.isnan(cost), 0.0, speed),
        np.array([each.level * is_osm for each in roads])[road],
        np.array([each.is_joinable or not is_osm for each in roads])[road],
        seconds,
        cost,
        min(default, top),
        is_osm,
        int((is_ferry & (speed == 0)).sum()),
    )


def _log_ferries(call: Call, table: Table, options: Options, seconds: Floats) -> None:
    if not options.own(RoadOptions).ferries:
        return
    call.log(f"In “{table.name}”, {counted(len(seconds), 'ferry line')} open.")
    untimed = int(np.isnan(seconds).sum())
    if untimed and options.network_cost.seconds:
        call.warn(
            f"In “{table.name}”, {counted(untimed, 'ferry line')} without a duration, and taken "
            f"to make {modes.FERRY_SPEED:g} km/h."
        )


def _link_costs(call: Call, table: Table, options: Options, is_open: Bools) -> Floats | None:
    """Each feature's own cost, or NaN. None unless that is the network's cost."""
    field, is_asked = (
        options.own(RoadOptions).link_cost_field,
        options.network_cost == NetworkCost.FIELD,
    )
    labels = call.label("LINK_COST_FIELD"), call.label("NETWORK_COST")
    if field and not is_asked:
        call.warn("“{}” has no effect unless “{}” is “From a field”.".format(*labels))
    if not is_asked:
        return None
    if not field:
        raise InputError("Choose a “{}”, or another “{}”.".format(*labels))
    cost = table.numbers(field, call.warn)
    empty = np.flatnonzero(np.isnan(cost) & is_open).tolist()
    if len(empty) == is_open.sum():
        raise InputError(f"In “{table.name}”, the field “{field}” is empty on every open line.")
    if empty:
        call.suspect(
            f"In “{table.name}”, {counted(len(empty), 'line')} without a value in “{field}”, and "
            f"left out ({table.where(empty)})."
        )
    return cost


def _picked(options: Options, parameter: str) -> str | None:
    """The field that a parameter names, if it is needed."""
    idle = parameter == "SPEED_FIELD" and not options.network_cost.seconds
    return None if idle else options[parameter]


def _is_packed(field: str) -> bool:
    return field.strip().casefold() in _PACKED


def _key_of(field: str) -> str | None:
    """The tag in a field. Formats turn its colon into _, and a Shapefile keeps ten letters."""
    name = re.sub(r"\W", "_", field.strip().casefold())
    spellings = ((key, key.replace(":", "_")) for key in _KEYS)
    found = (key for key, plain in spellings if name in (plain, plain[:10]))
    return "highway" if name == "fclass" else next(found, None)


def _roads(call: Call, table: Table) -> tuple[list[Road], Ints]:
    """The distinct sets of tags, and which of them each feature has."""
    packed = [values for field, values in table.columns.items() if _is_packed(field)]
    own = [(key, values) for field, values in table.columns.items() if (key := _key_of(field))]
    known: dict[frozenset[tuple[str, str]], int] = {}
    road, keys = [], set(_KEYS)
    for row in call.each(range(len(table.rows))):
        pairs = [pair for values in packed for pair in unpack_tags(values[row]).items()]
        pairs += [(key, values[row]) for key, values in own]
        tags = {key: _tag(value) for key, value in pairs if key in keys and not is_empty(value)}
        road.append(known.setdefault(frozenset(tags.items()), len(known)))
    return [Road(dict(tags)) for tags in known], np.array(road)


def _tag(value: Any) -> str:
    """In lower case. Tools write a list for a line that they have merged from several ways."""
    text = id_text(value).casefold()
    if text[:1] != "[":
        return text
    return modes.MERGED.join(re.findall(r"[^][,'\"]+", text.replace(", ", ",")))


def _values(table: Table, options: Options, parameter: str) -> list[Any]:
    """Of the field or the packed tag that a parameter names."""
    field = options[parameter]
    if field in table.columns and not _is_packed(field):
        return table.columns[field]
    key = _PACKED_KEY[parameter] if _is_packed(field) else field
    packed = next(values for name, values in table.columns.items() if _is_packed(name))
    values = [unpack_tags(value).get(key) for value in packed]
    if not _is_packed(field) and not any(values):
        raise InputError(f"“{table.name}” has no field or tag “{field}”.")
    return values


def _log_usable(call: Call, table: Table, mode: TravelMode, speed: Floats) -> None:
    usable = int((speed > 0).sum())
    if not usable:
        raise InputError(
            f"No line of “{table.name}” is open {MANNERS[mode]}, by its class and its access tags. "
            "Choose another travel mode, or check the layer's filter."
        )
    call.log(
        f"In “{table.name}”, {usable:,} of {counted(len(speed), 'line')} open {MANNERS[mode]}."
    )


def _marked_directions(call: Call, table: Table, options: Options, otherwise: Ints) -> Ints:
    marks = {options[f"VALUE_{way.name}"]: way for way in Direction}
    ways = {mark.strip().casefold(): int(way) for mark, way in marks.items() if mark}
    texts = [id_text(value).casefold() for value in _values(table, options, "DIRECTION_FIELD")]
    if ways.keys().isdisjoint(texts):
        call.warn(
            f"No value of “{options.direction_field}” in “{table.name}” is one of the direction "
            "values, so the field has no effect. The field holds: "
            f"{listing(sorted(set(texts) - {''}))}."
        )
    return np.array([ways.get(text, way) for text, way in zip(texts, otherwise.tolist())])


def _given_speeds(table: Table, options: Options) -> list[str]:
    values, field = _values(table, options, "SPEED_FIELD"), options.speed_field or ""
    texts = ["" if is_empty(value) else id_text(value) for value in values]
    negative = {text for text in set(texts) if re.fullmatch(r"[-\u2212][\d.,]+", text)}
    with Table(table.name, table.row_word, table.rows, {field: values}).reading(field):
        if negative:
            rows = [row for row, text in enumerate(texts) if text in negative]
            raise ValuesError("are negative", rows, "Give speeds above 0, or leave them empty.")
    return texts


def _limit(road: Road) -> str:
    each_way = (road.tags.get(f"maxspeed:{way}") for way in ("forward", "backward"))
    return (road.tags.get("maxspeed") or ";".join(filter(None, each_way))).replace(
        modes.MERGED, ";"
    )


def _limited(call: Call, name: str, usual: Floats, texts: list[str], only_lower: bool) -> Floats:
    """The speeds that the texts give, and the usual ones where they give none."""
    known = {text: read_speed(text) if text else 0.0 for text in set(texts)}
    given, is_open = np.array([known[text] for text in texts]), usual > 0
    call.log(f"Lines without a speed, which get the default: {(is_open & (given == 0)).sum():,}.")
    unknown = Counter(texts[row] for row in np.flatnonzero(is_open & np.isnan(given)))
    if unknown:
        call.warn(
            f"In “{name}”, {counted(sum(unknown.values()), 'line')} with a word that tells no "
            "speed, which get the default: "
            f"{listing([f'“{text[:40]}” ({count:,})' for text, count in unknown.most_common()])}."
        )
    given = np.nan_to_num(given)
    return np.where(is_open & (given > 0), np.minimum(given, usual) if only_lower else given, usual)
