"""Alternate location and allocation (Cooper 1964; Lähderanta et al. 2021), and round the shares."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .allocation import allocate, dual_bound, offers
from .exchange import exchange_points
from .fixing import fix_heavy_points
from .location import relocate, relocation_work
from .nearby import cheapest
from .rounding import Visit, round_shares
from .run import Run
from .solution import Solution, better
from .subproblem import Subproblem, cut_out
from .subset_sum import fill_exactly

# A descent settles within a few dozen rounds; this only ends the slow tail on large inputs.
MOST_ROUNDS = 60
# From this many points a server, rounding fixes heavy points first, and exchanges follow it.
LARGE_CLUSTER = 12
# With more servers, a wider choice of pairs would take most of a quick run's time; so would fixing.
MOST_WIDE_SERVERS, MOST_FIXED_SERVERS = 60, 1000
# Where exchanges follow, rounding gives up after this many steps without a valid assignment.
BRIEF = 40
# An assignment within this share of the cost of the fractional one is not worth more exchanges.
CLOSE = 3e-4
# Of very large clusters, only the points near a border are rounded: for each server, and at least.
BORDER_POINTS_PER_SERVER, LEAST_BORDER_POINTS = 60, 1500


def descend(
    solution: Solution,
    run: Run,
    rounds: int = MOST_ROUNDS,
    least_gain: float = 0.0,
    exact: bool = True,
) -> Solution:
    """Descend with fractional shares, while a round gains more than `least_gain` of the cost.

    With `exact`, the last allocation is optimal to within that gain too.
    """
    instance = solution.instance
    for _ in range(rounds):
        sites = relocate(solution)
        run.work += relocation_work(instance)
        if np.array_equal(sites, solution.sites) or run.expired():
            break
        before, moved = solution, replace(solution, sites=sites)
        # One round of pricing is enough to point the servers the right way.
        solution = better(allocate(instance, sites, run, moved, rounds=1), moved)
        if before.value - solution.value < least_gain * solution.cost:
            break
    if not exact or not instance.limited:
        return solution
    tolerance = max(1e-7, least_gain)
    if solution.value - dual_bound(solution) <= tolerance * solution.cost:
        return solution
    return better(allocate(instance, solution.sites, run, solution, tolerance), solution)


def make_whole(
    relaxed: Solution, run: Run, restarts: int = 0, visit: Visit | None = None
) -> Solution:
    """A single-source assignment to the servers of a fractional solution."""
    part = _near_borders(relaxed)
    if part is not None:
        whole = part.merged(_rounded(part.solution, relaxed.cost, run, restarts, None))
        if whole.valid and not whole.missing.any():
            return whole
    return _rounded(relaxed, relaxed.cost, run, restarts, visit)


def _near_borders(relaxed: Solution) -> Subproblem | None:
    """None unless those points are a small part of a valid solution without backups."""
    instance, k = relaxed.instance, len(relaxed.sites)
    size = max(BORDER_POINTS_PER_SERVER * k, LEAST_BORDER_POINTS)
    plain = instance.most_copies == 1 and relaxed.valid and not relaxed.missing.any()
    if instance.n < 4 * size or not plain:
        return None
    offered = offers(instance, k, *cheapest(instance, relaxed.sites, relaxed.prices, 2), size)
    near = np.bincount(offered // k, minlength=instance.n) > 1
    near[relaxed.point[relaxed.share < 1]] = True
    return cut_out(relaxed, held=~near) if near.any() else None


def _rounded(
    relaxed: Solution, cost: float, run: Run, restarts: int, visit: Visit | None
) -> Solution:
    """The solution is part of a plan of this `cost`."""
    instance = relaxed.instance
    if instance.n < LARGE_CLUSTER * instance.k:
        whole = round_shares(relaxed, run, restarts, 1, visit)
        return whole if whole.valid or not relaxed.valid else exchange_points(whole, run, 0)
    width = 2 if instance.k <= MOST_WIDE_SERVERS else 1
    fixed = fix_heavy_points(relaxed, run) if instance.k <= MOST_FIXED_SERVERS else relaxed
    whole = round_shares(fixed, run, restarts, width, visit, BRIEF)
    close = whole.valid and whole.value - relaxed.value < CLOSE * cost
    gain = CLOSE * max(1.0, instance.k / MOST_WIDE_SERVERS) ** 0.5 * cost / (relaxed.cost or 1.0)
    return whole if close else fill_exactly(exchange_points(whole, run, 1 + restarts, gain), run)


def whole_solution(relaxed: Solution, run: Run, restarts: int = 0) -> Solution:
    """Single-source where the instance asks for it, with a wider search if that is not valid."""
    if not relaxed.instance.single_source:
        return relaxed
    best = make_whole(relaxed, run, restarts)
    if relaxed.valid and not best.valid:
        best = better(best, round_shares(relaxed, run, width=3))
    return best


def descend_whole(
    relaxed: Solution, run: Run, restarts: int = 0, visit: Visit | None = None
) -> Solution:
    """Descend with single-source assignments. A worse allocation is discarded."""
    instance = relaxed.instance
    if not instance.single_source:
        return relaxed
    best = make_whole(relaxed, run, restarts, visit)
    for _ in range(MOST_ROUNDS):
        sites = relocate(best)
        if np.array_equal(sites, best.sites) or run.expired():
            break
        relaxed = allocate(instance, sites, run, replace(relaxed, sites=sites), 1e-5)
        before = best
        best = better(replace(best, sites=sites), make_whole(relaxed, run, restarts, visit))
        # Exchanges nearly always move some server a little, so there is no natural end.
        exchanged = instance.n >= LARGE_CLUSTER * instance.k
        if exchanged and before.value - best.value < 2 * CLOSE * best.cost:
            break
    return best
