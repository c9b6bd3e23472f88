"""The XLSX output: four sheets for programs, and then those for people."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...core import __version__
from ...ui.report.summary import breach_sentences, summary_sentences
from ...ui.report.worksheets import presentable_sheets
from ...ui.result import Repeat, Result
from ...ui.workbook import Worksheet, workbook_bytes
from ..call import Call
from ..options import Options
from ..reading.inputs import Inputs
from .layers import Contents, point_contents, server_contents
from .pages import write_file
from .records import how_to_repeat

#: For programs. Like field names, these stay whatever the nouns are, and so does their order.
SHEETS = ("Summary", "Servers", "Points", "Settings")


def write_workbook(
    call: Call, inputs: Inputs, options: Options, result: Result, numbers: dict[str, Any]
) -> dict[str, str]:
    def write(path: Path) -> None:
        tables = (
            _summary(call, result, numbers),
            _table(call, server_contents(inputs, result)),
            _table(call, point_contents(inputs, result)),
            _settings(how_to_repeat(call, options, for_workbook=True)),
        )
        sheets = [Worksheet(name, *table) for name, table in zip(SHEETS, tables)]
        sheets += presentable_sheets(result, inputs.points.details.summed)
        path.write_bytes(workbook_bytes(sheets, call.poll, first=len(SHEETS)))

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
