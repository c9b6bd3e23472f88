"""The moves that lie at hand: points near a border, and the territory across it."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ...arrays import Floats, Ints, first_of_each, pair_keys, ranks, totals
from .layout import Layout

# Where territories may be in pieces, a point may go to this many servers, its own included.
AROUND = 7
# They are chosen by this many of the territory's points.
SAMPLE = 24


@dataclass(frozen=True, eq=False)
class Moves:
    point: Ints
    source: Ints
    target: Ints
    #: What the move adds to the cost.
    change: Floats
    #: The same with the servers' prices, for a unit of bulk. Low is good.
    merit: Floats
    #: The worst merit on the way from the border to the point, its own included.
    hurdle: Floats

    def __len__(self) -> int:
        return len(self.point)

    def __getitem__(self, which: Ints) -> Moves:
        return Moves(*(getattr(self, field.name)[which] for field in fields(self)))


def moves_at_hand(layout: Layout, rings: int, most: int) -> Moves:
    """Moves up to `rings` neighbours deep: all that gain, and `most` more across each border."""
    if layout.ground.graph is None:
        found = [_priced(layout, *_to_servers_around(layout))]
    else:
        tail, head = layout.ground.edges
        across = np.flatnonzero(layout.owner[tail] != layout.owner[head])
        keys = pair_keys(tail[across], layout.owner[head[across]], layout.k + 1)
        point, target = np.divmod(np.unique(keys), layout.k + 1)
        found = [_priced(layout, point[target < layout.k], target[target < layout.k])]
        while len(found) < rings and len(found[-1]):
            found.append(_next_ring(layout, found, _best(layout, found[-1], most // len(found))))
    if layout.ground.problem.allow_unserved:
        everyone = np.arange(layout.ground.n)
        found.append(_priced(layout, everyone, np.full(len(everyone), layout.k)))
    arrays = ([getattr(moves, field.name) for moves in found] for field in fields(Moves))
    return _best(layout, Moves(*map(np.concatenate, arrays)), most)


def _best(layout: Layout, moves: Moves, most: int) -> Moves:
    dear = np.flatnonzero(moves.hurdle >= 0)
    border = pair_keys(moves.source[dear], moves.target[dear], layout.k + 1)
    order = np.lexsort((moves.hurdle[dear], border))
    keep = np.ones(len(moves), bool)
    keep[dear[order[ranks(border[order]) >= most]]] = False
    return moves[keep]


def _priced(layout: Layout, point: Ints, target: Ints, hurdle: Floats | None = None) -> Moves:
    ground, source = layout.ground, layout.owner[point]
    cost = layout.cost_at(point, target)
    change = cost - layout.costs[point]
    prices = np.vstack([layout.prices, np.zeros(layout.prices.shape[1])])
    step, amounts = prices[target] - prices[source], ground.amounts[point]
    # A point that is nothing is priced as a little of everything.
    charge = np.where(amounts.any(axis=1), (step * amounts).sum(axis=1), 0.0)
    merit = (change + charge) / ground.bulk[point] + ~amounts.any(axis=1) * step.sum(axis=1)
    hurdle = merit if hurdle is None else np.maximum(merit, hurdle + 1e-9 * np.abs(hurdle))
    usable = ~layout.pinned[point] & (cost < ground.forbidden) & (source != target)
    return Moves(point, source, target, change, merit, hurdle)[usable]


def _next_ring(layout: Layout, found: list[Moves], front: Moves) -> Moves:
    """The neighbours behind these moves' points, which could follow them."""
    (move, behind), size = layout.ground.around(front.point), layout.k + 1
    keys = pair_keys(behind, front.target[move], size)
    known = np.concatenate([pair_keys(moves.point, moves.target, size) for moves in found])
    new = np.flatnonzero((layout.owner[behind] == front.source[move]) & ~np.isin(keys, known))
    new = new[first_of_each(keys[new], front.hurdle[move[new]])]
    return _priced(layout, behind[new], front.target[move[new]], front.hurdle[move[new]])


def _to_servers_around(layout: Layout) -> tuple[Ints, Ints]:
    """Each point with the servers that its own server's points like next best, and with today's."""
    ground, k, found = layout.ground, layout.k, []
    for server, members in enumerate(layout.members):
        if not len(members):
            continue
        sample = members if server == k else members[:: 1 + len(members) // SAMPLE]
        cost = ground.block(sample, layout.sites) + ground.amounts[sample] @ layout.prices.T
        cost[ground.group[sample, None] != ground.site_group[layout.sites]] = np.inf
        near = np.argsort(cost, axis=1)[:, :AROUND]
        if server < k:
            votes = totals(near.ravel(), np.tile(0.5 ** np.arange(near.shape[1]), len(near)), k)
            todays = np.isin(layout.territory, ground.current[members]) & (layout.territory >= 0)
            near = np.tile(np.argsort(-votes - len(near) * todays)[:AROUND], (len(members), 1))
        found.append((np.repeat(members, near.shape[1]), near.ravel()))
    point, target = (np.concatenate(part) for part in zip(*found))
    same = ground.group[point] == ground.site_group[layout.sites[target]]
    return point[same], target[same]
