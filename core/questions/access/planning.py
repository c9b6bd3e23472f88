"""Turns the shortfall into a concave function of utilities, and maximises what is made good.

A server's catchment does not depend on the other servers, so access is a sum over servers. In
units of what a point lacks today, the part that is made good is min(u, 1).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.free_sites import free_sites, with_sites_added
from ...model.settings import Settings
from ...search.planner import Planner
from ...search.run import Run
from ...search.submodular import Saturation, SelectionLimits, UtilityInstance, maximise
from .question import Access, AccessAnswer


def improve_access(
    question: Access, settings: Settings, run: Run, planner: Planner
) -> AccessAnswer:
    problem = question.problem
    free, new = free_sites(problem, exact=True)
    lacking = np.maximum(question.wanted - question.today, 0.0)
    weight, chosen, gained = problem.workload * lacking, free[:0], 0.0
    if new and weight.any():
        pulls, access = question.catchments(free, run.poll)
        helps = weight[pulls.point] > 0
        pulls, need = pulls.where(helps), lacking[pulls.point[helps]]
        utility = np.minimum(access[helps], need) / need
        none = np.zeros(len(free), bool)
        instance = UtilityInstance(weight, pulls.matrix(utility), Saturation, none)
        initial = run.initial_plan(problem)
        start = np.flatnonzero(np.isin(free, initial.sites if initial else []))[:new]
        with run.stage(0.1, 0.9):
            limits = SelectionLimits(new, np.zeros(len(free)))
            found = maximise(instance, limits, settings.effort, run, start)
        chosen, gained = free[found.sites], found.bound
    answer = question.at(with_sites_added(problem, chosen, free))
    bound = min(max(float(weight.sum()) - gained, 0.0), answer.objective)
    return replace(answer, shortfall_bound=bound)
