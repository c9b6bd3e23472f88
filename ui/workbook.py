"""Tables as the sheets of one XLSX file. GDAL writes every text as text, never as a formula."""

from __future__ import annotations

import math
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from osgeo import gdal, ogr
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime

from .qgis_versions import without_null

#: Like field names, these stay whatever the nouns are, so that formulas can refer to them.
SHEETS = ("Summary", "Servers", "Points", "Settings")
# What a spreadsheet holds: rows below a header, characters in a cell, and exact whole numbers.
MOST_ROWS, MOST_CHARACTERS, LARGEST_WHOLE = 1_048_575, 32_767, 10**15 - 1
POLL_ROWS = 2000
_MOMENTS = {QDate: ogr.OFTDate, QDateTime: ogr.OFTDateTime, QTime: ogr.OFTTime}


@dataclass(frozen=True)
class Worksheet:
    name: str
    header: Sequence[str]
    #: Values as a layer gives them. NULL, NaN and infinity leave a cell empty.
    rows: Sequence[Sequence[Any]]


def workbook_bytes(sheets: Sequence[Worksheet], poll: Callable[[], None]) -> bytes:
    """Rows past the end of a sheet go on in "Points 2", and so on. Raises OSError.

    It touches no file, so a thread that is left to finish it can do no harm.
    """
    path = f"/vsimem/pack-{uuid4().hex}.xlsx"
    gdal.ErrorReset()
    try:
        book = ogr.GetDriverByName("XLSX").CreateDataSource(path)
        for sheet in sheets:
            for part, start in enumerate(range(0, len(sheet.rows) or 1, MOST_ROWS), 1):
                table = book.CreateLayer(f"{sheet.name} {part}" if start else sheet.name)
                _fill(table, sheet.header, sheet.rows[start : start + MOST_ROWS], poll)
        # The driver writes the file when the last reference goes.
        table = book = None
        if gdal.GetLastErrorType() >= gdal.CE_Failure or gdal.VSIStatL(path) is None:
            raise OSError(gdal.GetLastErrorMsg() or "GDAL wrote no file")
        file = gdal.VSIFOpenL(path, "rb")
        data = bytes(gdal.VSIFReadL(1, gdal.VSIStatL(path).size, file))
        gdal.VSIFCloseL(file)
    except BaseException as error:
        # Its frames hold the book, which would be written whenever they go.
        traceback.clear_frames(error.__traceback__)
        table = book = None
        if isinstance(error, RuntimeError):
            raise OSError(str(error)) from None
        raise
    finally:
        if gdal.VSIStatL(path) is not None:
            gdal.Unlink(path)
    return data


def _fill(
    table: Any, header: Sequence[str], rows: Sequence[Sequence[Any]], poll: Callable[[], None]
) -> None:
    columns = []
    for at, name in enumerate(header):
        poll()
        kind, cells = _column(without_null([row[at] for row in rows]))
        table.CreateField(ogr.FieldDefn(name, kind))
        columns.append(cells)
    definition = table.GetLayerDefn()
    for count, row in enumerate(zip(*columns)):
        if not count % POLL_ROWS:
            poll()
        feature = ogr.Feature(definition)
        for at, cell in enumerate(row):
            if cell is not None:
                feature.SetField(at, cell)
        table.CreateFeature(feature)


def _column(values: list[Any]) -> tuple[int, list[Any]]:
    """The type that loses nothing, and the cells."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {int, bool} and all(abs(v or 0) <= LARGEST_WHOLE for v in values):
        return ogr.OFTInteger64, [None if v is None else int(v) for v in values]
    if float in kinds and kinds <= {int, float}:
        return ogr.OFTReal, [v if v is not None and math.isfinite(v) else None for v in values]
    kind = _MOMENTS.get(kinds.pop(), ogr.OFTString) if len(kinds) == 1 else ogr.OFTString
    return kind, [None if v is None else _text(v)[:MOST_CHARACTERS] or None for v in values]


def _text(value: Any) -> str:
    if type(value) in _MOMENTS:
        return str(value.toString(Qt.DateFormat.ISODate))
    # GDAL leaves out the control characters that XML forbids, but would end the text at this one.
    return bytes(value).hex() if isinstance(value, QByteArray) else str(value).replace("\0", "")
