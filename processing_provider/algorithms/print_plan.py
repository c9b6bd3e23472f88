"""`pack:printplan`"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProject

from ...ui.layout.export import export_pdf
from ...ui.layout.plan_layout import add_layout
from ..call import Call
from ..parameters.printing import PRINTING
from ..reading.printing import read_numbers_of_run, styled_layers
from ..writing.destinations import prepare_destinations
from ..writing.pages import write_file
from .base import Group, PackAlgorithm


class PrintPlan(PackAlgorithm):
    NAME = "printplan"
    TITLE = "Print a plan"
    TAGS = "print,pdf,layout,atlas,map,legend,export,present"
    GROUP = Group.HAND_OVER
    GUIDE = "Print a plan"
    HELP = (
        "Makes a PDF file from the output layers of a plan: an overview with the map, legend, "
        "scale bar and key figures, today beside the plan, and then a page for each server.",
        "The layers are drawn in their own styles, with the nouns and the unit of their run.",
    )

    def flags(self) -> Any:
        # Layouts live in the main thread.
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading

    def initAlgorithm(self, _configuration: Any = None) -> None:
        for parameter in PRINTING:
            self.addParameter(parameter.definition())

    def work(self, call: Call) -> dict[str, Any]:
        prepare_destinations(call)
        title, author, logo = (
            self.parameterAsString(call.parameters, name, call.context)
            for name in ("TITLE", "AUTHOR", "LOGO")
        )
        # A project of its own, so that the user's gains neither layers nor a layout.
        project = QgsProject()
        project.setTransformContext(call.context.transformContext())
        try:
            layers, background = styled_layers(call, project)
            call.poll()
            numbers = read_numbers_of_run(call)
            layout = add_layout(
                project, layers, title, numbers, background, author=author, logo=logo
            )
            call.poll()
            atlas = self.parameterAsBoolean(call.parameters, "ATLAS", call.context)
            return write_file(
                call, "OUTPUT", lambda path: export_pdf(layout, path, call.feedback, atlas)
            )
        finally:
            project.layoutManager().clear()
            project.removeAllMapLayers()
