"""Tables as the sheets of one XLSX file (ECMA-376). Every text is text, and never a formula.

GDAL's driver knows neither number formats nor column widths, and QGIS comes with no other.
"""

from __future__ import annotations

import io
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime

from .exhibits import Amount
from .qgis_versions import without_null
from .workbook_parts import MAIN, Style, package_parts, style_sheet

# What a spreadsheet holds: rows below a header, UTF-16 units in a cell, and exact whole numbers.
MOST_ROWS, MOST_CHARACTERS, LARGEST_WHOLE = 1_048_575, 32_767, 10**15 - 1
MOST_NAME_LETTERS = 31
BATCH_ROWS = 2000
# In characters. The widths are judged by the first batch of rows.
NARROWEST, WIDEST, PARAGRAPH_WIDTH = 9, 60, 100
# Spreadsheets count days from here, but disagree before March 1900, so earlier dates are text.
_DAY_ZERO, _FIRST_DAY = QDate(1899, 12, 30), QDate(1900, 3, 1)
_MOMENTS = {QDate: "yyyy-mm-dd", QDateTime: "yyyy-mm-dd hh:mm:ss", QTime: "hh:mm:ss"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

TITLE = Style(size=16, bold=True)
HEADING = Style(size=12, bold=True)
HEADER = Style(bold=True, shaded=True)
PARAGRAPH = Style(wrapped=True)
NOTE = Style(size=9, grey=True, wrapped=True)


class Styled(NamedTuple):
    """A text. Alone in its row, it runs across the sheet."""

    text: str
    style: Style


@dataclass(frozen=True)
class Worksheet:
    name: str
    #: Empty for a sheet that is a page to read, and not one table.
    header: Sequence[str | Styled]
    #: `Amount`, `Styled`, or values as a layer gives them. NULL, NaN and infinity are left empty.
    rows: Sequence[Sequence[Any]]


def workbook_bytes(sheets: Sequence[Worksheet], poll: Callable[[], None], first: int = 0) -> bytes:
    """It opens on the sheet `first`. Rows past the end of a sheet go on in "Points 2"."""
    file, cells, opening = io.BytesIO(), _Cells(), 0
    names: list[str] = []
    with ZipFile(file, "w", ZIP_DEFLATED) as book:
        for at, sheet in enumerate(sheets):
            opening = len(names) if at == first else opening
            for start in range(0, len(sheet.rows) or 1, MOST_ROWS):
                part = replace(sheet, rows=sheet.rows[start : start + MOST_ROWS])
                names.append(_free_name(sheet.name, names))
                with book.open(f"xl/worksheets/sheet{len(names)}.xml", "w") as stream:
                    for xml in _sheet(part, cells, selected=at == first and not start):
                        poll()
                        stream.write(xml.encode())
        with book.open("xl/sharedStrings.xml", "w") as stream:
            stream.write(f'<sst xmlns="{MAIN}">'.encode())
            texts = list(cells.texts)
            for start in range(0, len(texts), BATCH_ROWS):
                poll()
                stream.write("".join(map(_shared, texts[start : start + BATCH_ROWS])).encode())
            stream.write(b"</sst>")
        book.writestr("xl/styles.xml", style_sheet(list(cells.styles)))
        for name, xml in package_parts(names, opening).items():
            book.writestr(name, xml)
    return file.getvalue()


class _Cells:
    """Writes cells, and numbers the texts and the styles that they share."""

    def __init__(self) -> None:
        self.texts: dict[str, int] = {}
        self.styles: dict[Style, int] = {Style(): 0}

    def xml(self, place: str, value: Any) -> str:
        kind, style = type(value), None
        if kind is Amount:
            value, style = _amount(value)
        elif kind is Styled:
            value, style = value
        elif kind in _MOMENTS:
            value, style = _moment(value)
        elif kind is bool:
            value = int(value)
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            return ""
        look = "" if style is None else f' s="{self.styles.setdefault(style, len(self.styles))}"'
        if isinstance(value, float) or (type(value) is int and abs(value) <= LARGEST_WHOLE):
            return f'<c r="{place}"{look}><v>{value}</v></c>'
        text = bytes(value).hex() if kind is QByteArray else str(value)
        if not text and style is None:
            return ""
        number = self.texts.setdefault(text, len(self.texts))
        return f'<c r="{place}"{look} t="s"><v>{number}</v></c>'


def _sheet(sheet: Worksheet, cells: _Cells, selected: bool) -> Iterator[str]:
    header = [cell if isinstance(cell, Styled) else Styled(cell, HEADER) for cell in sheet.header]
    rows = [header] * bool(header) + _long_ids_as_text(sheet)
    widths, merged = _widths(rows[:BATCH_ROWS], has_filter=bool(header)), []
    letters = [_letters(column) for column in range(max([len(widths), *map(len, rows)]))]
    frozen = '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    columns = (
        f'<col min="{n}" max="{n}" width="{width}" customWidth="1"/>'
        for n, width in enumerate(widths, 1)
    )
    yield (
        f'<worksheet xmlns="{MAIN}"><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><sheetViews>'
        f'<sheetView workbookViewId="0" tabSelected="{selected:d}" '
        f'showGridLines="{bool(header):d}">{frozen * bool(header)}</sheetView></sheetViews>'
        f"<cols>{''.join(columns)}</cols><sheetData>"
    )
    for start in range(0, len(rows), BATCH_ROWS):
        batch = []
        for number, row in enumerate(rows[start : start + BATCH_ROWS], start + 1):
            height = ""
            if not header and _runs_across(row):
                merged.append(f'<mergeCell ref="A{number}:{letters[-1]}{number}"/>')
                text, style = row[0]
                # A spreadsheet does not fit a row's height to merged cells.
                lines = math.ceil(len(text) * style.size / 10.5 / sum(widths)) or 1
                height = f' ht="{min(409, 1.4 * style.size * lines):.1f}" customHeight="1"'
            places = (f"{letter}{number}" for letter in letters)
            content = "".join(map(cells.xml, places, without_null(list(row))))
            batch.append(f'<row r="{number}"{height}>{content}</row>')
        yield "".join(batch)
    yield "</sheetData>"
    if header:
        yield f'<autoFilter ref="A1:{letters[-1]}{len(rows)}"/>'
    if merged:
        yield f"<mergeCells>{''.join(merged)}</mergeCells>"
    yield '<pageSetup paperSize="9" fitToHeight="0"/></worksheet>'


def _long_ids_as_text(sheet: Worksheet) -> list[Sequence[Any]]:
    """A spreadsheet would round a number of 16 digits. Its whole column follows it into text."""
    long = {
        at
        for row in sheet.rows
        for at, value in enumerate(row)
        if type(value) is int and abs(value) > LARGEST_WHOLE
    }
    if not long:
        return list(sheet.rows)
    return [
        [str(v) if at in long and type(v) is int else v for at, v in enumerate(row)]
        for row in sheet.rows
    ]


def _runs_across(row: Sequence[Any]) -> bool:
    return len(row) == 1 and isinstance(row[0], Styled)


def _widths(rows: Sequence[Sequence[Any]], has_filter: bool) -> list[int]:
    widths = [NARROWEST] * max([1, *map(len, rows)])
    for row in rows:
        # On a page, a text at the end of its row runs on over the empty cells.
        runs_on = not has_filter and row and (_runs_across(row) or isinstance(row[-1], str))
        for at, value in enumerate(row[:-1] if runs_on else row):
            if isinstance(value, Styled):
                # Bold is wider, and an indent or a filter's button takes two characters.
                letters = math.ceil(1.1 * len(value.text)) + 2
            elif isinstance(value, Amount):
                letters = len(str(value)) + 2
            elif isinstance(value, float):
                letters = len(f"{value:.10g}")
            else:
                letters = len(_MOMENTS.get(type(value)) or str(value))
            widths[at] = max(widths[at], min(letters + 2, WIDEST))
    if not has_filter and sum(widths) < PARAGRAPH_WIDTH:
        widths.append(PARAGRAPH_WIDTH - sum(widths))
    return widths


def _amount(amount: Amount) -> tuple[float | None, Style]:
    code = "#,##0" + f".{'0' * amount.decimals}" * bool(amount.decimals) + "%" * amount.percent
    value = None if amount.value is None else float(amount.value) / (100 if amount.percent else 1)
    return value, Style(f"+{code};-{code};{code}" if amount.signed else code, right=True)


def _moment(value: Any) -> tuple[float | str | None, Style | None]:
    kind = type(value)
    if not value.isValid():
        return None, None
    day = {QDate: value, QTime: _DAY_ZERO}.get(kind) or value.date()
    if kind is not QTime and not _FIRST_DAY <= day <= QDate(9999, 12, 31):
        return str(value.toString(Qt.DateFormat.ISODate)), None
    time = QTime(0, 0) if kind is QDate else value if kind is QTime else value.time()
    days = _DAY_ZERO.daysTo(day) + time.msecsSinceStartOfDay() / 86_400_000
    return days, Style(_MOMENTS[kind])


def _shared(text: str) -> str:
    text = _cut(_NOT_IN_XML.sub("", text), MOST_CHARACTERS)
    # A spreadsheet reads _x000D_ as that character, unless its underscore is written so too.
    text = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", escape(text, quote=False))
    return '<si><t xml:space="preserve">{}</t></si>'.format(text.replace("\r", "&#13;"))


def _cut(text: str, units: int) -> str:
    return text[:units].encode("utf-16-le")[: 2 * units].decode("utf-16-le", "ignore")


def _free_name(name: str, taken: list[str]) -> str:
    name = " ".join(re.sub(r"[\[\]:*?/\\']", " ", _NOT_IN_XML.sub("", name)).split())
    used = {each.casefold() for each in taken}
    endings = ("", *(f" {number}" for number in range(2, len(taken) + 2)))
    choices = (_cut(name, MOST_NAME_LETTERS - len(ending)) + ending for ending in endings)
    return next(choice for choice in choices if choice.casefold() not in used)


def _letters(column: int) -> str:
    """A for 0, and AA for 26."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
