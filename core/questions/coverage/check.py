"""What an answer about coverage must keep besides the plan check, and when there can be none."""

from __future__ import annotations

import numpy as np

from ...errors import InfeasibleError, counted, figure, rounded_down, rounded_up
from ...model.checks import advice
from ...model.checks.diagnosis import refuse_if_impossible
from ...model.problem import Problem
from .question import Coverage, CoverageAnswer


def coverage_faults(question: Coverage, found: CoverageAnswer) -> list[str]:
    """A plan edited by hand has no bound, and may have any number of servers."""
    solved = found.plan.unserved_bound is not None
    asked, sites = question.problem, found.plan.sites
    spent = 0.0 if question.site_cost is None else question.site_cost[sites].sum()
    may_miss = question.target_percent == 100 and question.budget is not None
    unlimited = not asked.limits.lower[sites].any() and np.isinf(asked.limits.upper[sites]).all()
    fewest = asked.server_count if question.target_percent is None else 1
    faults = {
        "the number of servers is not the one asked for": solved
        and not fewest <= len(sites) <= asked.server_count,
        "it reaches further than asked": found.problem.max_distance != asked.max_distance,
        "it misses the target": not (may_miss or question.judge(found.plan).meets_target),
        "it costs more than the budget": question.budget is not None
        and spent > question.budget * (1 + 1e-9),
        "its bound is above its number of servers": (found.servers_bound or 0) > len(sites),
        "a point within reach is left out": solved
        and unlimited
        and (found.held < asked.reach.copies(sites, asked.copies) - 1e-6).any(),
    }
    return [fault for fault, broken in faults.items() if broken]


def refuse_if_out_of_reach(question: Coverage) -> None:
    """Raise `InfeasibleError` for what no choice of sites can mend."""
    problem, target = question.problem, question.target_percent
    if target is None or not problem.total_load:
        refuse_if_impossible(problem)
    _budget(question)
    if target is not None and not (target == 100 and question.budget is not None):
        _target(problem, target)


def _budget(question: Coverage) -> None:
    problem, cost, budget = question.problem, question.site_cost, question.budget
    if cost is None or budget is None:
        return
    existing = len(problem.existing)
    new = problem.server_count if question.target_percent is None else max(existing, 1)
    new -= existing
    free = np.flatnonzero(~problem.is_existing & (problem.viable_slots > 0))
    free = free[np.argsort(cost[free])[:new]]
    least = float(np.repeat(cost[free], problem.slots[free])[:new].sum())
    if least > budget * (1 + 1e-10):
        raise InfeasibleError(
            f"The budget of {figure(budget)} does not pay for {counted(new, 'new server')}, even "
            f"on the cheapest sites. Raise it to at least {rounded_up(least)}."
        )


def _target(problem: Problem, target: float) -> None:
    workload, found = problem.workload, problem.servable_copies
    upper = float(problem.limits.upper[problem.slots > 0].max())
    heavy = (workload > upper * (1 + 1e-12)) & (not problem.fractional)
    far = (found == 0) & (workload > 0)
    most = 100 * float(workload[~far & ~heavy].sum() / workload.sum())
    lacking = (found < problem.copies) & (workload > 0)
    if (far | heavy).any() and (target == 100 or most < target * (1 - 1e-12)):
        causes, remedies = [], [f"lower the target to at most {rounded_down(most)}"] * (most > 0)
        if far.any():
            site = "site with enough workload for the lower limit"
            site = site if (far & (problem.reachable_copies > 0)).any() else "site"
            causes.append(
                f"No {site} can reach {counted(int(far.sum()), 'point')}: "
                f"{problem.name_points(far)}."
            )
            remedies += [*_reach_for(problem, target), "add sites"]
        if heavy.any():
            causes.append(
                f"The workload of {counted(int(heavy.sum()), 'point')} is above the upper limit "
                f"of {figure(upper)}: {problem.name_points(heavy)}."
            )
            remedies.append("use fractional membership")
        raise InfeasibleError(
            f"The target of {figure(target)}% is out of reach. {' '.join(causes)} "
            f"To fix it, {', or '.join(remedies)}."
        )
    if target == 100 and lacking.any():
        raise InfeasibleError(
            "A target of 100% includes every backup, but too few sites can reach "
            f"{counted(int(lacking.sum()), 'point')}: {problem.name_points(lacking)}. "
            f"{advice.longer_reach(problem, problem.reach.max_distance)}, add sites, or set a "
            "target below 100."
        )


def _reach_for(problem: Problem, target: float) -> list[str]:
    """The distance within which the target's share of the workload has a site."""
    nearest = problem.costs.nearest(np.flatnonzero(problem.slots > 0))[1]
    order = np.argsort(nearest)
    within = np.cumsum(problem.workload[order])
    needed = nearest[order[np.searchsorted(within, within[-1] * (target / 100))]]
    if not problem.reach.max_distance < needed < np.inf:
        return []
    distance = f"{rounded_up(needed)} {problem.costs.unit}".strip()
    return [f"raise the maximum distance to at least {distance}"]
