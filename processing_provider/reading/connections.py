"""A connection log as arrays."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QDate, QDateTime, Qt

from ...core import InputError
from ...core.arrays import Floats, Ints
from ...core.errors import counted
from ...core.text import ValuesError, id_text, read_times
from ..call import Call
from .options import read_options
from .tables import Table, TableSource

JULIAN_DAY_OF_1970 = 2440588


@dataclass(frozen=True, eq=False)
class Connections:
    #: Every point in the log, also one whose rows are all left out.
    ids: list[Any]
    id_type: type
    point: Ints
    start: Floats
    end: Floats


def read_connections(call: Call) -> Connections:
    options = read_options(call)
    fields = [options[name] for name in ("POINT_FIELD", "START_FIELD", "END_FIELD")]
    with call.stage(0.0, 0.6):
        table = TableSource(call, "INPUT", fields).read(fields)
    start, end = call.wait_for(call.in_background(lambda: _times(table, fields[1], fields[2])))
    values = table.column(fields[0])
    # macOS may store an accent apart from its letter. The first spelling stands for both.
    spellings: dict[str, str] = {}
    texts = {
        value: spellings.setdefault(unicodedata.normalize("NFC", id_text(value)), id_text(value))
        for value in dict.fromkeys(values)
    }
    ids = sorted(set(texts.values()) - {""}, key=lambda text: (len(text) * text.isdigit(), text))
    table.warn_of_lookalikes(fields[0], ids, call.warn)
    index = {text: at for at, text in enumerate(ids)}
    number = {value: index.get(text, -1) for value, text in texts.items()}
    point = np.fromiter(map(number.__getitem__, values), int, len(values))
    usable = np.ones(len(values), bool)
    for fault, bad in (
        ("without a point id", point < 0),
        ("without a start", np.isnan(start)),
        ("without an end", np.isnan(end)),
        ("ending before the start", end < start),
    ):
        rows = np.flatnonzero(bad & usable).tolist()
        usable &= ~bad
        if rows:
            call.warn(
                f"In “{table.name}”, {counted(len(rows), 'row')} {fault}: left out "
                f"({table.where(rows)})."
            )
    if not usable.any():
        raise InputError(f"“{table.name}” has no row with a point, a start and a later end.")
    call.log(f"Read {counted(int(usable.sum()), 'connection')} to {counted(len(ids), 'point')}.")
    id_type = int if all(type(value) is int for value, text in texts.items() if text) else str
    return Connections(ids, id_type, point[usable], start[usable], end[usable])


def _times(table: Table, start_field: str, end_field: str) -> tuple[Floats, Floats]:
    """Both columns are read as one, so that they agree on zones and on the date order."""
    count = len(table.rows)
    values = table.column(start_field) + table.column(end_field)
    if not {QDateTime, QDate}.isdisjoint(map(type, values)):
        values = _from_qt(values)
    try:
        seconds = read_times(values)
    except ValuesError as error:
        in_start = [row for row in error.rows if row < count]
        with table.reading(start_field if in_start else end_field):
            rows = in_start or [row - count for row in error.rows]
            raise ValuesError(error.fault, rows, error.remedy) from None
    return seconds[:count], seconds[count:]


def _from_qt(values: list[Any]) -> list[Any]:
    """Qt's dates as `read_times` takes them. This machine's own zone never counts."""
    local = Qt.TimeSpec.LocalTime
    converted: list[Any] = []
    for value in values:
        if type(value) is QDateTime:
            if value.isNull():
                converted.append(None)
            elif value.timeSpec() != local:
                converted.append((value.toMSecsSinceEpoch() / 1000, True))
            else:
                days = value.date().toJulianDay() - JULIAN_DAY_OF_1970
                converted.append((days * 86400 + value.time().msecsSinceStartOfDay() / 1000, False))
        elif type(value) is QDate:
            days = value.toJulianDay() - JULIAN_DAY_OF_1970
            converted.append((days * 86400, False) if value.isValid() else None)
        else:
            converted.append(value)
    return converted
