"""Solving again around the locks: what is left to decide, and the edit that brings the answer in.

A locked server becomes an existing one. So does the server of a locked point.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..analysis.comparison import match_servers
from ..arrays import Floats, Ints, ranks, totals
from ..errors import InputError
from ..model.checks.territories import moved_points, owners, successions
from ..model.plan import Plan
from ..model.problem import Problem
from ..model.question import Question
from ..model.rules import TerritoryRules
from ..model.servers import with_servers
from .editor import Version
from .edits import reassigned
from .patch import GONE, Lock, Patch

#: The percentage more than the least that may move, where the problem does not say. The very least
#: often draws a territory one unit wide.
MOVE_SLACK = 25.0


class ResidualProblem:
    """With `least_movement`, the plan counts as today's map, so as little as possible moves."""

    def __init__(self, version: Version, least_movement: bool = False) -> None:
        self.version, whole = version, version.whole
        problem = self._base = _realigning(version) if least_movement else _as_posed(version)
        self._held_rows = version.held[whole.point]
        pinned = whole.locks != Lock.NONE
        pinned[whole.server[self._held_rows]] = True
        stays = whole.sites[version.keys[pinned[version.keys]]]
        if len(np.unique(stays)) < len(stays):
            raise InputError("Of servers that share a site, only one can be locked.")
        if not problem.workload[~version.held].any():
            raise InputError("All the workload is locked, so nothing is left to solve.")
        fixed = np.append(problem.existing, np.setdiff1d(stays, problem.existing)).astype(int)
        #: The question to solve in place of the version's own.
        self.question = version.question.around(self._problem(fixed), stays, self._served())

    def patch(self, plan: Plan) -> Patch:
        """The edit that takes this plan of `question`. Servers keep their keys where they can."""
        version, whole = self.version, self.version.whole
        before = owners(version.problem, version.plan)
        after = np.where(version.held, -1, owners(version.problem, plan))
        was = match_servers(before, after, version.problem.workload, version.plan.sites, plan.sites)
        keys = np.where(was >= 0, version.keys[was], len(whole.sites) + np.cumsum(was < 0) - 1)
        sites = np.full(max(len(whole.sites), int(keys.max()) + 1), GONE)
        sites[keys] = plan.sites
        locks = np.append(whole.locks, np.zeros(len(sites) - len(whole.sites), int))
        rows = ~version.held[plan.point]
        patch = replace(
            whole.part(np.flatnonzero(~version.held), "solve again"),
            sites=sites,
            locks=locks,
            point=plan.point[rows],
            server=keys[plan.server[rows]],
            share=plan.share[rows],
        )
        if self._base.rules is not None:
            return patch
        # Points without workload need no room, so they may have strayed into a locked territory.
        new = whole.patched(patch)
        strays = np.flatnonzero((locks[new.server] == Lock.TERRITORY) & ~version.held[new.point])
        strays = strays[ranks(new.point[strays]) == 0]
        return new.patched(reassigned(version, new, strays)).part(patch.points, patch.title)

    def _problem(self, fixed: Ints) -> Problem:
        version = self.version
        problem, plan = self._base, version.plan
        at = np.array([plan.sites.tolist().index(site) for site in fixed.tolist()], int)
        owner = owners(problem, plan)
        carried = successions(problem, plan.sites, owner)[at]
        problem = with_servers(problem, len(plan.sites), fixed, carried)
        if not version.held.any() and not (version.whole.locks == Lock.TERRITORY).any():
            return problem
        closed = plan.sites[version.whole.locks[version.keys] == Lock.TERRITORY]
        lower, upper = self._base.limits.lower.copy(), self._base.limits.upper.copy()
        load = self._held_loads()
        lower[closed] = upper[closed] = load[closed]
        if self._keeps_points:
            number = np.full(len(plan.sites) + 1, -1)
            number[at] = np.arange(len(at))
            problem = self._with_locked_points(problem, number[owner])
        else:
            lower, upper = np.maximum(lower - load, 0), np.maximum(upper - load, 0)
            problem = _without(problem, version.held)
        problem = replace(problem, min_load=None, max_load=None, balance=None)
        return replace(problem, site_min_load=np.minimum(lower, upper), site_max_load=upper)

    @property
    def _keeps_points(self) -> bool:
        """Territories need every point, to stay in one piece. Otherwise locked ones drop out."""
        return self._base.rules is not None and not self._base.fractional

    def _held_loads(self) -> Floats:
        """(m,) the locked load at each site."""
        whole, problem, rows = self.version.whole, self.version.problem, self._held_rows
        load = problem.workload[whole.point[rows]] * whole.share[rows]
        return totals(whole.sites[whole.server[rows]], load, problem.costs.shape[1])

    def _served(self) -> float:
        """The workload that is served, and that the problem no longer holds."""
        version = self.version
        gone = version.held & (version.owner >= 0) & (not self._keeps_points)
        return float(version.problem.workload[gone].sum())

    def _with_locked_points(self, problem: Problem, server: Ints) -> Problem:
        """`server` is each point's, by its place among the existing ones."""
        version, rules = self.version, problem.rules
        if rules is None:
            return problem
        held = version.held & (server >= 0)
        current = np.full(len(held), -1) if rules.current is None else rules.current
        most = 100.0 if rules.current is None else rules.max_moved
        if rules.current is not None and most is not None:
            # What the user has moved and locked counts against the allowance.
            owner = owners(version.problem, version.plan)
            moved = moved_points(self._base, version.plan.sites, owner) & held
            most = max(0.0, most - 100 * problem.workload[moved].sum() / problem.workload.sum())
        locked = held if rules.locked is None else held | rules.locked
        current = np.where(held, server, current)
        return replace(
            problem, rules=replace(rules, current=current, locked=locked, max_moved=most)
        )


def can_realign(version: Version) -> bool:
    """`ResidualProblem` can move as little of this plan as possible."""
    problem = version.problem
    single = not problem.fractional and bool((problem.copies == 1).all())
    return type(version.question) is Question and single


def _as_posed(version: Version) -> Problem:
    """The version's problem, without the limits that its servers' present sizes have added."""
    posed = version.question.problem
    if not getattr(version.answer, "sizes", ()):
        return version.problem
    lower, upper = posed.site_min_load, posed.site_max_load
    return replace(version.problem, site_min_load=lower, site_max_load=upper)


def _realigning(version: Version) -> Problem:
    """The version's problem, with its own plan as today's map."""
    problem, sites = version.problem, version.plan.sites
    rules, owner = problem.rules or TerritoryRules(), owners(problem, version.plan)
    # Today's territories are numbered with the existing servers first.
    existing = [sites.tolist().index(site) for site in problem.existing.tolist()]
    order = np.append(existing, np.setdiff1d(np.arange(len(sites)), existing)).astype(int)
    current = np.append(np.argsort(order), -1)[owner]
    slack = MOVE_SLACK if rules.current is None else rules.move_slack
    rules = replace(rules, current=current, max_moved=None, move_slack=slack, territory_names=None)
    return replace(problem, rules=rules)


def _without(problem: Problem, points: np.ndarray) -> Problem:
    """These points count for nothing. They stay, so that the costs need no other shape."""
    return replace(
        problem,
        workload=problem.workload * ~points,
        priority=problem.priority * ~points,
        own_weight=problem.objective_weight * ~points,
        copies=np.where(points, 1.0, problem.copies),
    )
