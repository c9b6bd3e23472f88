"""Turns fractional shares into whole assignments that keep the limits.

A local search moves one point, or two in a chain or a swap. It uses strategic oscillation (Glover
1977): the penalties on broken limits rise until all hold and then fall again, so that the search
can cross to another packing.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints, first_of_each, pair_keys, ranks, smallest, spans, totals
from .allocation import offers
from .nearby import cheapest
from .run import Run
from .solution import Solution

# Pairs that the search may use, per server. The work of a step grows with its square.
PAIRS_PER_SERVER = 14
# The factors by which the penalty of a broken limit rises, and every penalty falls after a success.
RISE, FALL = 1.7, 0.35
# Steps after which a search without a valid assignment gives up.
PATIENCE = 150

Visit = Callable[[Solution], None]


def round_shares(
    solution: Solution,
    run: Run,
    restarts: int = 0,
    width: int = 1,
    visit: Visit | None = None,
    patience: int = PATIENCE,
) -> Solution:
    """Whole assignments to the solution's servers, or the least broken ones found.

    Each of the `restarts` lowers the penalties once more. `width` multiplies the pairs considered.
    `visit` sees every valid assignment on the way.
    """
    if (solution.share == 1).all() and not solution.breaches.any():
        return solution
    search = _LocalSearch(solution, width)
    run.work += 1.5e-3 + 2.5e-6 * solution.instance.n
    best, best_key, failures = search.current, (math.inf, math.inf), 0
    while failures < patience * width:
        run.poll()
        run.work += 2.5e-4 + 2e-7 * width * len(search.movable)
        if search.step():
            continue
        broken = search.breaches() > 0
        key = (float(search.breaches().sum()), float(search.cost[search.current].sum()))
        if key < best_key:
            best, best_key = search.current.copy(), key
        if broken.any():
            failures += 1
            search.active = broken
            search.penalty[broken] *= RISE
            search.penalty[:] = np.minimum(search.penalty, 1e3 * solution.instance.breach_penalty)
            continue
        if visit is not None:
            visit(search.solution(search.current))
        if restarts <= 0:
            break
        restarts -= 1
        search.active[:] = True
        search.penalty *= FALL ** run.random.uniform(0.5, 2.5, len(search.penalty))
    return search.solution(best)


class _LocalSearch:
    """Each copy of a point holds one of its options. Server k stands for "unserved"."""

    def __init__(self, solution: Solution, width: int) -> None:
        instance, k = solution.instance, len(solution.sites)
        self.source, self.k = solution, k
        point, server, rank, gap = _options(solution, width)
        copies = instance.copies.astype(int)
        self.owner, number = spans(np.zeros(instance.n, int), copies)
        # Every copy gets all of its point's options, and one for staying unserved.
        first = np.searchsorted(point, np.arange(instance.n + 1))
        copy, option = spans(first[self.owner], np.diff(first)[self.owner])
        held = rank[option] == number[copy]
        spare = np.arange(len(self.owner))
        if not instance.allow_unserved:
            spare = np.setdiff1d(spare, copy[held], assume_unique=True)
        penalty = np.where(
            number[spare] == 0,
            instance.first_penalty[self.owner[spare]],
            instance.backup_penalty[self.owner[spare]],
        )
        if instance.allow_unserved:
            keep = _may_stay_out(solution, self.owner[spare], penalty, width) | ~np.isin(
                spare, copy[held]
            )
            spare, penalty = spare[keep], penalty[keep]
        self.copy = np.concatenate([copy, spare])
        self.server = np.concatenate([server[option], np.full(len(spare), k)])
        self.cost = np.concatenate([instance.pairs(point, solution.sites[server])[option], penalty])
        self.current = np.zeros(len(self.owner), int)
        self.current[spare] = len(copy) + np.arange(len(spare))
        self.current[copy[held]] = np.flatnonzero(held)
        self.movable = np.flatnonzero(np.bincount(self.copy)[self.copy] > 1)
        self.weight = instance.workload[self.owner]
        self.load = totals(self.server[self.current], self.weight, k + 1)
        lower, upper = instance.lower[solution.sites], instance.upper[solution.sites]
        self.lower = np.append(lower - 1e-10 * np.maximum(lower, 1), -1.0)
        self.upper = np.append(upper + 1e-10 * np.maximum(upper, 1), np.inf)
        self.has_lower = bool(lower.any())
        self.place = np.append(instance.place[solution.sites], -1)
        self.critical = np.flatnonzero(copies[self.owner] > 1)
        #: Servers whose load or penalty has changed since their moves were last found useless.
        self.active = np.ones(k + 1, bool)
        self.prices = np.append(solution.prices, 0.0)
        spread = totals(server, gap, k + 1) / np.maximum(np.bincount(server, minlength=k + 1), 1)
        self.penalty = 0.3 * np.maximum(spread, 1e-3 * (spread.mean() or 1e-3))

    def breaches(self) -> Floats:
        return np.maximum(np.maximum(self.load - self.upper, self.lower - self.load), 0.0)

    def solution(self, current: Ints) -> Solution:
        served = self.server[current] < self.k
        point, server, old = self.owner[served], self.server[current][served], self.source
        return Solution(old.instance, old.sites, point, server, np.ones(len(point)), old.prices)

    def step(self) -> bool:
        """Make the best improving moves that touch different servers. False if there are none."""
        option = self._open_options()
        copy = self.copy[option]
        held = self.current[copy]
        source, target, weight = self.server[held], self.server[option], self.weight[copy]
        change = self.cost[option] - self.cost[held]
        # The linear program's price is the least penalty at which a limit would hold.
        over = self.penalty + np.maximum(self.prices, 0)
        under = self.penalty + np.maximum(-self.prices, 0)
        room, surplus = self.upper - self.load, self.load - self.lower
        now = over * np.maximum(-room, 0) + under * np.maximum(-surplus, 0)

        def penalised(server: Ints, added: Floats) -> Floats:
            amount = over[server] * np.maximum(added - room[server], 0) - now[server]
            if self.has_lower:
                amount += under[server] * np.maximum(-added - surplus[server], 0)
            return amount

        leave, enter = penalised(source, -weight), penalised(target, weight)
        starts = np.searchsorted(source, np.arange(self.k + 2))
        feeding = self.active.copy()
        feeding[source[self.active[target]]] = True
        one, two = spans(
            starts[target], np.diff(starts)[target] * (self.active[source] | feeding[target])
        )
        difference = weight[one] - weight[two]
        double = (change + leave)[one] + penalised(target[one], difference) + (change + enter)[two]
        swap = np.flatnonzero(target[two] == source[one])
        back = penalised(source[one[swap]], -difference[swap])
        double[swap] += back - leave[one[swap]] - enter[two[swap]]
        gains = np.concatenate([change + leave + enter, double])
        good = np.flatnonzero(gains < -1e-9 * (abs(change).mean() if len(change) else 1.0))
        good = good[smallest(gains[good], 12 * self.k)]
        good = good[np.argsort(gains[good], kind="stable")]
        single = np.arange(len(option))
        first, second = np.concatenate([single, one])[good], np.concatenate([single, two])[good]
        # Penalties of very different sizes leave rounding that can pass for a gain, and cycle.
        sure = gains[good] < -1e-11 * (
            now[source[first]] + now[target[first]] + now[target[second]]
        )
        self.active = np.zeros(self.k + 1, bool)
        self.active[np.concatenate([source[first], target[first], target[second]])] = True
        return self._apply(option, source, first[sure], second[sure])

    def _open_options(self) -> Ints:
        """Options that would move a copy, and not onto its twin's place; by present server."""
        option = self.movable[self.current[self.copy[self.movable]] != self.movable]
        if len(self.critical):
            size = int(self.place.max()) + 2
            at = self.place[self.server[self.current]]
            taken = pair_keys(self.owner[self.critical], at[self.critical], size)
            to, copy = self.place[self.server[option]], self.copy[option]
            clash = np.isin(pair_keys(self.owner[copy], to, size), taken)
            clash &= (to != at[copy]) & (to >= 0)
            option = option[~clash]
        return option[np.argsort(self.server[self.current[self.copy[option]]], kind="stable")]

    def _apply(self, option: Ints, source: Ints, first: Ints, second: Ints) -> bool:
        owner, target = self.owner[self.copy[option]], self.server[option]
        busy_servers: set[int] = set()
        busy_points: set[int] = set()
        moves = []
        columns = (first, second, source[first], target[first], target[second])
        for one, two, a, b, c, p, q in np.column_stack(
            (*columns, owner[first], owner[second])
        ).tolist():
            free = busy_servers.isdisjoint((a, b, c)) and busy_points.isdisjoint((p, q))
            if free and (one == two or p != q):
                busy_servers.update((a, b, c))
                busy_servers.discard(self.k)
                busy_points.update((p, q))
                moves += [one, two]
        if moves:
            self.current[self.copy[option[moves]]] = option[moves]
            self.load = totals(self.server[self.current], self.weight, self.k + 1)
        return bool(moves)


def _options(solution: Solution, width: int) -> tuple[Ints, Ints, Ints, Floats]:
    """Pairs by point: their server, which copy starts there (or -1), and their reduced cost."""
    instance, k = solution.instance, len(solution.sites)
    servers, priced = cheapest(
        instance, solution.sites, solution.prices, instance.most_copies + 1 + 2 * width
    )
    offered = offers(instance, k, servers, priced, 5 * PAIRS_PER_SERVER * width * k)
    keys = np.concatenate([pair_keys(solution.point, solution.server, k), offered])
    keys, position = np.unique(keys, return_index=True)
    point, server = keys // k, keys % k
    share = np.concatenate([solution.share, np.zeros(len(offered))])[position]
    cost = (
        instance.pairs(point, solution.sites[server])
        + instance.workload[point] * solution.prices[server]
    )

    liked = np.lexsort((cost, -share, point))
    if instance.most_copies > 1:
        spot = instance.place_keys(point, solution.sites[server])
        liked = liked[np.sort(np.unique(spot[liked], return_index=True)[1])]
    wanted = instance.copies - (np.round(solution.missing) if instance.allow_unserved else 0)
    order = ranks(point[liked])
    held = liked[order < wanted[point[liked]]]
    rank = np.full(len(point), -1)
    rank[held] = ranks(point[held])

    # An option is judged against the point's dearest server, and competes at both its ends.
    reference = first_of_each(point, rank < 0, -cost * (rank >= 0), cost)
    reference = reference[np.searchsorted(point[reference], point)]
    gap = np.maximum(cost - cost[reference], 0)
    keep = (rank >= 0) | (share > 0)
    others = np.flatnonzero(~keep & (instance.workload[point] > 0))
    for end, quota in ((server[reference], 0.7), (server, 0.5)):
        order = others[np.lexsort((gap[others], end[others]))]
        keep[order[ranks(end[order]) < quota * PAIRS_PER_SERVER * width]] = True
    unit_gap = gap / np.maximum(instance.workload[point], 1e-3)
    return point[keep], server[keep], rank[keep], unit_gap[keep]


def _may_stay_out(solution: Solution, point: Ints, penalty: Floats, width: int) -> np.ndarray:
    """Which copies are offered "unserved": at each server, those for which it is nearest a tie."""
    instance = solution.instance
    servers, priced = cheapest(instance, solution.sites, solution.prices, 1)
    server, gap = servers[point, 0], penalty - priced[point, 0]
    order = np.lexsort((gap, server))
    keep = solution.missing[point] > 0
    keep[order[ranks(server[order]) < PAIRS_PER_SERVER * width]] = True
    return keep
