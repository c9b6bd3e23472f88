"""The whole problem as one integer program."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...arrays import Floats
from ...engine.draft import Draft
from ...engine.formulation import Formulation, formulate
from ...engine.model import Model
from ...engine.run import Run
from ...programs.program import Program

# The most point-server pairs: 200 points as their own sites. Beyond, free solvers take hours.
MOST_PAIRS = 40_000


def pair_count(model: Model) -> int:
    """The number of share variables that the program would have, forbidden pairs included."""
    return model.n * int(model.slots.sum())


def solve_exactly(model: Model, run: Run, nodes: int = 0) -> tuple[Draft | None, bool]:
    """The best draft found, and whether it is proved optimal or, if None, that there is none."""
    sites = np.repeat(np.arange(model.m), model.slots)
    point, server = np.divmod(np.arange(model.n * len(sites)), len(sites))
    formulation = formulate(model, sites, model.fixed[sites], point, server)
    program = formulation.builder.program(nodes)
    found, proved = None, True
    for objective in _objectives(formulation, program):
        outcome = run.solve(replace(program, cost=objective))
        if outcome.values is None:
            return found, outcome.proved and found is None
        draft = formulation.draft(outcome.values, run)
        found, proved = draft if draft.beats(found) else found, proved and outcome.proved
        run.announce(draft)
        values = np.where(program.integer, np.round(outcome.values), outcome.values)
        program = _holding(program, objective, float((objective * values).sum()))
    return found, proved


def _objectives(formulation: Formulation, program: Program) -> list[Floats]:
    """What to minimise, in turn: unserved first copies, unserved backups, distance."""
    model, objectives = formulation.model, []
    distance = program.cost.copy()
    if model.allow_unserved:
        for variables in (formulation.first, formulation.backups)[: 1 + (model.most_copies > 1)]:
            objectives.append(np.zeros(len(distance)))
            objectives[-1][variables] = model.worth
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
