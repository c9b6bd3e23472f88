"""The moves of single points across the borders between servers, or out of service and back."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, pair_keys, ranks
from .nearby import cheapest
from .run import Run
from .solution import Solution

# Beyond its own copies, a point may go to this many servers; and a border has this many points.
CHOICES, BORDER_POINTS = 3, 30


@dataclass(frozen=True, eq=False)
class BorderMoves:
    """Server k stands for "unserved". No two moves of one point may be made together."""

    solution: Solution
    point: Ints
    source: Ints
    target: Ints
    #: The change in cost, with load charged at the solution's prices.
    change: Floats
    #: Every copy's point and server, and the copy that each move takes.
    owner: Ints
    held: Ints
    row: Ints

    def made(self, which: Ints) -> Solution:
        held = self.held.copy()
        held[self.row[which]] = self.target[which]
        served = held < len(self.solution.sites)
        share = np.ones(served.sum())
        return replace(self.solution, point=self.owner[served], server=held[served], share=share)


def contested(solution: Solution, run: Run) -> tuple[Ints, Ints]:
    """Points near a border, and where they may go. Server k stands for "unserved"."""
    instance, k = solution.instance, len(solution.sites)
    servers, priced = cheapest(
        instance, solution.sites, solution.prices, instance.most_copies + CHOICES
    )
    run.work += 2e-4 + 2e-7 * priced.size
    if instance.allow_unserved:
        servers = np.column_stack([servers, np.full(instance.n, k)])
        priced = np.column_stack([priced, instance.first_penalty])
    usable = np.isfinite(priced) & (instance.workload > 0)[:, None]
    everyone = np.arange(instance.n)
    own = np.minimum(instance.copies.astype(int), servers.shape[1]) - 1
    point, column = np.nonzero(usable & (np.arange(servers.shape[1]) > own[:, None]))
    gap = np.abs(priced[point, column] - priced[everyone, own][point])
    gap /= instance.workload[point] ** 0.75
    border = pair_keys(servers[everyone, own][point], servers[point, column], k + 1)
    order = np.lexsort((gap, border))
    near = np.zeros(instance.n, bool)
    near[point[order[ranks(border[order]) < BORDER_POINTS]]] = True
    near[solution.point[(servers[solution.point, 0] != solution.server)]] = True
    point, column = np.nonzero(usable & near[:, None])
    return point, servers[point, column]


def moves_of(solution: Solution, point: Ints, server: Ints, run: Run) -> BorderMoves:
    """The moves of a whole solution that take these contested points to these servers."""
    instance, k, rng = solution.instance, len(solution.sites), run.random
    lacking = np.flatnonzero(solution.missing)
    owner = np.concatenate([solution.point, lacking])
    held = np.concatenate([solution.server, np.full(len(lacking), k)])
    # Of a critical point's copies, only one moves in a round.
    row_of, shuffled = np.zeros(instance.n, int), np.arange(len(owner))
    if instance.most_copies > 1:
        rng.shuffle(shuffled)
    row_of[owner[shuffled]] = shuffled
    row, source = row_of[point], held[row_of[point]]
    allowed = source != server
    if instance.most_copies > 1:
        taken = instance.place_keys(solution.point, solution.sites[solution.server])
        wanted = instance.place_keys(point, solution.sites[server % k])
        allowed &= (server == k) | ~np.isin(wanted, taken)
    point, row, source, target = (values[allowed] for values in (point, row, source, server))
    change = _priced(solution, point, target, 0) - _priced(solution, point, source, 1)
    return BorderMoves(solution, point, source, target, change, owner, held, row)


def _priced(solution: Solution, point: Ints, server: Ints, arriving: int) -> Floats:
    """What one copy of each point costs at a server, its load included, or when left out."""
    instance, real = solution.instance, server % len(solution.sites)
    last = (instance.copies - solution.missing)[point] + arriving <= 1
    out = np.where(last, instance.first_penalty[point], instance.backup_penalty[point])
    cost = (
        instance.pairs(point, solution.sites[real])
        + instance.workload[point] * solution.prices[real]
    )
    return np.where(server == real, cost, out)
