"""Searches the number of servers: down from a bound in doubling steps, and then by bisection."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import totals
from ...errors import InfeasibleError, NoPlanError, counted, figure
from ...model.problem import Problem
from ...model.question import Answer
from ...model.settings import Effort, Settings
from ...search.planner import Planner
from ...search.run import Run
from .question import MostServers


def most_servers(question: MostServers, settings: Settings, run: Run, planner: Planner) -> Answer:
    problem, quick = question.problem, replace(settings, effort=Effort.QUICK)
    least_load, bound = problem.min_load or 0.0, _most_possible(problem)
    fewest = max(len(problem.existing), len(np.unique(problem.groups.point)))

    def fitting(count: int, settings: Settings) -> Answer | None:
        asked = replace(problem, server_count=count)
        try:
            with run.unreported():
                plan = planner(asked, settings, run)
        except (InfeasibleError, NoPlanError):
            return None
        limit = np.minimum(asked.limits.lower[plan.sites], least_load)
        return Answer(asked, plan) if (plan.loads >= limit * (1 - 1e-9)).all() else None

    best, low, high, step = None, fewest - 1, bound + 1, 1
    with run.stage(0.0, 0.5):
        while high - low > 1 and not (best is not None and run.expired()):
            count = max(high - step, low + 1) if best is None else (low + high) // 2
            if (found := fitting(count, quick)) is None:
                high, step = count, 2 * step
            else:
                best, low = found, count
    if best is None:
        # The ordinary problem gives the nearest plan, or the reason why there is none.
        asked = replace(problem, server_count=fewest)
        return Answer(asked, planner(asked, settings, run))
    run.monitor.log(
        f"{counted(low, 'server')} can each have a load of {figure(least_load)} or more. "
        + ("No more can." if low == bound else f"No plan was found with more, and {bound} at most.")
    )
    with run.stage(0.5, 1.0):
        return best if settings == quick else fitting(low, settings) or best


def _most_possible(problem: Problem) -> int:
    """No group has more servers than its load fills. A whole point fills one at most."""
    least_load = problem.min_load or 0.0
    load = problem.workload if problem.fractional else np.minimum(problem.workload, least_load)
    filled = totals(problem.groups.point, load * problem.copies, 0) / least_load
    own_limits = np.count_nonzero(problem.site_min_load < least_load)
    return min(int(np.floor(filled + 1e-9).sum()) + own_limits, problem.server_count)
