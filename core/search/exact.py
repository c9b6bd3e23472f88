"""The exact finish of every question: when its integer program is worth solving, and how."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..errors import InputError
from ..model.plan import GAP_TOLERANCE
from ..programs.program import Outcome, Program
from .run import Run


@dataclass(frozen=True)
class ExactParams:
    """Sizes are in pairs of a point and a possible server."""

    #: Up to this size, the program closes the gap that a search has left.
    finish_pairs: int = 0
    #: Up to this size, it decides a problem for which a search has found no plan.
    rescue_pairs: int = 12_000
    #: The exact method refuses a larger problem: free solvers would take hours.
    max_pairs: int = 40_000
    #: Branch-and-bound nodes after a search, for the smallest programs.
    nodes: int = 3_000

    def node_limit(self, pairs: int, has_plan: bool) -> int | None:
        """The nodes for a program after a search, or None if it is too large.

        They taper off towards the largest size, so that the time does not jump there.
        """
        most = self.finish_pairs if has_plan else self.rescue_pairs
        return None if pairs > most else 1 + int(self.nodes * min(1.0, 2 - 2 * pairs / most) ** 2)

    def refuse_if_too_large(self, pairs: int) -> None:
        if pairs > self.max_pairs:
            raise InputError(
                f"The exact method takes up to {self.max_pairs:,} pairs of a point and a "
                f"possible server, and this problem has {pairs:,}. Use the search, which also "
                "proves how good its plan is, or fewer candidate sites."
            )


def solve_lexicographic(program: Program, objectives: Sequence[Floats], run: Run) -> Outcome:
    """Minimise each objective in turn, while the earlier ones keep their optima.

    The outcome is proved if all were, or if there is provably no solution.
    """
    values, proved = None, True
    for objective in objectives:
        outcome = run.solve(replace(program, cost=objective))
        if outcome.values is None:
            return Outcome(values, outcome.proved and values is None)
        values, proved = outcome.values, proved and outcome.proved
        reached = float((objective * np.where(program.integer, np.round(values), values)).sum())
        program = replace(
            program,
            matrix=sparse.vstack([program.matrix, sparse.csr_matrix(objective)], "csr"),
            row_lower=np.append(program.row_lower, -math.inf),
            row_upper=np.append(program.row_upper, reached + 1e-6 + 1e-7 * abs(reached)),
        )
    return Outcome(values, proved)


def credible(optimum: float | None, incumbent: float | None) -> bool:
    """A solver's proof counts only if no known plan contradicts it. None stands for no plan."""
    return incumbent is None or (optimum is not None and optimum <= incumbent * (1 + GAP_TOLERANCE))
