"""Columns of a layer or a CSV file, and errors that say where a bad value is."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsFeatureRequest, QgsProcessingFeatureSource, QgsProviderRegistry
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...core import InputError
from ...core.arrays import Floats
from ...core.errors import NAMES_SHOWN, counted, listing
from ...core.text import (
    SAMPLE_LINES,
    CsvFile,
    ValuesError,
    count_lines,
    header_row,
    id_text,
    is_empty,
    lookalikes,
    name_key,
    named_row,
    read_numbers,
    read_percentages,
)
from ...ui.command import FILE_PROPERTY
from ...ui.qgis_versions import without_null
from ..call import Call
from ..csv_stand_ins import CSV_SUFFIXES

# A table of more rows would take several gigabytes as Python values.
MOST_ROWS = 20_000_000
# A row of ids and a number is seldom longer, so a larger file has too many rows.
MOST_CSV_BYTES = 60 * MOST_ROWS
# A spreadsheet may have so many empty rows, which do not count towards a limit.
SHEET_ROWS = 100_000
_UNNAMED = re.compile(r"Field\d+")


class Limit(NamedTuple):
    """How many rows a kind of table may have, and what they are."""

    most: int
    what: str
    remedy: str

    def refusal(self, table: str) -> InputError:
        return InputError(
            f"“{table}” has more than the limit of {self.most:,} {self.what}. {self.remedy}"
        )


@dataclass(eq=False)
class Table:
    name: str
    #: What a row is called, `feature` or `line`, and what each one goes by.
    row_word: str
    rows: Sequence[Any]
    columns: dict[str, list[Any]]
    #: All of the layer's fields, where `columns` may lack one that was asked for.
    fields: Sequence[str] = ()

    def column(self, field: str) -> list[Any]:
        if field not in self.columns:
            field_index(self.name, self.fields, field)
        return self.columns[field]

    def where(self, rows: Sequence[int]) -> str:
        names = listing([self.rows[row] for row in rows[:NAMES_SHOWN]], len(rows))
        return f"{self.row_word}{'s' * (len(rows) > 1)} {names}"

    @contextmanager
    def reading(self, field: str) -> Iterator[list[Any]]:
        """The field's values. A `ValuesError` in the block gains the layer, field and rows."""
        values = self.column(field)
        try:
            yield values
        except ValuesError as error:
            shown = dict.fromkeys(values[row] for row in error.rows[:NAMES_SHOWN])
            examples = ", ".join(f"“{str(value)[:40]}”" for value in shown if not is_empty(value))
            raise InputError(
                f"In “{self.name}”, the values of the field “{field}” {error.fault} at "
                f"{self.where(error.rows)}{': ' if examples else ''}{examples}. {error.remedy}"
            ) from None

    def texts(self, field: str) -> list[str | None]:
        """On one line, with None where empty."""
        return [" ".join(id_text(value).split()) or None for value in self.column(field)]

    def numbers(self, field: str, warn: Callable[[str], None], signed: bool = False) -> Floats:
        """Numbers, of 0 or more unless `signed`, with NaN where empty."""
        with self.reading(field) as values:
            return read_numbers(values, self.warner(field, warn), signed, self.columns.values())

    def warner(self, field: str, warn: Callable[[str], None]) -> Callable[[str], None]:
        """For a doubt about the field's values, which gains the layer and the field."""
        return lambda what: warn(f"In “{self.name}”, “{field}”: {what}.")

    def amounts(self, field: str, warn: Callable[[str], None], signed: bool = False) -> Floats:
        """Like `numbers`, but empty ones count as 0, with a warning."""
        numbers = self.numbers(field, warn, signed)
        empty = np.flatnonzero(np.isnan(numbers)).tolist()
        if empty:
            warn(
                f"In “{self.name}”, the field “{field}” has {counted(len(empty), 'NULL value')}, "
                f"read as 0 ({self.where(empty)})."
            )
        return np.nan_to_num(numbers)

    def warn_of_lookalikes(
        self, field: str, ids: Sequence[str], warn: Callable[[str], None]
    ) -> None:
        """`ids` are the field's distinct values, of which each is taken for a thing of its own."""
        if groups := lookalikes(ids):
            named = listing([" and ".join(f"“{text}”" for text in group) for group in groups])
            warn(
                f"In “{self.name}”, the field “{field}” has values that look alike, but count as "
                f"different: {named}. If they mean the same, spell them alike."
            )


def find_field(names: Sequence[str], wanted: str) -> int | None:
    """The field's index; letter case, spaces and hyphens only count if they must."""
    for key in (str, str.casefold, name_key):
        for index, name in enumerate(names):
            if key(name) == key(wanted):
                return index
    return None


def field_index(layer: str, names: Sequence[str], wanted: str) -> int:
    index = find_field(names, wanted)
    if index is None:
        raise InputError(f"“{layer}” has no field “{wanted}”. Its fields: {listing(names)}.")
    return index


def features(source: Any, request: QgsFeatureRequest) -> Any:
    """Without Processing's validity check: an invalid polygon still has a centroid."""
    return source.getFeatures(
        request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    )


class TableSource:
    """A table parameter. A CSV file is read as it is, because QGIS's readers guess too little."""

    def __init__(
        self,
        call: Call,
        parameter: str,
        picked: Sequence[str | None] = (),
        likely: Sequence[str] = (),
    ) -> None:
        """Fields that the user `picked`, or that are `likely`, show which row is the header.

        A layer that has a picked field which its file lacks is read as a layer.
        """
        self.call, self.parameter, self.source = call, parameter, call.source(parameter)
        self.name = self.source.sourceName()
        self.fields: list[str] = self.source.fields().names()
        #: The features that are no data: a title, and the header below it.
        self.above_data = 0
        expected = [*filter(None, picked), *likely]
        self.file = _csv_file(call, parameter, expected)
        if self.file is not None:
            lost = [
                f
                for f in filter(None, picked)
                if f in self.fields and find_field(self.file.header, f) is None
            ]
            self.file, self.fields = (None, self.fields) if lost else (self.file, self.file.header)
        elif any(_UNNAMED.fullmatch(field) for field in self.fields):
            self._find_header(expected)
        if self.file is None and len(self.fields) < 2:
            self._refuse_cover_sheet()

    def read(self, fields: Sequence[str], limit: Limit | None = None) -> Table:
        limit = limit or _any_table()
        indices = [field_index(self.name, self.fields, field) for field in fields]
        if self.file is not None:
            rows, columns = self.file.columns(indices, self.call.poll, limit.most)
        elif self.source.featureCount() > limit.most + SHEET_ROWS * (limit.most < SHEET_ROWS):
            raise limit.refusal(self.name)
        else:
            rows, columns = self._columns(indices, self.above_data, None)
        if len(rows) > limit.most:
            filled = (row for row in zip(*columns) if not all(map(is_empty, row)))
            if self.file is not None or next(islice(filled, limit.most, None), None):
                raise limit.refusal(self.name)
        word = "feature" if self.file is None else "line"
        return Table(self.name, word, rows, dict(zip(fields, columns)))

    def percentages(self, table: Table, field: str) -> list[Any]:
        """The values of a field that was read, with 20 for what its author sees as 20%."""
        layer, path = self.call.layer(self.parameter), None
        if layer is not None and layer.providerType() == "ogr":
            path = Path(QgsProviderRegistry.instance().decodeUri("ogr", layer.source())["path"])
        if path and path.suffix.lower() == ".xls":
            self.call.warn(
                f"In “{self.name}”, “{field}”: an XLS file gives a cell that shows 20% as 0.2. "
                "Type plain numbers, or save it as XLSX."
            )
        with table.reading(field) as values:
            return read_percentages(values, path)

    def filled_columns(self) -> list[bool]:
        """For each field, whether its first rows have any value."""
        every = list(range(len(self.fields)))
        if self.file is not None:
            columns = self.file.columns(every, self.call.poll, SAMPLE_LINES)[1]
        else:
            columns = self._columns(every, self.above_data, self.above_data + SAMPLE_LINES)[1]
        return [not all(map(is_empty, column)) for column in columns]

    def _columns(
        self, indices: list[int], start: int, end: int | None
    ) -> tuple[list[int], list[list[Any]]]:
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        every = features(self.source, request.setSubsetOfAttributes(indices))
        ids: list[int] = []
        values: list[Any] = []
        for feature in self.call.each(islice(every, start, end)):
            ids.append(feature.id())
            values += map(feature.attributes().__getitem__, indices)
        return ids, [without_null(values[at :: len(indices)]) for at in range(len(indices))]

    def _refuse_cover_sheet(self) -> None:
        """Of a workbook that is given by its path alone, QGIS opens the first sheet."""
        layer = self.call.layer(self.parameter)
        if layer is None or not layer.source().lower().endswith((".xlsx", ".xls", ".ods")):
            return
        found = QgsProviderRegistry.instance().querySublayers(layer.source())
        if len(found) > 1:
            raise InputError(
                f"The first sheet of “{self.name}” holds no table. Choose one of its sheets "
                f"({listing([sheet.name() for sheet in found])}): add that to the project, or "
                "put |layername= and its name after the path."
            )

    def _find_header(self, expected: Sequence[str]) -> None:
        """In a spreadsheet, GDAL finds none below a title, or above nothing but text."""
        columns = self._columns(list(range(len(self.fields))), 0, SAMPLE_LINES)[1]
        rows = [self.fields, *(list(map(id_text, row)) for row in zip(*columns))]
        named = named_row(rows, expected)
        if named is None and sum(not _UNNAMED.fullmatch(field) for field in self.fields) < 2:
            title = ["" if _UNNAMED.fullmatch(field) else field for field in self.fields]
            named = header_row([title, *rows[1:]], ())
        self.above_data = named or 0
        self.fields = rows[self.above_data]


def _any_table() -> Limit:
    remedy = (
        "Filter it first: keep each point's nearest sites in a matrix, or a busy period of a log."
    )
    return Limit(MOST_ROWS, "rows", remedy)


def _csv_file(call: Call, parameter: str, expected: Sequence[str]) -> CsvFile | None:
    """The file behind the layer, unless the layer is filtered, edited or set up by hand."""
    layer, value = call.layer(parameter), call.parameters[parameter]
    narrowed = [getattr(value, name, None) for name in ("selectedFeaturesOnly", "filterExpression")]
    narrowed.append(getattr(value, "featureLimit", -1) >= 0)
    if layer is None or layer.subsetString() or layer.isModified() or any(narrowed):
        return None
    provider, query = layer.providerType(), QUrlQuery()
    path = Path(layer.customProperty(FILE_PROPERTY) or "")
    if provider in ("ogr", "delimitedtext"):
        path = Path(QgsProviderRegistry.instance().decodeUri(provider, layer.source())["path"])
    if provider == "delimitedtext":
        query = QUrlQuery(QUrl(layer.source()))
    by_hand = any(query.hasQueryItem(key) for key in ("skipLines", "useHeader", "decimalPoint"))
    if by_hand or query.queryItemValue("type") not in ("", "csv"):
        return None
    if path.suffix.lower() not in CSV_SUFFIXES or not path.is_file():
        return None
    if path.stat().st_size > MOST_CSV_BYTES or count_lines(path) > MOST_ROWS + SAMPLE_LINES:
        raise _any_table().refusal(layer.name())
    stated = query.queryItemValue("encoding") or layer.dataProvider().encoding()
    try:
        encoding = codecs.lookup(stated).name
    except LookupError:
        encoding = "utf-8"
    return CsvFile(path, call.warn, None if encoding == "utf-8" else encoding, expected)
