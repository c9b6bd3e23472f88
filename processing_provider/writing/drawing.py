"""What the report's maps show, as plain arrays on the sheet."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qgis.core import QgsGeometry

from ...core import Plan, Problem
from ...core.analysis.territories import colour_numbers
from ...core.arrays import Floats, Ints, ranks
from ...ui.palette import COLOURS
from ...ui.result import Drawing
from ..call import Call
from ..reading.inputs import Inputs
from .dissolving import dissolve
from .paths import route_paths
from .regions import Regions, cut_regions, without_areas
from .sheet import Sheet

# With more lines than this, a page-wide map is a blot, and the regions tell the story.
MOST_LINES = 2500
# So many points, in all or for each server, show which territories have a border worth the name.
SAMPLE_POINTS, SAMPLE_PER_SERVER = 5000, 20


@dataclass(frozen=True, eq=False)
class Canvas:
    """The sheet with all points on it, which every plan of a run shares."""

    inputs: Inputs
    sheet: Sheet

    @classmethod
    def of(cls, inputs: Inputs) -> Canvas:
        return cls(inputs, Sheet(inputs.ground, inputs.points.ground))

    @cached_property
    def points(self) -> Floats:
        return self.sheet.flat(self.inputs.points.ground)

    def servers(self, plan: Plan) -> Floats:
        return self.sheet.flat(self.inputs.sites.ground[plan.sites])

    def regions(self, call: Call, problem: Problem, plan: Plan) -> Regions:
        server, load = _owners(problem, plan)
        if (shapes := self.inputs.points.polygons) is not None:
            return dissolve(call, self.sheet, shapes, self.points, server)
        return cut_regions(call, self.sheet, self.points, self.servers(plan), server, load)

    def neighbours_only(self, problem: Problem, plan: Plan) -> Regions:
        """No areas, but enough to choose colours by, from a sample of a large layer."""
        server, load = _owners(problem, plan)
        rows = np.flatnonzero(server >= 0)
        most = max(SAMPLE_POINTS, SAMPLE_PER_SERVER * len(plan.sites))
        if len(rows) > most:
            rows = np.random.default_rng(0).choice(rows, most, replace=False)
        points = self.sheet.flat(self.inputs.points.ground[rows])
        return without_areas(points, server[rows], load[rows])

    def colours(self, call: Call, plan: Plan, regions: Regions) -> list[str]:
        servers = np.nan_to_num(self.servers(plan))
        numbers = colour_numbers(servers, regions.neighbours, len(COLOURS))
        return call.link.colours([COLOURS[number] for number in numbers])

    def drawing(self, call: Call, plan: Plan, regions: Regions, lines: bool) -> Drawing:
        paths = []
        if lines and 0 < len(plan.point) <= MOST_LINES:
            ground = route_paths(call, self.inputs, plan, np.arange(len(plan.point)))
            breaks = np.cumsum([len(path) for path in ground])[:-1]
            paths = np.split(self.sheet.flat(np.vstack(ground)), breaks)
        rings = {server: _rings(area, regions.step / 10) for server, area in regions.areas.items()}
        unit = self.inputs.ground.unit
        return Drawing(
            self.points,
            self.servers(plan),
            self.colours(call, plan, regions),
            rings,
            paths,
            unit,
            {server: regions.compactness(server) for server in regions.areas},
        )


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
