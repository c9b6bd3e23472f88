"""A run's settings and numbers: as a row of the metrics table, and as the report lists them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from qgis.core import QgsProcessingParameters

from ...core import Metrics
from ...ui.command import command_line, is_path, layer_argument, without_folders
from ...ui.result import Repeat
from ..call import Call
from ..options import Options
from ..parameters import PLAN_SETTINGS
from .sinks import Columns

#: The numbers for models, by output name.
NUMBERS = {
    "OBJECTIVE": "Objective (what the plan optimises)",
    "LOWER_BOUND": "Lower bound on the objective",
    "GAP": "Gap between the objective and its bound",
    "MEAN_DISTANCE": "Mean distance",
    "Q25_DISTANCE": "Distance within which 25% of the load lies",
    "Q50_DISTANCE": "Distance within which 50% of the load lies",
    "Q75_DISTANCE": "Distance within which 75% of the load lies",
    "Q95_DISTANCE": "Distance within which 95% of the load lies",
    "LONGEST_DISTANCE": "Longest distance",
    "LOAD_SD": "Standard deviation of the loads",
    "LIGHTEST_LOAD": "Lightest load",
    "HEAVIEST_LOAD": "Heaviest load",
    "UNSERVED_LOAD": "Unserved load",
    "BREACH": "Load above upper limits or missing to lower ones",
    "UNSERVED_BOUND": "Lower bound on the unserved load",
    "PARTS": "Connected pieces, over all servers",
    "MOVED_LOAD": "Workload that has changed territory",
    "COVERED_PERCENT": "Percentage of the workload that is covered",
    "UNCOVERED_LOAD": "Workload without a server within the maximum distance",
    "TODAY_MEAN_DISTANCE": "Mean distance today",
    "TODAY_COVERED_PERCENT": "Percentage of the workload that is covered today",
}
#: Those that only some answers have, among their `figures`.
OWN_NUMBERS = {
    "SERVERS": "Number of servers",
    "SERVERS_BOUND": "Lower bound on the number of servers",
    "OPENING_COST": "Cost of the servers",
    "TRANSPORT_COST": "Cost of travel",
}


def own_numbers(names: str) -> dict[str, str]:
    return {name: OWN_NUMBERS[name] for name in names.split()}


def input_name(call: Call, parameter: str) -> str:
    """The layer's name. For one without a name, or named by its path, that of its file."""
    name = str(call.source(parameter).sourceName())
    if not name and (layer := call.layer(parameter)) is not None and is_path(layer.source()):
        name = layer.source()
    return re.sub(r"^.*file:|[|?].*", "", without_folders(name)) if is_path(name) else name


def metric_columns(
    call: Call, unit: str, runs: Sequence[tuple[int | None, Options, dict[str, float | None]]]
) -> Columns:
    """The same columns from every algorithm, so that their tables can be merged."""
    columns: Columns = {
        "layer": (str, [input_name(call, "INPUT")] * len(runs)),
        "servers": (int, [servers for servers, _, _ in runs]),
    }
    for parameter in PLAN_SETTINGS:
        definition, name = parameter.definition(), parameter.name
        kind: type = str
        values = [options[name] for _, options, _ in runs]
        if definition.type() == "source":
            values = [input_name(call, name) if call.is_set(name) else None] * len(runs)
        elif definition.type() in ("number", "distance"):
            kind = int if definition.dataType() == definition.Type.Integer else float
        elif definition.type() in ("enum", "boolean"):
            kind = int
        columns[name.lower()] = (kind, values)
    figures = (name for _, _, found in runs for name in found)
    for name in (
        *(field.name.upper() for field in fields(Metrics)),
        *OWN_NUMBERS,
        *NUMBERS,
        *figures,
    ):
        columns.setdefault(name.lower(), (float, [found.get(name) for _, _, found in runs]))
    columns["edited"] = (int, [call.link.edited] * len(runs))
    return {**columns, "unit": (str, [unit] * len(runs))}


def how_to_repeat(call: Call, options: Options, for_workbook: bool = False) -> Repeat:
    """A workbook goes to clients as it is, so its command runs in the folder of the inputs."""
    settings, arguments, remarks = [], {}, []
    for definition in call.algorithm.parameterDefinitions():
        name, value = definition.name(), options[definition.name()]
        shown: Any = value
        if definition.type() == "source" and call.is_set(name):
            shown, layer = input_name(call, name), call.layer(name)
            value = None if layer is None else layer_argument(layer)
            if value is None or getattr(call.parameters[name], "selectedFeaturesOnly", False):
                value = f"{name.lower()}.gpkg"
                remarks.append(
                    f"“{shown}” is a temporary layer or a selection: save it as {value} first."
                )
        elif QgsProcessingParameters.isDynamic(call.parameters, name) and definition.isDynamic():
            shown = call.parameters[name].asExpression()
            value = f"expression:{shown}"
            remarks.append(
                f"{name} is data-defined, which older versions of qgis_process cannot take."
            )
        elif value is None or (
            value == definition.defaultValue() and name not in ("SEED", "EFFORT", "METHOD")
        ):
            continue
        elif definition.type() == "enum":
            shown = definition.options()[value]
        elif definition.type() == "file":
            shown = without_folders(value)
        is_input = definition.type() in ("source", "file")
        arguments[name] = without_folders(value) if is_input and for_workbook else value
        settings.append((definition.description(), name, _text(shown)))
    if options["REPORT_COMMAND"] is False and not for_workbook:
        return Repeat([each for each in settings if each[1] != "REPORT_COMMAND"], "", [])
    if call.link.edited:
        remarks.append("The command gives the solver's plan, without the edits.")
    arguments["OUTPUT_REPORT"] = "report.html"
    return Repeat(settings, command_line(call.algorithm.id(), arguments), remarks)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.15g}" if isinstance(value, float) else str(value)
