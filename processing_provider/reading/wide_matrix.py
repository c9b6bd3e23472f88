"""A cost matrix with a row for each point and a column for each site."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

from ...core import InputError
from ...core.errors import counted, listing
from ...core.text import match_ids
from ..call import Call
from .tables import MOST_ROWS, Limit, Table, TableSource


def lengthened(
    call: Call,
    source: TableSource,
    id_field: str | None,
    points: Sequence[str],
    sites: Sequence[str],
) -> Table | None:
    """Its pairs, as the columns point, site and cost. None if the table is not of this kind."""
    # The ids' column may have no name, and so have the empty ones before a table at B3.
    columns_used = zip(source.fields, source.filled_columns())
    source.fields = [
        name or f"field_{at}" * filled for at, (name, filled) in enumerate(columns_used, 1)
    ]
    names = [name for name in source.fields if name.lower() not in ("", "fid") or name == id_field]
    if len(names) < 2:
        return None
    if id_field is None:
        # The ids stand first, unless that column is a site's and just one other is not.
        strangers = [name for name, site in zip(names, match_ids(names, sites)) if site < 0]
        id_field = strangers[0] if len(strangers) == 1 else names[0]
    others = [name for name in names if name.strip().casefold() != id_field.strip().casefold()]
    named = [name for name, site in zip(others, match_ids(others, sites)) if site >= 0]
    of_points = int((match_ids(others, points) >= 0).sum())
    if not named and not of_points:
        return None
    limit = Limit(
        MOST_ROWS // max(len(named), 1),
        f"rows for {counted(len(named), 'site')}",
        "Keep each point's nearest sites, in a table with a row for each pair.",
    )
    rows = source.read([id_field], limit).column(id_field)
    as_sites, as_points = ((match_ids(rows, ids) >= 0).sum() for ids in (sites, points))
    if of_points * as_sites > len(named) * as_points:
        raise InputError(
            f"The matrix “{source.name}” runs from site to point: its rows are sites and its "
            "columns points. Costs must run from point to site, so transpose it."
        )
    if not named:
        return None
    call.log(f"“{source.name}” has a column for each site, and the points' ids in “{id_field}”.")
    if len(named) < len(others):
        unknown = sorted(set(others) - set(named), key=others.index)
        call.warn(
            f"In “{source.name}”, {counted(len(unknown), 'column')} with an unknown site: ignored "
            f"({listing(unknown)})."
        )
    wide = source.read(named)
    columns = {
        "point": rows * len(named),
        "site": [name for name in named for _ in rows],
        "cost": list(chain.from_iterable(wide.columns.values())),
    }
    return Table(wide.name, wide.row_word, list(wide.rows) * len(named), columns)
