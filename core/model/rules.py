"""What makes a server's points a territory: one piece, even quantities, groups and today's map."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Bools, Floats, Ints, frozen
from ..errors import InputError, figure, listing
from ..pairs import distinct_pairs

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False, init=False)
class TerritoryRules:
    """Each rule is optional. All but `groups` concern a point's primary server only."""

    #: (pairs, 2) points that touch. Each server's points are then one connected piece, which holds
    #: the point nearest to its site.
    neighbours: Ints | None
    #: (n, quantities) each evened out to within `extra_balance` percent of its own even share.
    extras: Floats | None
    extra_balance: float
    #: (n,) numbers from 0. No server serves two groups, and a site is in its nearest point's.
    groups: Ints | None
    #: (n,) today's territory of each point: a number from 0, or -1 for none. The first numbers
    #: are the existing servers, in their order.
    current: Ints | None
    #: (n,) the point stays in today's territory.
    locked: Bools | None
    #: The percentage of the workload that may change territory. None: as little as possible.
    max_moved: float | None
    #: What messages call the quantities, the groups and today's territories.
    extra_names: Sequence[object] | None
    group_names: Sequence[object] | None
    territory_names: Sequence[object] | None

    def __init__(
        self,
        neighbours: ArrayLike | None = None,
        extras: ArrayLike | None = None,
        extra_balance: float = 10.0,
        groups: ArrayLike | None = None,
        current: ArrayLike | None = None,
        locked: ArrayLike | None = None,
        max_moved: float | None = None,
        extra_names: Sequence[object] | None = None,
        group_names: Sequence[object] | None = None,
        territory_names: Sequence[object] | None = None,
    ) -> None:
        vars(self).update(
            neighbours=None if neighbours is None else frozen(distinct_pairs(neighbours), np.int64),
            extras=None if extras is None else frozen(np.atleast_2d(np.transpose(extras)).T),
            extra_balance=extra_balance,
            groups=None if groups is None else frozen(groups, int),
            current=None if current is None else frozen(current, int),
            locked=None if locked is None else frozen(locked, bool),
            max_moved=max_moved,
            extra_names=extra_names,
            group_names=group_names,
            territory_names=territory_names,
        )

    def name_groups(self, numbers: Ints) -> str:
        return _quoted(self.group_names, numbers)

    def name_territories(self, numbers: Ints) -> str:
        return _quoted(self.territory_names, numbers)

    def name_extras(self, numbers: Ints) -> str:
        return _quoted(self.extra_names, numbers)

    def validate(self, n: int, fractional: bool, name_points: Callable[[Bools], str]) -> None:
        for name, least in (("extras", None), ("groups", 0), ("current", -1), ("locked", None)):
            values = getattr(self, name)
            if values is not None and (
                values.shape[:1] != (n,) or values.ndim > 1 + (name == "extras")
            ):
                raise InputError(f"`{name}` must have one entry for each of the {n} points.")
            if values is not None and least is not None and values.min() < least:
                raise InputError(f"`{name}` must be numbers from {least} up.")
        if self.neighbours is not None and (self.neighbours >= n).any():
            raise InputError(f"`neighbours` must be pairs of the {n} points' indices.")
        if self.neighbours is not None and fractional:
            raise InputError(
                "Territories in one piece need hard membership: a point that servers share lies "
                "in no one territory. Choose hard membership, or drop the contiguity."
            )
        for label, value in (
            ("balance of the extra quantities", self.extra_balance),
            ("most workload to move", self.max_moved),
        ):
            if value is not None and not value >= 0:
                raise InputError(f"The {label} must be 0% or more, not {figure(value)}.")
        for number, values in enumerate(() if self.extras is None else self.extras.T):
            if (bad := ~(np.isfinite(values) & (values >= 0))).any():
                raise InputError(
                    f"The quantity {self.name_extras(np.array([number]))} is negative or not a "
                    f"number at these points: {name_points(bad)}. It must be 0 or more."
                )
        if self.current is None and (self.locked is not None or self.max_moved is not None):
            raise InputError(
                "Locks and a cap on what moves need today's territories. Name the field that "
                "holds them."
            )


def _quoted(names: Sequence[object] | None, numbers: Ints) -> str:
    return listing([f"“{at if names is None else names[at]}”" for at in numbers.tolist()])
