"""How to solve a problem. The enums' numbers are those of the Processing parameters."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from ..errors import InputError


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
    method: Method = Method.SEARCH
    #: An amount of work for the search, not a time, so that a seed repeats.
    effort: Effort = Effort.NORMAL
    #: The number of k-means++ starts of the paper's method.
    starts: int = 10
    #: Seconds, after which the best plan so far is returned.
    time_limit: float | None = None
    seed: int = 0
    solver: Solver = Solver.AUTOMATIC

    def __post_init__(self) -> None:
        for name, kind in (("method", Method), ("effort", Effort), ("solver", Solver)):
            try:
                object.__setattr__(self, name, kind(getattr(self, name)))
            except ValueError as error:
                raise InputError(f"The {name} must be from 0 to {len(kind) - 1}.") from error
        if self.starts < 1:
            raise InputError("The number of starts must be 1 or more.")
        if self.seed < 0:
            raise InputError("The seed must be 0 or more.")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError("The time limit must be above 0 seconds. Leave it unset for none.")
