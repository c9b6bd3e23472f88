"""The values of the parameters that shape a plan's outputs, but not the plan."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core import InputError
from ...core.arrays import Floats, Ints
from ...core.text import read_bands
from ..call import Call
from ..options import field_names
from .tables import Table

MOST_GROUPS = 10_000
# The group of points whose field is empty. In the table, NULL stands for all points.
NO_VALUE = "(empty)"


@dataclass(frozen=True)
class Presentation:
    """For `Options.own`."""

    name_field: str | None = None
    sum_fields: str | None = None
    breakdown_field: str | None = None
    bands: str = ""

    @property
    def point_fields(self) -> list[str]:
        named = filter(None, [self.name_field, self.breakdown_field])
        return [*named, *field_names(self.sum_fields)]

    def read(self, call: Call, points: Table) -> PointDetails:
        details = PointDetails(
            points.texts(self.name_field) if self.name_field else (),
            {f: points.amounts(f, call.warn, signed=True) for f in field_names(self.sum_fields)},
            read_bands(self.bands),
        )
        if not self.breakdown_field:
            return details
        texts = [text or NO_VALUE for text in points.texts(self.breakdown_field)]
        names: list[Any] = sorted(set(texts), key=_group_order)
        if len(names) > MOST_GROUPS:
            raise InputError(
                f"In “{points.name}”, the field “{self.breakdown_field}” has more than the limit "
                f"of {MOST_GROUPS:,} different values to break the figures down by. Choose a "
                "field of classes, such as the district."
            )
        points.warn_of_lookalikes(self.breakdown_field, names, call.warn)
        if all(type(value) is int for value in points.column(self.breakdown_field)):
            names = sorted(map(int, names))
        number = {str(name): at for at, name in enumerate(names)}
        group = np.array([number[text] for text in texts], int)
        return replace(details, group_field=self.breakdown_field, group=group, group_names=names)


def _group_order(text: str) -> tuple[bool, float, str]:
    """Numbers by their size, so that decile 10 follows 9; then words; then the empty value."""
    size = float(text) if re.fullmatch(r"-?\d+(\.\d+)?", text) else np.inf
    return text == NO_VALUE, size, text


@dataclass(frozen=True, eq=False)
class PointDetails:
    """They are read before solving, so that a bad value costs no run."""

    #: (n,) with None for none, or empty.
    names: Sequence[str | None] = ()
    #: By field name, (n,) values.
    summed: dict[str, Floats] = field(default_factory=dict)
    bands: Sequence[float] = ()
    #: For the breakdown: its field, each point's group, and each group's value.
    group_field: str = ""
    group: Ints | None = None
    group_names: Sequence[str | int] = ()
