"""What the report's maps show, as plain arrays on the sheet."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsGeometry

from ...core import Plan, Problem
from ...core.analysis.territories import colour_numbers
from ...core.arrays import Floats, ranks
from ...ui.palette import COLOURS
from ...ui.result import Drawing
from ..call import Call
from ..reading.inputs import Inputs
from .dissolving import dissolve
from .paths import route_paths
from .regions import Regions, cut_regions
from .sheet import Sheet

# With more lines than this, a page-wide map is a blot, and the regions tell the story.
MOST_LINES = 2500


@dataclass(frozen=True, eq=False)
class Canvas:
    """The sheet with all points and sites on it, which every plan of a run shares."""

    inputs: Inputs
    sheet: Sheet
    points: Floats
    sites: Floats

    @classmethod
    def of(cls, inputs: Inputs) -> Canvas:
        sheet = Sheet(inputs.ground, inputs.points.ground)
        return cls(inputs, sheet, sheet.flat(inputs.points.ground), sheet.flat(inputs.sites.ground))

    def regions(self, call: Call, problem: Problem, plan: Plan) -> Regions:
        first = ranks(plan.point) == 0
        server, load = np.full(len(self.points), -1), np.zeros(len(self.points))
        server[plan.point[first]] = plan.server[first]
        load[plan.point[first]] = (problem.workload[plan.point] * plan.share)[first]
        if (shapes := self.inputs.points.polygons) is not None:
            return dissolve(call, self.sheet, shapes, self.points, server)
        return cut_regions(call, self.sheet, self.points, self.sites[plan.sites], server, load)

    def colours(self, call: Call, plan: Plan, regions: Regions) -> list[str]:
        servers = np.nan_to_num(self.sites[plan.sites])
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
            self.sites[plan.sites],
            self.colours(call, plan, regions),
            rings,
            paths,
            unit,
            {server: regions.compactness(server) for server in regions.areas},
        )


def _rings(area: QgsGeometry, tolerance: float) -> list[Floats]:
    simple = area.simplify(tolerance)
    simple.convertToMultiType()
    polygons = [] if simple.isEmpty() else simple.asMultiPolygon()
    return [np.array([(p.x(), p.y()) for p in ring]) for polygon in polygons for ring in polygon]
