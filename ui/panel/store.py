"""Saves runs by name in a GeoPackage, and reads them. docs/saved-runs.md describes the format."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Any

from ...core import InputError, __version__
from ...core.editing import GONE, KnownSite
from .geopackage import GeoPackage, delete, insert, reading, writing
from .record import RunRecord
from .validation import invalid_part

FORMAT, RUNS = 1, "pack_runs"
_FIELDS = {
    "name": str,
    "format": int,
    **dict.fromkeys(("pack_version", "saved_at", "tables", "inputs", "run", "report"), str),
}
#: A GeoPackage, and a table in it.
Table = tuple[Path, str]


@dataclass(frozen=True, eq=False)
class StoredRun:
    record: RunRecord
    #: By the name of an output, or of an input that would not outlive QGIS.
    tables: dict[str, Table]
    #: By parameter, as `sources.describe` gives it.
    inputs: dict[str, dict[str, Any]]
    report: str


def run_names(path: Path) -> list[str]:
    """In the order of their saving."""
    with reading(path) as package:
        return list(_rows(package))


def run_tables(path: Path) -> dict[str, str]:
    """The parameter that each table of the file's runs stands for, by the table's name."""
    with reading(path) as package:
        rows = _rows(package).values()
        return {table: key for row in rows for key, table in _tables_of(row).items()}


def save_run(
    path: Path, name: str, run: StoredRun, styles: dict[str, str], in_use: Collection[str] = ()
) -> StoredRun:
    """Add the run, or replace that of this name. Returns it as saved. `styles` are in QML.

    `in_use` names tables of the file that runs outside it read, and that must stay.
    """
    with ExitStack() as stack:
        files = {file for file, _ in run.tables.values()}
        sources = {file: stack.enter_context(reading(file)) for file in files}
        package = stack.enter_context(writing(path))
        rows, runs = _rows(package), package.table(RUNS)
        if runs is None:
            runs = package.create(RUNS, _FIELDS)
        for row in rows.values():
            _refuse_newer(path, row)
        if name in rows:
            replaced = rows.pop(name)
            _drop_outputs(package, replaced, rows.values(), in_use)
            delete(runs, [replaced.GetFID()])
        tables = _free_names(package, name, [key for key in run.tables if _is_output(key)])
        for key, (file, table) in run.tables.items():
            source = sources[file].table(table)
            if source is None:
                raise InputError(f"The run's table “{table}” is no longer in {file}.")
            if not _is_output(key):
                if file == path:
                    tables[key] = table
                    continue
                tables |= _free_names(package, name, [key])
            package.copy(source, tables[key])
            if key in styles:
                package.add_style(tables[key], styles[key])
        inputs = {
            key: {**described, "source": "", "table": tables[key]} if key in tables else described
            for key, described in run.inputs.items()
        }
        values = (
            *(name, FORMAT, __version__, datetime.now(timezone.utc).isoformat(timespec="seconds")),
            *(
                json.dumps(part, separators=(",", ":"))
                for part in (tables, inputs, run.record.to_json())
            ),
            run.report,
        )
        insert(runs, dict(zip(_FIELDS, values)))
    return replace(run, tables={key: (path, t) for key, t in tables.items()}, inputs=inputs)


def read_run(path: Path, name: str) -> StoredRun:
    with reading(path) as package:
        row = _rows(package).get(name)
        if row is None:
            raise InputError(f"{path} holds no run named “{name}”.")
        _refuse_newer(path, row)
        row = package.table(RUNS).GetFeature(row.GetFID())
        try:
            tables = dict(json.loads(row["tables"]))
            record = RunRecord.from_json(json.loads(row["run"]))
            inputs = dict(json.loads(row["inputs"]))
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
            raise InputError(f"The run “{name}” in {path} is damaged: {error!r}.") from None
        if part := invalid_part(record, tables, inputs):
            raise InputError(f"The run “{name}” in {path} is damaged, in its part “{part}”.")
        for table in tables.values():
            if package.table(table) is None:
                raise InputError(f"The run “{name}” in {path} has lost its table “{table}”.")
        if not record.known_sites and "OUTPUT_SERVERS" in tables:
            record = _with_known_sites(record, package.table(tables["OUTPUT_SERVERS"]))
        travel = record.parameters.get("TRAVEL")
        if isinstance(travel, str) and not os.path.exists(travel):
            # It may have been moved together with the run, also from another system.
            beside = path.parent / PureWindowsPath(travel).name
            if os.path.isfile(beside):
                record = replace(record, parameters={**record.parameters, "TRAVEL": str(beside)})
        located = {key: (path, table) for key, table in tables.items()}
        return StoredRun(record, located, inputs, row["report"] or "")


def _with_known_sites(record: RunRecord, servers: Any) -> RunRecord:
    """Release 1.1.0 did not store them, but its table of servers tells the same."""
    sites = [site for site in record.history.present().sites.tolist() if site != GONE]
    rows = [row.items() for row in servers]
    known = {
        site: KnownSite(str(row.get("site_id")), bool(row.get("existing")), *place)
        for site, row, place in zip(sites, rows, record.outcome.assignment.places.tolist())
    }
    return replace(record, known_sites=known)


def _is_output(key: str) -> bool:
    return key.startswith("OUTPUT")


def _tables_of(row: Any) -> dict[str, str]:
    """None of a run that is damaged there."""
    try:
        return {str(key): str(table) for key, table in json.loads(row["tables"]).items()}
    except (ValueError, TypeError, AttributeError):
        return {}


def _drop_outputs(
    package: GeoPackage, row: Any, others: Iterable[Any], in_use: Collection[str]
) -> None:
    """Those that no other run reads. An input stays: it may be the only copy of the data."""
    references = " ".join(other["inputs"] or "" for other in others)
    needed = {*in_use, *re.findall(r"layername=(\w+)", references)}
    for key, table in _tables_of(row).items():
        if _is_output(key) and table not in needed:
            package.drop(table)


def _rows(package: GeoPackage) -> dict[str, Any]:
    """By name, without their long fields."""
    runs = package.table(RUNS)
    if runs is None:
        return {}
    fields = {field.name for field in runs.schema}
    if not {"name", "format", "pack_version"} <= fields:
        raise InputError(f"The table “{RUNS}” in {package.path} is not PACK's.")
    runs.SetIgnoredFields(sorted(fields & {"run", "report"}))
    runs.ResetReading()
    rows = {row["name"]: row for row in runs}
    runs.SetIgnoredFields([])
    return rows


def _refuse_newer(path: Path, row: Any) -> None:
    if (row["format"] or 0) > FORMAT:
        raise InputError(
            f"{path} holds a run that a newer PACK saved (version {row['pack_version']}, format "
            f"{row['format']}). This one, {__version__}, knows format {FORMAT}. Upgrade the plugin."
        )


def _free_names(package: GeoPackage, name: str, keys: list[str]) -> dict[str, str]:
    """Plain ASCII, such as `five_clinics_servers`."""
    stem = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:40]
    if not re.match(r"(?!gpkg|sqlite|rtree)[a-z]", stem):
        stem = f"run_{stem}".rstrip("_")
    words = {key: key.lower().removeprefix("output_") for key in keys}
    taken = package.names()
    stems = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
    stem = next(s for s in stems if taken.isdisjoint(f"{s}_{word}" for word in words.values()))
    return {key: f"{stem}_{word}" for key, word in words.items()}
