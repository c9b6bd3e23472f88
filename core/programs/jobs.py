"""A job is a function of this package, by name, and its arrays. Any process can do it."""

from __future__ import annotations

import importlib
import time
from collections.abc import Callable

import numpy as np

from ..arrays import Arrays
from ..model.settings import Solver
from .backends import NAMES, solve_program
from .program import Program

#: Takes the job's arrays, the solver for integer programs and the seconds that are left.
Function = Callable[[Arrays, Solver, float], Arrays]

# A solver process loads this package under a name of its own.
_PACKAGE = __name__.rsplit(".", 2)[0]


def name_of(function: Callable[..., Arrays]) -> str:
    return f"{function.__module__.removeprefix(_PACKAGE)}:{function.__name__}"


def function_named(name: str) -> Callable[..., Arrays]:
    module, member = name.split(":")
    function: Callable[..., Arrays] = getattr(importlib.import_module(_PACKAGE + module), member)
    return function


def request_for(function: Function, arrays: Arrays, solver: Solver, seconds: float) -> Arrays:
    # By the clock that all processes share, because a job may wait long for one to be free.
    deadline = time.time() + seconds
    settings = {"function": name_of(function), "solver": int(solver), "deadline": deadline}
    return {**arrays, **{key: np.array(value) for key, value in settings.items()}}


def perform(request: Arrays) -> Arrays:
    """Do the job. If a solver reached through PuLP fails, do it again with SciPy's."""
    function = function_named(str(request["function"]))
    solver, deadline = Solver(int(request["solver"])), float(request["deadline"])
    try:
        return function(request, solver, deadline - time.time())
    except Exception as error:  # each of PuLP's solvers fails in its own way
        if solver == Solver.SCIPY_HIGHS:
            raise
        warning = f"{NAMES[solver]} failed ({type(error).__name__}), so HiGHS (SciPy) takes over."
        answer = function(request, Solver.SCIPY_HIGHS, deadline - time.time())
        return {**answer, "warning": np.array(warning)}


def integer_program(arrays: Arrays, solver: Solver, seconds: float) -> Arrays:
    return solve_program(Program.from_arrays(arrays), solver, seconds).to_arrays()
