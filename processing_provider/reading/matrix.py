"""Costs from a table: a row for each pair of a point and a site, or a column for each site."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from ...core import Coordinates, Costs, InputError, Matrix, PairList
from ...core.arrays import Floats, Ints, pair_keys, row_labels, spans
from ...core.errors import counted, listing
from ...core.text import id_text, match_ids, without_blanks
from ..call import Call
from ..options import Options
from .places import Places
from .sites import Sites
from .tables import Table, TableSource, find_field
from .wide_matrix import lengthened

R5_FIELDS = ("travel_time_p50", "travel_time_p050", "travel_time")
# The names that QGIS, QNEAT3, ORS Tools and r5r give their fields, in order of preference.
KNOWN_FIELDS = {
    "MATRIX_FROM_FIELD": ("InputID", "origin_id", "FROM_ID", "fromId"),
    "MATRIX_TO_FIELD": ("TargetID", "destination_id", "TO_ID", "toId"),
    "MATRIX_COST_FIELD": ("total_cost", "DURATION_H", "DIST_KM", "Distance", *R5_FIELDS),
}
ID_FIELDS = {
    "INPUT": "ID_FIELD",
    "CANDIDATES": "CANDIDATE_ID_FIELD",
    "EXISTING": "EXISTING_ID_FIELD",
    "RIVALS": "RIVAL_ID_FIELD",
}
KNOWN_UNITS = {"duration_h": "hours", "dist_km": "km"}
SHAPEFILE_NAME_LENGTH = 10
# A full table is kept as one array up to this size (200 MB), and any table that is not sparse.
MOST_TABLED_CELLS = 25_000_000


def read_matrix(
    call: Call, options: Options, points: Places, sites: Sites, straight: Coordinates
) -> tuple[Costs, str]:
    """The costs, and the name of their unit."""
    likely = KNOWN_FIELDS["MATRIX_FROM_FIELD"] + KNOWN_FIELDS["MATRIX_TO_FIELD"]
    source = TableSource(call, "MATRIX", [options[name] for name in KNOWN_FIELDS], likely)
    names, site_name = _site_names(sites, straight)
    table, fields = _long_table(call, source, options, points.ids, names)
    if not len(table.rows):
        raise InputError(f"The matrix “{table.name}” has no rows. Make it again.")
    for layer, id_field in ID_FIELDS.items():
        if call.is_set(layer) and not options[id_field]:
            call.warn(
                f"“{call.label(id_field)}” is not set, so the matrix's ids are taken to be the "
                f"feature ids of “{call.source(layer).sourceName()}”. Check that they are."
            )
    point, name, cost = _rows(call, table, fields, points.ids, names)
    if np.isnan(cost).all():
        raise InputError(
            f"In “{table.name}”, the cost field “{fields[2]}” is empty in every row that names a "
            "point and a site. Choose another cost field, or make the matrix again."
        )
    _warn_of_absent(call, table.name, points.ids, point, cost)
    if sites.are_points:
        own = site_name[: len(points.ids)]
        absent = np.setdiff1d(np.arange(len(own)), point[own[point] == name])
        point, name = np.append(point, absent), np.append(name, own[absent])
        cost = np.append(cost, np.zeros(len(absent)))
    row, site = _sites_named(name, site_name)
    point, cost = point[row], cost[row]
    given = ~np.isnan(cost)
    point, site, cost = point[given], site[given], cost[given]
    n, m = straight.shape
    call.log(
        f"The matrix gives {len(cost):,} of {n * m:,} pairs; {n * m - len(cost):,} missing pairs "
        "are forbidden."
    )
    unit = options.matrix_unit or KNOWN_UNITS.get(fields[2].strip().lower())
    # A field that the user had to pick may well be another tool's travel_time, in seconds.
    is_r5 = re.fullmatch(r"travel_time_p\d+", fields[2]) or (
        fields[2].startswith("travel_tim") and not options["MATRIX_COST_FIELD"]
    )
    unit = unit or ("min" if is_r5 else None)
    if straight.on_earth and (unit is None or fields[2].strip().lower() == "distance"):
        _warn_of_units(call, table.name, cost, straight.pairs(point, site))
    return _costs(straight, point, site, cost), unit or "cost units"


def _rows(
    call: Call, table: Table, fields: list[str], points: Sequence[str], names: list[str]
) -> tuple[Ints, Ints, Floats]:
    """The point, site name and cost of each known pair, once. An empty cost is NaN."""
    point, name = call.wait_for(call.in_background(lambda: _match(table, fields, points, names)))
    ignored = (point < 0) | (name < 0)
    # Where batches were pasted together, the header stands among the rows.
    headers = [
        r for r in np.flatnonzero(ignored).tolist() if table.columns[fields[2]][r] == fields[2]
    ]
    table.columns[fields[2]] = without_blanks(table.columns[fields[2]])
    for field, row in product(fields, headers):
        table.columns[field][row] = None
    cost = table.numbers(fields[2], call.warn)
    rows = np.flatnonzero(~ignored)
    # A row with nothing in it is not worth a warning.
    for row in np.flatnonzero(ignored & np.isnan(cost)).tolist():
        ignored[row] = any(id_text(table.columns[field][row]) for field in fields)
    stray = np.flatnonzero(ignored).tolist()
    if stray:
        call.warn(
            f"In “{table.name}”, {counted(len(stray), 'row')} with an unknown point or site: "
            f"ignored ({table.where(stray)})."
        )
    rows = _without_repeats(
        table, fields, rows, pair_keys(point[rows], name[rows], len(names)), cost
    )
    return point[rows], name[rows], cost[rows]


def _sites_named(name: Ints, site_name: Ints) -> tuple[Ints, Ints]:
    """Rows and their sites. An existing server and the candidate under it may share a name."""
    counts = np.bincount(site_name)
    row, at = spans((np.cumsum(counts) - counts)[name], counts[name])
    return row, np.argsort(site_name, kind="stable")[at]


def _warn_of_absent(call: Call, layer: str, ids: Sequence[str], point: Ints, cost: Floats) -> None:
    rows = np.bincount(point, minlength=len(ids))
    costs = np.bincount(point[~np.isnan(cost)], minlength=len(ids))
    for what, which in (("no row", rows == 0), ("only empty costs", (costs == 0) & (rows > 0))):
        names = [ids[row] for row in np.flatnonzero(which)]
        if names:
            call.suspect(
                f"The matrix “{layer}” has {what} for {counted(len(names), 'point')}: "
                f"{listing(names)}. Check that it was made for these points and their ids."
            )


def _long_table(
    call: Call, source: TableSource, options: Options, points: Sequence[str], sites: Sequence[str]
) -> tuple[Table, list[str]]:
    """A row for each pair, and the fields of its point, site and cost."""
    fields: list[Any] = [options[name] or _known_field(source, name) for name in KNOWN_FIELDS]
    if all(fields):
        return source.read(fields), fields
    wide = None if any(fields[1:]) else lengthened(call, source, fields[0], points, sites)
    if wide is not None:
        return wide, list(wide.columns)
    parameter = list(KNOWN_FIELDS)[fields.index(None)]
    raise InputError(
        f"Choose the “{call.label(parameter)}” ({parameter}): “{source.name}” has none named "
        f"{listing(KNOWN_FIELDS[parameter])}. Its fields: {listing(source.fields)}. A matrix needs "
        f"a row for each pair, or a column for each site, named by its id, such as {sites[0]}."
    )


def _known_field(source: TableSource, parameter: str) -> str | None:
    for known in KNOWN_FIELDS[parameter]:
        for name in (known, known[:SHAPEFILE_NAME_LENGTH]):
            index = find_field(source.fields, name)
            if index is not None:
                return source.fields[index]
    return None


def _site_names(sites: Sites, straight: Coordinates) -> tuple[list[str], Ints]:
    """The distinct site ids, and each site's index among them."""
    index = {name: at for at, name in enumerate(dict.fromkeys(sites.ids))}
    name, place = np.array([index[name] for name in sites.ids]), row_labels(straight.sites)
    somewhere = np.zeros(len(index), int)
    somewhere[name] = place
    clashes = [sites.ids[site] for site in np.flatnonzero(somewhere[name] != place)]
    if clashes:
        raise InputError(
            f"These ids name both an existing server and a site elsewhere: {listing(clashes)}. "
            "The matrix cannot tell them apart, so choose id fields in which they differ."
        )
    return list(index), name


def _match(
    table: Table, fields: list[str], points: Sequence[str], sites: Sequence[str]
) -> tuple[Ints, Ints]:
    def match(field: str, ids: Sequence[str]) -> Ints:
        with table.reading(field) as values:
            return match_ids(values, ids)

    point, site = match(fields[0], points), match(fields[1], sites)
    known = (point >= 0) & (site >= 0)
    if not known.all():
        # Ids such as 1, 2, 3 name both points and sites, so some rows match either way round.
        as_point, as_site = match(fields[1], points), match(fields[0], sites)
        turned = (as_point >= 0) & (as_site >= 0)
        if turned.sum() > known.sum() and len(np.unique(as_point[turned])) > len(
            np.unique(point[known])
        ):
            raise InputError(
                f"The matrix “{table.name}” runs from site to point: “{fields[0]}” holds sites and "
                f"“{fields[1]}” points. Costs must run from point to site. If they are the same "
                "both ways, choose the two fields the other way round (MATRIX_FROM_FIELD and "
                "MATRIX_TO_FIELD)."
            )
    if known.any():
        return point, site
    field, what, ids = (
        (fields[1], "site", sites) if (point >= 0).any() else (fields[0], "point", points)
    )
    examples = list(dict.fromkeys(id_text(value) for value in table.column(field)[:1000]))[:3]
    raise InputError(
        f"No row of “{table.name}” matches: its field “{field}” has ids such as "
        f"{listing(examples) or 'none'}, and the {what}s have ids such as {listing(ids[:3])}. "
        f"Choose the {what} id field that the matrix was made with."
    )


def _without_repeats(table: Table, fields: list[str], rows: Ints, key: Ints, cost: Floats) -> Ints:
    order = np.argsort(key, kind="stable")
    rows, repeat = rows[order], np.diff(key[order]) == 0
    differs = repeat & ~np.isclose(cost[rows[1:]], cost[rows[:-1]], 1e-12, 0, equal_nan=True)
    if differs.any():
        culprits = np.unique(np.append(rows[1:][differs], rows[:-1][differs])).tolist()
        pair = " to ".join(id_text(table.columns[field][culprits[0]]) for field in fields[:2])
        raise InputError(
            f"In “{table.name}”, a pair is repeated with different costs in “{fields[2]}”, such as "
            f"{pair}, at {table.where(culprits)}. Keep one row for each pair."
        )
    return rows[np.append(True, ~repeat)]


def _warn_of_units(call: Call, name: str, cost: Floats, metres: Floats) -> None:
    """QGIS's own matrix is in the layer's units when the project has no ellipsoid."""
    apart = metres > 0
    ratio = float(np.median(cost[apart] / metres[apart])) if apart.any() else 1.0
    looks = "degrees" if 8e-6 < ratio < 5e-5 else "feet" if 3.25 < ratio < 3.32 else None
    if looks:
        call.warn(
            f"The costs in “{name}” look like {looks}. If they should be metres, set the "
            "project's ellipsoid and make the matrix again."
        )


def _costs(straight: Coordinates, point: Ints, site: Ints, cost: Floats) -> Costs:
    n, m = straight.shape
    if n * m > max(MOST_TABLED_CELLS, 2 * len(cost)):
        return PairList((n, m), point, site, cost, straight.points, straight.sites)
    values = np.full((n, m), np.inf)
    values[point, site] = cost
    return Matrix(values, straight.points, straight.sites)
