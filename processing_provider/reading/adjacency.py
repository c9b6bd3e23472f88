"""The user's tables of neighbours and of extra links."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.arrays import Ints
from ...core.errors import counted
from ...core.pairs import distinct_pairs
from ...core.text import ValuesError, id_text, match_ids
from ..call import Call
from .places import Places
from .tables import TableSource, find_field

FIELDS = ("from_id", "to_id")


def read_adjacency(call: Call, points: Places, parameter: str) -> Ints:
    """(pairs, 2) indices of points."""
    source = TableSource(call, parameter, likely=FIELDS)
    fields = _id_fields(source)
    if not call.is_set("ID_FIELD"):
        call.warn(f"No point id field is set, so “{source.name}” is matched by feature id.")
    table, ends = source.read(fields), []
    header_was_sought = source.file is not None or source.above_data
    if header_was_sought and (match_ids(fields, points.ids) >= 0).all():
        call.log(f"“{source.name}” has no header: its first line is read as a pair.")
        table.rows = [1, *table.rows]
        table.columns = {field: [field, *values] for field, values in table.columns.items()}
    for field in fields:
        with table.reading(field) as values:
            ends.append(match_ids(values, points.ids))
            unknown = [row for row in np.flatnonzero(ends[-1] < 0).tolist() if id_text(values[row])]
            if unknown:
                remedy = "Check the point id field, or remove these rows."
                raise ValuesError(f"name no point of “{points.table.name}”", unknown, remedy)
    pairs = np.column_stack(ends)
    if len(half := np.flatnonzero((pairs < 0).sum(axis=1) == 1)):
        call.warn(
            f"In “{source.name}”, {counted(len(half), 'row')} with only one id: skipped "
            f"({table.where(half.tolist())})."
        )
    pairs = distinct_pairs(pairs[(pairs >= 0).all(axis=1)])
    if parameter == "ADJACENCY" and not len(pairs) and len(points.ids) > 1:
        raise InputError(f"“{source.name}” has no pair of neighbours. Give it a row for each.")
    return pairs


def _id_fields(source: TableSource) -> list[str]:
    named = [
        source.fields[at] for name in FIELDS if (at := find_field(source.fields, name)) is not None
    ]
    # A GeoPackage puts its own key first, and a data frame its nameless index.
    others = [name for name in source.fields if name.strip().lower() not in ("fid", "ogc_fid", "")]
    fields = named if len(named) == 2 else (others if len(others) > 1 else source.fields)[:2]
    if len(fields) < 2:
        raise InputError(
            f"“{source.name}” needs two fields of point ids, such as {' and '.join(FIELDS)}."
        )
    return fields
