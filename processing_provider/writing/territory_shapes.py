"""What a plan's rules do not see in its shapes: units in several parts, and lost compactness."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry

from ...core import Plan, Problem
from ...core.arrays import Ints
from ...core.errors import listing
from ...core.model import owners
from ...ui.result import Result
from ..call import Call
from ..reading.flat_map import polygons
from ..reading.inputs import Inputs
from .dissolving import dissolve
from .regions import Regions, cut_regions


def split_units(call: Call, inputs: Inputs, problem: Problem, plan: Plan) -> list[int]:
    """The multi-part polygons whose parts their territory does not join, under contiguity."""
    if problem.rules is None or problem.rules.neighbours is None or not inputs.points.polygons:
        return []
    shapes, owner = inputs.points.polygons, owners(problem, plan)
    several = np.array([shape.constGet().partCount() > 1 for shape in shapes]) & (owner >= 0)
    split = []
    for server in call.each(np.unique(owner[several]).tolist()):
        own = {unit: _valid(shapes[unit]) for unit in np.flatnonzero(owner == server).tolist()}
        pieces = QgsGeometry.unaryUnion(list(own.values())).asGeometryCollection()
        for unit in np.flatnonzero(several & (owner == server)).tolist():
            spots = [part.pointOnSurface() for part in own[unit].asGeometryCollection()]
            first = next((piece for piece in pieces if spots and piece.intersects(spots[0])), None)
            if first is not None and not all(map(first.intersects, spots)):
                split.append(unit)
    return sorted(split)


def warn_of_shapes(call: Call, inputs: Inputs, result: Result) -> None:
    if result.split_units:
        call.warn(
            "These units are in several parts, which their territory does not join: "
            f"{result.nouns(listing([result.point_name(unit) for unit in result.split_units]))}. "
            "To assign each part by itself, run “Multipart to singleparts” and share the workload."
        )
    if result.optimised and (lost := _lost_compactness(call, inputs, result)):
        remedy = "raise" if result.problem.rules and result.problem.rules.move_slack else "set"
        call.warn(
            "These territories are less than half as compact as today: "
            f"{result.nouns(listing(lost))}. For rounder ones, {remedy} "
            f"“{call.label('MOVE_SLACK')}”, or widen the balance."
        )


def _lost_compactness(call: Call, inputs: Inputs, result: Result) -> list[str]:
    """Each territory whose Polsby-Popper score has halved, with both scores."""
    rules, table = result.problem.rules, result.territories
    if rules is None or rules.current is None or table is None or not call.has("MOVE_SLACK"):
        return []
    owner = result.points.primary
    changed = np.union1d(rules.current[table.moved], table.territory[owner[table.moved]])
    changed = changed[changed >= 0]
    if not len(changed):
        return []
    today = _regions(call, inputs, result, rules.current, changed)
    servers = np.flatnonzero(np.isin(table.territory, changed))
    planned, lost = _regions(call, inputs, result, owner, servers), []
    for server, territory in zip(servers.tolist(), table.territory[servers].tolist()):
        if server in planned.areas and territory in today.areas:
            before, after = today.compactness(territory), planned.compactness(server)
            if after <= before / 2:
                lost.append(f"{result.server_title(server)} (from {before:.2f} to {after:.2f})")
    return lost


def _regions(call: Call, inputs: Inputs, result: Result, owner: Ints, wanted: Ints) -> Regions:
    """Those of the `wanted` owners, at least."""
    flat_map, points = inputs.flat_map, inputs.flat_points
    if (shapes := inputs.points.polygons) is not None:
        return dissolve(call, flat_map, shapes, points, np.where(np.isin(owner, wanted), owner, -1))
    sites = flat_map.project(inputs.sites.ground[result.plan.sites])
    return cut_regions(call, flat_map, points, sites, owner, result.problem.workload)


def _valid(shape: QgsGeometry) -> QgsGeometry:
    return shape if shape.isGeosValid() else polygons(shape.makeValid())
