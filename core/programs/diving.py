"""Good solutions of small integer programs from a fixed number of linear ones.

A full solver spends most of its time on a proof, which a search has no use for.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ..arrays import Floats
from .program import Program


@dataclass(frozen=True, eq=False)
class Vertex:
    """The optimum of a linear relaxation."""

    objective: float
    values: Floats
    reduced: Floats


class Relaxed:
    """A program without its integrality, ready to be solved under changing bounds."""

    def __init__(self, program: Program) -> None:
        self.cost = program.cost
        equal = program.row_lower == program.row_upper
        above = ~equal & np.isfinite(program.row_upper)
        below = ~equal & np.isfinite(program.row_lower)
        rows = program.matrix
        self.equal, self.equal_to = rows[equal].tocsc(), program.row_lower[equal]
        self.less = sparse.vstack([rows[above], -rows[below]], "csc")
        self.less_than = np.concatenate([program.row_upper[above], -program.row_lower[below]])

    def solve(self, lower: Floats, upper: Floats) -> Vertex | None:
        """None if there is no solution."""
        live = np.flatnonzero(upper > 0)
        if not len(live):
            return None
        for presolve in (False, True):
            result = linprog(
                self.cost[live],
                self.less[:, live] if len(self.less_than) else None,
                self.less_than if len(self.less_than) else None,
                self.equal[:, live],
                self.equal_to,
                np.column_stack([lower[live], upper[live]]),
                method="highs-ds",
                options={"presolve": presolve},
            )
            if result.status != 4:  # anything but numerical trouble
                break
        if result.status != 0:
            return None
        values, reduced = np.zeros(len(upper)), np.zeros(len(upper))
        values[live], reduced[live] = result.x, result.lower.marginals
        return Vertex(result.fun, values, reduced)


def dive(program: Program, cutoff: float, budget: int, stop: Callable[[], bool]) -> Floats | None:
    """The best solution below `cutoff` that `budget` linear programs find, if any.

    It rounds up the variable that is nearest to its next whole number, until all are whole, and
    then starts again from the most promising branch that it passed.
    """
    relaxed, best = Relaxed(program), None
    waiting = [(-math.inf, 0, np.zeros(len(program.cost)), program.upper)]
    node = None
    for count in range(1, budget + 1):
        if node is None and waiting and waiting[0][0] < cutoff:
            node = heapq.heappop(waiting)[2:]
        if node is None or stop():
            break
        (lower, upper), node = node, None
        vertex = relaxed.solve(lower, upper)
        if vertex is None or vertex.objective >= cutoff:
            continue
        part = vertex.values - np.floor(vertex.values + 1e-6)
        part = np.where(program.integer, part, 0.0)
        if part.max() < 1e-6:
            best, cutoff = vertex.values, vertex.objective - 1e-7 * abs(vertex.objective)
            continue
        hopeless = program.integer & (vertex.reduced > cutoff - vertex.objective)
        upper = np.where(hopeless, lower, upper)
        chosen = int(part.argmax())
        raised, capped = lower.copy(), upper.copy()
        capped[chosen] = math.floor(vertex.values[chosen])
        raised[chosen] = capped[chosen] + 1
        heapq.heappush(waiting, (vertex.objective, count, lower, capped))
        node = (raised, upper)
    return best
