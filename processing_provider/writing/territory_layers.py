"""The optional outputs of territories: their parent regions, and the points' neighbours."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import (
    QgsCsException,
    QgsGeometry,
    QgsPoint,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsWkbTypes,
)

from ...core import Effort, Plan, Problem, Settings, solve
from ...core.arrays import Ints, totals
from ...core.errors import counted
from ...core.geometry import parent_problem
from ...core.model import CancelOnly, owners
from ...core.pairs import distinct_pairs
from ...ui.result import Result
from ..call import Call
from ..reading.flat_map import polygons
from ..reading.inputs import Inputs
from ..reading.neighbours import neighbours_of
from .regions import Regions
from .sinks import Columns, add_sink, fields_of, rows_of, write_features


def add_territory_outputs(algorithm: QgsProcessingAlgorithm) -> None:
    if not algorithm.parameterDefinition("PARENT_COUNT"):
        return
    kinds = QgsProcessing.SourceType
    for name, label, kind, about in (
        (
            "OUTPUT_PARENTS",
            "Parent regions",
            kinds.TypeVectorPolygon,
            "The regions into which the territories are gathered. It needs their number.",
        ),
        (
            "OUTPUT_NEIGHBOURS",
            "Neighbours",
            kinds.TypeVectorLine,
            "A line between each two neighbours. Edit it, and give it as the table of neighbours.",
        ),
    ):
        add_sink(algorithm, name, label, kind, about)
        algorithm.parameterDefinition(name).setCreateByDefault(False)


def parents_of(
    call: Call, inputs: Inputs, problem: Problem, plan: Plan, count: int | None
) -> Ints | None:
    """(k,) each server's parent region, numbered from 0 in the order of their first servers."""
    if count is None:
        return None
    if count > len(plan.sites):
        call.warn(f"There are only {counted(len(plan.sites), 'server')}, so each is a region.")
        return np.arange(len(plan.sites))
    sites = np.nan_to_num(inputs.flat_map.project(inputs.sites.ground[plan.sites]))
    points, neighbours = np.nan_to_num(inputs.flat_points), neighbours_of(call, inputs, problem)
    asked = parent_problem(points, owners(problem, plan), sites, neighbours, count)
    parent = solve(asked, Settings(effort=Effort.QUICK), CancelOnly(call)).server
    sizes = np.bincount(parent)
    if np.ptp(sizes) > 1:
        call.warn(
            f"The regions have from {sizes.min()} to {sizes.max()} territories: no connected ones "
            "with more even counts were found."
        )
    first = np.unique(parent, return_index=True)[1]
    return np.argsort(np.argsort(first))[parent]


def write_parents(call: Call, inputs: Inputs, result: Result, regions: Regions) -> dict[str, str]:
    if not call.is_set("OUTPUT_PARENTS"):
        return {}
    if (parent := result.parents) is None:
        call.warn(f"“{call.label('OUTPUT_PARENTS')}” needs “{call.label('PARENT_COUNT')}”.")
        # A model or a batch still gets its layer, which is empty.
        parent, regions = np.zeros(len(result.plan.sites), int), replace(regions, areas={})
    areas, shapes = {}, {}
    for number in call.each(np.unique(parent[list(regions.areas)]).tolist()):
        own = [server for server in regions.areas if parent[server] == number]
        areas[number] = _union([regions.areas[server] for server in own])
        try:
            if all(server in regions.exact for server in own):
                shapes[number] = _union([regions.exact[server] for server in own])
            else:
                shapes[number] = inputs.flat_map.output_polygons(areas[number])
        except QgsCsException:
            call.warn("Some regions reach beyond what the points' CRS can show, and are left out.")
    drawn, square_km = np.array(list(shapes), int), 1e-6 if inputs.ground.on_earth else np.nan
    columns: Columns = {
        "parent_id": (int, drawn + 1),
        "servers": (int, np.bincount(parent)[drawn]),
        "load": (float, totals(parent, result.plan.loads, 0)[drawn]),
        "points": (int, totals(parent, result.servers.points, 0)[drawn]),
        "area_km2": (float, np.array([areas[number].area() for number in shapes]) * square_km),
    }
    rows, kind = zip(shapes.values(), rows_of(columns)), QgsWkbTypes.Type.MultiPolygon
    return write_features(call, "OUTPUT_PARENTS", fields_of(columns), rows, kind, inputs.ground.crs)


def _union(shapes: list[QgsGeometry]) -> QgsGeometry:
    return polygons(QgsGeometry.unaryUnion(shapes))


def write_neighbours(call: Call, inputs: Inputs, problem: Problem) -> dict[str, str]:
    if not call.is_set("OUTPUT_NEIGHBOURS"):
        return {}
    points, pairs = inputs.points, distinct_pairs(neighbours_of(call, inputs, problem))
    columns: Columns = {
        name: (points.id_type, [points.ids[point] for point in ends.tolist()])
        for name, ends in zip(("from_id", "to_id"), pairs.T)
    }
    lines = (
        QgsGeometry.fromPolyline([QgsPoint(x, y) for x, y in points.xy[pair].tolist()])
        for pair in pairs
    )
    rows, kind = zip(lines, rows_of(columns)), QgsWkbTypes.Type.LineString
    fields, crs = fields_of(columns), inputs.ground.crs
    return write_features(call, "OUTPUT_NEIGHBOURS", fields, rows, kind, crs)
