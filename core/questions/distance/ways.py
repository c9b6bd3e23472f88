"""The search, the paper's algorithm or the exact program, as the settings ask."""

from __future__ import annotations

from ...errors import InputError
from ...model.settings import Method, Settings
from ...search.bound.proof import prove
from ...search.draft import Draft
from ...search.model import Model
from ...search.run import Run
from . import exact
from .found import Found
from .paper import best_of_starts
from .search.driver import search
from .search.efforts import PHASES


def attempt(model: Model, settings: Settings, run: Run, bounded: bool = True) -> Found:
    if settings.method == Method.SEARCH:
        return search(model, run, settings.effort, bounded)
    pairs, proved = exact.pair_count(model), False
    if settings.method == Method.EXACT:
        if pairs > exact.MOST_PAIRS:
            raise InputError(
                f"The exact method takes up to {exact.MOST_PAIRS:,} pairs of a point and a "
                f"possible server, and this problem has {pairs:,}. Use the search, which also "
                "proves how good its plan is, or fewer candidate sites."
            )
        draft, proved = exact.solve_exactly(model, run)
    else:
        with run.stage(0.0, 0.9):
            draft = best_of_starts(model, run, settings.starts)
        if not draft.valid and pairs <= exact.RESCUE_PAIRS:
            draft, proved = exact.finish(draft, run)
    if proved or not bounded or draft is None or not draft.valid:
        return Found(draft, None, proved)
    return Found(draft, lower_bound(draft, settings, run))


def lower_bound(draft: Draft, settings: Settings, run: Run) -> float | None:
    """No plan that serves as much costs less. None where the effort does not stretch to a proof."""
    phase, model = PHASES[settings.effort], draft.model
    if run.expired() or not (phase.proves(model) or model.settled):
        return None
    return prove(draft, run, phase.toil_for(model.k)).lower(draft)
