"""The relaxation without the rules, solved for each group and cut-off part: a start and a bound."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Ints
from ...errors import InfeasibleError, NoPlanError
from ...model.checks.validity import breach
from ...model.groups import Groups
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.settings import Method, Settings
from ...search.planner import Planner
from ...search.run import Run
from .columns.pool import MAX_POINTS
from .plans import numbered

_POINT_FIELDS = ("workload", "priority", "copies", "objective_weight")


def relaxed_plan(
    problem: Problem, parts: Groups, settings: Settings, run: Run, planner: Planner
) -> Plan:
    """It may break the limits, where no plan within them was found."""
    rules = problem.rules
    unruled = replace(problem, rules=None)
    if rules is not None and rules.neighbours is not None:
        unruled = replace(
            unruled, servers_per_site=1, fractional=_is_hard_to_pack(problem, settings)
        )
    if len(parts.servers) == 1:
        return _nearest_plan(unruled, settings, run, planner, True)
    # The rules deal the servers to groups. Among the parts of a group, the deal is only a guess.
    relaxes = np.count_nonzero(parts.servers) == np.count_nonzero(problem.groups.servers)
    found, done = [], 0.0
    for part in np.flatnonzero(parts.servers):
        points = np.flatnonzero(parts.point == part)
        sites = np.flatnonzero((parts.site == part) & ~problem.limits.crossed)
        share = len(points) / len(parts.point)
        try:
            with run.stage(done, done + share):
                own = _part_of(problem, unruled, points, sites, int(parts.servers[part]))
                found.append((points, sites, _nearest_plan(own, settings, run, planner, relaxes)))
        except (InfeasibleError, NoPlanError) as error:
            if rules is not None and rules.groups is not None:
                error.args = (
                    f"In the group {rules.name_groups(rules.groups[points[:1]])}: {error}",
                )
            raise
        done += share
    return _joined(problem, found, relaxes)


def with_bounds(problem: Problem, plan: Plan, relaxed: Plan | None) -> Plan:
    """The plan with the relaxation's bounds, if it serves as much and breaches no more."""
    if relaxed is None:
        return plan
    bound, plan = relaxed.lower_bound, replace(plan, unserved_bound=relaxed.unserved_bound)
    mine, theirs = (breach(problem, one.sites, one.loads) for one in (plan, relaxed))
    wider = mine.min() < min(theirs.min(), 0.0) or mine.max() > max(theirs.max(), 0.0)
    as_much = abs(plan.share.sum() - relaxed.share.sum()) <= 1e-3
    if bound is None or wider or not as_much or bound > plan.objective * (1 + 1e-9):
        return plan
    return replace(plan, lower_bound=min(max(bound, plan.lower_bound or 0.0), plan.objective))


def _is_hard_to_pack(problem: Problem, settings: Settings) -> bool:
    """Few points must fit a window narrower than one of them.

    Whole assignments are then slow to find, and say little about connected ones, so the relaxation
    shares points.
    """
    limits, workload = problem.limits, problem.workload
    simple = not problem.allow_unserved and (problem.copies == 1).all()
    few = len(workload) <= MAX_POINTS and settings.method == Method.SEARCH
    narrow = (limits.upper - limits.lower).max() < workload.mean()
    return bool(simple and few and narrow and workload.max() <= limits.upper.max())


def _nearest_plan(
    problem: Problem, settings: Settings, run: Run, planner: Planner, relaxes: bool
) -> Plan:
    try:
        return planner(problem, settings, run)
    except NoPlanError:
        if not (problem.limits.lower.any() or np.isfinite(problem.limits.upper).any()):
            raise
    except InfeasibleError:
        if relaxes and not problem.soft_limits:
            raise
    free = replace(problem, min_load=None, max_load=None, balance=None)
    unset = np.full(problem.costs.shape[1], np.nan)
    return planner(replace(free, site_min_load=unset, site_max_load=unset), settings, run)


def _part_of(problem: Problem, unruled: Problem, points: Ints, sites: Ints, count: int) -> Problem:
    changes = {name: getattr(problem, name)[points] for name in _POINT_FIELDS}
    lower, upper = problem.limits.lower[sites], problem.limits.upper[sites]
    changes.update(site_min_load=lower, site_max_load=upper, min_load=None, max_load=None)
    if np.ptp(lower) == 0 and (upper == upper[0]).all():
        changes.update(site_min_load=np.nan, site_max_load=np.nan, min_load=float(lower[0]))
        changes.update(max_load=float(upper[0]) if np.isfinite(upper[0]) else None)
    if not changes["workload"].any():
        changes.update(workload=1.0, min_load=None, site_min_load=np.nan)
        changes.update(max_load=None, site_max_load=np.nan)
    for name, which in (("point_names", points), ("site_names", sites)):
        names = getattr(problem, name)
        changes[name] = [at if names is None else names[at] for at in which.tolist()]
    return replace(
        unruled,
        costs=problem.costs.subset(points, sites),
        server_count=count,
        balance=None,
        existing=np.searchsorted(sites, problem.existing[np.isin(problem.existing, sites)]),
        **changes,
    )


def _joined(problem: Problem, found: list[tuple[Ints, Ints, Plan]], relaxes: bool) -> Plan:
    plans = [plan for _, _, plan in found]
    firsts = np.cumsum([0] + [len(plan.sites) for plan in plans])
    plan = numbered(
        problem,
        np.concatenate([sites[plan.sites] for _, sites, plan in found]),
        np.concatenate([points[plan.point] for points, _, plan in found]),
        np.concatenate([first + plan.server for first, plan in zip(firsts, plans)]),
        np.concatenate([plan.share for plan in plans]),
    )
    bounds = [plan.lower_bound for plan in plans if plan.lower_bound is not None]
    # With a breach, each part's bound is for limits of its own.
    if relaxes and len(bounds) == len(plans) and not breach(problem, plan.sites, plan.loads).any():
        plan = replace(plan, lower_bound=min(sum(bounds), plan.objective))
    if relaxes and problem.allow_unserved and any(p.unserved_bound is not None for p in plans):
        plan = replace(
            plan, unserved_bound=sum(p.unserved_bound or 0.0 for p in plans) * (1 - 1e-12)
        )
    return plan
