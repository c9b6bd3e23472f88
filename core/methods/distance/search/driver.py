"""The search from end to end. docs/method.md tells why each step is there."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....engine.allocation import allocate, dual_bound
from ....engine.bound.ascent import CLOSED, Relaxation
from ....engine.coarsening import group_points, merged, refined, representative_sites
from ....engine.descent import descend, descend_whole, whole_draft
from ....engine.draft import Draft, better
from ....engine.formulation import allocate_whole
from ....engine.model import Model
from ....engine.nearby import TooManyPairsError
from ....engine.run import Run
from ....engine.starts import first_sites
from ....engine.swaps import swap_sites
from ....model.costs import Coordinates, Matrix, PairList
from .clusters import Pool
from .core_program import solve_core
from .efforts import Recipe
from .local import bound, improve
from .neighbourhoods import search_neighbourhoods
from .recombination import recombine

# A merged model has at least this many points: fewer save no time worth having.
LEAST_GROUPS = 500
# Each level of merged points is at least this many times finer than the one before.
LEVEL_RATIO = 5
# Without coordinates to prune by, the bound looks at every pair, several times over.
MOST_TABLE_CELLS = 40_000_000
# Larger problems get fewer seeds: their districts' luck averages out, so seeds differ little.
FULLY_SEEDED_POINTS = 1000
# Up to this many points, the clusters of all neighbourhoods are also recombined as a whole.
MOST_POOLED_POINTS = 1500
# With divisible points, the core goes to a solver up to this many points: without limits, and with.
MOST_CORE_POINTS = (1000, 100)
# The last integer program is for up to this many servers; beyond, it takes long and gains little.
MOST_POLISHED_SERVERS = 60


def search(model: Model, run: Run, recipe: Recipe) -> tuple[Draft, float | None]:
    """The best draft found, and a lower bound on the value of any, where one is affordable."""
    settled = model.slots.sum() == model.k
    bounded = has_bound(model, recipe) and not settled
    with run.stage(0.0, 0.05 if bounded else 0.9):
        relaxed = _first_draft(model, run, recipe, brief=bounded)
        best = whole_draft(relaxed, run, recipe.work.restarts if settled else 0)
        run.announce(best)
    lower = dual_bound(relaxed) if settled else None
    if bounded and not run.expired():
        with run.stage(0.05, 0.95):
            best, lower = _improve(best, run, recipe)
    if lower is None or best.value - lower > CLOSED * best.cost:
        best = _polish(best, run, recipe)
    run.announce(best)
    return best, lower


def has_bound(model: Model, recipe: Recipe) -> bool:
    if model.n * model.m * float(model.copies.mean()) / model.k > recipe.bound_size:
        return False
    tabled = isinstance(model.costs, (Matrix, PairList)) and model.n * model.m <= MOST_TABLE_CELLS
    return tabled or isinstance(model.costs, Coordinates) or model.dense is not None


def try_bound(draft: Draft, run: Run, recipe: Recipe) -> Relaxation | None:
    try:
        return bound(draft, run, recipe.work)
    except TooManyPairsError:
        return None


def _first_draft(model: Model, run: Run, recipe: Recipe, brief: bool) -> Draft:
    """A fractional draft: any fair one if the bound will follow, else a good one."""
    groups = max(LEAST_GROUPS, recipe.groups * model.k)
    if not brief and model.n > 2 * groups:
        return _from_coarse_to_fine(model, run, recipe, groups)
    sites = first_sites(model, run)
    if not model.complete and not brief:
        sites = swap_sites(model, sites, run)
    draft = allocate(model, sites, run, tolerance=1e-2 if brief else 1e-7)
    return descend(draft, run, 3, 1e-2) if brief else descend(draft, run, recipe.rounds[0])


def _from_coarse_to_fine(model: Model, run: Run, recipe: Recipe, groups: int) -> Draft:
    counts = [groups] + [LEVEL_RATIO * groups] * (model.n > 2 * LEVEL_RATIO * groups)
    levels = group_points(model, counts, run)
    with run.stage(0.05, 0.6):
        coarse = merged(model, levels[0])
        sites = representative_sites(coarse, run)
        small = coarse.subset(np.arange(coarse.n), sites)
        if not isinstance(model.costs, Coordinates) and small.n * small.m <= MOST_TABLE_CELLS:
            small = small.tabulated(
                small.block(np.arange(small.n), np.arange(small.m)) / small.weight[:, None]
            )
        # Small gains here would be lost in the merging, so only the first sweep is made.
        light = replace(recipe, groups=small.n, sweeps=recipe.sweeps[:1], bound_size=10**7)
        light = replace(light, work=replace(recipe.work, clusters=0))
        draft = search(small, run, light)[0]
        draft = replace(draft, model=coarse, sites=sites[draft.sites])
    finer = [(merged(model, labels), labels, recipe.rounds[0]) for labels in levels[1:]]
    previous = levels[0]
    for number, (level, labels, rounds) in enumerate(
        [*finer, (model, np.arange(model.n), recipe.rounds[1 if finer else 0])]
    ):
        parent = np.zeros(level.n, int)
        parent[labels] = previous
        start = refined(draft, level, parent)
        draft = allocate(level, start.sites, run, start, rounds=1)
        if draft.missing.any() and not level.complete:
            covering = swap_sites(level, draft.sites, run, sites)
            draft = better(draft, allocate(level, covering, run, tolerance=1e-4))
        draft = descend(draft, run, rounds, 2e-4, exact=level is model)
        previous = labels
        run.advance(0.7 + 0.2 * number)
    return draft


def _improve(best: Draft, run: Run, recipe: Recipe) -> tuple[Draft, float | None]:
    model = best.model
    sweeps = [s for s in recipe.sweeps if s.least_cluster * model.k <= model.n <= s.most_points]
    share = 0.3 if sweeps else 1.0
    pool = Pool(model)
    with run.stage(0.0, share / 2):
        relaxation = try_bound(best, run, recipe)
    if relaxation is None:
        relaxed = descend(allocate(model, best.sites, run, best), run)
        return better(best, descend_whole(relaxed, run)), None
    with run.stage(share / 2, share):
        part = min(1.0, FULLY_SEEDED_POINTS / model.n)
        seeds, packed = (math.ceil(part * n) for n in (recipe.work.seeds, recipe.work.packed))
        best = improve(
            best, relaxation, run, replace(recipe.work, seeds=seeds, packed=packed), pool
        )
    marks = np.linspace(share, 1.0, len(sweeps) + 1)
    for sweep, start, end in zip(sweeps, marks, marks[1:]):
        with run.stage(start, end):
            best = search_neighbourhoods(best, relaxation, run, sweep, pool)
        if model.whole and model.n <= MOST_POOLED_POINTS and not relaxation.closes(best):
            best = recombine(pool, best, run, 0, recipe.nodes)
            run.announce(best)
    small = model.n <= MOST_CORE_POINTS[model.limited]
    if recipe.nodes and small and not model.whole and not relaxation.closes(best):
        best = solve_core(best, relaxation, run, 0, recipe.nodes)
    return best, relaxation.bound


def _polish(best: Draft, run: Run, recipe: Recipe) -> Draft:
    """Let the shares of distant servers adjust to each other, which no neighbourhood can."""
    model = best.model
    if run.expired() or (best.valid and not recipe.nodes):
        return best
    relaxed = descend(allocate(model, best.sites, run, best), run, 2 * (not model.whole), 1e-5)
    best = better(best, descend_whole(relaxed, run, recipe.work.restarts))
    if not model.whole or not relaxed.valid:
        return best
    if best.valid:
        small = model.k <= MOST_POLISHED_SERVERS
        return allocate_whole(best, run, recipe.nodes, 20) if small else best
    for pairs_per_server in (15, 60, 240):
        if not best.valid:
            best = allocate_whole(best, run, 2_000, pairs_per_server)
    return best
