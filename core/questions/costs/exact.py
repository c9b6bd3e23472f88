"""The whole question as one integer program: the instance's own, with costs and the menu's
rules."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...search.formulation import formulate
from ...search.run import Run
from ...search.solution import Solution
from .layout import Layout
from .menu import Menu

# The most pairs of a point and a possible server, as for the least distance.
MOST_PAIRS = 40_000


def pair_count(menu: Menu) -> int:
    return menu.instance.n * int(menu.slots.sum())


def solve_exactly(menu: Menu, run: Run, nodes: int) -> tuple[Layout | None, bool]:
    """The best layout found, and whether it is proved the best or, if None, that there is none."""
    option = np.repeat(np.arange(len(menu)), menu.slots)
    instance = menu.instance.subset(
        np.arange(menu.instance.n), menu.site, lower=menu.lower, upper=menu.upper
    )
    point, server = np.divmod(np.arange(instance.n * len(option)), len(option))
    formulation = formulate(instance, option, menu.fixed[option], point, server)
    builder, opened = formulation.builder, formulation.opened
    for uses, allowed in zip(*menu.rules):
        builder.put(builder.rows(1, -np.inf, 1e3 * allowed), opened, 1e3 * uses[option])
    _, first, lot = np.unique(menu.site[option], return_index=True, return_inverse=True)
    builder.put(builder.rows(len(first), -np.inf, menu.slots[option[first]])[lot], opened, 1.0)
    program = builder.program(nodes)
    program.cost[opened] = menu.cost[option] / formulation.scale
    # The first row of a formulation counts the servers.
    program.row_lower[0], program.row_upper[0] = menu.fewest, menu.most
    # Solvers stop within an absolute gap, and lose digits beside very large costs.
    largest = float(program.cost.max())
    outcome = run.solve(replace(program, cost=program.cost * min(1.0, 1e9 / (largest or 1.0))))
    if outcome.values is None:
        return None, outcome.proved
    found = formulation.solution(outcome.values, run)
    choice, servers = found.sites, np.arange(len(found.sites))
    if not menu.admits(choice):
        return None, False
    solution = Solution(
        menu.servers(choice), servers, found.point, found.server, found.share, found.prices
    )
    return Layout(choice, solution, float(menu.cost[choice].sum())), outcome.proved
