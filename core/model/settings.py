"""How to solve a problem. The enums' numbers are those of the Processing parameters."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from ..errors import InputError
from .arguments import number


class Method(IntEnum):
    SEARCH = 0
    PAPER = 1
    EXACT = 2


class Effort(IntEnum):
    QUICK = 0
    NORMAL = 1
    THOROUGH = 2


class Solver(IntEnum):
    AUTOMATIC = 0
    CBC = 1
    SCIPY_HIGHS = 2
    PULP_HIGHS = 3
    GUROBI = 4
    CPLEX = 5
    SCIP = 6


@dataclass(frozen=True)
class Settings:
    """How to solve.

    method: the search, the paper's Algorithm 1, or an integer program for small inputs.
    effort: an amount of work for the search, not a time, so that a seed repeats.
    starts: the number of k-means++ starts of the paper's method.
    time_limit: seconds, after which the best plan so far is returned.
    seed: on one machine, the same seed gives the same plan.
    solver: for integer programs. SciPy's HiGHS stands in for one that is not installed.
    """

    method: Method = Method.SEARCH
    effort: Effort = Effort.NORMAL
    starts: int = 10
    time_limit: float | None = None
    seed: int = 0
    solver: Solver = Solver.AUTOMATIC

    def __post_init__(self) -> None:
        for name, kind in (("method", Method), ("effort", Effort), ("solver", Solver)):
            try:
                object.__setattr__(self, name, kind(getattr(self, name)))
            except ValueError as error:
                raise InputError(f"The {name} must be from 0 to {len(kind) - 1}.") from error
        for name, label, least in (("starts", "number of starts", 1), ("seed", "seed", 0)):
            value = number(getattr(self, name), name)
            if not (value >= least and value.is_integer()):
                raise InputError(f"The {label} must be {least} or more, and whole.")
            object.__setattr__(self, name, int(getattr(self, name)))
        if self.time_limit is not None and not number(self.time_limit, "time_limit") > 0:
            raise InputError("The time limit must be above 0 seconds. Leave it unset for none.")
