"""The covering instance: what each point is worth, each site's limits, and who reaches whom."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, first_of_each, row_labels, spans
from ...model.problem import Problem


@dataclass(frozen=True, eq=False)
class Points:
    #: (n,) the problem's points that these stand for.
    rows: Ints
    #: (n,) the worth of the first copy, and of each further one.
    first: Floats
    backup: Floats
    copies: Floats
    workload: Floats

    @classmethod
    def of(cls, problem: Problem, worth: Floats, backup_share: float = 1.0) -> Points:
        """The points that are worth something."""
        rows = np.flatnonzero(worth > 0)
        worth = worth[rows]
        return cls(rows, worth, worth * backup_share, problem.copies[rows], problem.workload[rows])

    @property
    def whole(self) -> tuple[float, float]:
        """The worth of all first copies, and of all backups."""
        return float(self.first.sum()), float((self.backup * (self.copies - 1)).sum())

    def take(self, which: Ints) -> Points:
        return Points(*(getattr(self, field.name)[which] for field in fields(self)))

    def merged(self, label: Ints, kept: Ints) -> Points:
        """Those of each label as one: the `kept` point, with the worth and workload of all."""
        first, backup, workload = (
            np.bincount(label, values) for values in (self.first, self.backup, self.workload)
        )
        return Points(self.rows[kept], first, backup, self.copies[kept], workload)


@dataclass(frozen=True, eq=False)
class Sites:
    #: (m,) the problem's sites that these stand for, in ascending order.
    columns: Ints
    lower: Floats
    upper: Floats
    cost: Floats
    slots: Ints
    fixed: Bools
    place: Ints

    @classmethod
    def of(cls, problem: Problem, cost: Floats | None = None) -> Sites:
        """The sites that may hold a server. Without limits or costs, one server is enough."""
        columns, limits = np.flatnonzero((problem.slots > 0) & ~problem.starved), problem.limits
        upper = np.where(limits.upper >= problem.workload.sum(), math.inf, limits.upper)
        prices = np.zeros(len(upper)) if cost is None else cost
        values = (limits.lower, upper, prices, problem.slots, problem.is_existing, problem.place)
        sites = cls(columns, *(each[columns] for each in values))
        plain = cost is None and not sites.limited
        return replace(sites, slots=np.ones(len(columns), np.int64)) if plain else sites

    @property
    def limited(self) -> bool:
        return bool((self.lower > 0).any() or np.isfinite(self.upper).any())

    def cheapest(self, count: int) -> Ints:
        """The fixed sites, and the cheapest others up to `count` servers in all."""
        order = np.lexsort((self.cost, ~self.fixed))
        order = order[np.cumsum(self.slots[order]) - self.slots[order] < count]
        return np.repeat(order, self.slots[order])[:count]

    def take(self, which: Ints) -> Sites:
        return Sites(*(getattr(self, field.name)[which] for field in fields(self)))


@dataclass(frozen=True, eq=False)
class Choice:
    """Chosen sites, in the problem's numbers."""

    sites: Ints
    #: The worth of the first copies that are served, and of the backups.
    served: tuple[float, float]
    #: With limits, an assignment within the upper ones: points, servers and shares.
    rows: tuple[Ints, Ints, Floats] | None = None

    def beats(self, other: Choice) -> bool:
        """By more than a solver's tolerance."""
        for own, theirs in zip(self.served, other.served):
            if not math.isclose(own, theirs, rel_tol=1e-7):
                return own > theirs
        return False


@dataclass(frozen=True, eq=False)
class CoveringInstance:
    """Chosen sites are indices into `sites`, and start with the fixed ones."""

    points: Points
    sites: Sites
    #: (n, m) ones where the site reaches the point.
    reach: sparse.csc_matrix
    fractional: bool = False
    #: The most that the chosen sites may cost.
    budget: float = math.inf

    @property
    def n(self) -> int:
        return self.reach.shape[0]

    @property
    def m(self) -> int:
        return self.reach.shape[1]

    @cached_property
    def limited(self) -> bool:
        return self.sites.limited

    @cached_property
    def has_backups(self) -> bool:
        return bool((self.points.copies > 1).any())

    @cached_property
    def stacked(self) -> bool:
        """Two sites are at one place, where they cannot back each other up."""
        return self.has_backups and len(np.unique(self.sites.place)) < self.m

    @cached_property
    def plain(self) -> bool:
        """One site within reach is all that a point needs."""
        return not self.limited and not self.has_backups

    @cached_property
    def fixed(self) -> Ints:
        return np.flatnonzero(self.sites.fixed)

    @cached_property
    def by_point(self) -> sparse.csr_matrix:
        return self.reach.tocsr()

    def points_of(self, site: int) -> Ints:
        return self.reach.indices[self.reach.indptr[site] : self.reach.indptr[site + 1]]

    def sites_of(self, point: int) -> Ints:
        return self.by_point.indices[self.by_point.indptr[point] : self.by_point.indptr[point + 1]]

    def served_by(self, chosen: Ints) -> float:
        """The worth of the points within reach of these sites."""
        starts = self.reach.indptr[chosen]
        entries = spans(starts, self.reach.indptr[chosen + 1] - starts)[1]
        reached = np.zeros(self.n, bool)
        reached[self.reach.indices[entries]] = True
        return float(self.points.first[reached].sum())

    def find(self, columns: Ints) -> Ints:
        """Those of the problem's sites that this cover has, as chosen sites."""
        chosen = np.searchsorted(self.sites.columns, columns[np.isin(columns, self.sites.columns)])
        return np.concatenate([self.fixed, chosen[~self.sites.fixed[chosen]]])

    def on_sites(self, which: Ints) -> CoveringInstance:
        """The same on these sites and the fixed ones."""
        which = np.union1d(which, self.fixed)
        return replace(self, sites=self.sites.take(which), reach=self.reach[:, which])

    def on_points(self, which: Ints) -> CoveringInstance:
        return replace(self, points=self.points.take(which), reach=self.by_point[which].tocsc())

    def condensed(self) -> CoveringInstance:
        """Without limits: points that reach the same sites as one, named by the first of them."""
        if self.limited or not self.n:
            return self
        label = row_labels(np.column_stack([self.reach @ _hashes(self.m), self.points.copies]))
        kept = first_of_each(label)
        return replace(self.on_points(kept), points=self.points.merged(label, kept))

    def without_twins(self) -> CoveringInstance:
        """Without limits: of the sites at one place that reach the same points, only one."""
        if self.limited or self.budget < math.inf:
            return self
        label = row_labels(np.column_stack([self.reach.T @ _hashes(self.n), self.sites.place]))
        kept = first_of_each(label, ~self.sites.fixed)
        return self if len(kept) == self.m else self.on_sites(kept)


def _hashes(count: int) -> Floats:
    """(count, 3) whole numbers whose sums are exact, and tell any two sets apart."""
    return np.random.default_rng(0).integers(0, 2**30, (count, 3)).astype(float)
