"""All the outputs of one plan."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingAlgorithm, QgsProcessingOutputNumber

from ...core import Answer
from ...core.arrays import Bools
from ...ui.overlay_styles import OVERLAYS
from ...ui.qgis_versions import tr
from ...ui.report.plan_page import plan_page
from ...ui.report.summary import breach_sentences, summary_sentences
from ...ui.report.wordings import themed_wording
from ...ui.result import numbers_of
from ...ui.styles import STYLES
from ..call import Call
from ..options import Options
from ..parameters.nouns import NOUNS
from ..parameters.presentation import PRESENTATION, REPORT_COMMAND
from ..reading.anywhere import with_sites_of
from ..reading.inputs import Inputs
from . import layers
from .breakdown import write_breakdown
from .drawing import colours_of, drawing_of, neighbours_only, regions_of
from .look import look_of
from .measures import result_of
from .pages import add_report, add_workbook, write_report
from .records import NUMBERS, how_to_repeat, metric_columns
from .resilience import add_resilience_outputs, write_resilience
from .sinks import add_sink, write_table
from .styling import Styling
from .territory_layers import add_territory_outputs, write_neighbours, write_parents
from .territory_shapes import warn_of_shapes
from .workbook import write_workbook

_KINDS = QgsProcessing.SourceType
#: Each one's label, kind and help.
_SINKS = {
    "OUTPUT_SERVERS": (
        "Servers",
        _KINDS.TypeVectorPoint,
        "Each server, with its load, limits and distances.",
    ),
    "OUTPUT_LINES": (
        "Assignments",
        _KINDS.TypeVectorLine,
        "A line from each point to each of its servers.",
    ),
    "OUTPUT_REGIONS": (
        "Regions",
        _KINDS.TypeVectorPolygon,
        "The area around the points of each server.",
    ),
    "OUTPUT_POINTS": (
        "Assigned points",
        _KINDS.TypeVectorAnyGeometry,
        "The input features, with their server and status.",
    ),
    "OUTPUT_METRICS": (
        "Metrics",
        _KINDS.TypeVector,
        "One row with all settings and numbers of the run.",
    ),
}


def add_plan_outputs(
    algorithm: QgsProcessingAlgorithm, own: Mapping[str, str] | None = None, first: str = ""
) -> None:
    for layer, parameters in PRESENTATION.items():
        for parameter in parameters if algorithm.parameterDefinition(layer) else ():
            algorithm.addParameter(parameter.definition())
    for parameter in (*NOUNS, REPORT_COMMAND):
        algorithm.addParameter(parameter.definition())
    for name in sorted(_SINKS, key=lambda name: name != first):
        add_sink(algorithm, name, *_SINKS[name])
    add_report(algorithm)
    add_workbook(algorithm)
    about = "Distances and bands of today and the plan, for all points and for each group."
    add_sink(algorithm, "OUTPUT_BREAKDOWN", "Breakdown", _KINDS.TypeVector, about)
    algorithm.parameterDefinition("OUTPUT_BREAKDOWN").setCreateByDefault(False)
    add_territory_outputs(algorithm)
    if algorithm.parameterDefinition("PERIOD_FIELDS"):
        add_resilience_outputs(algorithm)
    for name, label in {**(own or {}), **NUMBERS}.items():
        algorithm.addOutput(QgsProcessingOutputNumber(name, tr(label)))


def write_plan(
    call: Call,
    inputs: Inputs,
    options: Options,
    answer: Answer,
    unassigned: Bools | None = None,
) -> dict[str, Any]:
    problem, plan, inputs = answer.problem, answer.plan, with_sites_of(inputs, answer)
    result = result_of(call, inputs, options, answer, unassigned)
    found = numbers_of(answer, result.metrics)
    today = result.today and result.today.trips
    found["TODAY_MEAN_DISTANCE"] = today and today.mean
    found["TODAY_COVERED_PERCENT"] = today and today.percent_within(problem.max_distance)
    for sentence in summary_sentences(result):
        call.log(result.nouns(sentence))
    warn_of_shapes(call, inputs, result)
    warnings = list(call.warnings)
    for sentence in breach_sentences(result):
        call.warn(result.nouns(sentence))
    written = write_table(
        call,
        "OUTPUT_METRICS",
        metric_columns(call, inputs.unit, [(len(plan.sites), options, found)]),
    )
    written |= write_breakdown(call, result)
    written |= write_resilience(call, inputs, answer)
    written |= write_neighbours(call, inputs, problem)
    written |= write_workbook(call, inputs, options, result, found)
    with_areas = any(map(call.is_set, ("OUTPUT_REGIONS", "OUTPUT_PARENTS", "OUTPUT_REPORT")))
    if not (with_areas or any(map(call.is_set, (*STYLES, *OVERLAYS)))):
        return {**written, **found}
    with call.stage(0.85, 0.88):
        if with_areas or inputs.points.polygons:
            regions = regions_of(call, inputs, answer)
        else:
            regions = neighbours_only(inputs, problem, plan)
    with call.stage(0.88, 0.92):
        written |= layers.write_regions(call, inputs, result, regions)
        written |= write_parents(call, inputs, result, regions)
        written |= layers.write_lines(call, inputs, result)
    with call.stage(0.92, 0.96):
        written |= layers.write_points(call, inputs, result)
        written |= layers.write_servers(call, inputs, result)
    look = look_of(inputs, options, result, colours_of(call, inputs, plan, regions))
    call.styling = Styling(look, call.input_files)

    def page() -> str:
        # Territories of polygons show who goes where by themselves.
        lines = problem.rules is None or inputs.points.polygons is None
        lines &= themed_wording(result) is None
        drawing = drawing_of(call, inputs, plan, regions, lines)
        return plan_page(result, drawing, how_to_repeat(call, options), warnings, call)

    with call.stage(0.96, 1.0):
        return {**written, **write_report(call, page), **found}
