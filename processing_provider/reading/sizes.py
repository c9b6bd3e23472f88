"""The table of server sizes."""

from __future__ import annotations

import difflib
import math

from ...core import InputError, Size
from ...core.errors import listing
from ...core.text import ValuesError, id_text, is_empty, name_key
from ..call import Call
from .tables import Limit, Table, TableSource

COLUMNS = ("name", "max_load", "min_load", "cost", "count")
# Every site is tried with every size.
MOST_SIZES = 50
# A column this much like one of ours, by difflib, is a misspelling of it.
NEAR_MISS = 0.8
TOTALS = ("total", "totals", "sum", "grand total")
_FORM = "A size has a name and a max_load, and may have a min_load, a cost and a count."


def read_sizes(call: Call) -> tuple[Size, ...]:
    if not call.is_set("SIZES"):
        return ()
    source = TableSource(call, "SIZES", likely=COLUMNS)
    fields = _fields(call, source)
    table = source.read(
        list(fields.values()), Limit(MOST_SIZES, "sizes", "Leave out the unlikely ones.")
    )
    rows = [
        at for at, row in enumerate(zip(*table.columns.values())) if not all(map(is_empty, row))
    ]
    if len(rows) > 1 and id_text(table.columns[fields["name"]][rows[-1]]).casefold() in TOTALS:
        call.warn(f"In “{table.name}”, the row of totals is ignored ({table.where([rows.pop()])}).")
    if not rows:
        raise InputError(f"“{table.name}” has no sizes. Give it one row for each.")
    for column, remedy in (
        ("name", "Give each size a name."),
        ("max_load", "Give each size the most load that it can carry."),
    ):
        with table.reading(fields[column]) as values:
            if empty := [row for row in rows if is_empty(values[row])]:
                raise ValuesError("are empty", empty, remedy)
    with table.reading(fields["name"]) as values:
        names = [id_text(value) for value in values]
        if repeated := [row for row in rows if names.count(names[row]) > 1]:
            raise ValuesError("are repeated", repeated, "Give each size a name of its own.")
    numbers = {c: table.numbers(field, call.warn) for c, field in fields.items() if c != "name"}
    return tuple(
        _size(table, row, names[row], {c: float(v[row]) for c, v in numbers.items()})
        for row in rows
    )


def _size(table: Table, row: int, name: str, numbers: dict[str, float]) -> Size:
    try:
        return Size(name, **{c: v for c, v in numbers.items() if not math.isnan(v)})  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"In “{table.name}”, at {table.where([row])}: {error}") from None


def _fields(call: Call, source: TableSource) -> dict[str, str]:
    """The table's own spelling of each of our columns that it has."""
    keys = {field: name_key(field) for field in source.fields}
    fields = {key: field for field, key in keys.items() if key in COLUMNS}
    if len(fields) < sum(key in COLUMNS for key in keys.values()):
        raise InputError(f"“{source.name}” has a column twice. {_FORM}")
    others = [field for field, key in keys.items() if key not in (*COLUMNS, "", "fid", "id")]
    lacking = [column for column in COLUMNS if column not in fields]
    for field in others:
        near = difflib.get_close_matches(keys[field], lacking, 1, NEAR_MISS)
        for column in near or [c for c in lacking if c in keys[field].split("_")]:
            raise InputError(f"“{source.name}” has a column “{field}”: is it {column}? {_FORM}")
    for column in COLUMNS[:2]:
        if column not in fields:
            raise InputError(
                f"“{source.name}” has no column “{column}”, only {listing(source.fields)}. {_FORM}"
            )
    if others:
        call.warn(f"In “{source.name}”, these columns are ignored: {listing(others)}. {_FORM}")
    return fields
