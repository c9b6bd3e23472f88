"""The values of the parameters that are not layers: numbers, choices, flags and field names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any, TypeVar

from ..core import Direction, NetworkCost
from ..core.travel import TravelMode

Typed = TypeVar("Typed")


class Objective(IntEnum):
    SQUARED = 0
    DISTANCE = 1
    LONGEST = 2
    FAIR = 3


class Membership(IntEnum):
    HARD = 0
    FRACTIONAL = 1


class Placement(IntEnum):
    ON_SITES = 0
    ANYWHERE = 1


class Asked(IntEnum):
    """The first choices of `QUESTION`. Algorithms add theirs in the order of their list."""

    DISTANCE = 0
    COVERAGE = 1
    COST = 2


@dataclass(frozen=True)
class Options:
    """A field has its parameter's name. Its default holds where that is unset or not offered."""

    #: By parameter name, as the user gave them.
    given: Mapping[str, Any] = field(default_factory=dict)

    question: int = 0
    minimize: Objective = Objective.DISTANCE
    aversion: float = 1.0
    placement: Placement = Placement.ON_SITES
    server_count: int | None = None
    target_load: float | None = None
    servers_per_site: int = 1

    id_field: str | None = None
    workload_field: str | None = None
    objective_weight_field: str | None = None
    priority_field: str | None = None
    priority_scale: float = 0.0
    critical_field: str | None = None
    replicas: float = 2.0
    #: A scenario has set `replicas`, which then replaces the dialog's data-defined value.
    own_replicas: bool = False
    server_field: str | None = None

    balance: float | None = None
    min_load: float | None = None
    max_load: float | None = None
    soft_limits: bool = False
    membership: Membership = Membership.HARD
    max_distance: float | None = None
    allow_unserved: bool = False

    existing_id_field: str | None = None
    existing_cost_field: str | None = None
    candidate_cost_field: str | None = None
    open_cost: float | None = None
    travel_cost: float = 1.0
    budget: float | None = None

    contiguous: bool = False
    extra_fields: str | None = None
    extra_balance: float = 10.0
    group_field: str | None = None
    current_field: str | None = None
    lock_field: str | None = None
    max_moved: float | None = None

    travel_mode: TravelMode = TravelMode.LAYER
    network_cost: NetworkCost = NetworkCost.LENGTH
    direction_field: str | None = None
    default_direction: Direction = Direction.BOTH
    speed_field: str | None = None
    default_speed: float = 50.0
    tolerance: float = 0.0
    strict_junctions: bool = False
    matrix_unit: str | None = None

    server_counts: str = ""
    target_distance: float | None = None
    target_percent: float = 100.0
    dask_scheduler: str | None = None

    server_noun: str | None = None
    workload_noun: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Options:
        return cls(given, **_arguments(cls, given))

    def changed(self, changes: Mapping[str, Any]) -> Options:
        """With other values for these parameters. None unsets one."""
        return Options.of({**self.given, **changes})

    def own(self, kind: type[Typed]) -> Typed:
        """The parameters that only one module reads, in a dataclass of its own, named as here."""
        return kind(**_arguments(kind, self.given))

    def __getitem__(self, name: str) -> Any:
        """For code that goes through a list of parameters. None where unset or not offered."""
        return self.given.get(name)


def _arguments(kind: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    return {
        each.name: type(each.default)(value) if isinstance(each.default, IntEnum) else value
        for each in fields(kind)
        if (value := given.get(each.name.upper())) is not None
    }


def field_names(option: str | None) -> list[str]:
    """Those of a parameter that takes several fields, each once."""
    return list(dict.fromkeys(name.strip() for name in (option or "").split(";") if name.strip()))
