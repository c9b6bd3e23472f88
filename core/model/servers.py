"""A problem with other servers than it was posed with."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Ints
from .problem import Problem


def with_servers(
    problem: Problem, count: int, existing: Ints, carried: Ints | None = None
) -> Problem:
    """The problem with this many servers, of which these sites hold the existing ones.

    Today's territories are numbered anew, since the first numbers are the existing servers.
    `carried` is the territory that each of those carries on, or -1; by default its own.
    """
    if count == problem.server_count and np.array_equal(existing, problem.existing):
        return problem
    rules = problem.rules
    if rules is not None and rules.groups is not None:
        rules = replace(rules, site_groups=problem.groups.site)
    if rules is not None and rules.current is not None:
        if carried is None:
            carried = np.array([problem.existing.tolist().index(site) for site in existing], int)
        known = max(int(rules.current.max()) + 1, len(problem.existing))
        order = np.append(carried, np.setdiff1d(np.arange(known), carried))
        number = np.full(known + 1, -1)
        number[order[order >= 0]] = np.flatnonzero(order >= 0)
        names = rules.territory_names
        if names is not None:
            names = [None if old < 0 else names[old] for old in order.tolist()]
        rules = replace(rules, current=number[rules.current], territory_names=names)
    return replace(problem, server_count=count, existing=existing, rules=rules)
