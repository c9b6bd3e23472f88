"""The least longest trip under limits or with load unserved: an integer program for each radius."""

from __future__ import annotations

import math

import numpy as np

from ...model.plan import Plan, longest_trip
from ...search.centring import padded
from ...search.covering.instance import Choice, CoveringInstance, Points, Sites
from ...search.covering.params import CoveringParams
from ...search.covering.program import CoverProgram
from ...search.fixed_sites import nearest_plan, plan_of
from .capacitated import rank
from .trips import LongestTrips, just_below, within

# With load unserved, a point that has nothing but an objective weight is worth this share.
TOKEN_WORTH = 1e-4


def proved(
    trips: LongestTrips, best: Plan, bound: float | None, params: CoveringParams
) -> tuple[Plan, float | None]:
    """The best plan and bound. Without a bound, it is not yet known how much can be served."""
    problem, run = trips.problem, trips.run
    worth = problem.workload + problem.priority
    token = (worth == 0) & ((problem.weight > 0) | (not problem.allow_unserved))
    points = Points.of(problem, np.where(token, TOKEN_WORTH * worth.mean(), worth))
    sites, k = Sites.of(problem), problem.server_count
    if len(points.rows) * len(sites.columns) > params.pairs:
        params.forgo_program()
        return best, bound
    longest = math.inf if bound is None else longest_trip(problem, best)
    pairs = trips.pairs(points.rows, sites.columns, longest)

    def program_for(radius: float) -> CoverProgram:
        cover = CoveringInstance(points, sites, within(pairs, radius), problem.fractional)
        return CoverProgram(cover, k * sites.limited, k)

    def better(choice: Choice) -> Plan:
        chosen = padded(problem, choice.sites, problem.weight, run)
        if choice.rows is None or not sites.limited:
            plan = nearest_plan(problem, chosen)
        else:
            plan = plan_of(problem, chosen, *choice.rows)
        return min(best, plan, key=lambda each: rank(problem, each))

    nodes = params.node_limit(CoveringInstance(points, sites, within(pairs, longest)))
    if nodes is None:
        return best, bound
    missing = (0.0, 0.0)
    if problem.allow_unserved:
        program = program_for(longest)
        found, proofs = program.minimise([program.first, program.backups], nodes, run)
        if found is None or proofs < 2:
            return best, bound
        first, backups = (whole - got for whole, got in zip(points.whole, found.served))
        best, missing = better(found), (first, backups)
    radii = np.unique(np.append(pairs.data, 0.0))
    low = int(np.searchsorted(radii, just_below(bound or 0.0)))
    # The plan at hand is often the best, which one program shows.
    halving = False
    while (high := int(np.searchsorted(radii, just_below(longest_trip(problem, best))))) > low:
        middle = (low + high) // 2 if halving else high - 1
        program = program_for(radii[middle])
        for aim, most, whole in zip((program.first, program.backups), missing, points.whole):
            program.cap(aim, most if most > 1e-9 * whole else 0.0)
        found, proofs = program.minimise([program.first + program.backups], nodes, run)
        before, halving = best, True
        if found is not None:
            best = better(found)
        if best is before and (found is not None or not proofs):
            break
        low = middle + 1 if found is None else low
    return best, float(radii[min(low, len(radii) - 1)])
