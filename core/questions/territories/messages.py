"""What the user is told where territories miss a rule, or none are found."""

from __future__ import annotations

import numpy as np

from ...arrays import Bools
from ...errors import InfeasibleError, NoPlanError, PackError, figure
from ...model.checks.territories import extra_breach
from ...model.checks.validity import breach, check
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.rules import TerritoryRules
from ...search.infeasibility import none_found
from ...search.run import Run


def warn_of_heavy_points(problem: Problem, run: Run) -> None:
    groups, most = problem.groups, np.zeros(len(problem.groups.servers))
    usable = problem.slots > 0
    np.maximum.at(most, groups.site[usable], problem.limits.upper[usable])
    heavy = problem.workload > most[groups.point] * (1 + 1e-9)
    if heavy.any() and not (problem.fractional or problem.allow_unserved):
        run.monitor.warn(
            f"These points are too heavy for any territory: {problem.name_points(heavy)}. The "
            "plan is the nearest to the limits. Split them, or ask for fewer territories."
        )


def warn_of_extras(problem: Problem, plan: Plan, run: Run) -> None:
    rules, uneven = problem.rules or TerritoryRules(), extra_breach(problem, plan).any(axis=0)
    for quantity in np.flatnonzero(uneven).tolist():
        run.monitor.warn(
            f"No plan was found in which {rules.name_extras(np.array([quantity]))} is also "
            f"{rules.describe_extra_limit(quantity)}. This is the nearest one."
        )


def failure(
    problem: Problem, plan: Plan | None, cut_off: Bools | None, proved: bool, run: Run
) -> PackError:
    rules = problem.rules or TerritoryRules()
    if plan is None and cut_off is not None:
        return (InfeasibleError if proved else NoPlanError)(
            "These locked points could not be connected to their territory without cutting "
            f"another: {problem.name_points(cut_off)}. Lift some locks, or drop the contiguity."
        )
    faults = [] if plan is None else check(problem, plan)
    advice = f"In the closest plan found, {' and '.join(faults)}. " if faults else ""
    if plan is not None and (missed := breach(problem, plan.sites, plan.loads)).any():
        sites = np.isin(np.arange(problem.costs.shape[1]), plan.sites[missed != 0])
        amount = figure(float(f"{np.abs(missed).sum():.6g}"))
        advice += (
            f"It misses the limits by {amount} in all, at the sites {problem.name_sites(sites)}. "
        )
    remedies = ["Widen the limits", "change the number of servers"]
    remedies += ["make the limits soft"] * (not problem.soft_limits)
    remedies += ["widen the reach"] * (not problem.reach.everywhere)
    remedies += ["let more workload move"] * (rules.max_moved is not None)
    remedies += ["lift some locks"] * (rules.locked is not None)
    remedies += ["drop the contiguity"] * (rules.neighbours is not None)
    advice += f"{', '.join(remedies[:-1])} or {remedies[-1]}."
    if proved:
        return InfeasibleError(f"No plan can keep all the rules for territories. {advice}")
    return none_found(advice, run)
