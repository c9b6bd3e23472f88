"""Solves a program through PuLP or SciPy. Differences between their versions live here."""

from __future__ import annotations

import math
import time
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize

from ..model.errors import SolverError
from ..model.settings import Solver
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
# PuLP's classes for each solver, in order of preference. Not every version has them all.
_PULP_CLASSES = {
    Solver.CBC: ("PULP_CBC_CMD", "COIN_CMD"),
    Solver.PULP_HIGHS: ("HiGHS", "HiGHS_CMD"),
    Solver.GUROBI: ("GUROBI", "GUROBI_CMD"),
    Solver.CPLEX: ("CPLEX_PY", "CPLEX_CMD"),
    Solver.SCIP: ("SCIP_PY", "SCIP_CMD"),
}


def choose_solver(wanted: Solver) -> Solver:
    """The wanted solver if it is installed; else CBC for `AUTOMATIC`; else SciPy's HiGHS."""
    first = Solver.CBC if wanted == Solver.AUTOMATIC else wanted
    for solver in (first, Solver.SCIPY_HIGHS, Solver.CBC):
        if hasattr(optimize, "milp") if solver == Solver.SCIPY_HIGHS else _pulp_class(solver):
            return solver
    raise SolverError("No integer programming solver was found. Install PuLP, or SciPy 1.9+.")


def solve_program(program: Program, solver: Solver, seconds: float) -> Outcome:
    """Solve here and now. PuLP writes its files to the current folder."""
    started = time.monotonic()
    seconds = max(seconds, 0.05)
    if solver == Solver.SCIPY_HIGHS:
        outcome = _through_scipy(program, seconds)
    else:
        outcome = _through_pulp(program, solver, seconds)
    if outcome.values is None and outcome.proved and hasattr(optimize, "milp"):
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


def _pulp_class(solver: Solver) -> Any:
    try:
        import pulp
    except ImportError:
        return None
    for name in _PULP_CLASSES[solver]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                if hasattr(pulp, name) and getattr(pulp, name)(msg=False).available():
                    return getattr(pulp, name)
        except (pulp.PulpSolverError, OSError):
            continue
    return None


def _through_pulp(program: Program, solver: Solver, seconds: float) -> Outcome:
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
    answer = model.solve(_pulp_solver(solver, program, seconds))
    if hasattr(answer, "has_solution"):
        found = bool(answer.has_solution)
        proved = answer.status.name in ("Optimal", "Infeasible")
    else:
        found = model.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
        proved = model.sol_status == pulp.LpSolutionOptimal or answer == pulp.LpStatusInfeasible
    values = np.array([variable.varValue or 0.0 for variable in variables]) if found else None
    return Outcome(values, proved)


def _expression(pulp: Any, terms: list[tuple[Any, float]]) -> Any:
    build = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    return build(terms)


def _pulp_solver(solver: Solver, program: Program, seconds: float) -> Any:
    options: dict[str, Any] = {"msg": False, "gapRel": program.gap}
    if math.isfinite(seconds):
        options["timeLimit"] = seconds
    kind = _pulp_class(solver)
    if program.nodes:
        options.update(_node_limit(kind.__name__, program.nodes))
    instance = kind(**options)
    # A relative path, because a space in the temporary folder's name breaks PuLP's command line.
    instance.tmpDir = "."
    return instance


def _node_limit(pulp_class: str, nodes: int) -> dict[str, Any]:
    spellings: dict[str, dict[str, Any]] = {
        "HiGHS": {"mip_max_nodes": nodes},
        "HiGHS_CMD": {"options": [f"mip_max_nodes={nodes}"]},
        "GUROBI": {"NodeLimit": nodes},
        "GUROBI_CMD": {"options": [("NodeLimit", nodes)]},
        "CPLEX_PY": {},
        "CPLEX_CMD": {"maxNodes": nodes},
        "SCIP_PY": {"maxNodes": nodes},
        "SCIP_CMD": {"maxNodes": nodes},
    }
    return spellings.get(pulp_class, {"options": [f"maxNodes {nodes}"]})
