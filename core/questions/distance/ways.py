"""The search, the paper's algorithm or the exact program, as the settings ask."""

from __future__ import annotations

from ...errors import InputError
from ...model.settings import Method, Settings
from ...search.instance import Instance
from ...search.run import Run
from ...search.solution import Solution
from . import exact
from .bound.proof import prove
from .found import Found
from .paper import best_of_starts
from .search.driver import search
from .search.efforts import PHASES


def attempt(instance: Instance, settings: Settings, run: Run, bounded: bool = True) -> Found:
    if settings.method == Method.SEARCH:
        return search(instance, run, settings.effort, bounded)
    pairs, proved = exact.pair_count(instance), False
    if settings.method == Method.EXACT:
        if pairs > exact.MOST_PAIRS:
            raise InputError(
                f"The exact method takes up to {exact.MOST_PAIRS:,} pairs of a point and a "
                f"possible server, and this problem has {pairs:,}. Use the search, which also "
                "proves how good its plan is, or fewer candidate sites."
            )
        solution, proved = exact.solve_exactly(instance, run)
        if solution is None and not proved and run.expired():
            # A search finishes its first plan whatever the time.
            return search(instance, run, settings.effort, bounded)
    else:
        with run.stage(0.0, 0.9):
            solution = best_of_starts(instance, run, settings.starts)
        if not solution.valid and pairs <= exact.RESCUE_PAIRS:
            solution, proved = exact.finish(solution, run)
    if proved or not bounded or solution is None or not solution.valid:
        return Found(solution, None, proved)
    return Found(solution, lower_bound(solution, settings, run))


def lower_bound(solution: Solution, settings: Settings, run: Run) -> float | None:
    """No plan that serves as much costs less. None where the effort does not stretch to a proof."""
    phase, instance = PHASES[settings.effort], solution.instance
    if run.expired() or not (phase.proves(instance) or instance.sites_fixed):
        return None
    return prove(solution, run, phase.toil_for(instance.k)).lower(solution)
