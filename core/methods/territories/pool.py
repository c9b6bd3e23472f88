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

from ...arrays import Bools, Floats, Ints, first_of_each, smallest, subsets
from ...engine.run import Run
from .layout import Layout, better

# Beyond this many points, a table of territories by points grows slow.
MOST_POINTS = 128
# The points at a territory's edge that are tried in every combination.
TIED = 12
# The chance that a point just behind the edge counts as part of it.
BEHIND = 0.3
# What a pair costs that is out of reach, where a usual one costs 1.
FORBIDDEN = 1e9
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
# The partial covers that the beam search keeps.
BEAM = 400
# Rounds before the first dive, and after each territory that a dive holds.
FIRST_ROUNDS, DIVE_ROUNDS = 12, 2
# A pool is spent after this many dives in a row that find no new territory, or this much work that
# finds no better plan. Its dives then circle around one plan, and a new pool finds another.
IDLE_DIVES, IDLE_WORK = 2, 0.8
# With this many territories beyond two, new pools are tried for all the work. Fewer need less.
HARD_COUNT = 5
# The chance that a dive is followed by a look for the best cover of all points.
COVER_CHANCE = 0.2


def suits_pool(layout: Layout) -> bool:
    """A territory's worth depends on nothing but its own points."""
    ground = layout.ground
    plain = not (ground.problem.allow_unserved or layout.base.any() or (ground.current >= 0).any())
    return plain and ground.graph is not None and ground.n <= MOST_POINTS


def best_of_pool(layout: Layout, run: Run, work: float) -> Layout:
    """Spend about this much work at most. The result is no worse."""
    end, patience = run.work + work, work * (layout.k - 2) / HARD_COUNT
    best = better(layout, _Pool(layout, run, seeded=True).search(end))
    gained = run.work
    while run.work < min(end, gained + patience) and not run.expired():
        found = better(best, _Pool(best, run, seeded=False).search(end))
        best, gained = found, gained if found is best else run.work
    return best


class _Pool:
    """If `seeded`, it starts with the layout's territories. Otherwise that only sets its scales."""

    def __init__(self, layout: Layout, run: Run, seeded: bool) -> None:
        self.layout, self.run, ground = layout, run, layout.ground
        n, sites = ground.n, np.arange(len(ground.columns))
        self.amounts = ground.amounts
        self.table = ground.block(np.arange(n), sites)
        scale = float(np.median(layout.costs[layout.costs < ground.forbidden] + 1e-9))
        scale = max(scale, float(np.minimum(layout.costs, 1e3 * scale).mean()))
        self.table = np.where(self.table < ground.forbidden, self.table / scale, FORBIDDEN)
        self.spread = np.eye(n, dtype=np.float32)
        self.spread[ground.edges] = 1.0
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
        self.words = _packed(np.zeros((0, n), bool))
        self.site, self.cost = np.zeros(0, int), np.zeros(0)
        own = layout.owner == np.arange(layout.k * seeded)[:, None]
        self._add(own)
        #: The best layout of this pool, and the work at which it was found.
        self.best, self.gained = layout if seeded else None, run.work
        #: The territories that a dive holds, and the points that they leave.
        self.held, self.open = own[:0], np.ones(n, bool)
        #: Territories to vary in the next round, whatever the prices, and their sites.
        self.seeds = own, layout.sites[: len(own)]

    @property
    def k(self) -> int:
        """The territories that are still to be found."""
        return self.layout.k - len(self.held)

    def search(self, end: float) -> Layout | None:
        """Dive until the pool is spent, or the work has reached `end`."""
        run, idle = self.run, 0
        self.grow(FIRST_ROUNDS)
        self.cover()
        while self.k > 2 and run.work < end and idle < IDLE_DIVES and not run.expired():
            if self.best is not None and self.best.valid and run.work > self.gained + IDLE_WORK:
                break
            known = len(self.known)
            self.dive()
            idle = idle + 1 if len(self.known) == known else 0
            self.grow(1)
            if run.random.random() < COVER_CHANCE:
                self.cover()
        self.cover()
        return self.best

    def grow(self, rounds: int) -> None:
        """Vary the favoured territories, and price the points anew."""
        for _ in range(rounds):
            self.run.poll()
            columns, known = self._favoured(PARENTS - FRESH), len(self.known)
            favoured = self._members(columns), self.site[columns]
            parents, sites = map(np.concatenate, zip(self.seeds, self._fresh(), favoured))
            if not len(sites):
                break
            self.seeds = parents[:0], sites[:0]
            self._add(self._variations(parents, sites))
            self._price()
            self.run.work += 0.002 + 2e-4 * len(parents) + 3e-7 * len(self.cost)
            if len(self.known) == known:
                break

    def dive(self) -> None:
        """Hold one territory after another: at first some of the best layout's, or none."""
        prices, chance, best = self.prices, self.run.random, self.best
        if best is not None and chance.integers(2):
            own = (best.owner == np.arange(best.k)[:, None])[~best.excess.any(axis=1)]
            for members in chance.permutation(own)[: chance.integers(best.k - 2)]:
                self._hold(members[None])
        self.grow(DIVE_ROUNDS * bool(len(self.held)))
        while self.k > 2 and self._hold(self._members(self._favoured(300, DIVE_WARMTH))):
            self.grow(DIVE_ROUNDS)
            if self.k <= 4:
                self.cover()
        self.prices, self.held, self.open = prices, self.held[:0], np.ones(len(prices), bool)

    def cover(self) -> None:
        """Complete the held territories to layouts, and keep the best."""
        for members in self._covers():
            found = self._as_layout(np.vstack([self.held, members]))
            if self.best is None or found.beats(self.best):
                self.best, self.gained = found, self.run.work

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
        members, reduced = self._members(columns[best]), reduced[best]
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
            wider = self._near(piece[growing]) & members[growing]
            grew = (wider != piece[growing]).any(axis=1)
            self.run.work += 2e-5 + 8e-9 * wider.size
            piece[growing], growing = wider, growing[grew]
        return piece

    def _reduced(self) -> tuple[Ints, Floats]:
        """The territories among the open points, and their costs less the points' prices."""
        columns = np.flatnonzero(~(self.words & _packed(~self.open[None])).any(axis=1))
        # The price of each value of each byte of a territory.
        prices = np.pad(self.prices, (0, -len(self.prices) % 8)).reshape(-1, 8)
        bytes_ = self.words[columns].view(np.uint8).T
        paid = sum(table.take(byte) for table, byte in zip(prices[:, ::-1] @ subsets(8), bytes_))
        return columns, self.cost[columns] - paid

    def _price(self) -> None:
        """A step towards the prices at which a soft choice of k territories covers all once."""
        k, (columns, reduced) = self.k, self._reduced()
        if not len(columns):
            return
        best, root = smallest(reduced, PRICED), np.sqrt(self.stride) * self.open
        members, reduced = self._members(columns[best]).astype(np.float32), reduced[best]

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

    def _fresh(self) -> tuple[Bools, Ints]:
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
        members, best = np.zeros(share.shape, bool), smallest(luck, FRESH)
        np.put_along_axis(members, order, share > 0.5, 0)
        return members.T[best], sites[best]

    def _variations(self, members: Bools, site: Ints) -> Bools:
        """Each territory with some points added or dropped: the cheapest that keep the limits."""
        ground, chance, row = self.layout.ground, self.run.random, np.arange(len(site))[:, None]
        edge = np.where(members, self._near(~members), self._near(members))
        edge |= (chance.random(edge.shape) < BEHIND) & self._near(edge)
        edge[row[:, 0], ground.home[site]] = False
        edge &= self.open & (self.table.T[site] < FORBIDDEN)
        sign, gain = 1.0 - 2 * members, self.table.T[site] - self.prices
        # At the going rate for load, about as many points want in as out.
        regret = sign * (gain - _medians(gain / ground.bulk, edge) * ground.bulk)
        regret += _medians(np.abs(regret), edge) * chance.normal(size=edge.shape)
        tied = np.argsort(np.where(edge, regret, np.inf), axis=1)[:, :TIED]
        sign, usable = sign[row, tied], edge[row, tied]
        cost = _sums(np.where(usable, sign * gain[row, tied], FORBIDDEN))
        fits = cost < FORBIDDEN / 2
        for amounts, lower, upper in zip(self.amounts.T, self.lower[site].T, self.upper[site].T):
            change, load = _sums(sign * amounts[tied]), members @ amounts
            fits &= change >= (lower - load - 1e-4).astype(np.float32)[:, None]
            fits &= change <= (upper - load + 1e-4).astype(np.float32)[:, None]
        options = [np.flatnonzero(own) for own in fits]
        options = [own[smallest(costs[own], CHILDREN)] for own, costs in zip(options, cost)]
        parent = np.repeat(row[:, 0], [len(own) for own in options])
        flips = (np.concatenate(options)[:, None] >> np.arange(tied.shape[1])) & 1
        found = members[parent]
        found[np.arange(len(found))[:, None], tied[parent]] ^= flips.astype(bool)
        return found

    def _members(self, columns: Ints) -> Bools:
        return _unpacked(self.words[columns], len(self.open))

    def _near(self, members: Bools) -> Bools:
        """For each row, these points and their neighbours."""
        return members.astype(np.float32) @ self.spread > 0

    def _add(self, members: Bools) -> None:
        words = _packed(members)
        keys = dict(zip(words.view(f"V{8 * words.shape[1]}").ravel().tolist(), range(len(words))))
        members = members[[at for key, at in keys.items() if key not in self.known]]
        self.known.update(keys)
        members = members[(self._first_piece(members) == members).all(axis=1)]
        site, cost = self._centred(members)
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
        return np.where(least < FORBIDDEN, sites[cost.argmin(axis=1)], -1), least


def _medians(values: Floats, counted: Bools) -> Floats:
    """(rows, 1) the middle of each row's counted values, or 0."""
    ordered, count = np.sort(np.where(counted, values, np.inf), axis=1), counted.sum(axis=1)
    return np.where(count > 0, ordered[np.arange(len(count)), (count - 1) // 2], 0.0)[:, None]


def _sums(values: Floats) -> Floats:
    """(rows, 2**columns) the sum of every subset of each row."""
    halves = np.array_split(values, 2, axis=1)
    first, second = ((half @ subsets(half.shape[1])).astype(np.float32) for half in halves)
    return (second[:, :, None] + first[:, None, :]).reshape(len(values), -1)


def _packed(members: Bools) -> Ints:
    """Rows of bits as rows of 64-bit words."""
    bytes_ = np.packbits(members, axis=1)
    padded = np.zeros((len(bytes_), -(-bytes_.shape[1] // 8) * 8), np.uint8)
    padded[:, : bytes_.shape[1]] = bytes_
    return padded.view(np.uint64)


def _unpacked(words: Ints, size: int) -> Bools:
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=1)[:, :size].view(bool)
