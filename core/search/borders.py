"""The moves of single points across the borders between servers, or out of service and back."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, pair_keys, ranks
from .draft import Draft
from .nearby import cheapest
from .run import Run

# Beyond its own copies, a point may go to this many servers; and a border has this many points.
CHOICES, BORDER_POINTS = 3, 30


@dataclass(frozen=True, eq=False)
class Moves:
    """Server k stands for "unserved". No two moves of one point may be made together."""

    draft: Draft
    point: Ints
    source: Ints
    target: Ints
    #: The change in cost, with load charged at the draft's prices.
    change: Floats
    #: Every copy's point and server, and the copy that each move takes.
    owner: Ints
    held: Ints
    row: Ints

    def made(self, which: Ints) -> Draft:
        held = self.held.copy()
        held[self.row[which]] = self.target[which]
        served = held < len(self.draft.sites)
        share = np.ones(served.sum())
        return replace(self.draft, point=self.owner[served], server=held[served], share=share)


def contested(draft: Draft, run: Run) -> tuple[Ints, Ints]:
    """Points near a border, and where they may go. Server k stands for "unserved"."""
    model, k = draft.model, len(draft.sites)
    servers, priced = cheapest(model, draft.sites, draft.prices, model.most_copies + CHOICES)
    run.work += 2e-4 + 2e-7 * priced.size
    if model.allow_unserved:
        servers = np.column_stack([servers, np.full(model.n, k)])
        priced = np.column_stack([priced, model.first_penalty])
    usable = np.isfinite(priced) & (model.workload > 0)[:, None]
    everyone = np.arange(model.n)
    own = np.minimum(model.copies.astype(int), servers.shape[1]) - 1
    point, column = np.nonzero(usable & (np.arange(servers.shape[1]) > own[:, None]))
    gap = np.abs(priced[point, column] - priced[everyone, own][point])
    gap /= model.workload[point] ** 0.75
    border = pair_keys(servers[everyone, own][point], servers[point, column], k + 1)
    order = np.lexsort((gap, border))
    near = np.zeros(model.n, bool)
    near[point[order[ranks(border[order]) < BORDER_POINTS]]] = True
    near[draft.point[(servers[draft.point, 0] != draft.server)]] = True
    point, column = np.nonzero(usable & near[:, None])
    return point, servers[point, column]


def moves_of(draft: Draft, point: Ints, server: Ints, run: Run) -> Moves:
    """The moves of a whole draft that take these contested points to these servers."""
    model, k, chance = draft.model, len(draft.sites), run.random
    lacking = np.flatnonzero(draft.missing)
    owner = np.concatenate([draft.point, lacking])
    held = np.concatenate([draft.server, np.full(len(lacking), k)])
    # Of a critical point's copies, only one moves in a round.
    row_of, shuffled = np.zeros(model.n, int), np.arange(len(owner))
    if model.most_copies > 1:
        chance.shuffle(shuffled)
    row_of[owner[shuffled]] = shuffled
    row, source = row_of[point], held[row_of[point]]
    allowed = source != server
    if model.most_copies > 1:
        taken = model.spots(draft.point, draft.sites[draft.server])
        wanted = model.spots(point, draft.sites[server % k])
        allowed &= (server == k) | ~np.isin(wanted, taken)
    point, row, source, target = (values[allowed] for values in (point, row, source, server))
    change = _priced(draft, point, target, 0) - _priced(draft, point, source, 1)
    return Moves(draft, point, source, target, change, owner, held, row)


def _priced(draft: Draft, point: Ints, server: Ints, arriving: int) -> Floats:
    """What one copy of each point costs at a server, its load included, or when left out."""
    model, real = draft.model, server % len(draft.sites)
    last = (model.copies - draft.missing)[point] + arriving <= 1
    out = np.where(last, model.first_penalty[point], model.backup_penalty[point])
    cost = model.pairs(point, draft.sites[real]) + model.workload[point] * draft.prices[real]
    return np.where(server == real, cost, out)
