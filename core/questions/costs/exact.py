"""The whole question as one integer program: the kit's, with costs and side constraints."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...search.formulation import formulate
from ...search.run import Run
from ...search.solution import Solution
from .facilities import Facilities
from .solution import CostSolution


def pair_count(facilities: Facilities) -> int:
    return facilities.instance.n * int(facilities.slots.sum())


def solve_exactly(facilities: Facilities, run: Run, nodes: int) -> tuple[CostSolution | None, bool]:
    """The best solution found, and whether that is proved: for None, that there is none."""
    option = np.repeat(np.arange(len(facilities)), facilities.slots)
    instance = facilities.instance.subset(
        np.arange(facilities.instance.n),
        facilities.site,
        lower=facilities.lower,
        upper=facilities.upper,
    )
    point, server = np.divmod(np.arange(instance.n * len(option)), len(option))
    formulation = formulate(instance, option, facilities.fixed[option], point, server)
    builder, opened = formulation.builder, formulation.opened
    for uses, allowed in zip(*facilities.constraints):
        builder.put(builder.rows(1, -np.inf, 1e3 * allowed), opened, 1e3 * uses[option])
    _, first, site_index = np.unique(
        facilities.site[option], return_index=True, return_inverse=True
    )
    builder.put(
        builder.rows(len(first), -np.inf, facilities.slots[option[first]])[site_index], opened, 1.0
    )
    program = builder.program(nodes)
    program.cost[opened] = facilities.cost[option] / formulation.scale
    # The first row of a formulation counts the servers.
    program.row_lower[0], program.row_upper[0] = facilities.fewest, facilities.most
    # Solvers stop within an absolute gap, and lose digits beside very large costs.
    largest = float(program.cost.max())
    outcome = run.solve(replace(program, cost=program.cost * min(1.0, 1e9 / (largest or 1.0))))
    if outcome.values is None:
        return None, outcome.proved
    found = formulation.solution(outcome.values, run)
    choice, servers = found.sites, np.arange(len(found.sites))
    if not facilities.admits(choice):
        return None, False
    shares = Solution(
        facilities.servers(choice), servers, found.point, found.server, found.share, found.prices
    )
    return CostSolution(choice, shares, float(facilities.cost[choice].sum())), outcome.proved
