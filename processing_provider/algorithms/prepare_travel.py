"""`pack:preparetravel`"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFileDestination

from ...core.travel import write_travel
from ...ui.qgis_versions import tr
from ..call import Call
from ..parameters.travel import TRAVEL_FILES
from ..reading.ends import progress_of
from ..reading.options import read_options
from ..reading.travel import SOURCES, prepare_travel
from ..writing.destinations import prepare_destinations
from ..writing.pages import write_file
from .base import Group, PackAlgorithm


class PrepareTravel(PackAlgorithm):
    NAME = "preparetravel"
    TITLE = "Prepare travel"
    GROUP = Group.PREPARE
    GUIDE = "travel.md#Prepare travel"
    TAGS = "network,roads,routing,graph,timetable,gtfs,transit,friction,terrain,cache"
    HELP = (
        "Reads a way of travelling once, and writes one file that the other algorithms take as "
        "their prepared travel.",
        "Give a road network, or a friction raster, or timetables with a departure. With "
        "timetables, a road network is what people walk along.",
        "The file holds no points, so it serves any points and sites in its area. Prepare it again "
        "when the data or the settings change.",
    )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        for source in SOURCES:
            for parameter in source.parameters:
                self.addParameter(parameter.definition())
        file = QgsProcessingParameterFileDestination(
            "OUTPUT", tr("Prepared travel"), tr(TRAVEL_FILES)
        )
        file.setHelp(tr("One file, for the parameter Prepared travel of the other algorithms."))
        self.addParameter(file)

    def work(self, call: Call) -> dict[str, Any]:
        prepare_destinations(call)
        with call.stage(0.0, 0.9):
            travel = prepare_travel(call, read_options(call))
        call.log(f"Costs will be in {travel.unit}, {travel.manner}.")
        with call.stage(0.9, 1.0):
            return write_file(
                call, "OUTPUT", lambda path: write_travel(travel, path, progress_of(call))
            )
