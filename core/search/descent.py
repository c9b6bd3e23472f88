"""The paper's descent: allocate and relocate in turn until the sites stay."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..travel.costs import Matrix
from .allocation import allocate, dual_bound
from .exchange import exchange_points
from .fixing import fix_heavy_points
from .fringe import fringe_of
from .location import relocate
from .rounding import Visit, round_shares
from .run import Run
from .solution import Solution, better
from .subset_sum import fill_exactly

# A descent settles within a few dozen rounds; this only ends the slow tail on large inputs.
MOST_ROUNDS = 60
# From this many points a server, rounding pins heavy points first and looks at more pairs.
LARGE_CLUSTER = 12
# With more servers, the wider look would take most of a quick run's time; so would pinning.
MOST_WIDE_SERVERS, MOST_PINNED_SERVERS = 60, 1000
# Where trading follows, rounding gives up after this many steps without a valid assignment.
BRIEF = 40
# Whole assignments this near the cost of the shares are not worth more trading.
CLOSE = 3e-4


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
    for _ in range(rounds):
        sites = relocate(solution)
        run.work += (
            1e-3
            + 6e-7 * solution.instance.n
            + 8 * solution.instance.k * solution.instance.costs.search_work
        )
        run.work += (
            8e-9
            * solution.instance.n
            * solution.instance.m
            * isinstance(solution.instance.costs, Matrix)
        )
        if np.array_equal(sites, solution.sites) or run.expired():
            break
        before, moved = solution, replace(solution, sites=sites)
        # One round of pricing is enough to point the servers the right way.
        solution = better(allocate(solution.instance, sites, run, moved, rounds=1), moved)
        if before.value - solution.value < least_gain * solution.cost:
            break
    if not exact or not solution.instance.limited:
        return solution
    tolerance = max(1e-7, least_gain)
    if solution.value - dual_bound(solution) <= tolerance * solution.cost:
        return solution
    return better(allocate(solution.instance, solution.sites, run, solution, tolerance), solution)


def make_whole(
    solution: Solution, run: Run, restarts: int = 0, visit: Visit | None = None
) -> Solution:
    """Whole assignments to the servers of a fractional solution."""
    fringe = fringe_of(solution, run)
    if fringe is not None:
        whole = fringe.merged(_packed(fringe.solution, solution.cost, run, restarts, None))
        if whole.valid and not whole.missing.any():
            return whole
    return _packed(solution, solution.cost, run, restarts, visit)


def _packed(
    solution: Solution, cost: float, run: Run, restarts: int, visit: Visit | None
) -> Solution:
    """The solution is part of a plan of this `cost`."""
    instance = solution.instance
    if instance.n < LARGE_CLUSTER * instance.k:
        whole = round_shares(solution, run, restarts, 1, visit)
        return whole if whole.valid or not solution.valid else exchange_points(whole, run, 0)
    width = 2 if instance.k <= MOST_WIDE_SERVERS else 1
    pinned = fix_heavy_points(solution, run) if instance.k <= MOST_PINNED_SERVERS else solution
    whole = round_shares(pinned, run, restarts, width, visit, BRIEF)
    close = whole.valid and whole.value - solution.value < CLOSE * cost
    gain = CLOSE * max(1.0, instance.k / MOST_WIDE_SERVERS) ** 0.5 * cost / (solution.cost or 1.0)
    return whole if close else fill_exactly(exchange_points(whole, run, 1 + restarts, gain), run)


def whole_solution(relaxed: Solution, run: Run, restarts: int = 0) -> Solution:
    """Whole assignments where the instance needs them, with ever more effort until they are
    valid."""
    if not relaxed.instance.single_source:
        return relaxed
    best = make_whole(relaxed, run, restarts)
    if relaxed.valid and not best.valid:
        best = better(best, round_shares(relaxed, run, width=3))
    return best


def descend_whole(
    solution: Solution, run: Run, restarts: int = 0, visit: Visit | None = None
) -> Solution:
    """Descend with whole assignments from a fractional solution. A worse allocation is
    discarded."""
    if not solution.instance.single_source:
        return solution
    best = make_whole(solution, run, restarts, visit)
    for _ in range(MOST_ROUNDS):
        sites = relocate(best)
        if np.array_equal(sites, best.sites) or run.expired():
            break
        solution = allocate(solution.instance, sites, run, replace(solution, sites=sites), 1e-5)
        before = best
        best = better(replace(best, sites=sites), make_whole(solution, run, restarts, visit))
        # Trading nearly always moves some server a little, so there is no natural end.
        traded = solution.instance.n >= LARGE_CLUSTER * solution.instance.k
        if traded and before.value - best.value < 2 * CLOSE * best.cost:
            break
    return best
