"""A plan territory by territory: its pieces, its further quantities, and which points moved."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Bools, Floats, Ints
from ..model.checks.territories import (
    extra_breach,
    extra_loads,
    moved_points,
    owners,
    piece_counts,
    successions,
)
from ..model.plan import Plan
from ..model.problem import Problem


@dataclass(frozen=True, eq=False)
class TerritoryTable:
    #: (k,) the connected pieces of each server's points. None without neighbours.
    parts: Ints | None
    #: (k, quantities) the sums, and how far each is above its limits or, negative, below them.
    extras: Floats
    extra_breach: Floats
    #: (k,)
    group: Ints
    #: (k,) today's territory that each server carries on, or -1.
    territory: Ints
    #: (n,)
    moved: Bools


def territory_table(problem: Problem, plan: Plan, neighbours: Ints | None = None) -> TerritoryTable:
    """The pieces are counted by the rules' neighbours, or else by these (pairs, 2)."""
    owner, k, rules = owners(problem, plan), len(plan.sites), problem.rules
    if rules is not None and rules.neighbours is not None:
        neighbours = rules.neighbours
    moved = moved_points(problem, plan.sites, owner)
    territory = successions(problem, plan.sites, owner)
    return TerritoryTable(
        None if neighbours is None else piece_counts(neighbours, owner, k),
        extra_loads(problem, plan),
        extra_breach(problem, plan),
        problem.groups.site[plan.sites],
        territory,
        moved,
    )
