"""A beam search for columns of the pool that cover each open point once."""

from __future__ import annotations

import numpy as np

from ....arrays import Bools, first_of_each, smallest
from .pool import ColumnPool, packed, unpacked


def covers(pool: ColumnPool) -> list[Bools]:
    """The best few covers of the open points. The last territory is what is left."""
    k, (columns, reduced) = pool.k, pool.reduced()
    best = smallest(reduced, pool.params.beam_columns)
    best = best[np.argsort(reduced[best])]
    members, reduced = pool.members(columns[best]), reduced[best]
    words, loads = packed(members), members @ pool.amounts
    order = np.argsort(members.sum(axis=0), kind="stable")
    taken, spent = np.zeros((1, 0), int), np.zeros(1)
    covered, left = packed(~pool.open[None]), pool.open[None] @ pool.amounts
    least, most = pool.least, pool.most
    for remaining in range(k - 1, 0, -1):
        # Each state branches on its uncovered point that the fewest columns hold.
        point = order[unpacked(covered, len(order))[:, order].argmin(axis=1)]
        found = [(taken[:0, :1].ravel(), best[:0])]
        for at in np.unique(point):
            states, columns = np.flatnonzero(point == at), np.flatnonzero(members[:, at])
            clash = covered[states, None, 0] & words[columns, 0]
            for word in range(1, words.shape[1]):
                clash |= covered[states, None, word] & words[columns, word]
            state, column = np.nonzero(clash == 0)
            found.append((states[state], columns[column]))
            pool.run.work += 1e-4 + 6e-9 * clash.size + 1e-7 * len(state)
        state, column = (np.concatenate(part) for part in zip(*found))
        rest = left[state] - loads[column]
        fits = np.flatnonzero(((rest >= remaining * least) & (rest <= remaining * most)).all(1))
        total = spent[state] + reduced[column]
        fits = fits[smallest(total[fits], 10 * pool.params.beam_width)]
        state, column, total, rest = state[fits], column[fits], total[fits], rest[fits]
        union = covered[state] | words[column]
        keep = first_of_each(np.unique(union, axis=0, return_inverse=True)[1].ravel(), total)
        keep = keep[pool.is_coverable(~unpacked(union[keep], len(order)), remaining)]
        keep = keep if remaining == 1 else keep[smallest(total[keep], pool.params.beam_width)]
        if not len(keep):
            return []
        taken = np.column_stack([taken[state[keep]], column[keep]])
        covered, spent, left = union[keep], total[keep], rest[keep]
    last = ~unpacked(covered, len(order))
    site, cost = pool.best_sites(last)
    pool.add(last)
    total = np.where(site >= 0, spent + cost - last @ pool.duals, np.inf)
    ways = smallest(total, 20 if pool.solution.excess.any() else 1)
    return [np.vstack([members[taken[way]], last[way]]) for way in ways[site[ways] >= 0]]
