"""Percentages, which a spreadsheet shows as 20% and stores as 0.2."""

from __future__ import annotations

import html
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from ..errors import InputError
from .faults import ValuesError

# The number formats 0% and 0.00%, which every XLSX file has without listing them (ECMA-376).
_BUILT_IN = ("9", "10")
# Of a part of the file, unpacked. A table of settings is a thousand times smaller.
MOST_BYTES = 50_000_000
#: A cell with a number: what tells its column from others, the number, and "shown as a percentage".
_Cell = tuple[Any, str, bool]


def read_percentages(values: Sequence[Any], path: Path | None = None) -> list[Any]:
    """A column of the file at `path`, with 20 for what its author sees as 20%."""
    shown: dict[float, set[bool]] = defaultdict(set)
    numbers = [_number(value) for value in values]
    wanted = {number for number in numbers if number is not None}
    for column in _columns(path) if path else ():
        for number in wanted if wanted <= column.keys() else ():
            shown[number] |= column[number]
    doubtful = [row for row, n in enumerate(numbers) if n and len(shown[n]) > 1]
    if doubtful:
        remedy = "Give all of the column's cells the plain number format, and type 20 for 20%."
        raise ValuesError("may or may not be shown as percentages", doubtful, remedy)
    return [
        round(100 * number, 10) if number and True in shown[number] else _without_sign(value)
        for value, number in zip(values, numbers)
    ]


def _without_sign(value: Any) -> Any:
    return value.strip().removesuffix("%") if isinstance(value, str) else value


def _number(value: Any) -> float | None:
    """Rounded, because GDAL gives a number in a column of text with 15 digits."""
    try:
        return float(f"{float(value):.12g}")
    except (TypeError, ValueError):
        return None


def _columns(path: Path) -> list[dict[Any, set[bool]]]:
    """For each column of each sheet, how each of its numbers is shown. GDAL does not tell."""
    read = {".xlsx": _xlsx_cells, ".xlsm": _xlsx_cells, ".ods": _ods_cells}.get(path.suffix.lower())
    if read is None:
        return []
    columns: dict[Any, dict[Any, set[bool]]] = defaultdict(lambda: defaultdict(set))
    try:
        with ZipFile(path) as archive:
            for column, text, percent in read(archive):
                columns[column][_number(text)].add(percent)
    except (OSError, BadZipFile) as error:
        raise InputError(f"{path.name} cannot be read: {error}.") from None
    return list(columns.values())


def _xlsx_cells(archive: ZipFile) -> Iterator[_Cell]:
    styles = _part(archive, "xl/styles.xml")
    formats = {*_BUILT_IN} | {
        attributes.get("numFmtId")
        for attributes, _ in _elements(styles, "numFmt")
        # A quoted or escaped sign is only printed, and does not scale the number.
        if "%" in re.sub(r'"[^"]*"|\\.', "", attributes.get("formatCode", ""))
    }
    listed = "".join(inner for _, inner in _elements(styles, "cellXfs"))
    percent = {
        str(at)
        for at, (attributes, _) in enumerate(_elements(listed, "xf"))
        if attributes.get("numFmtId") in formats
    }
    for name in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
            for attributes, inner in _elements(_part(archive, name), "c"):
                column = name, attributes.get("r", "").rstrip("0123456789")
                for _, text in _elements(inner, "v") if attributes.get("t", "n") == "n" else ():
                    yield column, text, attributes.get("s", "0") in percent


def _ods_cells(archive: ZipFile) -> Iterator[_Cell]:
    for sheet, (_, rows) in enumerate(_elements(_part(archive, "content.xml"), "table")):
        for _, row in _elements(rows, "table-row"):
            column = 0
            for attributes, _ in _elements(row, "(?:covered-)?table-cell"):
                repeats = attributes.get("number-columns-repeated", "1")
                start, column = column, column + (int(repeats) if repeats.isdecimal() else 1)
                percent = attributes.get("value-type") == "percentage"
                for at in range(start, min(column, start + 100)) if "value" in attributes else ():
                    yield (sheet, at), attributes["value"], percent


def _part(archive: ZipFile, name: str) -> str:
    if name not in archive.namelist():
        return ""
    if archive.getinfo(name).file_size > MOST_BYTES:
        raise OSError("it is too large. Keep the table in a file of its own")
    return archive.read(name).decode("utf-8", "replace")


def _elements(xml: str, name: str) -> Iterator[tuple[dict[str, str], str]]:
    """The attributes and content of each, without namespaces. No parser, so no entity expands."""
    pattern = rf"<((?:\w+:)?{name})(\s[^>]*?)?(?:/>|>(.*?)</\1>)"
    for _, attributes, inner in re.findall(pattern, xml, re.DOTALL):
        pairs = re.findall(r'([\w-]+)="([^"]*)"', attributes)
        yield {key: html.unescape(value) for key, value in pairs}, inner
