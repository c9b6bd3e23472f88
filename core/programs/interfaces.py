"""PuLP's interfaces to the solvers: how each is told its limits, and how its verdict is read.

When a limit stops a solver, some interfaces say "optimal", some drop the solution and some raise,
each in other versions of PuLP. So wherever it can be had, the solver's own word is taken.
"""

from __future__ import annotations

import contextlib
import math
import re
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..model.settings import Solver
from .program import Outcome, Program


@dataclass(frozen=True, eq=False)
class Attempt:
    """A program as PuLP's model and variables, and the class of PuLP that is to solve it."""

    program: Program
    seconds: float
    model: Any
    variables: list[Any]
    kind: Any

    def solver(self, **options: Any) -> Any:
        if math.isfinite(self.seconds):
            options["timeLimit"] = self.seconds
        instance = self.kind(msg=False, gapRel=self.program.gap, **options)
        # A relative path, because a space in the temporary folder's name breaks the command line.
        instance.tmpDir = "."
        return instance

    def if_limited(self, **options: Any) -> dict[str, Any]:
        """The options that set a node limit, if the program has one."""
        return options if self.program.nodes else {}

    def values(self, by_name: Mapping[str, float] | None = None) -> Floats:
        """Those that are given, or else those that PuLP has read."""
        if by_name is None:
            return np.array([variable.varValue or 0.0 for variable in self.variables])
        return np.array([by_name.get(variable.name, 0.0) for variable in self.variables])


def _as_pulp_says(attempt: Attempt, **options: Any) -> Outcome:
    import pulp

    model = attempt.model
    answer = model.solve(attempt.solver(**options))
    if hasattr(answer, "has_solution"):
        found = bool(answer.has_solution)
        proved = answer.status.name in ("Optimal", "GapLimit", "Infeasible")
    else:
        found = model.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
        proved = model.sol_status == pulp.LpSolutionOptimal or answer == pulp.LpStatusInfeasible
    return Outcome(attempt.values() if found else None, proved)


def _cbc(attempt: Attempt) -> Outcome:
    limit = attempt.if_limited(options=[f"maxNodes {attempt.program.nodes}"])
    return _as_pulp_says(attempt, **limit)


def _highs_program(attempt: Attempt) -> Outcome:
    limit = attempt.if_limited(options=[f"mip_max_nodes={attempt.program.nodes}"])
    return _as_pulp_says(attempt, **limit)


def _highspy(attempt: Attempt) -> Outcome:
    solver = attempt.solver(**attempt.if_limited(mip_max_nodes=attempt.program.nodes))
    # PuLP 3 does not know the status of a node limit. It has read the values by then.
    with contextlib.suppress(KeyError):
        attempt.model.solve(solver)
    highs, feasible = attempt.model.solverModel, 2
    found = int(highs.getInfo().primal_solution_status) == feasible
    proved = highs.getModelStatus().name in ("kOptimal", "kInfeasible")
    return Outcome(attempt.values() if found else None, proved)


def _gurobipy(attempt: Attempt) -> Outcome:
    # Before version 4 PuLP drops a gap of 0, and 2.6 keeps a node limit for all later programs.
    program = attempt.program
    solver = attempt.solver(MIPGap=program.gap, NodeLimit=program.nodes or math.inf)
    attempt.model.solve(solver)
    gurobi, optimal, infeasible, infeasible_or_unbounded = attempt.model.solverModel, 2, 3, 4
    values = attempt.values({v.VarName: v.X for v in gurobi.getVars()}) if gurobi.SolCount else None
    return Outcome(values, gurobi.Status in (optimal, infeasible, infeasible_or_unbounded))


def _gurobi_program(attempt: Attempt) -> Outcome:
    """Its solution file has no status, so PuLP calls any solution optimal. The log tells."""
    log, program = Path(f"{uuid.uuid4().hex}.log"), attempt.program
    limit = attempt.if_limited(options=[("NodeLimit", program.nodes)])
    solver = attempt.solver(logPath=log.name, **limit)
    # Before version 4, PuLP raises where there is no solution.
    with contextlib.suppress(TypeError):
        attempt.model.solve(solver)
    said = log.read_text(encoding="utf-8", errors="replace")
    log.unlink()
    if all(variable.varValue is None for variable in attempt.variables):
        return Outcome(None, bool(re.search("^(Model is infeasible|Infeasible )", said, re.M)))
    # The relaxation of an integer program may print the words of a linear one.
    optimal = "^Optimal solution found" if program.integer.any() else "^Optimal objective"
    return Outcome(attempt.values(), bool(re.search(optimal, said, re.M)))


def _pyscipopt(attempt: Attempt) -> Outcome:
    attempt.model.solve(attempt.solver(**attempt.if_limited(maxNodes=attempt.program.nodes)))
    scip, values = attempt.model.solverModel, None
    if scip.getNSols():
        best = scip.getBestSol()
        values = attempt.values({variable.name: best[variable] for variable in scip.getVars()})
    return Outcome(values, scip.getStatus() in ("optimal", "gaplimit", "infeasible"))


def _scip_program(attempt: Attempt) -> Outcome:
    """Its solution file has the status, then the objective and the values that are not 0."""
    solver = attempt.solver(**attempt.if_limited(maxNodes=attempt.program.nodes))
    lines: list[str] = []
    read = solver.readsol

    def read_too(path: str) -> Any:
        lines.extend(Path(path).read_text(encoding="utf-8").splitlines())
        return read(path)

    solver.readsol = read_too
    attempt.model.solve(solver)
    status, values = lines[0].partition(":")[2].strip(), None
    if len(lines) > 1 and lines[1].startswith("objective value"):
        values = attempt.values({row[0]: float(row[1]) for row in map(str.split, lines[2:]) if row})
    return Outcome(values, status in ("optimal solution found", "gap limit reached", "infeasible"))


def _cplex_program(attempt: Attempt) -> Outcome:
    outcome = _as_pulp_says(attempt, **attempt.if_limited(maxNodes=attempt.program.nodes))
    # PuLP takes the lack of a solution file for "infeasible", also at a node limit.
    return Outcome.nothing() if outcome.values is None and attempt.program.nodes else outcome


#: PuLP's classes for each solver, in order of preference. Not every version has them all.
INTERFACES: dict[Solver, dict[str, Callable[[Attempt], Outcome]]] = {
    Solver.CBC: {"PULP_CBC_CMD": _cbc, "COIN_CMD": _cbc},
    Solver.PULP_HIGHS: {"HiGHS": _highspy, "HiGHS_CMD": _highs_program},
    Solver.GUROBI: {"GUROBI": _gurobipy, "GUROBI_CMD": _gurobi_program},
    Solver.CPLEX: {"CPLEX_PY": _as_pulp_says, "CPLEX_CMD": _cplex_program},
    Solver.SCIP: {"SCIP_PY": _pyscipopt, "SCIP_CMD": _scip_program},
}
