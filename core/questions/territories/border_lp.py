"""A transportation problem over the moves near all borders. It shifts them, and gives the duals.

The linear program has no contiguity constraints. But a move costs as much as the dearest on the
path to it, so borders advance from their front, and moves that disconnect a territory are removed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from ...arrays import Floats
from ...programs.program import Builder
from ...search.run import Run
from .contiguity import LocksCutOffError, connect, disconnected_points
from .instance import CAP_FACTOR, TINY
from .moves import CandidateMoves, candidate_moves
from .partition import Partition

# Moves across each border, beyond those with a negative reduced cost.
SPARE_MOVES = 12
# The segments of the convex penalty, in shares of the even load. It spreads an unavoidable breach.
BREACH_STEPS = np.array([0.002, 0.006, 0.02, 0.06, 0.2, np.inf])
# Pieces cut off with less than this share of the even load are not worth another program.
SMALL_CUT = 0.02
# The most programs for one shift.
MAX_PROGRAMS = 3


@dataclass(frozen=True, eq=False)
class BorderOptimum:
    """The fractional optimum."""

    shares: Floats
    duals: Floats
    cost: float
    breach: float


def with_duals(solution: Partition, run: Run) -> Partition:
    """The same territories, with the duals of their load limits."""
    found = _solve(solution, candidate_moves(solution, 2, SPARE_MOVES), run)
    return solution if found is None else replace(solution, duals=found.duals)


def shift_borders(
    solution: Partition, run: Run, depth: int
) -> tuple[Partition, BorderOptimum] | None:
    """The optimum within `depth` neighbours of the borders, rounded and connected."""
    instance, moves = solution.instance, candidate_moves(solution, depth, SPARE_MOVES * depth // 2)
    tail, head = instance.edges
    for _ in range(MAX_PROGRAMS):
        optimum = _solve(solution, moves, run)
        if optimum is None:
            return None
        found = optimum
        taken, owner = found.shares > 0.5 + 1e-6, solution.owner.copy()
        owner[moves.point[taken]] = moves.target[taken]
        if instance.graph is None:
            break
        cut_off = disconnected_points(solution, owner)
        if (
            instance.volume[cut_off].sum() < SMALL_CUT * instance.even
            and not instance.locked[cut_off].any()
        ):
            break
        stranded = (cut_off & (owner == solution.owner))[head]
        cutting = cut_off & (owner != solution.owner)
        cutting[tail[stranded & (solution.owner[tail] == solution.owner[head])]] = True
        moves = moves[~(taken & cutting[moves.point])]
    try:
        return connect(replace(solution, owner=owner, duals=found.duals), run), found
    except LocksCutOffError:
        return None


def _solve(solution: Partition, moves: CandidateMoves, run: Run) -> BorderOptimum | None:
    instance, (k, d) = solution.instance, solution.loads.shape
    builder = Builder()
    lower = instance.lower[solution.sites]
    # An infinite upper limit would leave the lower one's breach without a scale.
    upper = np.minimum(instance.upper[solution.sites], lower + 2 * instance.n + solution.loads)
    rows = builder.rows(k * d, *[(lower - solution.loads).ravel()] * 2)
    builder.put(
        rows, builder.variables(np.zeros(k * d), np.maximum(upper - lower, 0).ravel(), False), -1.0
    )
    penalties = []
    for number, width in enumerate(BREACH_STEPS * instance.even):
        for sign in (1.0, -1.0):
            penalties.append(
                builder.variables(np.tile(instance.penalty * (1 + 0.01 * number), k), width, False)
            )
            builder.put(rows, penalties[-1], sign)
    volume = instance.volume[moves.point]
    most = CAP_FACTOR * instance.penalty[0] * np.maximum(volume, 1.0)
    change = np.maximum(moves.change + (moves.bottleneck - moves.reduced_cost) * volume, -most)
    shares = builder.variables(np.minimum(change, most), 1.0, False)
    amounts = instance.amounts[moves.point]
    amounts[~amounts.any(axis=1)] = TINY
    for server, sign in ((moves.target, 1.0), (moves.source, -1.0)):
        real = server < k
        at = rows.reshape(k, d)[server[real]]
        builder.put(at.ravel(), np.repeat(shares[real], d), sign * amounts[real].ravel())
    # A point with several moves makes at most one.
    points, number, choices = np.unique(moves.point, return_inverse=True, return_counts=True)
    row_of, contested = np.zeros(len(points), int), int((choices > 1).sum())
    row_of[choices > 1] = once = builder.rows(contested, 1.0, 1.0)
    builder.put(once, builder.variables(np.zeros(contested), 1.0, False), 1.0)
    builder.put(row_of[number[choices[number] > 1]], shares[choices[number] > 1], 1.0)
    if np.isfinite(instance.max_moved):
        cap = builder.rows(1, *[instance.max_moved - solution.moved] * 2)
        builder.put(cap, shares, moves.moved_load(solution))
        beyond = builder.variables(np.array([0.0, CAP_FACTOR * instance.penalty[0]]), np.inf, False)
        builder.put(cap, beyond, np.array([1.0, -1.0]))
    program = builder.program()
    result = linprog(
        program.cost,
        A_eq=program.matrix,
        b_eq=program.row_lower,
        bounds=np.column_stack([np.zeros(len(program.upper)), program.upper]),
        method="highs-ds",
        options={"presolve": False},
    )
    run.work += 5e-3 + 1.5e-5 * len(program.cost) + 4e-7 * instance.n
    if result.status != 0:
        return None
    values, duals = result.x, -result.eqlin.marginals[: k * d].reshape(k, d)
    cost = solution.cost + float(moves.change @ values[shares])
    return BorderOptimum(
        values[shares], duals, cost, float(values[np.concatenate(penalties)].sum())
    )
