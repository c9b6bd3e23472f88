"""What makes a server's points a territory: one piece, even quantities, groups and today's map."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Bools, Floats, Ints, frozen
from ..errors import InputError, figure, listing
from ..pairs import distinct_pairs
from .arguments import whole_numbers

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False, init=False)
class TerritoryRules:
    """Each rule is optional. All but `groups` concern a point's primary server only.

    neighbours: (pairs, 2) points that touch. Each server's points are then one connected piece,
        which holds its home: the point of its group that is nearest to its site.
    extras: (n, quantities) further amounts, each evened out around its own even share.
    extra_balance: how far they may be from it, in percent.
    groups: (n,) numbers from 0. No server serves two groups.
    current: (n,) today's territory of each point: a number from 0, or -1 for none. The first
        numbers are the existing servers, in their order.
    locked: (n,) the point stays in today's territory.
    max_moved: the percentage of the workload that may change territory. None: as little as can be.
    extra_names, group_names, territory_names: what messages call them.
    site_groups: (m,) each site's group, or -1. Without one, an existing server is in the group of
        most of its territory today, and any other site in that of its nearest point.
    move_slack: up to this percentage more than the least workload may move, for shorter
        distances. `max_moved` holds as well.
    extra_balances: (quantities,) each one's own balance, or NaN for `extra_balance`.
    extra_max: (quantities,) an upper limit in place of the balance, or NaN for none.
    home_inside: False frees the territories of existing servers from holding their homes.
    """

    neighbours: Ints | None
    extras: Floats | None
    extra_balance: float
    groups: Ints | None
    current: Ints | None
    locked: Bools | None
    max_moved: float | None
    extra_names: Sequence[object] | None
    group_names: Sequence[object] | None
    territory_names: Sequence[object] | None
    site_groups: Ints | None
    move_slack: float
    extra_balances: Floats | None
    extra_max: Floats | None
    home_inside: bool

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
        *,
        site_groups: ArrayLike | None = None,
        move_slack: float = 0.0,
        extra_balances: ArrayLike | None = None,
        extra_max: ArrayLike | None = None,
        home_inside: bool = True,
    ) -> None:
        vars(self).update(
            neighbours=None if neighbours is None else frozen(distinct_pairs(neighbours), np.int64),
            extras=None if extras is None else frozen(np.atleast_2d(np.transpose(extras)).T),
            extra_balance=extra_balance,
            groups=None if groups is None else whole_numbers(groups, "groups"),
            current=None if current is None else whole_numbers(current, "current"),
            locked=None if locked is None else frozen(locked, bool),
            max_moved=max_moved,
            extra_names=extra_names,
            group_names=group_names,
            territory_names=territory_names,
            site_groups=None if site_groups is None else whole_numbers(site_groups, "site_groups"),
            move_slack=move_slack,
            extra_balances=None if extra_balances is None else frozen(extra_balances),
            extra_max=None if extra_max is None else frozen(extra_max),
            home_inside=home_inside,
        )

    def extra_limit(self, quantity: int) -> tuple[float | None, float]:
        """A quantity's upper limit if it has one, and the balance that holds otherwise."""
        most, own = (
            None if values is None or np.isnan(values[quantity]) else float(values[quantity])
            for values in (self.extra_max, self.extra_balances)
        )
        return most, self.extra_balance if own is None else own

    def describe_extra_limit(self, quantity: int) -> str:
        """To follow "is" or "stays": "at most 500", or "within 10% of the even share"."""
        most, balance = self.extra_limit(quantity)
        if most is None:
            return f"within {figure(balance)}% of the even share"
        return f"at most {figure(most)}"

    def name_groups(self, numbers: Ints) -> str:
        return _quoted(self.group_names, numbers)

    def name_territories(self, numbers: Ints) -> str:
        return _quoted(self.territory_names, numbers)

    def name_extras(self, numbers: Ints) -> str:
        return _quoted(self.extra_names, numbers)

    def validate(
        self, shape: tuple[int, int], fractional: bool, name_points: Callable[[Bools], str]
    ) -> None:
        """For a problem with this many points and sites."""
        n, m = shape
        for name, least in (("extras", None), ("groups", 0), ("current", -1), ("locked", None)):
            values = getattr(self, name)
            if values is not None and (
                values.shape[:1] != (n,) or values.ndim > 1 + (name == "extras")
            ):
                raise InputError(f"`{name}` must have one entry for each of the {n} points.")
            if values is not None and least is not None and values.min() < least:
                raise InputError(f"`{name}` must be numbers from {least} up.")
        if self.site_groups is not None and (
            self.groups is None
            or self.site_groups.shape != (m,)
            or not np.isin(self.site_groups, np.append(self.groups, -1)).all()
        ):
            raise InputError(f"`site_groups` must be a point's group or -1 for each of {m} sites.")
        count = 0 if self.extras is None else self.extras.shape[1]
        for name in ("extra_balances", "extra_max"):
            values = getattr(self, name)
            if values is not None and (values.shape != (count,) or (values < 0).any()):
                raise InputError(f"`{name}` must be 0 or more, or NaN, for each of the `extras`.")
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
            ("slack on what moves", self.move_slack),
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
