"""Checks where the outputs go before any work is done, so that no file of the user's is lost."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ...core import InputError
from ...core.model.errors import listing
from ..call import Call

# A table with these fields is an earlier result of the same output, and may be replaced.
SIGNATURES = {
    "OUTPUT_SERVERS": {"server_id", "util_pct"},
    "OUTPUT_LINES": {"server_id", "role", "share"},
    "OUTPUT_REGIONS": {"server_id", "area_km2", "parts"},
    "OUTPUT_POINTS": {"n_servers", "nearest_id", "detour"},
    "OUTPUT_METRICS": {"servers", "objective", "q95_distance"},
    "OUTPUT": {"point_id", "peak", "sessions"},
}
# Other formats that hold several tables. QGIS can only replace such a file as a whole.
BOOK_SUFFIXES = (".sqlite", ".db", ".xlsx", ".ods")
_TABLE_IN_FILE = re.compile(r"ogr:.*dbname='((?:[^'\\]|\\.)*)'.*?table=\"((?:[^\"\\]|\\.)*)\"")
_PROVIDER = re.compile(r"\w{2,}:")


def prepare_destinations(call: Call) -> None:
    """Refuse outputs that cannot be written or would replace an input or each other.

    QGIS would replace a GeoPackage as a whole. Here an output gets a table in it instead.
    """
    definitions = call.algorithm.parameterDefinitions()
    outputs = [d.name() for d in definitions if d.isDestination() and call.is_set(d.name())]
    targets = {name: target for name in outputs if (target := file_target(call, name))}
    taken = {}
    for definition in definitions:
        layer = (
            definition.type() == "source"
            and call.is_set(definition.name())
            and call.layer(definition.name())
        )
        if layer and layer.providerType() in ("ogr", "delimitedtext"):
            parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
            path = Path(parts["path"]).resolve()
            table = (
                (parts.get("layerName") or next(iter(_tables(path)), ""))
                if _is_package(path)
                else ""
            )
            taken[path, table.lower()] = f"the input “{layer.name()}”"
    paths = [path for path, _ in targets.values()]
    call.input_files = {path for path, _ in taken}
    for name, (path, table) in targets.items():
        _refuse_unwritable(call, name, path)
        if _is_package(path) and not table and (_tables(path) or paths.count(path) > 1):
            table = _free_table(path, name, {t for p, t in taken if p == path})
            _redirect(call, name, path, table)
            call.log(f"“{call.label(name)}” goes to the table “{table}” of {path.name}.")
        if path.suffix.lower() in BOOK_SUFFIXES and not table:
            _refuse_foreign_tables(call, name, path)
        key = (path, table.lower() if _is_package(path) else "")
        if key in taken:
            raise InputError(
                f"“{call.label(name)}” would overwrite {taken[key]} in {path}. Choose another file."
            )
        taken[key] = f"the output “{call.label(name)}”"


def file_target(call: Call, name: str) -> tuple[Path, str] | None:
    """The output's file, and the table in it if one is named. None if it is no file."""
    value = call.parameters[name]
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(call.context.expressionContext())[0]
    text = str(value)
    in_file = _TABLE_IN_FILE.match(text)
    if in_file:
        path, table = (re.sub(r"\\(.)", r"\1", part) for part in in_file.groups())
        return Path(path).resolve(), table
    if not text or text == QgsProcessing.TEMPORARY_OUTPUT or _PROVIDER.match(text):
        return None
    if not Path(text).suffix:
        text += "." + call.algorithm.parameterDefinition(name).defaultFileExtension()
    return Path(text).resolve(), ""


def _is_package(path: Path) -> bool:
    return path.suffix.lower() == ".gpkg"


def _refuse_unwritable(call: Call, name: str, path: Path) -> None:
    fault = None
    if not path.parent.is_dir():
        fault = "its folder does not exist"
    elif path.is_dir():
        fault = "that is a folder"
    elif not os.access(path if path.exists() else path.parent, os.W_OK):
        fault = "it is read-only"
    if fault:
        raise InputError(
            f"“{call.label(name)}” cannot be written to {path}: {fault}. Choose another place."
        )


def _refuse_foreign_tables(call: Call, name: str, path: Path) -> None:
    foreign = [table for table in _tables(path) if not _is_result(path, table, name)]
    if foreign:
        raise InputError(
            f"“{call.label(name)}” would replace {path} with all its tables: {listing(foreign)}. "
            "Choose a new file, or a GeoPackage, which can take one more table."
        )


def _is_result(path: Path, table: str, output: str) -> bool:
    fields = QgsVectorLayer(f"{path}|layername={table}", "", "ogr").fields().names()
    return SIGNATURES.get(output, {""}) <= set(fields)


def _tables(path: Path) -> list[str]:
    """The vector tables of a file, then its rasters."""
    if not path.is_file():
        return []
    registry = QgsProviderRegistry.instance()
    found: list[Any] = []
    for provider in ("ogr", "gdal"):
        found += registry.providerMetadata(provider).querySublayers(str(path))
    return [sublayer.name() for sublayer in found]


def _free_table(path: Path, output: str, taken: set[str]) -> str:
    """The table of an earlier such result, or else a name that nothing has."""
    tables = {table.lower(): table for table in _tables(path)}
    word = output.partition("_")[2].lower() or "peaks"
    names = [path.stem] * (path.stem.lower() in tables) + [word]
    names += [f"{word}_{number}" for number in range(2, len(tables) + len(taken) + 3)]

    free = (n for n in names if n.lower() not in taken)
    return next(
        n for n in free if n.lower() not in tables or _is_result(path, tables[n.lower()], output)
    )


def table_destination(path: Path, table: str) -> str:
    """What a sink parameter takes to write one table of a GeoPackage."""
    file = re.sub(r"(['\\])", r"\\\1", str(path))
    return f"ogr:dbname='{file}' table=\"{table}\""


def _redirect(call: Call, name: str, path: Path, table: str) -> None:
    value = call.parameters[name]
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = QgsProcessingOutputLayerDefinition(value)
        value.sink = QgsProperty.fromValue(table_destination(path, table))
        call.parameters[name] = value
    else:
        call.parameters[name] = table_destination(path, table)
