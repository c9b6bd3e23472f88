"""The allocation step with fractional shares: a transportation problem, by column generation.

Each round offers every point its cheapest servers at the current capacity prices, solves the
linear program on the pairs offered so far, and takes new prices from it. It ends when the prices
prove that no other pair would help.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import linprog

from ..arrays import Floats, Ints, pair_keys, smallest, totals
from ..programs.program import Builder
from .instance import Instance
from .nearby import cheapest
from .run import Run
from .smoothing import smooth_prices
from .solution import Solution

# Beyond its own copies, a point is offered this many further servers.
SPARE_CHOICES = 2
# Near-cheapest pairs offered in a round: per server, plus per point. More pairs, fewer rounds.
OFFERS_PER_SERVER, OFFERS_PER_POINT = 16, 0.04
# With more servers the program's size counts for more than the rounds, so each gets fewer offers.
FULLY_OFFERED_SERVERS, FEWEST_OFFERS = 100, 4
# Their prices are first refined by Newton's method, unless a start has many points a server.
# The offers at these prices are doubled so often if they cannot keep the limits.
SMOOTH_CLUSTER, RETRIES = 25, 1
# With more servers still, a round keeps only the pairs that the last one used.
FORGETFUL_SERVERS = 300
# Pricing settles in a few rounds; this only ends a stall caused by rounding.
MOST_ROUNDS = 60


def allocate(
    instance: Instance,
    sites: Ints,
    run: Run,
    start: Solution | None = None,
    tolerance: float = 1e-7,
    rounds: int = MOST_ROUNDS,
    prices: Floats | None = None,
) -> Solution:
    """The best fractional shares for servers at `sites`, to within a relative tolerance.

    `start` is an allocation to the same servers, perhaps at other sites. Its shares keep the
    limits, so with it every round does, and few `rounds` still give a valid solution. Without it,
    a guess at the `prices` saves rounds.
    """
    k = len(sites)
    prices = prices if start is None else start.prices
    prices = np.zeros(k) if prices is None or not instance.limited else prices
    count = instance.most_copies + (SPARE_CHOICES if instance.limited else 0)
    offered = np.zeros(0, np.int64) if start is None else pair_keys(start.point, start.server, k)
    each = max(OFFERS_PER_SERVER * min(1.0, FULLY_OFFERED_SERVERS / k) ** 0.5, FEWEST_OFFERS)
    budget = int(each * k + OFFERS_PER_POINT * instance.n)
    smooth = None
    guessed = prices.any() and (start is None or (start.valid and instance.n < SMOOTH_CLUSTER * k))
    if guessed and k > FULLY_OFFERED_SERVERS and instance.complete and not instance.allow_unserved:
        smooth = smooth_prices(instance, sites, prices, run)
    prices, retries = (prices, 0) if smooth is None else (smooth, RETRIES)
    solution, before, forgetful = None, None, k > FORGETFUL_SERVERS
    for _ in range(rounds):
        run.poll()
        servers, priced = cheapest(instance, sites, prices, count)
        run.work += 3e-4 + instance.n * (2e-7 + 1e-8 * min(k, 40))
        shares = _greedy_shares(instance, priced)
        if not prices.any():
            point, column = np.nonzero(shares * np.isfinite(priced))
            free = Solution(
                instance, sites, point, servers[point, column], shares[point, column], prices
            )
            if not free.breaches.any():
                return free
        if solution is not None and prices is solution.prices:
            slack = solution.value - _dual_value(instance, sites, prices, priced, shares)
            if slack <= tolerance * solution.cost + 1e-11 * solution.value:
                break
            if forgetful and not solution.beats(before, max(tolerance, 1e-5)):
                # Without progress, all pairs are kept from here on, as they are for few servers.
                if solution.valid and tolerance > 1e-6:
                    break
                forgetful = False
        if solution is not None and forgetful:
            offered, before = pair_keys(solution.point, solution.server, k), solution
        wider = np.union1d(offered, offers(instance, k, servers, priced, budget))
        if solution is not None and len(wider) == len(offered):
            if prices is solution.prices:
                break
            prices, retries = solution.prices, 0
            continue
        offered = wider
        run.work += _program_work(instance, k, len(offered))
        solution = _solve(instance, sites, offered // k, offered % k) or solution
        if solution is None:
            break
        if retries and solution.breaches.any():
            # The prices are then those of a breach, and would offer the wrong pairs.
            retries, budget = retries - 1, 2 * budget
        else:
            prices = solution.prices
    nobody = np.zeros(0, int)
    return solution or Solution(instance, sites, nobody, nobody, np.zeros(0), np.zeros(k))


def _program_work(instance: Instance, k: int, pairs: int) -> float:
    rows = instance.n * (instance.allow_unserved or not instance.complete)
    return (
        2.5e-3 + 3e-7 * pairs + (pairs - instance.n) * (3e-6 + 1e-8 * min(k, 500)) + 1.2e-5 * rows
    )


def dual_bound(solution: Solution) -> float:
    """No allocation to the solution's servers has a smaller value."""
    instance = solution.instance
    priced = cheapest(instance, solution.sites, solution.prices, instance.most_copies)[1]
    return _dual_value(
        instance, solution.sites, solution.prices, priced, _greedy_shares(instance, priced)
    )


def _greedy_shares(instance: Instance, priced: Floats) -> Floats:
    """(n, count) the shares of points that simply take their cheapest servers."""
    return np.clip(instance.copies[:, None] - np.arange(priced.shape[1]), 0.0, 1.0)


def _dual_value(
    instance: Instance, sites: Ints, prices: Floats, priced: Floats, shares: Floats
) -> float:
    if instance.allow_unserved or not instance.complete:
        priced = np.minimum(priced, instance.first_penalty[:, None])
        priced[:, 1:] = np.minimum(priced[:, 1:], instance.backup_penalty[:, None])
    unplaced = (instance.copies - shares.sum(axis=1)) * instance.backup_penalty
    binding = np.where(prices > 0, instance.upper[sites], instance.lower[sites])
    paid = np.where(shares > 0, priced, 0.0) * shares
    return float(paid.sum() + unplaced.sum() - (prices * binding).sum())


def offers(instance: Instance, k: int, servers: Ints, priced: Floats, budget: int) -> Ints:
    """Keys `point * k + server` of the cheapest pairs, and of the `budget` closest to them."""
    usable, shares = np.isfinite(priced), _greedy_shares(instance, priced)
    point, column = np.nonzero(usable & (shares > 0))
    best = pair_keys(point, servers[point, column], k)
    point, column = np.nonzero(usable & (shares == 0) & (instance.workload > 0)[:, None])
    last = np.ceil(instance.copies[point]).astype(int) - 1
    gap = (priced[point, column] - priced[point, last]) / instance.workload[point]
    # Against the usual gap at that server, so that sparse districts get offers as dense ones do.
    source = servers[point, last]
    usual = totals(source, gap, k) / np.maximum(np.bincount(source, minlength=k), 1)
    near = smallest(gap / (usual[source] + 1e-300), budget)
    return np.concatenate([best, pair_keys(point[near], servers[point[near], column[near]], k)])


def _solve(instance: Instance, sites: Ints, point: Ints, server: Ints) -> Solution | None:
    """The linear program on these pairs, which are sorted by point.

    A point with one pair is a constant, and one with two is a single variable without a row of
    its own. Most points are of these kinds, so the program has little more than k rows.
    """
    k, workload = len(sites), instance.workload
    cost = instance.pairs(point, sites[server])
    point, server, cost = (values[np.isfinite(cost)] for values in (point, server, cost))
    choices = np.bincount(point, minlength=instance.n)
    may_miss = instance.allow_unserved or not instance.complete
    plain = (instance.copies == 1) & (choices > 0) & (choices <= 2) & (not may_miss)
    is_first = np.diff(point, prepend=-1) > 0
    base = np.flatnonzero(plain[point] & is_first)
    switch = np.flatnonzero(plain[point] & ~is_first)
    general = np.flatnonzero(~plain[point])

    builder = Builder()
    lower, upper = instance.lower[sites], instance.upper[sites]
    target = lower - totals(server[base], workload[point[base]], k)
    load_rows = builder.rows(k, target, target)
    builder.put(load_rows, builder.variables(np.zeros(k), upper - lower, False), -1.0)
    for sign in (1.0, -1.0):
        breach = builder.variables(np.full(k, instance.breach_penalty), math.inf, False)
        builder.put(load_rows, breach, sign)
    moved = builder.variables(cost[switch] - cost[switch - 1], 1.0, False)
    builder.put(server[switch], moved, workload[point[switch]])
    builder.put(server[switch - 1], moved, -workload[point[switch]])
    shares = builder.variables(cost[general], 1.0, False)
    builder.put(server[general], shares, workload[point[general]])
    others = np.flatnonzero(~plain)
    row_of = np.zeros(instance.n, int)
    row_of[others] = builder.rows(len(others), instance.copies[others], instance.copies[others])
    builder.put(row_of[point[general]], shares, 1.0)
    short = others if may_miss else others[instance.copies[others] > 1]
    builder.put(row_of[short], builder.variables(instance.first_penalty[short], 1.0, False), 1.0)
    short = short[instance.copies[short] > 1]
    backups = builder.variables(instance.backup_penalty[short], instance.copies[short] - 1, False)
    builder.put(row_of[short], backups, 1.0)
    _keep_copies_apart(builder, instance, point[general], sites[server[general]], shares)

    optimum = _optimum(builder, float(cost.mean()) if len(cost) else 1.0)
    if optimum is None:
        return None
    values, duals = optimum
    share = np.zeros(len(point))
    share[base] = 1.0
    share[switch - 1], share[switch] = 1 - values[moved], values[moved]
    share[general] = values[shares]
    share[share > 1 - 1e-9] = 1.0
    used = share > 1e-9
    prices = np.where(np.isfinite(upper), -duals[:k], np.minimum(-duals[:k], 0.0))
    return Solution(instance, sites, point[used], server[used], share[used], prices)


def _keep_copies_apart(
    builder: Builder, instance: Instance, point: Ints, site: Ints, shares: Ints
) -> None:
    critical = np.flatnonzero(instance.copies[point] > 1)
    if not len(critical):
        return
    keys = instance.place_keys(point[critical], site[critical])
    _, group, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    stacked = sizes > 1
    rows = np.zeros(len(sizes), int)
    rows[stacked] = builder.rows(int(stacked.sum()), 1.0, 1.0)
    builder.put(rows[group[stacked[group]]], shares[critical[stacked[group]]], 1.0)
    builder.put(rows[stacked], builder.variables(np.zeros(stacked.sum()), 1.0, False), 1.0)


def _optimum(builder: Builder, usual_cost: float) -> tuple[Floats, Floats] | None:
    """Values and row duals of a program of equalities."""
    program = builder.program()
    scale = max(usual_cost, float(program.cost.max()) * 1e-10)
    for presolve in (False, True):
        result = linprog(
            program.cost / scale,
            A_eq=program.matrix,
            b_eq=program.row_lower,
            bounds=np.column_stack([np.zeros(len(program.upper)), program.upper]),
            method="highs-ds",
            options={"presolve": presolve},
        )
        if result.status == 0:
            return result.x, result.eqlin.marginals * scale
    return None
