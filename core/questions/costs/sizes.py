"""New servers come in sizes, of which some may be scarce."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...arrays import Ints, frozen
from ...errors import InputError, figure
from ...model.arguments import number
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.question import Answer, Question

#: In place of a size: the server exists already, or there are no sizes.
NO_SIZE = -1


@dataclass(frozen=True)
class Size:
    """A kind of server.

    name: what outputs call it.
    max_load, min_load: its limits. Where a site has limits too, the tighter one wins.
    cost: added to the site's cost.
    count: the most servers of this size. None for any number.
    """

    name: str
    max_load: float
    min_load: float = 0.0
    cost: float = 0.0
    count: int | None = None

    def __post_init__(self) -> None:
        for name in ("max_load", "min_load", "cost", *["count"] * (self.count is not None)):
            number(getattr(self, name), name)
        fault = None
        if not self.max_load > 0:
            fault = f"has a max_load of {figure(self.max_load)}. It must be above 0"
        elif not 0 <= self.min_load <= self.max_load or math.isinf(self.min_load):
            fault = (
                f"has a min_load of {figure(self.min_load)}. It must be from 0 to its max_load, "
                f"{figure(self.max_load)}"
            )
        elif not 0 <= self.cost < math.inf:
            fault = f"has a cost of {figure(self.cost)}. It must be 0 or more"
        elif self.count is not None and not (self.count >= 0 and self.count % 1 == 0):
            fault = f"has a count of {figure(self.count)}. It must be a whole number from 0 up"
            if 0 < self.count < math.inf:
                fault += f", such as {math.floor(self.count):,} or {math.ceil(self.count):,}"
        if fault:
            raise InputError(f"The size “{self.name}” {fault}.")
        if self.count is not None:
            object.__setattr__(self, "count", int(self.count))


@dataclass(frozen=True, eq=False)
class SizedAnswer(Answer):
    """Its problem has each server's size as the limits of its site."""

    sizes: tuple[Size, ...]
    #: (k,) each server's size as an index into `sizes`, or `NO_SIZE`.
    size: Ints

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", frozen(self.size, int))

    @property
    def size_names(self) -> list[str | None]:
        return [None if at == NO_SIZE else self.sizes[at].name for at in self.size.tolist()]

    @property
    def server_figures(self) -> dict[str, tuple[type, list[Any]]]:
        return {"size": (str, self.size_names)} if self.sizes else {}


@dataclass(frozen=True, eq=False)
class WithSizes(Question):
    """The least total distance, when each new server must have one of these sizes.

    Among the sizes that fit the loads, the servers get the cheapest, and then the smallest.

    sizes: the `Size`s to choose from.
    """

    sizes: tuple[Size, ...]

    def __post_init__(self) -> None:
        self.refuse_unsupported()
        if not self.sizes:
            raise InputError("There are no sizes. Give at least one.")
        object.__setattr__(self, "sizes", checked_sizes(self.problem, self.sizes))

    def judge(self, plan: Plan) -> SizedAnswer:
        """The figures of a plan that was made by hand."""
        size = fitting_sizes(self.problem, self.sizes, plan)
        problem = settled(self.problem, self.sizes, plan.sites, size)
        return SizedAnswer(problem, replace(plan, lower_bound=None), self.sizes, size)

    def around(self, rest: Problem, locked: Ints, served: float) -> WithSizes:
        refuse_locked_sizes(self.problem, self.sizes, locked)
        return replace(self, problem=rest)


def refuse_locked_sizes(problem: Problem, sizes: Sequence[Size], locked: Ints) -> None:
    """A locked server counts as existing, and its size would drop out of the counts and costs."""
    if sizes and not problem.is_existing[locked].all():
        raise InputError(
            "New servers that have sizes cannot be locked. Give them as existing servers instead."
        )


def checked_sizes(problem: Problem, sizes: Sequence[Size]) -> tuple[Size, ...]:
    if not all(isinstance(size, Size) for size in sizes):
        raise InputError("`sizes` must be a list of Size.")
    repeated = [name for name, times in Counter(size.name for size in sizes).items() if times > 1]
    if repeated:
        raise InputError(f"Two sizes are called “{repeated[0]}”. Give each a name of its own.")
    if sizes and problem.servers_per_site != 1:
        raise InputError(
            "With sizes, a site holds one server. Set the servers per site to 1, and add a larger "
            "size if a site may hold more."
        )
    return tuple(sizes)


def widest(problem: Problem, sizes: Sequence[Size]) -> Problem:
    """The problem whose limits for new servers span all the sizes."""
    usable = [size for size in sizes if size.count != 0]
    if not usable:
        return problem
    least, most = min(s.min_load for s in usable), max(s.max_load for s in usable)
    lower, upper, new = problem.limits.lower, problem.limits.upper, ~problem.is_existing
    upper = np.where(new, np.minimum(upper, most), upper)
    lower = np.minimum(np.where(new, np.maximum(lower, least), lower), upper)
    lower[problem.limits.crossed] = upper[problem.limits.crossed] = np.nan
    return replace(problem, site_min_load=lower, site_max_load=upper)


def settled(problem: Problem, sizes: Sequence[Size], sites: Ints, size: Ints) -> Problem:
    """The ordinary problem of just these servers: their number, their sizes, and which stay."""
    lower, upper = problem.site_min_load.copy(), problem.site_max_load.copy()
    # A balance must stay what it was in the question.
    stated = sites if problem.balance is not None else sites[size != NO_SIZE]
    lower[stated], upper[stated] = problem.limits.lower[stated], problem.limits.upper[stated]
    for at, kind in enumerate(sizes):
        some = sites[size == at]
        upper[some] = np.minimum(upper[some], kind.max_load)
        lower[some] = np.minimum(np.maximum(lower[some], kind.min_load), upper[some])
    return replace(
        problem,
        server_count=len(sites),
        existing=problem.existing[np.isin(problem.existing, sites)],
        site_min_load=lower,
        site_max_load=upper,
    )


def fitting_sizes(problem: Problem, sizes: Sequence[Size], plan: Plan) -> Ints:
    """(k,) the cheapest sizes that fit the plan's loads, or else miss them by the least.

    A new server has `NO_SIZE` only if the counts have run out.
    """
    size = np.full(len(plan.sites), NO_SIZE)
    new = np.flatnonzero(~problem.is_existing[plan.sites])
    if not sizes or not len(new):
        return size
    lower, upper, cost = np.array([(s.min_load, s.max_load, s.cost) for s in sizes]).T
    load, limits = plan.loads[new, None], problem.limits
    slack = (1e-6 if problem.fractional else 1e-9) * np.maximum(load, problem.workload.mean())
    miss = np.maximum(np.maximum(lower - load, load - upper) - slack, 0.0)
    site = plan.sites[new, None]
    barred = (lower > limits.upper[site]) | (upper < limits.lower[site])
    # In order of importance: fitting at all, missing little, cost, smallness.
    smallness = np.argsort(np.argsort(upper)) / (len(sizes) * len(new))
    dislike = cost / (cost.max() or 1.0) + 1e-9 * smallness
    dislike = dislike + 2 * len(new) * ((miss > 0) + miss / (miss.max() or 1.0) + 2 * barred)
    stock = np.array([len(new) if s.count is None else min(s.count, len(new)) for s in sizes])
    best = np.where(stock > 0, dislike, np.inf).argmin(axis=1)
    if (np.bincount(best, minlength=len(sizes)) <= stock).all():
        size[new] = best
        return size
    units = np.repeat(np.arange(len(sizes)), stock)
    server, unit = linear_sum_assignment(dislike[:, units])
    size[new[server]] = units[unit]
    return size
