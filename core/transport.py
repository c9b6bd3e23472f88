"""Problems, settings and plans as plain values and arrays, which any Python can unpack."""

from __future__ import annotations

from dataclasses import fields
from enum import IntEnum
from typing import Any

from scipy import sparse

from .model.costs import Coordinates, Costs, Matrix, PairList
from .model.errors import InputError
from .model.network.costs import NetworkCosts
from .model.problem import Problem
from .model.rules import TerritoryRules

Plain = dict[str, Any]


def plain(record: Any) -> Plain:
    """The fields of a problem, settings or plan; the class's constructor takes them back."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    for name, value in values.items():
        if isinstance(value, Costs):
            values[name] = _plain_costs(value)
        elif isinstance(value, TerritoryRules):
            values[name] = plain(value)
        elif isinstance(value, IntEnum):
            values[name] = int(value)
        elif name.endswith("_names") and value is not None:
            values[name] = [str(item) for item in value]
    return values


def problem_from(values: Plain) -> Problem:
    kind, arguments, unit = values["costs"]
    if kind == NetworkCosts.__name__:
        *parts, size = arguments["graph"]
        arguments = {**arguments, "graph": sparse.csr_matrix(tuple(parts), (size, size))}
    build = {c.__name__: c for c in (Coordinates, Matrix, PairList, NetworkCosts)}[kind]
    costs = build(**arguments)
    costs.unit = unit
    rules = values["rules"] and TerritoryRules(**values["rules"])
    return Problem(**{**values, "costs": costs, "rules": rules})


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
