"""Fast interchange: closes one server and opens another elsewhere, ignoring the limits.

All swaps are priced at once from sparse sums (Resende and Werneck 2007), and those that do not
touch each other are made together.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, first_of_each, totals
from ...search.instance import Instance
from ...search.nearby import TooManyPairsError, cheapest, pairs_below
from ...search.run import Run

# A descent needs a few dozen rounds; this only guards against a cycle caused by rounding.
MOST_ROUNDS = 300


def swap_sites(instance: Instance, sites: Ints, run: Run, candidates: Ints | None = None) -> Ints:
    """(k,) sites from which no swap for one of the `candidates` helps."""
    candidates = np.arange(instance.m) if candidates is None else candidates
    k, sites = len(sites), sites.copy()
    state = _Nearest(instance, sites)
    ceiling = np.full(instance.n, -1.0)
    for _ in range(MOST_ROUNDS):
        if run.expired():
            break
        # Missing pairs only hide some gain, so they are gathered again when many points lack them.
        if (state.next > ceiling).mean() > 0.1:
            ceiling = 1.15 * state.next
            try:
                point, site, cost = pairs_below(instance, candidates, ceiling)
            except TooManyPairsError:
                break
        run.work += 2e-3 + 3e-8 * len(cost) + 1e-6 * instance.n
        near = np.flatnonzero(cost < state.next[point])
        p, s, c = point[near], site[near], cost[near]
        gain = totals(s, np.maximum(state.last[p] - c, 0), len(candidates))
        gain[(instance.slots <= np.bincount(sites, minlength=instance.m))[candidates]] = -np.inf
        loss = totals(state.server, state.next - state.last, k) + state.closer_loss
        loss[instance.fixed[sites]] = np.inf
        rescued = state.next[p] - np.maximum(c, state.last[p])
        table = sparse.coo_matrix((rescued, (state.server[p], s)), (k, len(candidates))).tocsr()
        out = np.repeat(np.arange(k), np.diff(table.indptr))
        # Near swaps, where the new site rescues points of the closed one; and the best far one.
        into = np.append(table.indices, gain.argmax())
        out = np.append(out, loss.argmin())
        profit = gain[into] - loss[out] + np.append(table.data, 0.0)
        good = np.flatnonzero(profit > 1e-10 * state.total)
        good = good[first_of_each(out[good], -profit[good])]
        good = good[np.argsort(-profit[good], kind="stable")]
        moves = _independent(out[good], into[good], table.T.tocsr())
        for tried in (moves, moves[:1]):
            trial = sites.copy()
            trial[out[good][tried]] = candidates[into[good][tried]]
            after = _Nearest(instance, trial)
            if after.total < state.total * (1 - 1e-10):
                sites, state = trial, after
                break
        else:
            break
    return sites


class _Nearest:
    """Each point's last server that it needs, and what the next one would cost."""

    def __init__(self, instance: Instance, sites: Ints) -> None:
        k, row = len(sites), np.arange(instance.n)
        servers, found = cheapest(instance, sites, np.zeros(k), instance.most_copies + 1)
        cost: Floats = np.full((instance.n, instance.most_copies + 1), np.inf)
        cost[:, : found.shape[1]] = found
        cost = np.minimum(cost, instance.first_penalty[:, None])
        last = np.ceil(instance.copies).astype(int) - 1
        self.server = servers[row, np.minimum(last, servers.shape[1] - 1)]
        self.last, self.next = cost[row, last], cost[row, last + 1]
        self.total = float((cost * (np.arange(cost.shape[1]) <= last[:, None])).sum())
        point, column = np.nonzero(np.arange(servers.shape[1]) < last[:, None])
        #: What critical points lose when one of their nearer servers closes.
        self.closer_loss = totals(servers[point, column], self.next[point] - cost[point, column], k)


def _independent(out: Ints, into: Ints, touched: sparse.csr_matrix) -> list[int]:
    """Swaps, best first, of which none closes a server whose points an earlier one affects."""
    moves: list[int] = []
    closed: set[int] = set()
    opened: set[int] = set()
    affected: set[int] = set()
    for move, (server, site) in enumerate(zip(out.tolist(), into.tolist())):
        near = touched.indices[touched.indptr[site] : touched.indptr[site + 1]].tolist()
        if server not in affected and closed.isdisjoint(near) and site not in opened:
            moves.append(move)
            closed.add(server)
            opened.add(site)
            affected.update(near, (server,))
    return moves
