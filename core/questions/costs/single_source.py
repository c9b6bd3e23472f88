"""From the best choices with split demand to the best with each point at one server."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...search.exchange import exchange_points
from ...search.fixing import fix_heavy_points
from ...search.rounding import round_shares
from ...search.run import Run
from ...search.subset_sum import fill_exactly
from .facilities import Facilities
from .params import CostParams
from .regions import MOST_WHOLE
from .relaxation import DualSolution
from .repair import repaired
from .search import LocalSearch
from .solution import CostSolution
from .transport import Estimate

# Whole points may always cost this share more than split ones.
TOLERANCE = 0.004
# The room that each further search leaves at every server, as a share of a usual point.
MARGINS = (0.05, 0.15, 0.4, 1.0)
# Up to this many servers, rounding looks at more pairs and starts over a few times.
FEW_SERVERS, RESTARTS = 60, 3
# With more points a server, rounding has this little patience, and exchanges finish it.
FEW_POINTS, BRIEF = 30, 15


def single_source_solutions(
    facilities: Facilities,
    dual: DualSolution,
    best: CostSolution,
    others: Sequence[Estimate],
    params: CostParams,
    tolerance: float,
    run: Run,
) -> list[CostSolution]:
    """Solutions of whole points, best first. They may still break limits.

    Where whole points cost more than split ones by `tolerance`, the servers are probably packed too
    tightly. The search then runs again with room to spare.
    """
    seen: set[bytes] = set()
    found = _rounded(facilities, best, others, params.rounded, seen, run)
    workload, choice = facilities.instance.workload, best.choice
    usual = float(workload @ workload / workload.sum())
    for margin in MARGINS if best.shares.valid else ():
        close = found[0].value - best.value < max(tolerance, TOLERANCE) * best.cost
        if found[0].shares.valid and (close or run.expired()):
            break
        tight = facilities.tightened(margin * usual)
        start = repaired(tight, choice, dual.reduced, run)
        if start is None:
            break
        search = LocalSearch(tight, dual, params)
        with run.stage(1.0, 1.0):
            roomy = search.first([Estimate(start, 0.0, dual.prices[start])], run)
            roomy = search.apply(roomy, run) if len(start) > MOST_WHOLE else roomy
        choice = roomy.choice
        solution = CostSolution.of(facilities, choice, roomy.shares.prices, run)
        if found[0].beats(solution):
            break
        more = _rounded(facilities, solution, search.others, 1 + params.rounded // 3, seen, run)
        found = _ranked(found + more)
    return found


def _rounded(
    facilities: Facilities,
    best: CostSolution,
    others: Sequence[Estimate],
    count: int,
    seen: set[bytes],
    run: Run,
) -> list[CostSolution]:
    found = [_whole(best, run)]
    seen.add(best.choice.tobytes())
    for estimate in others:
        least = min(solution.value for solution in found)
        if len(found) >= count or run.expired():
            break
        if estimate.choice.tobytes() not in seen and estimate.value < least:
            seen.add(estimate.choice.tobytes())
            found.append(
                _whole(CostSolution.of(facilities, estimate.choice, estimate.prices, run), run)
            )
            run.advance(len(found) / count)
    return _ranked(found)


def _whole(solution: CostSolution, run: Run) -> CostSolution:
    shares, k = solution.shares, len(solution.choice)
    if not shares.instance.single_source:
        return solution
    few, start = k <= FEW_SERVERS, fix_heavy_points(shares, run)
    if shares.instance.n <= FEW_POINTS * k:
        return replace(solution, shares=round_shares(start, run, RESTARTS * few, 1 + few))
    whole = exchange_points(round_shares(start, run, patience=BRIEF), run, 1, TOLERANCE / 20)
    return replace(solution, shares=whole if whole.valid else fill_exactly(whole, run))


def _ranked(solutions: list[CostSolution]) -> list[CostSolution]:
    return sorted(solutions, key=lambda one: (*np.round(one.shares.rank[:3], 6), one.cost))
