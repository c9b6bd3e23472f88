"""The four output layers of a plan."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsCsException,
    QgsFeatureRequest,
    QgsField,
    QgsFieldConstraints,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsProcessingUtils,
    QgsWkbTypes,
)

from ...core.analysis import roles
from ...core.arrays import Floats, Ints, ranks
from ...ui.result import Result
from ..call import Call
from ..reading.inputs import Inputs
from ..reading.tables import features
from .paths import line_geometries
from .regions import Regions
from .sinks import Columns, fields_of, rows_of, write_features

#: A layer's fields, and the geometry and values of each feature.
Contents = tuple[QgsFields, Iterator[tuple[QgsGeometry, Sequence[Any]]]]


def write_servers(call: Call, inputs: Inputs, result: Result) -> dict[str, str]:
    kind, crs = QgsWkbTypes.Type.Point, inputs.ground.crs
    return write_features(call, "OUTPUT_SERVERS", *server_contents(inputs, result), kind, crs)


def server_contents(inputs: Inputs, result: Result) -> Contents:
    plan, servers = result.plan, result.servers
    # With periods, the answer has the limits, and they are on the peaks.
    own = {name: np.array(values) for name, (_, values) in result.answer.server_figures.items()}
    load, upper = own.get("peak_load", plan.loads), own.get("max_load", servers.upper)
    with np.errstate(invalid="ignore", divide="ignore"):
        used = np.where(np.isfinite(upper), 100 * load / upper, np.nan)
    columns: Columns = {
        **_server_columns(inputs, result, np.arange(len(plan.sites))),
        "existing": (int, servers.existing),
        "load": (float, plan.loads),
        "min_load": (float, np.where(servers.lower > 0, servers.lower, np.nan)),
        "max_load": (float, servers.upper),
        "util_pct": (float, used),
        "points": (int, servers.points),
        "mean_dist": (float, servers.mean_distance),
        "max_dist": (float, servers.longest_distance),
        "breach": (float, servers.breach),
        **result.answer.server_figures,
        **_territory_columns(result, np.arange(len(plan.sites))),
        **_presentation_columns(result, np.arange(len(plan.sites))),
    }
    if result.server_places is not None:
        lon, lat = result.server_places.T
        columns |= {"lon": (float, lon), "lat": (float, lat)}
    places = (QgsGeometry(QgsPoint(x, y)) for x, y in inputs.sites.xy[plan.sites].tolist())
    return fields_of(columns), zip(places, rows_of(columns))


def write_lines(call: Call, inputs: Inputs, result: Result) -> dict[str, str]:
    if not call.is_set("OUTPUT_LINES"):
        return {}
    plan = result.plan
    if result.answer.in_regions is not None:
        # Each point buys a little almost everywhere, so only its likeliest store gets a line.
        first = ranks(plan.point) == 0
        kept = ("point", "server", "share", "distance")
        plan = replace(plan, **{name: getattr(plan, name)[first] for name in kept})
    columns: Columns = {
        "point_id": (inputs.points.id_type, [inputs.points.ids[i] for i in plan.point.tolist()]),
        **_server_columns(inputs, result, plan.server),
        "share": (float, plan.share),
        "load": (float, result.problem.workload[plan.point] * plan.share),
        "distance": (float, plan.distance),
        "role": (str, roles(plan)),
        **_served_by(result, plan.server),
        **_parent(result, plan.server),
    }
    rows = zip(line_geometries(call, inputs, plan), rows_of(columns))
    kind = QgsWkbTypes.Type.MultiLineString
    return write_features(call, "OUTPUT_LINES", fields_of(columns), rows, kind, inputs.ground.crs)


def write_regions(call: Call, inputs: Inputs, result: Result, regions: Regions) -> dict[str, str]:
    if not call.is_set("OUTPUT_REGIONS"):
        return {}
    shapes = {}
    for server, area in call.each(regions.areas.items()):
        try:
            shapes[server] = regions.exact.get(server) or inputs.flat_map.output_polygons(area)
        except QgsCsException:
            call.warn("Some regions reach beyond what the points' CRS can show, and are left out.")
    owners = np.array(list(shapes), int)
    square_km = 1e-6 if inputs.ground.on_earth else np.nan
    columns: Columns = {
        **_server_columns(inputs, result, owners),
        "load": (float, result.plan.loads[owners]),
        "points": (int, result.servers.points[owners]),
        "area_km2": (float, np.array([regions.areas[s].area() for s in shapes]) * square_km),
        "parts": (int, [regions.areas[s].constGet().partCount() for s in shapes]),
        "breach": (float, result.servers.breach[owners]),
        **_territory_columns(result, owners),
    }
    if result.problem.rules is not None:
        columns["compact"] = (float, [regions.compactness(server) for server in shapes])
    columns |= _presentation_columns(result, owners)
    rows, kind = zip(shapes.values(), rows_of(columns)), QgsWkbTypes.Type.MultiPolygon
    return write_features(call, "OUTPUT_REGIONS", fields_of(columns), rows, kind, inputs.ground.crs)


def write_points(call: Call, inputs: Inputs, result: Result) -> dict[str, str]:
    if not call.is_set("OUTPUT_POINTS"):
        return {}
    kind, crs = inputs.points.source.wkbType(), inputs.ground.crs
    return write_features(call, "OUTPUT_POINTS", *point_contents(inputs, result), kind, crs)


def point_contents(inputs: Inputs, result: Result) -> Contents:
    source, points = inputs.points.source, result.points
    # These come first, because styles find the others by their distance from the end.
    optional = optional_point_columns(result)
    columns: Columns = {
        **optional,
        **_server_columns(inputs, result, points.primary),
        "distance": (float, points.distance),
        "n_servers": (int, points.server_count),
        "status": (str, points.status),
        "nearest_id": (int, _numbered(points.nearest)),
        "detour": (float, points.detour),
    }

    def rows() -> Iterator[tuple[QgsGeometry, list[Any]]]:
        ours = _Lookup(zip(inputs.points.feature_ids, rows_of(columns)))
        nowhere = (*[None] * len(optional), None, None, None, 0, "no_geom", None, None)
        for feature in features(source, QgsFeatureRequest()):
            shape = feature.geometry()
            own = None if shape.isEmpty() else ours.take(feature.id())
            yield shape, [*feature.attributes(), *(own or nowhere)]

    fields = QgsProcessingUtils.combineFields(_unconstrained(source.fields()), fields_of(columns))
    return fields, rows()


def optional_point_columns(result: Result) -> Columns:
    """What the points gain where there is a map of today, or where servers have names."""
    rules, table, primary = result.problem.rules, result.territories, result.points.primary
    columns: Columns = {name: (float, each) for name, each in result.answer.point_figures.items()}
    columns |= _served_by(result, primary)
    columns |= _parent(result, primary)
    if rules is not None and rules.current is not None and table is not None:
        territory = np.append(table.territory, -1)[primary]
        columns["territory"] = _named(rules.territory_names, territory)
        columns["moved"] = (int, table.moved)
    return columns


def todays_names(result: Result) -> list[str | None]:
    """(k,) what each server's territory is called today, or None."""
    k = len(result.plan.sites)
    _, names = _territory_columns(result, np.arange(k)).get("territory", (str, [None] * k))
    return [None if name is None else str(name) for name in names]


def _served_by(result: Result, servers: Ints) -> Columns:
    """The servers' names, unless the field `territory` already gives them or there are none."""
    if list(result.server_names) == todays_names(result):
        return {}
    return {"served_by": _named(result.server_names, servers)}


def _parent(result: Result, servers: Ints) -> Columns:
    if result.parents is None:
        return {}
    return {"parent_id": (int, _numbered(np.append(result.parents, -1)[servers]))}


def _presentation_columns(result: Result, servers: Ints) -> Columns:
    sums = {f"sum_{n}": (float, each[servers]) for n, each in enumerate(result.sums.values(), 1)}
    return {"name": _named(result.server_names, servers), **sums, **_parent(result, servers)}


def _territory_columns(result: Result, servers: Ints) -> Columns:
    rules, table = result.problem.rules, result.territories
    if rules is None or table is None:
        return {}
    columns: Columns = {
        f"extra_{number}": (float, values[servers])
        for number, values in enumerate(table.extras.T, 1)
    }
    if rules.groups is not None:
        columns["group_id"] = _named(rules.group_names, table.group[servers])
    if rules.current is not None:
        columns["territory"] = _named(rules.territory_names, table.territory[servers])
    return columns


def _named(names: Sequence[object] | None, numbers: Ints) -> tuple[type, list[Any]]:
    """A column of the names that these numbers stand for. -1 is NULL."""
    known = [*(names or ()), None]
    return int if type(known[0]) is int else str, [known[at] for at in numbers.tolist()]


class _Lookup:
    """Rows by feature id. It holds none if they are taken in order, which most layers keep."""

    def __init__(self, rows: Iterator[tuple[int, Sequence[Any]]]) -> None:
        self._coming = rows
        self._passed: dict[int, Sequence[Any]] = {}

    def take(self, wanted: int) -> Sequence[Any] | None:
        if wanted in self._passed:
            return self._passed.pop(wanted)
        for key, row in self._coming:
            if key == wanted:
                return row
            self._passed[key] = row
        return None


def _unconstrained(fields: QgsFields) -> QgsFields:
    free = QgsFields()
    for field in fields:
        copy = QgsField(field)
        copy.setConstraints(QgsFieldConstraints())
        free.append(copy)
    return free


def _numbered(server: Ints) -> Floats:
    return np.where(server >= 0, server + 1.0, np.nan)


def _server_columns(inputs: Inputs, result: Result, server: Ints) -> Columns:
    """`server_id` and `site_id` for servers given by index, or by -1 for none."""
    names = [*inputs.sites.ids_of(result.plan.sites), None]
    return {
        "server_id": (int, _numbered(server)),
        "site_id": (inputs.sites.id_type, [names[index] for index in server.tolist()]),
    }
