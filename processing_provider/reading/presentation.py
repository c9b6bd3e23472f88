"""The values of the parameters that shape a plan's outputs, but not the plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...core.arrays import Floats
from ..call import Call
from ..options import field_names
from .tables import Table


@dataclass(frozen=True)
class Presentation:
    """For `Options.own`."""

    name_field: str | None = None
    sum_fields: str | None = None

    @property
    def point_fields(self) -> list[str]:
        return [*filter(None, [self.name_field]), *field_names(self.sum_fields)]

    def read(self, call: Call, points: Table) -> PointDetails:
        return PointDetails(
            points.texts(self.name_field) if self.name_field else (),
            {f: points.amounts(f, call.warn, signed=True) for f in field_names(self.sum_fields)},
        )


@dataclass(frozen=True, eq=False)
class PointDetails:
    """(n,) values. They are read before solving, so that a bad one costs no run."""

    names: Sequence[str | None] = ()
    #: By field name.
    summed: dict[str, Floats] = field(default_factory=dict)
