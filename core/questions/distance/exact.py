"""The whole problem as one integer program."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...programs.program import Program
from ...search.exact import credible, solve_lexicographic
from ...search.formulation import Formulation, formulate
from ...search.instance import Instance
from ...search.run import Run
from ...search.solution import Solution, better


def pair_count(instance: Instance) -> int:
    """The number of share variables that the program would have, forbidden pairs included."""
    return instance.n * int(instance.slots.sum())


def all_pairs(instance: Instance) -> Formulation:
    sites = np.repeat(np.arange(instance.m), instance.slots)
    point, server = np.divmod(np.arange(instance.n * len(sites)), len(sites))
    return formulate(instance, sites, instance.fixed[sites], point, server)


def solve_exactly(instance: Instance, run: Run, nodes: int = 0) -> tuple[Solution | None, bool]:
    """The best solution found, and whether it is proved optimal or, if None, that there is none."""
    formulation = all_pairs(instance)
    program = formulation.builder.program(nodes)
    outcome = solve_lexicographic(program, objectives_of(formulation, program), run)
    if outcome.values is None:
        return None, outcome.proved
    found = formulation.solution(outcome.values, run)
    run.report_solution(found)
    return found, outcome.proved


def finish(solution: Solution, run: Run, nodes: int) -> tuple[Solution, bool]:
    """A solution that is no worse, and whether it is proved the best or, if invalid, none is."""
    found, proved = solve_exactly(solution.instance, run, nodes)
    values = None if found is None else found.value, solution.value if solution.valid else None
    return better(solution, found), proved and credible(*values)


def objectives_of(formulation: Formulation, program: Program) -> list[Floats]:
    """What to minimise, in turn: unserved first copies, unserved backups, distance."""
    instance, objectives = formulation.instance, []
    distance = program.cost.copy()
    if instance.allow_unserved:
        for variables in (formulation.first, formulation.backups)[: 1 + (instance.most_copies > 1)]:
            objectives.append(np.zeros(len(distance)))
            objectives[-1][variables] = instance.worth
        distance[formulation.first] = distance[formulation.backups] = 0.0
    return [*objectives, distance]
