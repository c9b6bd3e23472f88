"""Improves a draft with one pass of the method: seed from the bound, descend, recombine."""

from __future__ import annotations

from dataclasses import astuple, dataclass

import numpy as np

from ....arrays import Arrays, Floats, Ints
from ....engine.allocation import allocate
from ....engine.bound.ascent import Relaxation, relax
from ....engine.descent import descend, descend_whole
from ....engine.draft import Draft, better
from ....engine.model import Model
from ....engine.run import Run
from ....engine.swaps import swap_sites
from ....model.settings import Solver
from .clusters import Pool
from .core_program import solve_core
from .recombination import recombine
from .seeds import round_sites

# With more servers, one program over all clusters is slower than many over neighbourhoods.
MOST_RECOMBINED = 80
# With more points, each linear program of the core takes a tenth of a second.
MOST_DIVING_POINTS = 250
# At each site, clusters are listed with this many points in or out, in every combination.
TIED_POINTS = 10
# Up to this many points a server, whole points matter enough to the bound to be worth the time.
SMALL_CLUSTER = 25


@dataclass(frozen=True)
class Pass:
    """The amount of work in one pass."""

    #: Steps of the bound, and how many points each knapsack must take whole.
    steps: int
    core: int
    #: Roundings of the relaxation, and how many of the best get whole assignments.
    seeds: int
    packed: int
    #: Restarts of each search for whole assignments.
    restarts: int
    #: Clusters, for each point, that the relaxation adds to the pool.
    clusters: int
    #: Linear programs spent on recombining.
    dives: int
    #: Branch-and-bound nodes of an integer program that recombines after them; 0 for none.
    nodes: int = 0


def bound(draft: Draft, run: Run, work: Pass, payments: Floats | None = None) -> Relaxation:
    """The relaxation, with whole points in the knapsacks where that pays."""
    model = draft.model
    core = work.core if model.whole and model.n <= SMALL_CLUSTER * model.k else 0
    if payments is None and core:
        with run.stage(0.0, 0.3):
            payments = relax(draft, run, work.steps // 2).payments
    with run.stage(0.3 if core else 0.0, 1.0):
        return relax(draft, run, work.steps, core, payments)


def improve(best: Draft, relaxation: Relaxation, run: Run, work: Pass, pool: Pool) -> Draft:
    """The best draft after the pass. The clusters of all drafts on the way go to the pool."""
    model = best.model
    seeds: dict[bytes, Draft] = {}
    tried: set[bytes] = set()
    for number in range(work.seeds):
        if relaxation.closes(best) or run.expired():
            break
        run.advance(0.5 * number / work.seeds)
        sites = round_sites(model, relaxation.openness, run, min(1.0, 0.25 * number))
        if _key(sites) not in tried:
            tried.add(_key(sites))
            draft = _settle(model, sites, relaxation, run)
            seeds.setdefault(_key(draft.sites), draft)
            if not model.whole:
                best = better(best, draft)
                run.announce(best)
    if model.whole:
        for draft in sorted(seeds.values(), key=lambda seed: seed.value)[: work.packed]:
            if relaxation.closes(best) or run.expired():
                break
            pool.add(draft)
            whole = descend_whole(draft, run, work.restarts, pool.add)
            pool.add(whole)
            best = better(best, whole)
            run.announce(best)
    if relaxation.closes(best) or not work.clusters or model.k > MOST_RECOMBINED:
        return best
    if model.whole:
        slack = best.value - relaxation.bound
        count = min(work.clusters * model.n, 6 * work.clusters * model.k)
        wider = pool.copy()
        wider.add_promising(relaxation, slack, count, TIED_POINTS)
        found = recombine(wider, best, run, work.dives, work.nodes)
        if found is not best:
            best = better(found, descend_whole(allocate(model, found.sites, run, found), run))
    elif model.n <= MOST_DIVING_POINTS:
        best = solve_core(best, relaxation, run, work.dives)
    run.announce(best)
    return best


def _settle(model: Model, sites: Ints, relaxation: Relaxation, run: Run) -> Draft:
    """Descend from these sites with fractional shares."""
    draft = allocate(model, sites, run, tolerance=1e-4)
    if not model.limited or (draft.missing.any() and not model.complete):
        candidates = np.flatnonzero((relaxation.openness > 0.002) | draft.missing.any())
        draft = better(draft, allocate(model, swap_sites(model, sites, run, candidates), run))
    return descend(draft, run)


def _key(sites: Ints) -> bytes:
    return np.sort(sites).tobytes()


def neighbourhood_job(draft: Draft, payments: Floats, work: Pass, seed: int) -> Arrays:
    """The request that `solve_neighbourhood` answers."""
    return {
        **draft.model.to_arrays(),
        **draft.to_arrays(),
        "payments": payments,
        "work": np.array(astuple(work)),
        "seed": np.array(seed),
    }


def solve_neighbourhood(request: Arrays, run: Run) -> Arrays:
    """One pass on a small model. The answer holds its pool, and its draft if that is better."""
    work = Pass(*request["work"].tolist())
    start = Draft.from_arrays(Model.from_arrays(request), request)
    relaxation = bound(start, run, work, request["payments"])
    pool = Pool(start.model)
    best = improve(start, relaxation, run, work, pool)
    return {**pool.to_arrays(), **(best.to_arrays() if best.beats(start) else {})}


def neighbourhood_in_process(request: Arrays, solver: Solver, seconds: float) -> Arrays:
    return solve_neighbourhood(request, Run(int(request["seed"]), None, seconds, solver))
