"""The parameters, and which of them each algorithm has, in the order of its dialog."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingAlgorithm

from .costs import COSTS, SIZES
from .definitions import Parameter
from .model import MODEL, POINTS, SITES
from .questions import ANYWHERE, QUESTION
from .running import LOG, SCENARIOS, SOLVING
from .territories import TERRITORIES
from .travel import TRAVEL

__all__ = [
    "ASSIGNMENT",
    "BUILDING",
    "COMPARISON",
    "COSTING",
    "COVERING",
    "EVALUATION",
    "LOG",
    "PLACEMENT",
    "PLAN_SETTINGS",
    "add",
    "add_own",
]

#: Everything that shapes a plan, apart from the layer of points.
PLAN_SETTINGS = (
    *POINTS[1:],
    *MODEL,
    *SITES,
    *TRAVEL,
    *SOLVING,
    *COSTS,
    QUESTION,
    *TERRITORIES,
    ANYWHERE,
    *(p for p in SCENARIOS if p.name == "TARGET_PERCENT"),
)
_ALL = {p.name: p for p in (POINTS[0], *PLAN_SETTINGS, *SCENARIOS)}
_ROADS = "NETWORK TRAVEL_MODE NETWORK_COST TRAVEL"


def _names(first: str, *groups: Sequence[Parameter], without: str = "") -> tuple[str, ...]:
    """The `first` names, then the groups' others. `without` lists beginnings of names."""
    rest = (p.name for group in groups for p in group)
    kept = (name for name in rest if not name.startswith(tuple(without.split())))
    return tuple(dict.fromkeys([*first.split(), *kept]))


PLACEMENT = _names(
    "INPUT SERVER_COUNT WORKLOAD_FIELD BALANCE MIN_LOAD MAX_LOAD " + _ROADS + " MEMBERSHIP",
    *(POINTS, MODEL, SITES, TERRITORIES, TRAVEL, SOLVING, [SIZES, ANYWHERE]),
    without="SERVER_FIELD",
)
ASSIGNMENT = _names(
    "INPUT EXISTING BALANCE WORKLOAD_FIELD MIN_LOAD MAX_LOAD " + _ROADS + " MEMBERSHIP",
    *(POINTS, MODEL, SITES, TERRITORIES, TRAVEL, SOLVING),
    without="SERVER CANDIDATE STARTS TARGET",
)
EVALUATION = _names(
    "INPUT EXISTING SERVER_FIELD EXISTING_ID_FIELD WORKLOAD_FIELD BALANCE MIN_LOAD MAX_LOAD "
    + _ROADS,
    *(POINTS, MODEL, SITES, TERRITORIES, TRAVEL),
    without="SERVER CANDIDATE ALLOW_UNSERVED SOFT_LIMITS TARGET",
)
BUILDING = _names(
    "INPUT WORKLOAD_FIELD SERVER_COUNT TARGET_LOAD BALANCE EXTRA_FIELDS GROUP_FIELD CURRENT_FIELD "
    "EXISTING ID_FIELD",
    *(TERRITORIES, MODEL, POINTS, SITES, TRAVEL, SOLVING),
    without="SERVER_FIELD SERVERS_PER_SITE MEMBERSHIP PRIORITY CRITICAL REPLICAS STARTS",
)
COSTING = _names(
    "INPUT WORKLOAD_FIELD OPEN_COST TRAVEL_COST MAX_LOAD SIZES BUDGET CANDIDATES "
    "CANDIDATE_COST_FIELD EXISTING EXISTING_COST_FIELD "
    + _ROADS
    + " SERVER_COUNT CONTIGUOUS ADJACENCY BARRIERS",
    *(MODEL, POINTS, SITES, TRAVEL, SOLVING),
    without="SERVER_FIELD MINIMIZE STARTS",
)
COVERING = _names(
    "INPUT WORKLOAD_FIELD MAX_DISTANCE SERVER_COUNT TARGET_PERCENT MAX_LOAD CANDIDATES EXISTING "
    + _ROADS
    + " BUDGET OPEN_COST CANDIDATE_COST_FIELD",
    *(MODEL, POINTS, SITES, TRAVEL, SOLVING),
    without="SERVER_FIELD MINIMIZE ALLOW_UNSERVED STARTS",
)
COMPARISON = _names(
    "INPUT SERVER_COUNTS SCENARIOS QUESTION TARGET_DISTANCE TARGET_PERCENT WORKLOAD_FIELD BALANCE "
    + _ROADS,
    *(MODEL, POINTS, SITES, TERRITORIES, TRAVEL, SOLVING, SCENARIOS, COSTS, [ANYWHERE]),
    without="SERVER_FIELD",
)


def add_own(
    algorithm: QgsProcessingAlgorithm,
    names: Sequence[str],
    last_plain: str,
    own: Mapping[str, Mapping[str, Any]],
) -> None:
    """Add shared parameters with `own` words or defaults. Those after `last_plain` are advanced."""
    plain = (*names[: names.index(last_plain) + 1], "EFFORT")
    for name in names:
        parameter = replace(_ALL[name], advanced=name not in plain, **own.get(name, {}))
        algorithm.addParameter(parameter.definition())


def add(
    algorithm: QgsProcessingAlgorithm,
    names: Sequence[str],
    required: Sequence[str] = (),
    optional: Sequence[str] = (),
    plain: Sequence[str] = (),
) -> None:
    """Add shared parameters. Those in `optional` become advanced too, and those in `plain` not."""
    for name in names:
        parameter = _ALL[name]
        if name in required or name in optional:
            parameter = replace(parameter, optional=name in optional, advanced=name in optional)
        if name in plain:
            parameter = replace(parameter, advanced=False)
        algorithm.addParameter(parameter.definition())
