"""The XLSX output: a plan's summary, servers, points and settings."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterFileDestination

from ...core import __version__
from ...ui.qgis_versions import tr
from ...ui.report.summary import breach_sentences, summary_sentences
from ...ui.result import Repeat, Result
from ...ui.workbook import SHEETS, Worksheet, write_sheets
from ..call import Call
from ..reading.inputs import Inputs
from ..reading.options import Options
from .layers import Contents, point_contents, server_contents
from .pages import write_file
from .records import how_to_repeat


def add_workbook(algorithm: QgsProcessingAlgorithm) -> None:
    workbook = QgsProcessingParameterFileDestination(
        "OUTPUT_WORKBOOK", tr("Workbook"), tr("Excel workbooks (*.xlsx)"), None, True, False
    )
    workbook.setHelp(tr("One XLSX file with the summary, servers, points and settings."))
    algorithm.addParameter(workbook)


def write_workbook(
    call: Call, inputs: Inputs, options: Options, result: Result, numbers: dict[str, Any]
) -> dict[str, str]:
    def write(path: Path) -> None:
        tables = (
            _summary(call, result, numbers),
            _table(call, server_contents(inputs, result)),
            _table(call, point_contents(inputs, result)),
            _settings(how_to_repeat(call, options)),
        )
        write_sheets(path, [Worksheet(n, *table) for n, table in zip(SHEETS, tables)], call.poll)

    return write_file(call, "OUTPUT_WORKBOOK", write)


def _summary(call: Call, result: Result, numbers: dict[str, Any]) -> tuple[list[str], list[Any]]:
    """Long text comes last in a row, where it has room."""
    sentences = [*summary_sentences(result), *breach_sentences(result)]
    sentences = [result.nouns(sentence) for sentence in sentences]
    rows: list[Any] = [("answer", None, sentence) for sentence in sentences]
    rows.append(("unit", None, result.unit))
    for name, value in numbers.items():
        label = call.algorithm.outputDefinition(name).description()
        rows.append((name.lower(), value, result.nouns(label)))
    rows += [("warning", None, text) for text in call.warnings if text not in sentences]
    return ["name", "value", "meaning"], rows


def _table(call: Call, contents: Contents) -> tuple[list[str], list[Any]]:
    fields, features = contents
    return fields.names(), [values for _, values in call.each(features)]


def _settings(repeat: Repeat) -> tuple[list[str], list[Any]]:
    rows: list[Any] = [(name, value, label) for label, name, value in repeat.settings]
    rows += [
        ("version", __version__, "All other settings have their defaults in this version of PACK."),
        ("command", repeat.command, None),
        *(("remark", remark, None) for remark in repeat.remarks),
    ]
    return ["parameter", "value", "meaning"], rows
