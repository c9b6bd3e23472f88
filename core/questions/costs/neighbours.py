"""The choices near a given one, most promising first: a few moves made together."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, row_labels, smallest
from .moves import NONE, Moves, single_moves
from .table import Standing, Table, Verdict

# The most moves made together, and the sets of each size that are extended or offered.
MOST_MOVES, BEAM = 4, 120


class Lessons:
    """Any payments give a bound on all choices: their sum, plus a value for each option."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.paid = np.zeros(0)
        #: (lessons, options + 1); the last column stands for `NONE`.
        self.values = np.zeros((0, len(table.menu) + 1))
        self.learn(table.payments)

    def learn(self, payments: Floats) -> None:
        """Payments that suit one choice teach more when they are mixed with the relaxation's."""
        table = self.table
        payments = np.minimum((payments + table.payments) / 2, table.penalty)
        values = np.append(table.menu.cost + table.fill(payments)[0].value, 0.0)
        self.paid = np.append(self.paid, payments @ table.copies)
        self.values = np.vstack([self.values, values])

    def bounds(self, choice: Ints) -> Floats:
        return self.paid + self.values[:, choice].sum(axis=1)


def nearby_choices(
    table: Table, verdict: Verdict, standing: Standing, lessons: Lessons, cutoff: float
) -> Iterator[tuple[Ints, Floats]]:
    """Choices that keep the rules and may cost less than `cutoff`, with prices to start from."""
    yield from _relocated(table, verdict, standing)
    moves = single_moves(table, verdict, standing, lessons.values[0])
    made, guess = _combined(table, verdict, moves, lessons, cutoff)
    for at in np.argsort(guess, kind="stable").tolist():
        choice, prices = moves.made(verdict, made[at][made[at] != NONE])
        if len(choice) and table.menu.fits(choice):
            yield choice, prices


def _combined(
    table: Table, verdict: Verdict, moves: Moves, lessons: Lessons, cutoff: float
) -> tuple[Ints, Floats]:
    """(sets, MOST_MOVES) moves, filled up with `NONE`, and each set's likely value.

    A beam search, which may pass through sets that break a rule: closing a large server only works
    together with opening others.
    """
    menu, choice = table.menu, verdict.choice
    leaving = np.append(choice, NONE)[moves.out]
    uses, allowed = menu.counted_rules
    excess = uses[:, choice].sum(axis=1) - allowed
    uses = np.column_stack([uses, np.zeros(len(uses))])
    used = uses[:, moves.into] - uses[:, leaving]
    learnt, base = (
        lessons.values[:, moves.into] - lessons.values[:, leaving],
        lessons.bounds(choice),
    )
    # Breaking a rule by some share of its limit saves about that share of the cost.
    fine = float(menu.cost[choice].sum() + table.trip.sum() / 10)
    beam, value = np.zeros((1, 0), int), np.array([verdict.value])
    found, guesses = [np.zeros((0, MOST_MOVES), int)], [np.zeros(0)]
    for size in range(1, min(MOST_MOVES, len(moves.out)) + 1):
        values = value[:, None] + moves.change + moves.together[beam].sum(axis=1)
        guess = np.maximum(values, (base[0] + learnt[0][beam].sum(axis=1))[:, None] + learnt[0])
        broken = np.zeros(guess.shape)
        for row, over in zip(used, excess):
            if size * row.max() + over > 0:
                broken += np.maximum((over + row[beam].sum(axis=1))[:, None] + row, 0)
        table.work += 30 * guess.size + 200_000
        sets, at = _best(beam, np.where((broken == 0) & (guess < cutoff), guess, np.inf))
        likely = np.maximum(
            guess.take(at), (base[:, None] + learnt[:, sets].sum(axis=2)).max(axis=0)
        )
        padding = np.full((len(sets), MOST_MOVES - size), NONE)
        found.append(np.hstack([sets, padding])[likely < cutoff])
        guesses.append(likely[likely < cutoff])
        beam, at = _best(beam, guess + fine * broken)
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


def _relocated(table: Table, verdict: Verdict, standing: Standing) -> Iterator[tuple[Ints, Floats]]:
    """Every server moves to the best option for the rows that it holds, as far as rules allow."""
    menu, choice = table.menu, verdict.choice.copy()
    cost = sparse.csr_matrix(standing.shares) @ table.cost.T + menu.cost
    loads = np.clip(standing.shares @ table.workload, menu.lower[choice], menu.upper[choice])
    loads = np.where(verdict.prices > 0, menu.upper[choice], loads)[:, None]
    gain = cost[np.arange(len(choice)), choice][:, None] - cost
    gain[(menu.upper < loads) | (menu.lower > loads) | menu.fixed[choice, None]] = 0.0
    table.work += table.cost.size
    moved = 0
    for server in np.flatnonzero(gain.max(axis=1) > 0).tolist():
        trial = choice.copy()
        trial[server] = gain[server].argmax()
        if menu.admits(trial):
            choice, moved = trial, moved + 1
    if moved > 1:
        order = np.argsort(choice, kind="stable")
        yield choice[order], verdict.prices[order]
