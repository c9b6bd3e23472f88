"""Looks for a plan within eased limits, and takes the closest that there is if that fails."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.problem import Problem
from ....model.settings import Method, Settings
from ....search.allocation import allocate
from ....search.descent import make_whole
from ....search.exact import ExactParams
from ....search.infeasibility import failure
from ....search.instance import Instance, Scale
from ....search.run import Run
from ....search.solution import Solution
from .. import exact
from ..methods import attempt, lower_bound
from ..result import Result
from .easing import eased, uncrossed
from .levelling import levelled
from .program import least_breach

# Limits without a hairline to spare are kept where that adds no more than this share of the cost.
MOST_STRICTNESS = 0.003
# Up to this many pairs, an integer program finds the least breach that whole points can have.
EXACT = ExactParams(rescue_pairs=1_000)
# Leaving a point out is made this many times worse than breaching a limit by its workload.
SERVICE_FIRST = 3.0


def nearest(
    problem: Problem, instance: Instance, scale: Scale, settings: Settings, run: Run
) -> Result:
    """The solution may breach limits. Its bound is then for limits as wide as its loads."""
    instance = uncrossed(instance)
    easy = eased(instance)
    run.report_on(problem, easy, scale)
    found = attempt(easy, settings, run, bounded=easy is instance)
    if found.solution is None or not found.solution.valid:
        solution = _closest(problem, instance, easy, scale, found.solution, settings, run)
    elif easy is instance:
        return found
    else:
        solution = _strict(replace(found.solution, instance=instance), run)
    wide = instance
    if solution.breaches.any():
        lower, upper = solution.loads.min(), solution.loads.max()
        wide = instance.variant(
            lower=np.minimum(instance.lower, lower), upper=np.maximum(instance.upper, upper)
        )
    return Result(solution, lower_bound(replace(solution, instance=wide), settings, run))


def _strict(solution: Solution, run: Run) -> Solution:
    """Within the real limits, if that is nearly free."""
    if (
        solution.valid
        or not solution.instance.single_source
        or solution.instance.workload.max() > solution.instance.upper.max()
    ):
        return solution
    relaxed = allocate(solution.instance, solution.sites, run, solution, 1e-5)
    found = make_whole(relaxed, run) if relaxed.valid else solution
    cheap = (
        found.cost <= solution.cost * (1 + MOST_STRICTNESS) and found.rank[1] <= solution.rank[1]
    )
    return found if found.valid and cheap else solution


def _closest(
    problem: Problem,
    instance: Instance,
    easy: Instance,
    scale: Scale,
    solution: Solution | None,
    settings: Settings,
    run: Run,
) -> Solution:
    """Where not even the eased limits can be kept: for lack of reach, or of small points."""
    lenient = _serving_first(easy)
    pairs = exact.pair_count(instance)
    if pairs <= EXACT.rescue_pairs or settings.method == Method.EXACT:
        lower = problem.limits.lower[instance.columns] / scale.load
        upper = problem.limits.upper[instance.columns] / scale.load
        workload = np.maximum(easy.workload, np.minimum(instance.workload, instance.upper.max()))
        workload = (
            workload
            if instance.single_source and not instance.allow_unserved
            else instance.workload
        )
        nodes = 0 if settings.method == Method.EXACT else EXACT.node_limit(pairs, False) or 1
        small = _serving_first(instance.variant(workload=workload))
        found = least_breach(small, lower, upper, run, nodes)
        if found is not None and _usable(found):
            return replace(
                levelled(found, run) if instance.fractional else found, instance=instance
            )
    unlimited = easy.variant(lower=np.zeros(instance.m), upper=easy.upper + np.inf)
    fallbacks = (
        [easy.variant(lower=unlimited.lower)] if instance.allow_unserved else [lenient, unlimited]
    )
    for fallback in fallbacks:
        if solution is None or not _usable(solution):
            last = attempt(fallback, replace(settings, method=Method.SEARCH), run, bounded=False)
            solution = last.solution
    if solution is None or not _usable(solution):
        raise failure(problem, fallbacks[-1], scale, solution, last.proved, run)
    even = levelled(replace(solution, instance=lenient), run)
    return replace(even if _usable(even) else solution, instance=instance)


def _serving_first(instance: Instance) -> Instance:
    if instance.allow_unserved:
        return instance
    factor = SERVICE_FIRST * instance.breach_penalty / instance.penalty
    return instance.variant(worth=factor * np.maximum(instance.worth, instance.workload))


def _usable(solution: Solution) -> bool:
    """All that is not soft holds."""
    if not solution.instance.allow_unserved:
        return not solution.missing.any()
    return not solution.breaches[solution.loads > solution.instance.upper[solution.sites]].any()
