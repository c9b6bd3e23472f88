"""The work that a solver process does: arrays in, arrays out."""

from __future__ import annotations

import numpy as np

from .arrays import Arrays
from .programs.backends import NAMES, solve_program
from .programs.program import Program
from .run import Run
from .search.local import solve_neighbourhood
from .settings import Solver


def perform(request: Arrays) -> Arrays:
    """Do the job. If a solver reached through PuLP fails, do it again with SciPy's."""
    solver = Solver(int(request["solver"]))
    if solver == Solver.SCIPY_HIGHS:
        return _perform(request, solver)
    try:
        return _perform(request, solver)
    except Exception as error:  # each of PuLP's solvers fails in its own way
        warning = f"{NAMES[solver]} failed ({type(error).__name__}), so HiGHS (SciPy) takes over."
        return {**_perform(request, Solver.SCIPY_HIGHS), "warning": np.array(warning)}


def _perform(request: Arrays, solver: Solver) -> Arrays:
    seconds = float(request["seconds"])
    if str(request["job"]) == "program":
        return solve_program(Program.from_arrays(request), solver, seconds).to_arrays()
    run = Run(int(request["seed"]), time_limit=seconds, solver=solver)
    return solve_neighbourhood(request, run)
