"""What the report's maps show, as plain arrays on the flat map."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry

from ...core import Answer, Coordinates, CoverageAnswer, Plan, Problem
from ...core.analysis import colour_numbers
from ...core.arrays import Floats, Ints, ranks
from ...ui.palette import COLOURS
from ...ui.result import Drawing
from ..call import Call
from ..reading.inputs import Inputs
from .dissolving import dissolve
from .paths import route_paths
from .regions import Regions, covered_regions, cut_regions, without_areas
from .trimming import trimmed

# More lines than this would cover a page-wide map, so it then shows only the regions.
MOST_LINES = 2500
# A sample of this size, in all or for each server, is enough to find which regions touch.
SAMPLE_POINTS, SAMPLE_PER_SERVER = 5000, 20


def regions_of(call: Call, inputs: Inputs, answer: Answer) -> Regions:
    server, load = _owners(answer.problem, answer.plan)
    if answer.in_regions is not None:
        server = np.where(answer.in_regions, server, -1)
    flat_map, points, sites = inputs.flat_map, inputs.flat_points, _servers(inputs, answer.plan)
    if (shapes := inputs.points.polygons) is not None:
        return dissolve(call, flat_map, shapes, points, server)
    if answer.in_regions is not None:
        regions = covered_regions(call, flat_map, points, sites, server, load, None)
    elif isinstance(answer, CoverageAnswer):
        radius = answer.problem.max_distance if isinstance(inputs.costs, Coordinates) else None
        regions = covered_regions(call, flat_map, points, sites, server, load, radius)
    else:
        regions = cut_regions(call, flat_map, points, sites, server, load)
    trim = call.has("TRIM_REGIONS") and call.algorithm.parameterAsBoolean(
        call.parameters, "TRIM_REGIONS", call.context
    )
    return trimmed(call, inputs, regions, sites) if trim and regions.areas else regions


def neighbours_only(inputs: Inputs, problem: Problem, plan: Plan) -> Regions:
    """No areas, but enough to choose colours by, from a sample of a large layer."""
    server, load = _owners(problem, plan)
    rows = np.flatnonzero(server >= 0)
    most = max(SAMPLE_POINTS, SAMPLE_PER_SERVER * len(plan.sites))
    if len(rows) > most:
        rows = np.random.default_rng(0).choice(rows, most, replace=False)
    return without_areas(
        inputs.flat_map.project(inputs.points.ground[rows]), server[rows], load[rows]
    )


def colours_of(call: Call, inputs: Inputs, plan: Plan, regions: Regions) -> list[str]:
    servers = np.nan_to_num(_servers(inputs, plan))
    numbers = colour_numbers(servers, regions.neighbours, len(COLOURS))
    return call.link.colours([COLOURS[number] for number in numbers])


def drawing_of(call: Call, inputs: Inputs, plan: Plan, regions: Regions, lines: bool) -> Drawing:
    paths = []
    if lines and 0 < len(plan.point) <= MOST_LINES:
        ground = route_paths(call, inputs, plan)
        breaks = np.cumsum([len(path) for path in ground])[:-1]
        paths = np.split(inputs.flat_map.project(np.vstack(ground)), breaks)
    rings, compactness = {}, {}
    for server, area in regions.areas.items():
        call.poll()
        rings[server] = _rings(area, regions.step / 10)
        compactness[server] = regions.compactness(server)
    return Drawing(
        inputs.flat_points,
        _servers(inputs, plan),
        colours_of(call, inputs, plan, regions),
        rings,
        paths,
        inputs.ground.unit,
        compactness,
        are_areas=inputs.points.polygons is not None,
        rivals=inputs.flat_map.project(inputs.rivals.places.ground) if inputs.rivals else None,
    )


def _servers(inputs: Inputs, plan: Plan) -> Floats:
    return inputs.flat_map.project(inputs.sites.ground[plan.sites])


def _owners(problem: Problem, plan: Plan) -> tuple[Ints, Floats]:
    """(n,) each point's primary server, or -1, and the load that it sends there."""
    first, count = ranks(plan.point) == 0, len(problem.workload)
    server, load = np.full(count, -1), np.zeros(count)
    server[plan.point[first]] = plan.server[first]
    load[plan.point[first]] = (problem.workload[plan.point] * plan.share)[first]
    return server, load


def _rings(area: QgsGeometry, tolerance: float) -> list[Floats]:
    simple = area.simplify(tolerance)
    simple.convertToMultiType()
    polygons = [] if simple.isEmpty() else simple.asMultiPolygon()
    return [np.array([(p.x(), p.y()) for p in ring]) for polygon in polygons for ring in polygon]
