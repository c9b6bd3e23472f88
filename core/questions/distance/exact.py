"""The whole problem as one integer program."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...arrays import Floats
from ...model.plan import GAP_TOLERANCE
from ...programs.program import Program
from ...search.formulation import Formulation, formulate
from ...search.instance import Instance
from ...search.run import Run
from ...search.solution import Solution, better

# The most point-server pairs: 200 points as their own sites. Beyond, free solvers take hours.
MOST_PAIRS = 40_000
# When a heuristic ends without a plan, the program decides problems up to this many pairs.
RESCUE_PAIRS = 12_000
# The nodes that the program gets when it only finishes a heuristic's work.
FINISHING_NODES = 3_000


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
    found, proved = None, True
    for values, settled in in_turn(program, objectives_of(formulation, program), run):
        if values is None:
            return found, settled and found is None
        solution = formulation.solution(values, run)
        found, proved = solution if solution.beats(found) else found, proved and settled
        run.report_solution(solution)
    return found, proved


def in_turn(
    program: Program, objectives: list[Floats], run: Run
) -> Iterator[tuple[Floats | None, bool]]:
    """For each objective, with the earlier ones held: the solution, and whether it is proved."""
    for objective in objectives:
        outcome = run.solve(replace(program, cost=objective))
        yield outcome.values, outcome.proved
        if outcome.values is None:
            return
        values = np.where(program.integer, np.round(outcome.values), outcome.values)
        program = _holding(program, objective, float((objective * values).sum()))


def finish(solution: Solution, run: Run) -> tuple[Solution, bool]:
    """The solution or a better one, and whether it is proved the best or, if invalid, none is."""
    found, proved = solve_exactly(solution.instance, run, FINISHING_NODES)
    # A verdict that the solution contradicts proves nothing.
    trusted = not solution.valid or (
        found is not None and found.value <= solution.value * (1 + GAP_TOLERANCE)
    )
    return better(solution, found), proved and trusted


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


def _holding(program: Program, objective: Floats, value: float) -> Program:
    """The program with one more row, which keeps an objective at its optimum."""
    return replace(
        program,
        matrix=sparse.vstack([program.matrix, sparse.csr_matrix(objective)], "csr"),
        row_lower=np.append(program.row_lower, -math.inf),
        row_upper=np.append(program.row_upper, value + 1e-6 + 1e-7 * value),
    )
