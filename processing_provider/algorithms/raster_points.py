"""`pack:rasterpoints`"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsProcessing, QgsWkbTypes

from ...core.errors import counted, figure
from ..call import Call
from ..parameters.rasters import RASTER_POINTS
from ..reading.counts import read_counts
from ..reading.options import read_options
from ..reading.rasters import Raster
from ..writing.destinations import prepare_destinations
from ..writing.sinks import Columns, add_sink, fields_of, rows_of, write_features
from .base import Group, PackAlgorithm


@dataclass(frozen=True)
class _Options:
    max_points: int = 50_000


class RasterPoints(PackAlgorithm):
    NAME = "rasterpoints"
    TITLE = "Points from a raster"
    GROUP = Group.PREPARE
    GUIDE = "rasters.md#Points from a raster"
    TAGS = "raster,grid,population,people,cells,pixels,points,aggregate,worldpop,ghsl"
    HELP = (
        "Turns a raster of counts, such as people, into points with a workload.",
        "Each cell with a count becomes a point. If that gives too many, square blocks of cells "
        "merge at their weighted centre. The total is kept.",
    )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        for parameter in RASTER_POINTS:
            self.addParameter(parameter.definition())
        about = "In the raster's CRS, with workload, and cells: how many were merged."
        add_sink(self, "OUTPUT", "Points", QgsProcessing.SourceType.TypeVectorPoint, about)

    def work(self, call: Call) -> dict[str, Any]:
        prepare_destinations(call)
        most = read_options(call).own(_Options).max_points
        raster = Raster(call, "INPUT", self.parameterAsInt(call.parameters, "BAND", call.context))
        with call.stage(0.0, 0.9):
            blocks = read_counts(call, raster, most)
        merged = f", in blocks of {blocks.side} by {blocks.side} cells" * (blocks.side > 1)
        call.log(
            f"{counted(int(blocks.cells.sum()), 'cell')} with a total of "
            f"{figure(round(blocks.total.sum(), 2))} gave {counted(len(blocks), 'point')}{merged}."
        )
        columns: Columns = {"workload": (float, blocks.total), "cells": (int, blocks.cells)}
        places = (QgsGeometry.fromPointXY(QgsPointXY(*xy)) for xy in raster.to_map(blocks.centres))
        features = zip(places, rows_of(columns))
        kind = QgsWkbTypes.Type.Point
        return write_features(call, "OUTPUT", fields_of(columns), features, kind, raster.crs)
