"""The neighbourhood of a choice: up to four single moves made together, found by beam search."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, row_labels, smallest
from .moves import NONE, SingleMoves, single_moves
from .transport import Estimate, RowAssignment, TransportTable

# The most moves made together, and the sets of each size that are extended or offered.
MOST_MOVES, BEAM = 4, 120


class BendersCuts:
    """Lower bounds on the cost of any choice: a constant, plus a value for each option."""

    def __init__(self, table: TransportTable) -> None:
        self.table = table
        self.constants = np.zeros(0)
        #: (cuts, options + 1); the last column stands for `NONE`.
        self.values = np.zeros((0, len(table.facilities) + 1))
        self.add(table.multipliers)

    def add(self, multipliers: Floats) -> None:
        """A cut from one choice's duals, averaged with the relaxation's to hold more widely."""
        table = self.table
        multipliers = np.minimum((multipliers + table.multipliers) / 2, table.penalty)
        values = np.append(table.facilities.cost + table.solve_knapsacks(multipliers)[0].value, 0.0)
        self.constants = np.append(self.constants, multipliers @ table.copies)
        self.values = np.vstack([self.values, values])

    def bounds(self, choice: Ints) -> Floats:
        return self.constants + self.values[:, choice].sum(axis=1)


def nearby_choices(
    table: TransportTable,
    estimate: Estimate,
    assignment: RowAssignment,
    cuts: BendersCuts,
    cutoff: float,
) -> Iterator[tuple[Ints, Floats]]:
    """Feasible choices that may cost less than `cutoff`, with prices to start from."""
    yield from _relocated(table, estimate, assignment)
    moves = single_moves(table, estimate, assignment, cuts.values[0])
    made, guess = _combined(table, estimate, moves, cuts, cutoff)
    for at in np.argsort(guess, kind="stable").tolist():
        choice, prices = moves.made(estimate, made[at][made[at] != NONE])
        if len(choice) and table.facilities.fits(choice):
            yield choice, prices


def _combined(
    table: TransportTable, estimate: Estimate, moves: SingleMoves, cuts: BendersCuts, cutoff: float
) -> tuple[Ints, Floats]:
    """(sets, MOST_MOVES) moves, filled up with `NONE`, and each set's likely value.

    The beam may pass through infeasible sets: closing a large server only works together with
    opening others.
    """
    facilities, choice = table.facilities, estimate.choice
    leaving = np.append(choice, NONE)[moves.out]
    uses, allowed = facilities.counted_constraints
    excess = uses[:, choice].sum(axis=1) - allowed
    uses = np.column_stack([uses, np.zeros(len(uses))])
    used = uses[:, moves.into] - uses[:, leaving]
    slopes, base = (cuts.values[:, moves.into] - cuts.values[:, leaving], cuts.bounds(choice))
    # Breaking a constraint by some share of its limit saves about that share of the cost.
    penalty = float(facilities.cost[choice].sum() + table.trip.sum() / 10)
    beam, value = np.zeros((1, 0), int), np.array([estimate.value])
    found, guesses = [np.zeros((0, MOST_MOVES), int)], [np.zeros(0)]
    for size in range(1, min(MOST_MOVES, len(moves.out)) + 1):
        values = value[:, None] + moves.change + moves.together[beam].sum(axis=1)
        guess = np.maximum(values, (base[0] + slopes[0][beam].sum(axis=1))[:, None] + slopes[0])
        broken = np.zeros(guess.shape)
        for row, over in zip(used, excess):
            if size * row.max() + over > 0:
                broken += np.maximum((over + row[beam].sum(axis=1))[:, None] + row, 0)
        table.count(30 * guess.size + 200_000)
        sets, at = _best(beam, np.where((broken == 0) & (guess < cutoff), guess, np.inf))
        likely = np.maximum(
            guess.take(at), (base[:, None] + slopes[:, sets].sum(axis=2)).max(axis=0)
        )
        padding = np.full((len(sets), MOST_MOVES - size), NONE)
        found.append(np.hstack([sets, padding])[likely < cutoff])
        guesses.append(likely[likely < cutoff])
        beam, at = _best(beam, guess + penalty * broken)
        value = values.take(at)
    return np.vstack(found), np.concatenate(guesses)


def _best(beam: Ints, score: Floats) -> tuple[Ints, Ints]:
    """The best distinct sets of one more move, and where each is in the flattened scores."""
    at = np.flatnonzero(score < np.inf)
    at = at[smallest(score.take(at), 2 * BEAM)]
    at = at[np.argsort(score.take(at), kind="stable")]
    sets = np.sort(np.column_stack([beam[at // score.shape[1]], at % score.shape[1]]), axis=1)
    first = np.sort(np.unique(row_labels(sets), return_index=True)[1])[:BEAM]
    return sets[first], at[first]


def _relocated(
    table: TransportTable, estimate: Estimate, assignment: RowAssignment
) -> Iterator[tuple[Ints, Floats]]:
    """Every server moves to the best feasible option for the rows that it holds."""
    facilities, choice = table.facilities, estimate.choice.copy()
    cost = sparse.csr_matrix(assignment.shares) @ table.cost.T + facilities.cost
    loads = np.clip(
        assignment.shares @ table.workload, facilities.lower[choice], facilities.upper[choice]
    )
    loads = np.where(estimate.prices > 0, facilities.upper[choice], loads)[:, None]
    gain = cost[np.arange(len(choice)), choice][:, None] - cost
    gain[
        (facilities.upper < loads) | (facilities.lower > loads) | facilities.fixed[choice, None]
    ] = 0.0
    moved = 0
    for server in np.flatnonzero(gain.max(axis=1) > 0).tolist():
        trial = choice.copy()
        trial[server] = gain[server].argmax()
        if facilities.admits(trial):
            choice, moved = trial, moved + 1
    if moved > 1:
        order = np.argsort(choice, kind="stable")
        yield choice[order], estimate.prices[order]
