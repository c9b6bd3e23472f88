"""Questions, settings and answers as plain values and arrays, which any Python can unpack."""

from __future__ import annotations

import importlib
from dataclasses import fields, is_dataclass
from enum import IntEnum
from typing import Any

from scipy import sparse

from .errors import InputError
from .travel.costs import Coordinates, Costs, Matrix, PairList
from .travel.roads.costs import NetworkCosts

Plain = dict[str, Any]

# The plugin's folder may have any name, so classes travel under their names within `core`.
_CORE = __name__.rpartition(".")[0]


def plain(value: Any, known: Costs | None = None) -> Any:
    """A dataclass of the model, or one of its values. Costs that are `known` are left out."""
    if isinstance(value, Costs):
        return {"costs": None if value is known else _plain_costs(value)}
    if isinstance(value, IntEnum):
        return int(value)
    if isinstance(value, tuple):
        return tuple(plain(item, known) for item in value)
    if not is_dataclass(value):
        return value
    values = {}
    for field in fields(value):
        item = getattr(value, field.name)
        is_names = field.name.endswith("_names") and item is not None
        values[field.name] = [str(name) for name in item] if is_names else plain(item, known)
    kind = type(value)
    return {"class": (kind.__module__.removeprefix(_CORE), kind.__name__), "fields": values}


def rebuilt(value: Any, known: Costs | None = None) -> Any:
    """What `plain` was given."""
    if isinstance(value, tuple):
        return tuple(rebuilt(item, known) for item in value)
    if not isinstance(value, dict):
        return value
    if "costs" in value:
        return known if value["costs"] is None else _costs_from(*value["costs"])
    module, name = value["class"]
    kind = getattr(importlib.import_module(_CORE + module), name)
    return kind(**{key: rebuilt(item, known) for key, item in value["fields"].items()})


def _costs_from(kind: str, arguments: Plain, unit: str) -> Costs:
    if kind == NetworkCosts.__name__:
        *parts, size = arguments["graph"]
        arguments = {**arguments, "graph": sparse.csr_matrix(tuple(parts), (size, size))}
    build = {c.__name__: c for c in (Coordinates, Matrix, PairList, NetworkCosts)}[kind]
    costs = build(**arguments)
    costs.unit = unit
    return costs


def _plain_costs(costs: Costs) -> tuple[str, Plain, str]:
    own: dict[type, tuple[str, ...]] = {
        Coordinates: ("on_earth",),
        Matrix: ("values",),
        PairList: ("shape", "point", "site", "cost"),
        NetworkCosts: ("nodes", "legs", "whole"),
    }
    if type(costs) not in own:
        raise InputError(
            f"Costs of the class {type(costs).__name__} can only be solved in threads."
        )
    arguments = {name: getattr(costs, name) for name in ("points", "sites", *own[type(costs)])}
    if isinstance(costs, NetworkCosts):
        graph = costs.graph
        arguments["graph"] = (graph.data, graph.indices, graph.indptr, graph.shape[0])
    return type(costs).__name__, arguments, costs.unit
