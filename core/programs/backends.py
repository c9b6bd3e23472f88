"""Solves a program through PuLP or SciPy. Differences between their versions live here."""

from __future__ import annotations

import math
import time
import warnings
from dataclasses import replace
from functools import cache
from subprocess import DEVNULL  # nosec B404
from typing import Any

from scipy import optimize

from ..errors import SolverError
from ..model.settings import Solver
from .interfaces import INTERFACES, Attempt
from .interpreter import Child
from .program import Outcome, Program

NAMES = {
    Solver.CBC: "CBC (PuLP)",
    Solver.SCIPY_HIGHS: "HiGHS (SciPy)",
    Solver.PULP_HIGHS: "HiGHS (PuLP)",
    Solver.GUROBI: "Gurobi (PuLP)",
    Solver.CPLEX: "CPLEX (PuLP)",
    Solver.SCIP: "SCIP (PuLP)",
}
SECOND_OPINION_NODES = 200
# Some solvers take a time limit of 0 for none.
LEAST_SECONDS = 0.05


def choose_solver(wanted: Solver) -> Solver:
    """The wanted solver, or CBC for `AUTOMATIC`, if it is installed; else SciPy's HiGHS."""
    solver = Solver.CBC if wanted == Solver.AUTOMATIC else wanted
    return solver if solver in INTERFACES and _pulp_class(solver) else Solver.SCIPY_HIGHS


def solve_program(program: Program, solver: Solver, seconds: float) -> Outcome:
    """Solve here and now. PuLP writes its files to the current folder."""
    started = time.monotonic()
    seconds = max(seconds, LEAST_SECONDS)
    if solver == Solver.SCIPY_HIGHS:
        outcome = _through_scipy(program, seconds)
    else:
        outcome = _through_pulp(program, solver, seconds)
    if outcome.values is None and outcome.proved:
        # Presolvers now and then call a feasible program infeasible, so get a second opinion.
        glance = replace(program, nodes=SECOND_OPINION_NODES)
        second = _through_scipy(glance, seconds, presolve=False)
        outcome = outcome if second.values is None else second
    if outcome.values is not None and not program.admits(outcome.values):
        return Outcome.nothing()
    # At its time limit CBC has been seen to call a feasible program infeasible.
    return Outcome(outcome.values, outcome.proved and time.monotonic() - started < 0.9 * seconds)


def _through_scipy(program: Program, seconds: float, presolve: bool = True) -> Outcome:
    options: dict[str, Any] = {"mip_rel_gap": program.gap, "presolve": presolve}
    if program.nodes:
        options["node_limit"] = program.nodes
    if math.isfinite(seconds):
        options["time_limit"] = seconds
    result = optimize.milp(
        program.cost,
        integrality=program.integer.astype(int),
        bounds=optimize.Bounds(0, program.upper),
        constraints=optimize.LinearConstraint(program.matrix, program.row_lower, program.row_upper),
        options=options,
    )
    optimal, infeasible = 0, 2
    return Outcome(result.x, result.status in (optimal, infeasible))


def _pulp_class(solver: Solver) -> str | None:
    """The name of the first of PuLP's classes that can reach the solver."""
    try:
        import pulp
    except ImportError:
        return None
    for name in (name for name in INTERFACES[solver] if hasattr(pulp, name)):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                interface = getattr(pulp, name)(msg=False)
                if interface.available() and (solver != Solver.CBC or _starts(interface.path)):
                    return name
        except (pulp.PulpSolverError, OSError):
            continue
    return None


@cache
def _starts(program: str) -> bool:
    """PuLP brings a CBC for Intel processors also to Apple's, which may have no way to run it."""
    try:
        Child([program, "-quit"], stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL).end()
    except OSError:
        return False
    return True


def _through_pulp(program: Program, solver: Solver, seconds: float) -> Outcome:
    deadline = time.monotonic() + seconds
    import pulp

    model = pulp.LpProblem("pack", pulp.LpMinimize)
    new_variable = getattr(model, "add_variable", pulp.LpVariable)
    variables = [
        new_variable(
            f"x{i:07d}", 0, high if high < math.inf else None, "Integer" if whole else "Continuous"
        )
        for i, (high, whole) in enumerate(zip(program.upper.tolist(), program.integer.tolist()))
    ]
    model += _expression(pulp, list(zip(variables, program.cost.tolist())))
    matrix = program.matrix
    terms = list(zip([variables[i] for i in matrix.indices.tolist()], matrix.data.tolist()))
    for row, (low, high) in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist())):
        own = terms[matrix.indptr[row] : matrix.indptr[row + 1]]
        if not own:
            if low > 0 or high < 0:
                return Outcome(None, True)
        elif low == high:
            model += _expression(pulp, own) == low
        else:
            if low > -math.inf:
                model += _expression(pulp, own) >= low
            if high < math.inf:
                model += _expression(pulp, own) <= high
    name = _pulp_class(solver)
    if name is None:
        raise SolverError(f"{NAMES[solver]} is not installed.")
    seconds = max(deadline - time.monotonic(), LEAST_SECONDS)
    attempt = Attempt(program, seconds, model, variables, getattr(pulp, name))
    return INTERFACES[solver][name](attempt)


def _expression(pulp: Any, terms: list[tuple[Any, float]]) -> Any:
    build = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    return build(terms)
