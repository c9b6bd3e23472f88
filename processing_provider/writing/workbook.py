"""The XLSX output: a plan's summary, servers, points and settings."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...core import __version__
from ...ui.report.summary import breach_sentences, summary_sentences
from ...ui.result import Repeat, Result
from ...ui.workbook import SHEETS, Worksheet, workbook_bytes
from ..call import Call
from ..options import Options
from ..reading.inputs import Inputs
from .layers import Contents, point_contents, server_contents
from .pages import write_file
from .records import how_to_repeat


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
        sheets = [Worksheet(name, *table) for name, table in zip(SHEETS, tables)]
        # GDAL packs the file in one call, which for a large layer takes many seconds.
        packing = call.in_background(lambda: workbook_bytes(sheets, call.stop_if_cancelled))
        path.write_bytes(call.wait_for(packing))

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
