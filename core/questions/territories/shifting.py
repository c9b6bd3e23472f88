"""Shifts all borders at once by a linear program, which also gives the servers' prices.

The program knows nothing of contiguity. But a move costs as much as the worst on the way to it, so
borders advance from their front, and moves that would cut a territory are taken out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from ...arrays import Floats
from ...programs.program import Builder
from ...search.run import Run
from .borders import Moves, moves_at_hand
from .connecting import LocksCutOffError, connect, loose_points
from .ground import TINY
from .layout import CAP_FINE, Layout

# Moves on offer across each border, beyond those that gain at the last prices.
SPARE_MOVES = 12
# A breach grows dearer at these shares of the even load, so that one that must be is shared.
BREACH_STEPS = np.array([0.002, 0.006, 0.02, 0.06, 0.2, np.inf])
# Pieces cut off with less than this share of the even load are not worth another program.
SMALL_CUT = 0.02
MOST_PROGRAMS = 3


@dataclass(frozen=True, eq=False)
class Shift:
    """The optimum with fractions."""

    shares: Floats
    prices: Floats
    cost: float
    breach: float


def reprice(layout: Layout, run: Run) -> Layout:
    """The same territories, with the prices at which their borders would rest."""
    found = _solve(layout, moves_at_hand(layout, 2, SPARE_MOVES), run)
    return layout if found is None else replace(layout, prices=found.prices)


def shift(layout: Layout, run: Run, rings: int) -> tuple[Layout, Shift] | None:
    """The optimum within `rings` of the borders, rounded and connected."""
    ground, moves = layout.ground, moves_at_hand(layout, rings, SPARE_MOVES * rings // 2)
    tail, head = ground.edges
    for _ in range(MOST_PROGRAMS):
        optimum = _solve(layout, moves, run)
        if optimum is None:
            return None
        found = optimum
        taken, owner = found.shares > 0.5 + 1e-6, layout.owner.copy()
        owner[moves.point[taken]] = moves.target[taken]
        if ground.graph is None:
            break
        loose = loose_points(layout, owner)
        if ground.bulk[loose].sum() < SMALL_CUT * ground.even and not ground.locked[loose].any():
            break
        stranded = (loose & (owner == layout.owner))[head]
        cutting = loose & (owner != layout.owner)
        cutting[tail[stranded & (layout.owner[tail] == layout.owner[head])]] = True
        moves = moves[~(taken & cutting[moves.point])]
    try:
        return connect(replace(layout, owner=owner, prices=found.prices), run), found
    except LocksCutOffError:
        return None


def _solve(layout: Layout, moves: Moves, run: Run) -> Shift | None:
    ground, (k, d) = layout.ground, layout.loads.shape
    builder = Builder()
    lower = ground.lower[layout.sites]
    # An infinite upper limit would leave the lower one's breach without a scale.
    upper = np.minimum(ground.upper[layout.sites], lower + 2 * ground.n + layout.loads)
    rows = builder.rows(k * d, *[(lower - layout.loads).ravel()] * 2)
    builder.put(
        rows, builder.variables(np.zeros(k * d), np.maximum(upper - lower, 0).ravel(), False), -1.0
    )
    fines = []
    for number, width in enumerate(BREACH_STEPS * ground.even):
        for sign in (1.0, -1.0):
            fines.append(
                builder.variables(np.tile(ground.fine * (1 + 0.01 * number), k), width, False)
            )
            builder.put(rows, fines[-1], sign)
    bulk = ground.bulk[moves.point]
    most = CAP_FINE * ground.fine[0] * np.maximum(bulk, 1.0)
    change = np.maximum(moves.change + (moves.hurdle - moves.merit) * bulk, -most)
    shares = builder.variables(np.minimum(change, most), 1.0, False)
    amounts = ground.amounts[moves.point]
    amounts[~amounts.any(axis=1)] = TINY
    for server, sign in ((moves.target, 1.0), (moves.source, -1.0)):
        real = server < k
        at = rows.reshape(k, d)[server[real]]
        builder.put(at.ravel(), np.repeat(shares[real], d), sign * amounts[real].ravel())
    points, number, choices = np.unique(moves.point, return_inverse=True, return_counts=True)
    row_of, torn = np.zeros(len(points), int), int((choices > 1).sum())
    row_of[choices > 1] = once = builder.rows(torn, 1.0, 1.0)
    builder.put(once, builder.variables(np.zeros(torn), 1.0, False), 1.0)
    builder.put(row_of[number[choices[number] > 1]], shares[choices[number] > 1], 1.0)
    if np.isfinite(ground.cap):
        cap = builder.rows(1, *[ground.cap - layout.moved] * 2)
        moved = layout.moved_at(moves.point, moves.target)
        builder.put(cap, shares, moved - layout.moved_at(moves.point, moves.source))
        beyond = builder.variables(np.array([0.0, CAP_FINE * ground.fine[0]]), np.inf, False)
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
    run.work += 5e-3 + 1.5e-5 * len(program.cost) + 4e-7 * ground.n
    if result.status != 0:
        return None
    values, prices = result.x, -result.eqlin.marginals[: k * d].reshape(k, d)
    cost = layout.cost + float(moves.change @ values[shares])
    return Shift(values[shares], prices, cost, float(values[np.concatenate(fines)].sum()))
