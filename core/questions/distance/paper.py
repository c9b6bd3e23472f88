"""Algorithm 1 of Lähderanta et al. (2021): the best of N descents from k-means++ starts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...search.allocation import allocate
from ...search.descent import MOST_ROUNDS, whole_draft
from ...search.draft import Draft, better
from ...search.formulation import allocate_whole
from ...search.location import relocate
from ...search.model import Model
from ...search.run import Run
from ...search.starts import spread_sites

# The allocation step's integer program: its nodes, and its spare pairs for each server.
NODES, PAIRS_PER_SERVER = 200, 20


def best_of_starts(model: Model, run: Run, starts: int) -> Draft:
    best = _descent(model, run)
    for start in range(1, starts):
        run.announce(best)
        run.advance(start / starts)
        if run.expired():
            break
        best = better(best, _descent(model, run))
    run.announce(best)
    return best


def _descent(model: Model, run: Run) -> Draft:
    relaxed = allocate(model, spread_sites(model, run), run)
    draft = whole_draft(relaxed, run)
    for _ in range(MOST_ROUNDS):
        sites = relocate(draft)
        if np.array_equal(sites, draft.sites) and model.whole and relaxed.valid:
            # Rounding is enough while servers still move. The integer program has the last word.
            draft = allocate_whole(draft, run, NODES, PAIRS_PER_SERVER * (1 if draft.valid else 6))
            sites = relocate(draft)
        if np.array_equal(sites, draft.sites) or run.expired():
            break
        moved = replace(draft, sites=sites)
        relaxed = allocate(model, sites, run, moved)
        draft = better(moved, whole_draft(relaxed, run))
    return draft
