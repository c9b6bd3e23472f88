"""The question: who needs serving, where servers may stand, and within which limits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Bools, Floats, Ints, frozen, row_labels
from ..errors import InputError, figure, listing
from ..travel.costs import Costs
from .arguments import number, spread, whole_numbers
from .groups import Groups
from .homes import homes
from .reach import Reach
from .rules import TerritoryRules

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_NOT_GIVEN: Any = object()


@dataclass(frozen=True)
class Limits:
    """The (m,) limits in force at each site, and where an inherited one was dropped."""

    lower: Floats
    upper: Floats
    dropped: Bools

    @property
    def crossed(self) -> Bools:
        """(m,) the site has no limit of its own, and the balance contradicts a general one."""
        return self.lower > self.upper


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Capacitated location allocation (Lähderanta et al. 2021, section 3.1).

    Choose k sites and shares y[i, j] to

        minimise   sum (w[i] + g[i]) * d(i, j) * y[i, j]
        such that  sum_j y[i, j] = q[i]
                   L[j] <= sum_i w[i] * y[i, j] <= U[j]
                   y in {0, 1}, or 0 <= y <= 1 when `fractional`

    With n points and m sites, an argument marked (n,) or (m,) may be one number for all.

    costs: d, from each point to each site.
    server_count: k, existing servers included.
    workload: (n,) w.
    priority: (n,) g, which pulls servers closer and uses no capacity.
    copies: (n,) q: how many servers, at different places, serve the point.
    objective_weight: (n,) replaces w in the objective only.
    min_load, max_load: L and U of every site that has none of its own.
    balance: limits as plus or minus this percentage of the even load.
    site_min_load, site_max_load: (m,) a site's own limits. NaN means the general one.
    fractional: servers may share a point.
    squared: d is the cost squared.
    servers_per_site: the most servers on one site. 0 means no limit.
    existing: the indices of the sites that each hold one server already.
    max_distance: forbids longer assignments. In the unit of the costs, never squared.
    allow_unserved: serve as much as can be served, then minimise distance.
    point_names, site_names: what messages call them. Their indices by default.
    soft_limits: where no plan within the load limits is found, the nearest one will do.
    rules: contiguity, further quantities to even out, groups and today's map.
    own_weight: `objective_weight` if one was given, else None. `dataclasses.replace` copies
        this, so that weights which follow the workload also follow a new one.
    """

    costs: Costs
    server_count: int
    workload: Floats
    priority: Floats
    copies: Floats
    own_weight: Floats | None
    min_load: float | None
    max_load: float | None
    balance: float | None
    site_min_load: Floats
    site_max_load: Floats
    fractional: bool
    squared: bool
    servers_per_site: int
    existing: Ints
    max_distance: float | None
    allow_unserved: bool
    point_names: Sequence[object] | None
    site_names: Sequence[object] | None
    soft_limits: bool
    rules: TerritoryRules | None

    def __init__(
        self,
        costs: Costs,
        server_count: int,
        workload: ArrayLike = 1.0,
        priority: ArrayLike = 0.0,
        copies: ArrayLike = 1.0,
        objective_weight: ArrayLike | None = _NOT_GIVEN,
        min_load: float | None = None,
        max_load: float | None = None,
        balance: float | None = None,
        site_min_load: ArrayLike = math.nan,
        site_max_load: ArrayLike = math.nan,
        fractional: bool = False,
        squared: bool = True,
        servers_per_site: int = 1,
        existing: ArrayLike = (),
        max_distance: float | None = None,
        allow_unserved: bool = False,
        point_names: Sequence[object] | None = None,
        site_names: Sequence[object] | None = None,
        soft_limits: bool = False,
        rules: TerritoryRules | None = None,
        *,
        own_weight: Floats | None = None,
    ) -> None:
        if not isinstance(costs, Costs):
            raise InputError("The costs must be Coordinates, a Matrix, a PairList or a network's.")
        n, m = costs.shape
        if not isinstance(rules, (TerritoryRules, type(None))):
            raise InputError(f"`rules` must be TerritoryRules, not {type(rules).__name__}.")
        for name, names, count in (("point_names", point_names, n), ("site_names", site_names, m)):
            if names is not None and len(names) != count:
                raise InputError(f"`{name}` must be {count} names, not {len(names)}.")
        weight = own_weight if objective_weight is _NOT_GIVEN else objective_weight
        vars(self).update(
            costs=costs,
            server_count=server_count,
            workload=spread(workload, n, "workload"),
            priority=spread(priority, n, "priority"),
            copies=spread(copies, n, "copies"),
            own_weight=None if weight is None else spread(weight, n, "objective_weight"),
            min_load=min_load,
            max_load=max_load,
            balance=balance,
            site_min_load=spread(site_min_load, m, "site_min_load"),
            site_max_load=spread(site_max_load, m, "site_max_load"),
            fractional=fractional,
            squared=squared,
            servers_per_site=servers_per_site,
            existing=whole_numbers(existing, "existing"),
            max_distance=max_distance,
            allow_unserved=allow_unserved,
            point_names=point_names,
            site_names=site_names,
            soft_limits=soft_limits,
            rules=rules,
        )
        self._validate_numbers()
        self._validate_points()
        self._validate_sites()
        if rules is not None:
            rules.validate((n, m), fractional, self.name_points)

    def name_points(self, which: Bools) -> str:
        """The marked points, as a message lists them."""
        return _names(self.point_names, which)

    def name_sites(self, which: Bools) -> str:
        """The marked sites, as a message lists them."""
        return _names(self.site_names, which)

    @property
    def objective_weight(self) -> Floats:
        """(n,) what weighs each point's distance, priority aside."""
        return self.workload if self.own_weight is None else self.own_weight

    @cached_property
    def weight(self) -> Floats:
        """(n,) each point's weight in the objective."""
        return frozen(self.objective_weight + self.priority)

    @cached_property
    def place(self) -> Ints:
        """(m,) a label that is equal for sites at the same coordinates."""
        sites = self.costs.sites
        return np.arange(self.costs.shape[1]) if sites is None else row_labels(sites)

    @cached_property
    def is_existing(self) -> Bools:
        """(m,) the site is an existing server."""
        return np.isin(np.arange(self.costs.shape[1]), self.existing)

    @cached_property
    def slots(self) -> Ints:
        """(m,) the most servers on each site. An existing server occupies a candidate under it."""
        new = self.server_count - len(self.existing)
        # Their sum may be sites times servers, which is too much for 32 bits.
        slots = np.full(self.costs.shape[1], self.servers_per_site or self.server_count, np.int64)
        on_candidates = np.isin(self.place[self.existing], self.place[~self.is_existing])
        for site in self.existing[on_candidates]:
            under = (self.place == self.place[site]) & ~self.is_existing & (slots > 0)
            slots[np.flatnonzero(under)[:1]] -= 1
        return np.where(self.is_existing, 1, np.minimum(slots, max(new, 0)))

    @cached_property
    def home(self) -> Ints:
        """(m,) the nearest point of each site's group."""
        return homes(self.costs, self.existing, self.rules, self.workload)

    @cached_property
    def groups(self) -> Groups:
        """Without the rules' groups, everything is in one."""
        point, site = (np.zeros(size, int) for size in self.costs.shape)
        if self.rules is not None and self.rules.groups is not None:
            point, site = self.rules.groups, self.rules.groups[self.home]
        load = self.workload * (self.reachable_copies if self.allow_unserved else self.copies)
        return Groups.dealt(
            self.server_count,
            point,
            site,
            load,
            self.slots,
            self.existing,
            self.max_load,
            self.min_load,
        )

    @cached_property
    def reach(self) -> Reach:
        return Reach(
            self.costs, math.inf if self.max_distance is None else self.max_distance, self.place
        )

    @cached_property
    def reachable_copies(self) -> Floats:
        """(n,) q, or the number of places in the point's reach where that is less."""
        return self.reach.copies(np.flatnonzero(self.slots > 0), self.copies)

    @cached_property
    def starved(self) -> Bools:
        """(m,) sites that are known to miss a hard lower limit.

        They have less workload in reach, or an upper limit that is below it.
        """
        n, m = self.costs.shape
        asked = (self.limits.lower > 0) & (self.slots > 0) & (not self.soft_limits)
        if n * m > self.costs.cheap_cells:
            asked &= self.is_existing
        loads = np.full(m, np.inf)
        loads[asked] = self.reach.loads(np.flatnonzero(asked), self.workload)
        return (loads < self.limits.lower * (1 - 1e-12)) | (self.limits.crossed & (self.slots > 0))

    @cached_property
    def viable_slots(self) -> Ints:
        """(m,) like `slots`, but none on the starved sites."""
        return np.where(self.starved, 0, self.slots)

    @cached_property
    def servable_copies(self) -> Floats:
        """(n,) like `reachable_copies`, but without the starved sites."""
        if not self.starved.any():
            return self.reachable_copies
        return self.reach.copies(np.flatnonzero(self.viable_slots), self.copies)

    @cached_property
    def total_load(self) -> float:
        """The load to share out: every copy counts, but not those that may stay out of reach."""
        copies = self.reachable_copies if self.allow_unserved else self.copies
        return float((self.workload * copies).sum())

    @cached_property
    def general_limits(self) -> tuple[float, float]:
        """The lower and upper limit of a site that has none of its own, groups aside."""
        # Only a balance needs the total, which may take a look at every pair.
        total = 0.0 if self.balance is None else self.total_load
        return self.limits_around(total / self.server_count)

    def limits_around(self, even_load: float) -> tuple[float, float]:
        """The general limits where this is the even load."""
        lower = self.min_load or 0.0
        upper = math.inf if self.max_load is None else self.max_load
        if self.balance is None:
            return lower, upper
        whole = bool((self.workload == np.round(self.workload)).all())
        low, high = balance_window(even_load, self.balance, whole)
        if self.soft_limits:
            # The balance gives way to a limit that contradicts it.
            low, high = min(low, upper), max(high, lower)
        return max(lower, low), min(upper, high)

    @cached_property
    def limits(self) -> Limits:
        """A site's own limit replaces the general one, and cancels one that would cross it."""
        own_lower, own_upper = ~np.isnan(self.site_min_load), ~np.isnan(self.site_max_load)
        general = np.array(self.general_limits)
        if self.rules is not None and self.rules.groups is not None:
            even = self.groups.load / np.maximum(self.groups.servers, 1)
            general = np.array([self.limits_around(load) for load in even])[self.groups.site].T
        lower = np.where(own_lower, self.site_min_load, general[0])
        upper = np.where(own_upper, self.site_max_load, general[1])
        dropped = (lower > upper) & (own_lower != own_upper)
        lower[dropped & own_upper] = 0.0
        upper[dropped & own_lower] = math.inf
        return Limits(frozen(lower), frozen(upper), dropped)

    def _validate_numbers(self) -> None:
        for name, label, least in (
            ("server_count", "The number of servers", 1),
            ("servers_per_site", "The number of servers per site", 0),
        ):
            value = number(getattr(self, name), name)
            if not (math.isfinite(value) and value == int(value) and value >= least):
                raise InputError(
                    f"{label} must be a whole number from {least} up, not {figure(value)}."
                )
            object.__setattr__(self, name, int(value))
        for label, limit in (
            ("lower limit", self.min_load),
            ("upper limit", self.max_load),
            ("balance", self.balance),
            ("maximum distance", self.max_distance),
        ):
            if limit is not None and not number(limit, label) >= 0:
                raise InputError(f"The {label} must be 0 or more, not {figure(limit)}.")
        if self.min_load and self.max_load is not None and self.min_load > self.max_load:
            raise InputError(
                f"The lower limit, {figure(self.min_load)}, is above the upper limit, "
                f"{figure(self.max_load)}."
            )

    def _validate_points(self) -> None:
        for label, values, least in (
            ("workload", self.workload, 0),
            ("priority", self.priority, 0),
            ("objective weight", self.objective_weight, 0),
            ("number of copies", self.copies, 1),
        ):
            for fault, bad in (
                ("not a finite number", ~np.isfinite(values)),
                ("below 1" if least else "negative", values < least),
            ):
                if bad.any():
                    raise InputError(
                        f"The {label} is {fault} at these points: {self.name_points(bad)}. "
                        f"It must be {least} or more."
                    )
        if not self.workload.any():
            raise InputError("Every workload is zero. At least one point needs a positive one.")
        split = self.copies != np.round(self.copies)
        if split.any() and not self.fractional:
            raise InputError(
                f"The number of copies is not whole at these points: {self.name_points(split)}. "
                "Use whole numbers, or fractional membership."
            )

    def _validate_sites(self) -> None:
        if self.is_existing.sum() != len(self.existing):
            raise InputError("Existing servers must be distinct indices of sites.")
        lower, upper = self.site_min_load, self.site_max_load
        for fault, bad in (
            ("A limit is negative", (lower < 0) | (upper < 0)),
            ("The lower limit is infinite", np.isinf(lower)),
            ("The lower limit is above the upper limit", lower > upper),
        ):
            if bad.any():
                raise InputError(f"{fault} at these sites: {self.name_sites(bad)}.")


def balance_window(even_load: float, percent: float, whole: bool) -> tuple[float, float]:
    """The limits that a balance gives. Whole workloads may always round the even load."""
    low, high = even_load * max(0.0, 1 - percent / 100), even_load * (1 + percent / 100)
    if whole:
        return min(low, float(math.floor(even_load))), max(high, float(math.ceil(even_load)))
    return low, high


def _names(names: Sequence[object] | None, which: Bools) -> str:
    return listing([i if names is None else names[i] for i in np.flatnonzero(which).tolist()])
