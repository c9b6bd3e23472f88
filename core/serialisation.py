"""Questions, settings and answers as plain values and arrays, which any Python can unpack."""

from __future__ import annotations

import importlib
from dataclasses import fields, is_dataclass
from enum import IntEnum
from typing import Any

from scipy import sparse

from .errors import InputError
from .travel.costs import Costs

Plain = dict[str, Any]

# The plugin's folder may have any name, so classes travel under their names within `core`.
_CORE = __name__.rpartition(".")[0]


def plain(value: Any, known: Costs | None = None) -> Any:
    """A dataclass of the model, or one of its values. Costs that are `known` are left out."""
    if isinstance(value, Costs):
        return {"costs": None if value is known else _plain_costs(value)}
    if sparse.issparse(value):
        rows = value.tocsr()
        return {"sparse": ((rows.data, rows.indices, rows.indptr), rows.shape)}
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
    return {"class": _name_of(type(value)), "fields": values}


def rebuilt(value: Any, known: Costs | None = None) -> Any:
    """What `plain` was given."""
    if isinstance(value, tuple):
        return tuple(rebuilt(item, known) for item in value)
    if not isinstance(value, dict):
        return value
    if "costs" in value:
        return known if value["costs"] is None else _costs_from(*value["costs"])
    if "sparse" in value:
        return sparse.csr_matrix(*value["sparse"])
    return _built(value["class"], value["fields"], known)


def _plain_costs(costs: Costs) -> tuple[tuple[str, str], Plain, str]:
    kind = type(costs)
    # Another process can import only what `core` defines.
    if not kind.__module__.startswith(f"{_CORE}."):
        raise InputError(f"Costs of the class {kind.__name__} can only be solved in threads.")
    arguments = {name: plain(value) for name, value in costs.arguments().items()}
    return _name_of(kind), arguments, costs.unit


def _costs_from(name: tuple[str, str], arguments: Plain, unit: str) -> Costs:
    costs: Costs = _built(name, arguments)
    costs.unit = unit
    return costs


def _name_of(kind: type) -> tuple[str, str]:
    return kind.__module__.removeprefix(_CORE), kind.__name__


def _built(name: tuple[str, str], arguments: Plain, known: Costs | None = None) -> Any:
    kind = getattr(importlib.import_module(name[0], _CORE), name[1])
    return kind(**{key: rebuilt(item, known) for key, item in arguments.items()})
