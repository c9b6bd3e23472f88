"""The search, the paper's algorithm or the exact program, as the settings ask."""

from __future__ import annotations

from ...model.settings import Method, Settings
from ...search.instance import Instance
from ...search.run import Run
from ...search.solution import Solution
from . import exact
from .bound.proof import prove
from .paper import best_of_starts
from .params import PARAMS
from .result import Result
from .search.driver import search


def attempt(
    instance: Instance,
    settings: Settings,
    run: Run,
    bounded: bool = True,
    initial: Solution | None = None,
) -> Result:
    if settings.method == Method.SEARCH:
        return search(instance, run, settings.effort, bounded, initial)
    pairs, limits, proved = exact.pair_count(instance), PARAMS[settings.effort].exact, False
    if settings.method == Method.EXACT:
        limits.refuse_if_too_large(pairs)
        solution, proved = exact.solve_exactly(instance, run)
        if solution is None and not proved and run.expired():
            # A search finishes its first plan whatever the time.
            return search(instance, run, settings.effort, bounded)
    else:
        with run.stage(0.0, 0.9):
            solution = best_of_starts(instance, run, settings.starts)
        if not solution.valid and (nodes := limits.node_limit(pairs, False)):
            solution, proved = exact.finish(solution, run, nodes)
    if proved or not bounded or solution is None or not solution.valid:
        return Result(solution, None, proved)
    return Result(solution, lower_bound(solution, settings, run))


def lower_bound(solution: Solution, settings: Settings, run: Run) -> float | None:
    """No plan that serves as much costs less. None if the time is up."""
    params = PARAMS[settings.effort].scaled_to(solution.instance).bound
    return None if run.expired() else prove(solution, run, params).lower(solution)
