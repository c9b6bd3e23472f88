"""Looks for a plan within eased limits, and takes the closest that there is if that fails."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.problem import Problem
from ....model.settings import Method, Settings
from ....search.allocation import allocate
from ....search.descent import make_whole
from ....search.draft import Draft
from ....search.model import Model, Scale
from ....search.postmortem import failure
from ....search.run import Run
from .. import exact
from ..found import Found
from ..ways import attempt, lower_bound
from .easing import eased, uncrossed
from .levelling import levelled
from .program import least_breach

# Limits without a hairline to spare are kept where that adds no more than this share of the cost.
MOST_STRICTNESS = 0.003
# Up to this many pairs, an integer program finds the least breach that whole points can have.
EXACT_PAIRS = 1_000
# Leaving a point out is made this many times worse than breaching a limit by its workload.
SERVICE_FIRST = 3.0


def nearest(problem: Problem, model: Model, scale: Scale, settings: Settings, run: Run) -> Found:
    """The draft may breach limits. Its bound is then for limits as wide as its loads."""
    model = uncrossed(model)
    easy = eased(model)
    run.watch(problem, easy, scale)
    found = attempt(easy, settings, run, bounded=easy is model)
    if found.draft is None or not found.draft.valid:
        draft = _closest(problem, model, easy, scale, found.draft, settings, run)
    elif easy is model:
        return found
    else:
        draft = _strict(replace(found.draft, model=model), run)
    wide = model
    if draft.breaches.any():
        lower, upper = draft.loads.min(), draft.loads.max()
        wide = model.variant(
            lower=np.minimum(model.lower, lower), upper=np.maximum(model.upper, upper)
        )
    return Found(draft, lower_bound(replace(draft, model=wide), settings, run))


def _strict(draft: Draft, run: Run) -> Draft:
    """Within the real limits, if that is nearly free."""
    if draft.valid or not draft.model.whole or draft.model.workload.max() > draft.model.upper.max():
        return draft
    relaxed = allocate(draft.model, draft.sites, run, draft, 1e-5)
    found = make_whole(relaxed, run) if relaxed.valid else draft
    cheap = found.cost <= draft.cost * (1 + MOST_STRICTNESS) and found.rank[1] <= draft.rank[1]
    return found if found.valid and cheap else draft


def _closest(
    problem: Problem,
    model: Model,
    easy: Model,
    scale: Scale,
    draft: Draft | None,
    settings: Settings,
    run: Run,
) -> Draft:
    """Where not even the eased limits can be kept: for lack of reach, or of small points."""
    lenient = _serving_first(easy)
    if exact.pair_count(model) <= EXACT_PAIRS or settings.method == Method.EXACT:
        lower = problem.limits.lower[model.columns] / scale.load
        upper = problem.limits.upper[model.columns] / scale.load
        workload = np.maximum(easy.workload, np.minimum(model.workload, model.upper.max()))
        workload = workload if model.whole and not model.allow_unserved else model.workload
        nodes = 0 if settings.method == Method.EXACT else exact.FINISHING_NODES
        small = _serving_first(model.variant(workload=workload))
        found = least_breach(small, lower, upper, run, nodes)
        if found is not None and _usable(found):
            return replace(levelled(found, run) if model.fractional else found, model=model)
    unlimited = easy.variant(lower=np.zeros(model.m), upper=easy.upper + np.inf)
    fallbacks = (
        [easy.variant(lower=unlimited.lower)] if model.allow_unserved else [lenient, unlimited]
    )
    for fallback in fallbacks:
        if draft is None or not _usable(draft):
            last = attempt(fallback, replace(settings, method=Method.SEARCH), run, bounded=False)
            draft = last.draft
    if draft is None or not _usable(draft):
        raise failure(problem, fallbacks[-1], scale, draft, last.proved, run)
    even = levelled(replace(draft, model=lenient), run)
    return replace(even if _usable(even) else draft, model=model)


def _serving_first(model: Model) -> Model:
    if model.allow_unserved:
        return model
    fine = SERVICE_FIRST * model.breach_penalty / model.penalty
    return model.variant(worth=fine * np.maximum(model.worth, model.workload))


def _usable(draft: Draft) -> bool:
    """All that is not soft holds."""
    if not draft.model.allow_unserved:
        return not draft.missing.any()
    return not draft.breaches[draft.loads > draft.model.upper[draft.sites]].any()
