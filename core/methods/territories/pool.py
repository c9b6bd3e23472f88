"""For few heavy points: collects whole territories that keep the limits, and fits some together.

This is column generation on the set partitioning model of Mehrotra, Johnson and Nemhauser (1998).
Each point has a price, from a smoothed dual of that model. New territories are the best variations
of those that the prices favour, and a beam search looks for the cheapest that cover each point
once. Territories that are found apart seldom fit exactly. So a dive holds some of them, and looks
for more in what they leave.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from ...arrays import Bools, Floats, Ints, first_of_each, smallest
from ...engine.run import Run
from .layout import Layout, better

# Beyond this many points, a table of territories by points grows slow.
MOST_POINTS = 128
# The points at a territory's edge that are tried in every combination, in two halves.
HALF = 6
_SUBSETS = ((np.arange(2**HALF) >> np.arange(HALF)[:, None]) & 1).astype(np.float32)
# In each round: territories varied, how many of those are drawn afresh, and the best variations.
PARENTS, FRESH, CHILDREN = 24, 8, 60
# The dual sees this many of the territories, and the beam search this many.
PRICED, COVERING = 2500, 12_000
# Territories within this share of a territory's cost count as about equally good.
WARMTH = 0.02
# A dive draws the territories that it holds at this many times that warmth.
DIVE_WARMTH = 1.0
# A price moves by about this share of the point's usual cost in a round.
STRIDE = 0.3
BEAM = 400
# Rounds before the first dive, and after each territory that a dive holds.
FIRST_ROUNDS, DIVE_ROUNDS = 12, 2
# The search ends after this many dives in a row that find no new territory.
IDLE_DIVES = 2


def suits_pool(layout: Layout) -> bool:
    """A territory's worth depends on nothing but its own points."""
    ground = layout.ground
    plain = not (ground.problem.allow_unserved or layout.base.any() or (ground.current >= 0).any())
    return plain and ground.graph is not None and ground.n <= MOST_POINTS


def best_of_pool(layout: Layout, run: Run, work: float) -> Layout:
    """Spend about this much work. The result is no worse."""
    pool, end, idle = _Pool(layout, run), run.work + work, 0
    pool.grow(FIRST_ROUNDS)
    best = pool.best_cover(layout)
    while run.work < end and idle < IDLE_DIVES and layout.k > 2 and not run.expired():
        known = len(pool.known)
        best = pool.dive(best)
        idle = idle + 1 if len(pool.known) == known else 0
        pool.grow(1)
        best = pool.best_cover(best) if run.random.random() < 0.2 else best
    return pool.best_cover(best)


class _Pool:
    def __init__(self, layout: Layout, run: Run) -> None:
        self.layout, self.run, ground = layout, run, layout.ground
        n, sites = ground.n, np.arange(len(ground.columns))
        self.amounts = ground.amounts
        self.table = ground.block(np.arange(n), sites)
        scale = float(np.median(layout.costs[layout.costs < ground.forbidden] + 1e-9))
        scale = max(scale, float(np.minimum(layout.costs, 1e3 * scale).mean()))
        self.table = np.where(self.table < ground.forbidden, self.table / scale, 1e9)
        self.touching = np.zeros((n, n), bool)
        self.touching[ground.edges] = True
        self.spread = (self.touching | np.eye(n, dtype=bool)).astype(np.float32)
        self.fixed = layout.sites[ground.fixed[layout.sites]]
        self.usable = np.union1d(np.flatnonzero(ground.free), layout.sites)
        # Where a breach will do, look among plans that breach less.
        slack = np.abs(layout.excess).max(axis=0) * ground.problem.soft_limits
        slack = slack * run.random.choice([0.0, 0.5, 1.0])
        self.lower, self.upper = ground.lower - slack, ground.upper + slack
        self.prices = np.minimum(layout.costs / scale, 1e3)
        self.stride = STRIDE * (ground.bulk / ground.bulk.mean() + 0.3)
        self.warmth = WARMTH * n / layout.k
        self.known: set[bytes] = set()
        self.members, self.site, self.cost = np.zeros((0, n), bool), np.zeros(0, int), np.zeros(0)
        self.words = _packed(self.members)
        own = layout.owner == np.arange(layout.k)[:, None]
        self._add(own)
        #: The territories that a dive holds, and the points that they leave.
        self.held, self.open = own[:0], np.ones(n, bool)
        self.parents = list(zip(own, layout.sites.tolist()))

    @property
    def k(self) -> int:
        """The territories that are still to be found."""
        return self.layout.k - len(self.held)

    def grow(self, rounds: int) -> None:
        """Vary the favoured territories, and price the points anew."""
        for _ in range(rounds):
            self.run.poll()
            parents = self.parents + self._fresh()
            for column in self._favoured(PARENTS - FRESH):
                parents.append((self.members[column], int(self.site[column])))
            self.parents, known = [], len(self.known)
            self._add(np.vstack([self.held[:0], *(self._variations(*each) for each in parents)]))
            self._price()
            self.run.work += 0.002 + 6e-4 * len(parents) + 3e-7 * len(self.cost)
            if len(self.known) == known:
                break

    def dive(self, best: Layout) -> Layout:
        """Hold one territory after another: at first some of the best layout's, or none."""
        prices, chance = self.prices, self.run.random
        own = (best.owner == np.arange(best.k)[:, None])[~best.excess.any(axis=1)]
        kept = own[chance.permutation(len(own))[: chance.integers(best.k - 2) * chance.integers(2)]]
        for members in kept:
            self._hold(members[None])
        self.grow(DIVE_ROUNDS * bool(len(self.held)))
        while self.k > 2 and self._hold(self.members[self._favoured(300, DIVE_WARMTH)]):
            self.grow(DIVE_ROUNDS)
            if self.k <= 4:
                best = self.best_cover(best)
        self.prices, self.held, self.open = prices, own[:0], np.ones(len(prices), bool)
        return best

    def best_cover(self, best: Layout) -> Layout:
        for members in self._covers():
            best = better(best, self._as_layout(np.vstack([self.held, members])))
        return best

    def _hold(self, options: Bools) -> bool:
        """The first of these territories that leaves what the others could share."""
        least, most = self.lower[self.usable].min(axis=0), self.upper[self.usable].max(axis=0)
        rest, others = self.open & ~options, self.k - 1
        loads = rest @ self.amounts
        fits = np.flatnonzero(((loads >= others * least) & (loads <= others * most)).all(axis=1))
        fits = fits[self._whole_rest(rest[fits], others, least)]
        if len(fits):
            self.held, self.open = np.vstack([self.held, options[fits[0]]]), rest[fits[0]]
        return bool(len(fits))

    def _favoured(self, count: int, warmth: float = 2.0) -> Ints:
        """Territories in the order of a draw that the prices load."""
        columns, reduced = self._reduced()
        luck = reduced / self.warmth / warmth - self.run.random.gumbel(size=len(columns))
        best = smallest(luck, count)
        return columns[best[np.argsort(luck[best])]]

    def _covers(self) -> list[Bools]:
        """The best few ways to cover each open point once. The last territory is what is left."""
        k, (columns, reduced) = self.k, self._reduced()
        best = smallest(reduced, COVERING)
        best = best[np.argsort(reduced[best])]
        members, reduced = self.members[columns[best]], reduced[best]
        words, loads = _packed(members), members @ self.amounts
        order = np.argsort(members.sum(axis=0), kind="stable")
        taken, spent = np.zeros((1, 0), int), np.zeros(1)
        covered, left = _packed(~self.open[None]), self.open[None] @ self.amounts
        least, most = self.lower[self.usable].min(axis=0), self.upper[self.usable].max(axis=0)
        for remaining in range(k - 1, 0, -1):
            point = order[_unpacked(covered, len(order))[:, order].argmin(axis=1)]
            found = [(taken[:0, :1].ravel(), best[:0])]
            for at in np.unique(point):
                states, columns = np.flatnonzero(point == at), np.flatnonzero(members[:, at])
                clash = covered[states, None, 0] & words[columns, 0]
                for word in range(1, words.shape[1]):
                    clash |= covered[states, None, word] & words[columns, word]
                state, column = np.nonzero(clash == 0)
                found.append((states[state], columns[column]))
                self.run.work += 1e-4 + 6e-9 * clash.size + 1e-7 * len(state)
            state, column = (np.concatenate(part) for part in zip(*found))
            rest = left[state] - loads[column]
            fits = np.flatnonzero(((rest >= remaining * least) & (rest <= remaining * most)).all(1))
            total = spent[state] + reduced[column]
            fits = fits[smallest(total[fits], 10 * BEAM)]
            state, column, total, rest = state[fits], column[fits], total[fits], rest[fits]
            union = covered[state] | words[column]
            keep = first_of_each(np.unique(union, axis=0, return_inverse=True)[1].ravel(), total)
            keep = keep[self._whole_rest(~_unpacked(union[keep], len(order)), remaining, least)]
            keep = keep if remaining == 1 else keep[smallest(total[keep], BEAM)]
            if not len(keep):
                return []
            taken = np.column_stack([taken[state[keep]], column[keep]])
            covered, spent, left = union[keep], total[keep], rest[keep]
        last = ~_unpacked(covered, len(order))
        site, cost = self._centred(last)
        self._add(last)
        total = np.where(site >= 0, spent + cost - last @ self.prices, np.inf)
        ways = smallest(total, 20 if self.layout.excess.any() else 1)
        return [np.vstack([members[taken[way]], last[way]]) for way in ways[site[ways] >= 0]]

    def _as_layout(self, members: Bools) -> Layout:
        """Servers that may not move keep their numbers."""
        layout, site = self.layout, self._centred(members)[0]
        held = layout.ground.fixed[layout.sites]
        order = np.empty(layout.k, int)
        order[held] = (site == layout.sites[held, None]).argmax(axis=1)
        order[~held] = np.flatnonzero(~np.isin(site, self.fixed))
        return replace(layout, sites=site[order], owner=members[order].argmax(axis=0))

    def _whole_rest(self, rest: Bools, remaining: int, least: Floats) -> Bools:
        """The first piece of what is left could be a territory, and is all if one remains."""
        piece = self._first_piece(rest)
        if remaining == 1:
            return (piece == rest).all(axis=1)
        others = (rest & ~piece) @ self.amounts
        whole = (piece == rest).all(axis=1)
        return whole | ((piece @ self.amounts >= least) & (others >= least)).all(axis=1)

    def _first_piece(self, members: Bools) -> Bools:
        piece = np.zeros(members.shape, bool)
        piece[np.arange(len(members)), members.argmax(axis=1)] = True
        growing = np.arange(len(members))
        while len(growing):
            wider = (piece[growing].astype(np.float32) @ self.spread > 0) & members[growing]
            grew = (wider != piece[growing]).any(axis=1)
            self.run.work += 2e-5 + 8e-9 * wider.size
            piece[growing], growing = wider, growing[grew]
        return piece

    def _reduced(self) -> tuple[Ints, Floats]:
        """The territories among the open points, and their costs less the points' prices."""
        columns = np.flatnonzero(~(self.words & _packed(~self.open[None])).any(axis=1))
        paid = self.members[columns].astype(np.float32) @ self.prices.astype(np.float32)
        return columns, self.cost[columns] - paid

    def _price(self) -> None:
        """A step towards the prices at which a soft choice of k territories covers all once."""
        k, (columns, reduced) = self.k, self._reduced()
        if not len(columns):
            return
        best, root = smallest(reduced, PRICED), np.sqrt(self.stride) * self.open
        members, reduced = self.members[columns[best]].astype(np.float32), reduced[best]

        def dual(step: Floats) -> tuple[float, Floats]:
            level = (members @ (step * root).astype(np.float32) - reduced) / self.warmth
            odds = np.exp(level - level.max())
            value = k * self.warmth * (level.max() + np.log(odds.sum())) - step @ root
            covered = (k * odds / odds.sum()).astype(np.float32) @ members
            return value + step @ step / 2, (covered - 1) * root + step

        options = {"maxfun": 25}
        self.prices = (
            self.prices
            + root
            * minimize(dual, np.zeros(len(root)), jac=True, method="L-BFGS-B", options=options).x
        )

    def _fresh(self) -> list[tuple[Bools, int]]:
        """Around some promising sites, the points that pay best, whether connected or not."""
        ground = self.layout.ground
        sites = self.usable[self.open[ground.home[self.usable]]]
        gain = self.table[:, sites] - self.prices[:, None]
        ratio = np.where(self.open[:, None], gain / ground.bulk[:, None], np.inf)
        ratio[ground.home[sites], np.arange(len(sites))] = -np.inf
        order, load = np.argsort(ratio, axis=0), self.amounts[:, 0]
        even = np.clip(load @ self.open / self.k, self.lower[sites, 0], self.upper[sites, 0])
        share = np.clip((even - np.cumsum(load[order], axis=0)) / (load[order] + 1e-9) + 1, 0, 1)
        share[0] = 1.0
        share *= self.open[order]
        worth = (np.take_along_axis(gain, order, 0) * share).sum(axis=0)
        luck = worth / self.warmth / 10 - self.run.random.gumbel(size=len(sites))
        everyone = np.arange(len(load))
        return [
            (np.isin(everyone, order[share[:, at] > 0.5, at]), int(sites[at]))
            for at in smallest(luck, FRESH)
        ]

    def _variations(self, members: Bools, site: int) -> Bools:
        """The territory with some points added or dropped: the cheapest that keep the limits."""
        ground, chance = self.layout.ground, self.run.random
        near = self.touching[members].any(axis=0) | members
        edge = np.where(members, self.touching[~members].any(axis=0), near)
        edge |= chance.random(len(edge)) < 0.3 * self.touching[edge].any(axis=0)
        edge[ground.home[site]] = False
        edge = np.flatnonzero(edge & self.open & (self.table[:, site] < 1e9))
        if not len(edge):
            return members[None]
        sign, gain = 1.0 - 2 * members[edge], self.table[edge, site] - self.prices[edge]
        # At the going rate for load, about as many points want in as out.
        rate = np.median(gain / ground.bulk[edge])
        regret = sign * (gain - rate * ground.bulk[edge])
        tied = smallest(
            regret + np.median(np.abs(regret)) * chance.normal(size=len(edge)), 2 * HALF
        )
        values = np.zeros((2 * HALF, 1 + self.amounts.shape[1]), np.float32)
        values[: len(tied)] = sign[tied, None] * np.column_stack([gain, self.amounts[edge]])[tied]
        values[len(tied) :, 1] = 1e9
        first, second = (half.T @ _SUBSETS for half in (values[:HALF], values[HALF:]))
        sums = (second[:, :, None] + first[:, None, :]).reshape(len(first), -1)
        loads = sums[1:].T + members @ self.amounts
        fits = np.flatnonzero(
            (
                (loads >= self.lower[site] - 1e-4)
                & (loads <= np.minimum(self.upper[site], 1e8) + 1e-4)
            ).all(axis=1)
        )
        fits = fits[smallest(sums[0, fits], CHILDREN)]
        found = np.tile(members, (len(fits), 1))
        found[:, edge[tied]] ^= ((fits[:, None] >> np.arange(len(tied))) & 1).astype(bool)
        return found

    def _add(self, members: Bools) -> None:
        keys = {key.tobytes(): at for at, key in enumerate(_packed(members))}
        members = members[[at for key, at in keys.items() if key not in self.known]]
        self.known.update(keys)
        members = members[(self._first_piece(members) == members).all(axis=1)]
        site, cost = self._centred(members)
        self.members = np.vstack([self.members, members[site >= 0]])
        self.words = np.vstack([self.words, _packed(members[site >= 0])])
        self.site = np.append(self.site, site[site >= 0])
        self.cost = np.append(self.cost, cost[site >= 0])

    def _centred(self, members: Bools) -> tuple[Ints, Floats]:
        """Each territory's best site, or -1 where it keeps the limits at none, and its cost."""
        ground, sites = self.layout.ground, self.usable
        loads = (members @ self.amounts)[:, None]
        may = members[:, ground.home[sites]]
        may &= ((loads >= self.lower[sites]) & (loads <= self.upper[sites])).all(axis=2)
        holds = members[:, ground.home[self.fixed]].sum(axis=1)[:, None]
        may &= holds == ground.fixed[sites]
        cost = np.where(may, members @ self.table[:, sites], np.inf)
        least = cost.min(axis=1)
        return np.where(least < 1e9, sites[cost.argmin(axis=1)], -1), least


def _packed(members: Bools) -> Ints:
    """Rows of bits as rows of 64-bit words."""
    bytes_ = np.packbits(members, axis=1)
    return np.ascontiguousarray(np.pad(bytes_, ((0, 0), (0, -bytes_.shape[1] % 8)))).view(np.uint64)


def _unpacked(words: Ints, size: int) -> Bools:
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=1)[:, :size].view(bool)
