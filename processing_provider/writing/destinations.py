"""Checks where the outputs go before any work is done, so that no file of the user's is lost."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import replace
from itertools import count
from pathlib import Path

from ...core import InputError
from ...core.errors import listing
from ..call import Call
from .books import is_plan_workbook
from .datasets import definitions, is_database, layers_of, open_dataset
from .origins import Origin, origins
from .staging import family, why_unwritable
from .targets import BOOK_SUFFIXES, Target, identity, read_target

# A table with these fields is an earlier result of the same output, and may be replaced.
SIGNATURES = {
    "OUTPUT_SERVERS": {"server_id", "util_pct"},
    "OUTPUT_LINES": {"server_id", "role", "share"},
    "OUTPUT_REGIONS": {"server_id", "area_km2", "parts"},
    "OUTPUT_POINTS": {"n_servers", "nearest_id", "detour"},
    "OUTPUT_METRICS": {"servers", "objective", "q95_distance"},
    "OUTPUT_BREAKDOWN": {"state", "mean_dist", "q95_dist"},
    "OUTPUT_FIT": {"parameter", "estimate", "std_error"},
    "OUTPUT_LOADS": {"server_id", "period", "load"},
    "OUTPUT_FAILOVER": {"failed_id", "server_id", "share"},
    "OUTPUT_RIVALS": {"rival_id", "load", "today"},
    "OUTPUT_PARENTS": {"parent_id", "servers", "area_km2"},
    "OUTPUT_PEAKS": {"point_id", "peak", "sessions"},
    "OUTPUT_TIMES": {"origin_id", "destination_id", "total_cost"},
    "OUTPUT_CELLS": {"workload", "cells"},
}
# Which of those an algorithm writes, if its one output is just called OUTPUT.
SOLE_OUTPUTS = {
    "traveltimes": "OUTPUT_TIMES",
    "peakworkload": "OUTPUT_PEAKS",
    "rasterpoints": "OUTPUT_CELLS",
}
# A GeoPackage refuses a table whose name begins so.
_RESERVED = re.compile(r"\W|gpkg|sqlite_|rtree_|layer_styles$", re.IGNORECASE)

#: By file, and then by table in lower case, who reads or writes it. "" is the whole file.
Users = dict[Hashable, dict[str, str]]


def prepare_destinations(call: Call) -> None:
    """Refuse outputs that cannot be written or would change an input or each other.

    QGIS would replace a GeoPackage as a whole. Here an output gets a table in it instead.
    """
    users, targets = _readers(call), {}
    for definition in call.algorithm.destinationParameterDefinitions():
        name = definition.name()
        if call.is_set(name):
            target = read_target(definition, call.parameters[name], call.context)
            targets.update({name: target} if target else {})
    files = [identity(target.path) for target in targets.values() if target.file]
    # Tables that the user named come first, so that no free name takes one of them.
    for name, target in sorted(targets.items(), key=lambda item: not item[1].table):
        output = SOLE_OUTPUTS.get(call.algorithm.name(), name)
        if target.file:
            _refuse_unwritable(target)
        if target.file and not target.table and not target.by_provider:
            shared = files.count(identity(target.path)) > 1 or _RESERVED.match(target.path.stem)
            if target.suffix == ".gpkg" and (shared or is_database(target.path)):
                taken = users.get(identity(target.path), {})
                targets[name] = replace(target, table=_free_table(target.path, output, taken))
                call.log(
                    f"“{target.label}” goes to the table “{targets[name].table}” of "
                    f"{target.path.name}."
                )
        _claim(users, targets[name])
        is_sink = call.algorithm.parameterDefinition(name).type() == "sink"
        if is_sink and target.suffix in BOOK_SUFFIXES and not (target.table or target.by_provider):
            _refuse_foreign_tables(target, output)
        if name == "OUTPUT_WORKBOOK":
            _refuse_foreign_workbook(target)
    call.delivery.targets = targets


def _readers(call: Call) -> Users:
    users: Users = {}
    for definition in call.algorithm.parameterDefinitions():
        name = definition.name()
        if definition.isDestination() or not call.is_set(name):
            continue
        for label, (path, table) in _read_through(call, name, definition.type()):
            users.setdefault(path and identity(path), {})[table] = f"the input “{label}”"
            call.input_files.update([path.resolve()] if path else [])
    return users


def _read_through(call: Call, name: str, kind: str) -> list[tuple[str, Origin]]:
    """All that a parameter of this kind reads, each with the input's name."""
    arguments, layers = (call.parameters, name, call.context), []
    if kind == "file":
        return [(call.label(name), (Path(file), "")) for file in call.files(name)]
    if kind in ("source", "vector"):
        layers = [call.layer(name)]
    elif kind in ("raster", "layer"):
        layers = [call.algorithm.parameterAsLayer(*arguments)]
    elif kind == "multilayer":
        layers = call.algorithm.parameterAsLayerList(*arguments)
    project = call.context.project()
    return [(layer.name(), origin) for layer in layers for origin in origins(layer, project)]


def _claim(users: Users, target: Target) -> None:
    table = target.table.lower()
    keys: list[Hashable] = [None] * bool(table)
    if target.file:
        keys = list(dict.fromkeys(map(identity, family(target.path))))
    for key in keys:
        tables = users.setdefault(key, {})
        for used, user in tables.items():
            if used == table or not used or not table:
                raise InputError(
                    f"“{target.label}” would overwrite {user} in "
                    f"{target.path if target.file else target.table}. Choose another "
                    f"{'table' if used and table else 'file'}."
                )
        tables[table] = f"the output “{target.label}”"


def _refuse_unwritable(target: Target) -> None:
    path = target.path
    in_place = target.by_provider or (target.suffix == ".gpkg" and is_database(path))
    fault = why_unwritable(path, in_place)
    if fault:
        raise InputError(
            f"“{target.label}” cannot be written to {path}: {fault}. Choose another place."
        )


def _refuse_foreign_tables(target: Target, output: str) -> None:
    tables = _tables(target.path, output)
    foreign = [table for table, ours in tables.items() if not ours]
    # A file with a password, or with charts alone, shows no tables.
    if foreign or (_has_content(target.path) and not tables):
        lost = f"with all its tables: {listing(foreign)}" if foreign else "which PACK did not write"
        raise InputError(
            f"“{target.label}” would replace {target.path}{',' * (not foreign)} {lost}. Choose a "
            "new file, or a GeoPackage, which can take one more table."
        )


def _refuse_foreign_workbook(target: Target) -> None:
    if _has_content(target.path) and not is_plan_workbook(target.path):
        raise InputError(
            f"“{target.label}” would replace {target.path}, which PACK did not write, or which "
            "another program has saved since. Choose a new file, or delete that one."
        )


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _tables(path: Path, output: str) -> dict[str, bool]:
    """The vector tables of a file, and whether each is an earlier result of this output."""
    dataset = open_dataset(path) if path.is_file() else None
    signature = SIGNATURES.get(output, {""})
    return {
        layer.GetName(): signature <= {field.GetName() for field in layer.schema}
        for layer in layers_of(dataset)
    }


def _free_table(path: Path, output: str, taken: dict[str, str]) -> str:
    """The table of an earlier such result, or else a name that nothing has."""
    earlier = {table.lower() for table, ours in _tables(path, output).items() if ours}
    closed = (definitions(path).keys() - earlier) | taken.keys()
    if path.stem.lower() in earlier - closed:
        return path.stem
    word = output.rpartition("_")[2].lower()
    names = (f"{word}_{number}" if number > 1 else word for number in count(1))
    return next(name for name in names if name not in closed)
