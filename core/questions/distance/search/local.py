"""Improves a draft with one pass of the method: seed from the bound, descend, recombine."""

from __future__ import annotations

from dataclasses import astuple, dataclass

import numpy as np

from ....arrays import Arrays, Floats, Ints
from ....search.allocation import allocate
from ....search.bound.ascent import Relaxation, Start, relax
from ....search.bound.payments import mild_penalty, with_penalty
from ....search.bound.proof import SMALL_CLUSTER
from ....search.bound.working import favourites, working_sites
from ....search.descent import descend_whole
from ....search.draft import Draft, better
from ....search.model import Model
from ....search.run import Run
from .clusters import Pool
from .core_program import solve_core
from .recombination import recombine
from .seeds import round_sites, settle

# At each site, clusters are listed with this many points in or out, in every combination.
TIED_POINTS = 10


@dataclass(frozen=True)
class Pass:
    """The amount of work in one pass."""

    #: Steps of the bound, and how many points each knapsack must take whole.
    steps: int
    core: int
    #: Roundings of the relaxation, and how many of the best get whole assignments.
    seeds: int
    packed: int = 0
    #: Restarts of each search for whole assignments.
    restarts: int = 0
    #: Clusters, for each point, that the relaxation adds to the pool.
    clusters: int = 0
    #: Linear programs spent on recombining.
    dives: int = 0
    #: Branch-and-bound nodes of an integer program that recombines after them; 0 for none.
    nodes: int = 0

    def work(self, model: Model, servers: int) -> float:
        """A guess at the work of a pass over this many of the model's servers."""
        points = model.n * servers / model.k
        work = self.steps * (5e-4 + 3e-6 * points) + self.seeds * (0.02 + 5e-5 * points)
        if model.whole:
            work += self.packed * (0.03 + 1e-4 * points) * (1 + self.restarts / 3)
        if self.clusters and lists_clusters(model):
            size = (points / (110 if model.limited else 600)) ** 2
            work += (self.dives * 0.006 + 0.3 * bool(self.nodes)) * max(size, 0.5)
        return work if model.limited else work / 2


def lists_clusters(model: Model) -> bool:
    return model.n <= SMALL_CLUSTER * model.k * (2 if model.whole or not model.limited else 1)


def improve(best: Draft, relaxation: Relaxation, run: Run, work: Pass, pool: Pool) -> Draft:
    """The best draft after the pass. The clusters of all drafts on the way go to the pool."""
    model = best.model
    seeds: dict[bytes, Draft] = {}
    tried: set[bytes] = set()
    openness = relaxation.mended_openness(model)
    for number in range(work.seeds):
        if relaxation.closes(best) or run.expired():
            break
        run.advance(number / work.seeds)
        sites = round_sites(model, openness, run, min(1.0, 0.25 * number))
        if _key(sites) not in tried:
            tried.add(_key(sites))
            draft = settle(best, sites, relaxation.sites, run, relaxation.prices_at(sites))
            seeds.setdefault(_key(draft.sites), draft)
            best = best if model.whole else better(best, draft)
    if model.whole:
        for draft in sorted(seeds.values(), key=lambda seed: seed.value)[: work.packed]:
            if relaxation.closes(best) or run.expired():
                break
            pool.add(draft)
            if lists_clusters(model) or draft.value < best.value:
                whole = descend_whole(draft, run, work.restarts, pool.add)
                pool.add(whole)
                best = better(best, whole)
    if relaxation.closes(best) or not work.clusters or not lists_clusters(model):
        return best
    if not model.whole:
        best = solve_core(best, relaxation, run, work.dives)
        open_gap = work.nodes and not relaxation.closes(best) and not model.limited
        return solve_core(best, relaxation, run, 0, work.nodes) if open_gap else best
    count, wider = min(work.clusters * model.n, 6 * work.clusters * model.k), pool.copy()
    wider.add_promising(relaxation, best.value - relaxation.bound, count, TIED_POINTS)
    found = recombine(wider, best, run, work.dives, work.nodes)
    if found is best:
        return best
    return better(found, descend_whole(allocate(model, found.sites, run, found), run))


def _key(sites: Ints) -> bytes:
    return np.sort(sites).tobytes()


def neighbourhood_job(draft: Draft, sites: Ints, payments: Floats | None, work: Pass) -> Arrays:
    """The request that `solve_neighbourhood` answers. The bound works on the `sites` at first."""
    return {
        **draft.model.to_arrays(),
        **draft.to_arrays(),
        **({} if payments is None else {"payments": payments}),
        "working": sites,
        "pass": np.array(astuple(work)),
    }


def solve_neighbourhood(request: Arrays, run: Run) -> Arrays:
    """One pass on a small model. The answer holds its pool, and its draft if that is better."""
    work = Pass(*request["pass"].tolist())
    start = Draft.from_arrays(Model.from_arrays(request), request)
    model, aim = start.model, with_penalty(start, mild_penalty(start))
    core = work.core if model.n <= SMALL_CLUSTER * model.k else 0
    sites = working_sites(model, request["working"])
    begin = Start(request.get("payments"), sites)
    if len(sites) < model.m:
        first = relax(aim, run, work.steps // 2, 0, begin)
        sites = working_sites(model, sites, favourites(model, first))
        begin = Start(first.payments, sites, None, first.stride, first)
    relaxation = relax(aim, run, work.steps, core, begin)
    pool = Pool(model)
    best = improve(start, relaxation, run, work, pool)
    return {**pool.to_arrays(), **(best.to_arrays() if best.beats(start) else {})}
