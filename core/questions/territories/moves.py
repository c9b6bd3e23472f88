"""Candidate moves: points near a border, each with the territory across it."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, first_of_each, pair_keys, ranks, totals
from .partition import Partition

# Where territories may be in pieces, a point may go to this many servers, its own included.
NEAR_SERVERS = 7
# A sample of this many of the territory's points votes for them.
SAMPLE = 24


@dataclass(frozen=True, eq=False)
class CandidateMoves:
    point: Ints
    source: Ints
    target: Ints
    #: What the move adds to the cost.
    change: Floats
    #: That with the servers' duals, for a unit of volume.
    reduced_cost: Floats
    #: The largest reduced cost on the path from the border to the point, its own included.
    bottleneck: Floats

    def __len__(self) -> int:
        return len(self.point)

    def __getitem__(self, which: Ints) -> CandidateMoves:
        return CandidateMoves(*(getattr(self, field.name)[which] for field in fields(self)))

    def moved_load(self, solution: Partition) -> Floats:
        """What each adds to the workload that has left today's territory."""
        after = solution.moved_at(self.point, self.target)
        return after - solution.moved_at(self.point, self.source)


def shared_borders(solution: Partition) -> sparse.csr_matrix:
    """(k, k) the number of edges between each two territories."""
    if solution.instance.graph is None:
        moves = candidate_moves(solution, 1, 1)
        first, second = moves.source, moves.target
    else:
        first, second = (solution.owner[ends] for ends in solution.instance.edges)
    across = (first != second) & (np.maximum(first, second) < solution.k)
    shape = (solution.k, solution.k)
    shared = sparse.csr_matrix((np.ones(across.sum()), (first[across], second[across])), shape)
    return shared + shared.T


def candidate_moves(solution: Partition, depth: int, most: int) -> CandidateMoves:
    """CandidateThose up to `depth` neighbours deep that gain, and `most` more on each border."""
    if solution.instance.graph is None:
        found = [_priced(solution, *_to_servers_around(solution))]
    else:
        tail, head = solution.instance.edges
        across = np.flatnonzero(solution.owner[tail] != solution.owner[head])
        keys = pair_keys(tail[across], solution.owner[head[across]], solution.k + 1)
        point, target = np.divmod(np.unique(keys), solution.k + 1)
        found = [_priced(solution, point[target < solution.k], target[target < solution.k])]
        while len(found) < depth and len(found[-1]):
            found.append(
                _next_layer(solution, found, _best(solution, found[-1], most // len(found)))
            )
    if solution.instance.problem.allow_unserved:
        everyone = np.arange(solution.instance.n)
        found.append(_priced(solution, everyone, np.full(len(everyone), solution.k)))
    arrays = ([getattr(moves, field.name) for moves in found] for field in fields(CandidateMoves))
    return _best(solution, CandidateMoves(*map(np.concatenate, arrays)), most)


def _best(solution: Partition, moves: CandidateMoves, most: int) -> CandidateMoves:
    losing = np.flatnonzero(moves.bottleneck >= 0)
    border = pair_keys(moves.source[losing], moves.target[losing], solution.k + 1)
    order = np.lexsort((moves.bottleneck[losing], border))
    keep = np.ones(len(moves), bool)
    keep[losing[order[ranks(border[order]) >= most]]] = False
    return moves[keep]


def _priced(
    solution: Partition, point: Ints, target: Ints, bottleneck: Floats | None = None
) -> CandidateMoves:
    instance, source = solution.instance, solution.owner[point]
    cost = solution.cost_at(point, target)
    change = cost - solution.costs[point]
    duals = np.vstack([solution.duals, np.zeros(solution.duals.shape[1])])
    step, amounts = duals[target] - duals[source], instance.amounts[point]
    # A point without any amount is priced as if it had a little of each.
    charge = np.where(amounts.any(axis=1), (step * amounts).sum(axis=1), 0.0)
    reduced_cost = (change + charge) / instance.volume[point] + ~amounts.any(axis=1) * step.sum(
        axis=1
    )
    bottleneck = (
        reduced_cost
        if bottleneck is None
        else np.maximum(reduced_cost, bottleneck + 1e-9 * np.abs(bottleneck))
    )
    usable = ~solution.pinned[point] & (cost < instance.forbidden) & (source != target)
    return CandidateMoves(point, source, target, change, reduced_cost, bottleneck)[usable]


def _next_layer(
    solution: Partition, found: list[CandidateMoves], front: CandidateMoves
) -> CandidateMoves:
    """The neighbours behind these moves' points, which could follow them."""
    (move, behind), size = solution.instance.neighbours_of(front.point), solution.k + 1
    keys = pair_keys(behind, front.target[move], size)
    known = np.concatenate([pair_keys(moves.point, moves.target, size) for moves in found])
    new = np.flatnonzero((solution.owner[behind] == front.source[move]) & ~np.isin(keys, known))
    new = new[first_of_each(keys[new], front.bottleneck[move[new]])]
    return _priced(solution, behind[new], front.target[move[new]], front.bottleneck[move[new]])


def _to_servers_around(solution: Partition) -> tuple[Ints, Ints]:
    """Each point with the servers that are cheapest for its territory, and with today's."""
    instance, k, found = solution.instance, solution.k, []
    for server, members in enumerate(solution.members):
        if not len(members):
            continue
        sample = members if server == k else members[:: 1 + len(members) // SAMPLE]
        cost = instance.block(sample, solution.sites) + instance.amounts[sample] @ solution.duals.T
        cost[instance.group[sample, None] != instance.site_group[solution.sites]] = np.inf
        near = np.argsort(cost, axis=1)[:, :NEAR_SERVERS]
        if server < k:
            votes = totals(near.ravel(), np.tile(0.5 ** np.arange(near.shape[1]), len(near)), k)
            todays = np.isin(solution.territory, instance.current[members]) & (
                solution.territory >= 0
            )
            near = np.tile(
                np.argsort(-votes - len(near) * todays)[:NEAR_SERVERS], (len(members), 1)
            )
        found.append((np.repeat(members, near.shape[1]), near.ravel()))
    point, target = (np.concatenate(part) for part in zip(*found))
    same = instance.group[point] == instance.site_group[solution.sites[target]]
    return point[same], target[same]
