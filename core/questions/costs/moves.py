"""Single moves: open a server, close one, or exchange one. What each changes, and two together.

At fixed prices, a move's effect is a sum over rows (Resende and Werneck 2007) and a knapsack for
the new server. But it shifts load onto full servers, whose prices then rise, which costs about a
quadratic form of that load. With this term the guesses are close enough to combine moves by.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, pair_keys, ranks, smallest, totals
from .transport import Estimate, RowAssignment, TransportTable

# Exchanges that are priced exactly, for each server; and the exchanges and openings that are kept.
EXCHANGES, KEPT_EXCHANGES, KEPT_OPENINGS = 8, 160, 40
# The quadratic term overstates a little, because a new server also passes load on.
RESPONSE = 0.85
#: In place of a server, an option or a move.
NONE = -1


@dataclass(frozen=True, eq=False)
class SingleMoves:
    #: The server that closes and the option that opens; either may be `NONE`.
    out: Ints
    into: Ints
    #: The likely change in cost, and (moves, moves) what two together add to the sum of theirs.
    change: Floats
    together: Floats
    #: The new server's price, and (moves, k) the rise in the others'.
    price: Floats
    rise: Floats

    def made(self, estimate: Estimate, moves: Ints) -> tuple[Ints, Floats]:
        """The choice after these moves, and its likely prices."""
        rise, new = self.rise[moves].sum(axis=0), moves[self.into[moves] != NONE]
        out = self.out[moves][self.out[moves] != NONE]
        prices = estimate.prices + rise
        prices[prices * estimate.prices < 0] = 0.0
        own = self.price[new] + np.append(rise, 0.0)[self.out[new]] * (self.price[new] != 0)
        choice = np.append(np.delete(estimate.choice, out), self.into[new])
        order = np.argsort(choice, kind="stable")
        return choice[order], np.append(np.delete(prices, out), own)[order]


def single_moves(
    table: TransportTable, estimate: Estimate, assignment: RowAssignment, merit: Floats
) -> SingleMoves:
    """The most promising moves. `merit` is each option's value in a relaxation, and then a 0."""
    facilities, choice, prices = table.facilities, estimate.choice, estimate.prices
    k = len(choice)
    binding = np.where(prices > 0, facilities.upper[choice], facilities.lower[choice])
    closing = assignment.loss + prices * binding - facilities.cost[choice]
    added, taker, row = table.solve_knapsacks(assignment.last)
    opening, load = facilities.cost + added.value, table.workload * table.amount
    # Where the rows of a closing server go, and whose rows an opening one takes.
    released = _sums(assignment.holder, assignment.runner_up, load, (k, k))
    drawn = _sums(taker, assignment.holder[row], added.taken * load[row], (len(facilities), k))
    rescued, gains = _savings(table, assignment, added.price)

    free, movable = facilities.has_room(choice), np.flatnonzero(~facilities.fixed[choice])
    guess = closing[:, None] + opening - rescued
    possible = ((rescued > 0) & free) | (facilities.site[choice, None] == facilities.site)
    possible &= ~facilities.fixed[choice, None] & (choice[:, None] != np.arange(len(facilities)))
    out, into = np.nonzero(possible)
    order = np.lexsort((guess[out, into] + merit[into], out))
    order = order[ranks(out[order]) < max(EXCHANGES, 3 * KEPT_EXCHANGES // (2 * k))]
    out, into = out[order], into[order]
    change, price, shift = guess[out, into], added.price[into], released[out]
    if table.limited and len(out):
        multipliers = np.where(assignment.shares > 0, assignment.following, assignment.last)
        knapsacks, move, row = table.solve_knapsacks(multipliers[out], into)
        change, price = closing[out] + facilities.cost[into] + knapsacks.value, knapsacks.price
        giver = np.where(
            assignment.holder[row] == out[move], assignment.runner_up[row], assignment.holder[row]
        )
        shift = shift - _sums(move, giver, knapsacks.taken * load[row], shift.shape)

    best = smallest(change + merit[into] - merit[choice[out]], KEPT_EXCHANGES)
    new = np.flatnonzero(free)
    new = new[smallest((opening + merit[:-1])[new], KEPT_OPENINGS)]
    out = np.concatenate([out[best], movable, np.full(len(new), NONE)])
    into = np.concatenate([into[best], np.full(len(movable), NONE), new])
    shift = np.vstack([shift[best], released[movable], -drawn[new]])
    rise = RESPONSE * shift @ table.response(estimate) if table.limited else 0 * shift
    interaction = rise @ shift.T
    table.count(40 * interaction.size + 2 * table.cost.size + 1_500_000)
    return SingleMoves(
        out,
        into,
        np.concatenate([change[best], closing[movable], opening[new]]) + np.diag(interaction) / 2,
        interaction + _overlaps(table, choice, out, into, rescued, gains),
        np.concatenate([price[best], np.zeros(len(movable)), added.price[new]]),
        rise,
    )


def _sums(first: Ints, second: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    return totals(pair_keys(first, second, shape[1]), values, shape[0] * shape[1]).reshape(shape)


def _savings(
    table: TransportTable, assignment: RowAssignment, prices: Floats
) -> tuple[Floats, sparse.csr_matrix]:
    """(k, options) what an option saves the rows of a server that closes, beyond what it saves
    them anyway; and (options, rows) the roots of the latter."""
    at = np.flatnonzero(table.cost < assignment.following)
    option, row = np.divmod(at, table.cost.shape[1])
    priced = table.cost.take(at) + prices[option] * table.workload[row]
    saved = np.maximum(assignment.following[row] - np.maximum(priced, assignment.last[row]), 0)
    starts = np.searchsorted(option, np.arange(len(prices) + 1))
    savings = sparse.csr_matrix((saved, row, starts), table.cost.shape)
    roots = np.sqrt(np.maximum(assignment.last[row] - priced, 0))
    gains = sparse.csr_matrix((roots, row.copy(), starts.copy()), table.cost.shape)
    gains.eliminate_zeros()
    return (savings @ assignment.shares.T).T, gains


def _overlaps(
    table: TransportTable,
    choice: Ints,
    out: Ints,
    into: Ints,
    rescued: Floats,
    gains: sparse.csr_matrix,
) -> Floats:
    """Two new servers cannot both win a row, and one may take in those of a third that closes."""
    opens, closes = into != NONE, np.flatnonzero(into == NONE)
    options, option = np.unique(into[opens], return_inverse=True)
    overlap = np.zeros((len(out), len(out)))
    shared = (gains[options] @ gains[options].T).toarray()
    overlap[np.ix_(opens, opens)] = shared[option][:, option]
    overlap[closes] = -rescued[out[closes]][:, into] * opens
    overlap[:, closes] = overlap[closes].T
    site = table.facilities.site[into]
    alone = opens & (table.facilities.slots[into] == 1)
    clash = ((out[:, None] == out) & (out != NONE)) | (
        (site[:, None] == site) & alone & alone[:, None]
    )
    overlap[clash | (opens & (into == np.append(choice, NONE)[out, None]))] = np.inf
    return overlap
