"""The outputs of a comparison of scenarios."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingAlgorithm, QgsProcessingOutputNumber

from ...core import Answer, InfeasibleError, NoPlanError
from ...core.analysis import measure_answer, share_within
from ...ui.nouns import Nouns
from ...ui.qgis_versions import tr
from ...ui.report.comparison_page import comparison_page, comparison_sentences
from ...ui.result import Comparison, Entry, numbers_of
from ...ui.wording import number
from ..call import Call
from ..options import Options
from ..parameters.nouns import NOUNS
from ..parameters.presentation import REPORT_COMMAND
from ..reading.anywhere import with_sites_of
from ..reading.inputs import Inputs
from ..reading.neighbours import neighbours_for_counting
from ..reading.scenarios import Scenario
from .drawing import drawing_of, regions_of
from .pages import add_report, write_report
from .records import how_to_repeat, input_name, metric_columns
from .sinks import Columns, add_sink, write_table

# Small maps in the report: four rows of three fill a page.
MOST_MAPS = 12


def add_comparison_outputs(algorithm: QgsProcessingAlgorithm) -> None:
    for parameter in (*NOUNS, REPORT_COMMAND):
        algorithm.addParameter(parameter.definition())
    about = "One row for each scenario, with its status, settings and numbers."
    add_sink(algorithm, "OUTPUT_METRICS", "Metrics", QgsProcessing.SourceType.TypeVector, about)
    add_report(algorithm)
    algorithm.addOutput(
        QgsProcessingOutputNumber("FEWEST_SERVERS", tr("Fewest servers that met the target"))
    )


def write_comparison(
    call: Call, inputs: Inputs, options: Options, scenarios: list[Scenario]
) -> dict[str, Any]:
    entries = [_entry(call, inputs, scenario, options) for scenario in scenarios]
    comparison = Comparison(
        entries,
        input_name(call, "INPUT"),
        inputs.unit,
        inputs.travel,
        options.target_distance,
        options.target_percent,
        Nouns(options.server_noun, options.workload_noun, options["POINT_NOUN"]),
    )
    warnings = list(call.warnings)
    for entry in entries:
        if entry.reason:
            call.warn(f"{entry.name}: {entry.reason}")
        elif entry.metrics and entry.metrics.breach:
            missed = number(entry.metrics.breach)
            call.warn(f"{entry.name}: the nearest plan misses the limits by {missed} in all.")
    for sentence in comparison_sentences(comparison):
        call.log(comparison.nouns(sentence))
    runs = [
        (e.servers, s.options, numbers_of(e.answer, e.metrics) if e.answer and e.metrics else {})
        for e, s in zip(entries, scenarios)
    ]
    columns: Columns = {
        "scenario": (str, [entry.name for entry in entries]),
        "status": (str, [entry.status for entry in entries]),
        "reason": (str, [entry.reason for entry in entries]),
        **metric_columns(call, inputs.unit, runs),
        "target_distance": (float, [comparison.target_distance] * len(entries)),
        "target_percent": (float, [comparison.target_percent] * len(entries)),
        "within_pct": (float, [entry.within_percent for entry in entries]),
        "target_met": (int, [comparison.meets_target(entry) for entry in entries]),
    }

    def page() -> str:
        drawn = _with_maps(call, inputs, comparison)
        return comparison_page(drawn, how_to_repeat(call, options), warnings)

    fewest = comparison.fewest
    written = {**write_table(call, "OUTPUT_METRICS", columns), **write_report(call, page)}
    return {**written, "FEWEST_SERVERS": fewest and fewest.servers}


def _entry(call: Call, inputs: Inputs, scenario: Scenario, options: Options) -> Entry:
    outcome = scenario.outcome
    entry = Entry(scenario.name, scenario.setup, scenario.options.server_count)
    if isinstance(outcome, Answer):
        problem, plan, target = outcome.problem, outcome.plan, options.target_distance
        return replace(
            entry,
            servers=len(plan.sites),
            answer=outcome,
            metrics=measure_answer(outcome, neighbours_for_counting(call, inputs, problem)),
            within_percent=None if target is None else 100 * share_within(problem, plan, target),
        )
    status = "infeasible" if isinstance(outcome, InfeasibleError) else "error"
    if isinstance(outcome, NoPlanError) and outcome.timed_out:
        status = "timeout"
    return replace(entry, status=status, reason=str(outcome))


def _with_maps(call: Call, inputs: Inputs, comparison: Comparison) -> Comparison:
    """Maps of evenly spread scenarios, and of the one that answers the target."""
    solved = [entry for entry in comparison.entries if entry.plan is not None]
    chosen = solved
    if len(solved) > MOST_MAPS:
        chosen = [
            solved[round(i * (len(solved) - 1) / (MOST_MAPS - 2))] for i in range(MOST_MAPS - 1)
        ]
    entries = []
    for entry in comparison.entries:
        if (found := entry.answer) and (entry in chosen or entry is comparison.fewest):
            own = with_sites_of(inputs, found)
            regions = regions_of(call, own, found)
            drawing = drawing_of(call, own, found.plan, regions, lines=False)
            entries.append(replace(entry, drawing=drawing))
        else:
            entries.append(entry)
    return replace(comparison, entries=entries)
