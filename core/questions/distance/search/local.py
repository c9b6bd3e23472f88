"""Improves a solution with one pass of the method: round the relaxation, descend, recombine."""

from __future__ import annotations

from dataclasses import astuple, dataclass

import numpy as np

from ....arrays import Arrays, Floats, Ints
from ....search.allocation import allocate
from ....search.descent import descend_whole
from ....search.instance import Instance
from ....search.run import Run
from ....search.solution import Solution, better
from ..bound.ascent import Relaxation, WarmStart, relax
from ..bound.multilevel import SMALL_CLUSTER
from ..bound.multipliers import mild_penalty, with_penalty
from ..bound.working import promising_sites, working_sites
from .kernel import solve_core
from .pool import Pool
from .recombination import recombine
from .seeds import round_sites, settle

# At each site, clusters are listed with this many points in or out, in every combination.
TIED_POINTS = 10


@dataclass(frozen=True)
class PassParams:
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

    def work(self, instance: Instance, servers: int) -> float:
        """A guess at the work of a pass over this many of the instance's servers."""
        points = instance.n * servers / instance.k
        work = self.steps * (5e-4 + 3e-6 * points) + self.seeds * (0.02 + 5e-5 * points)
        if instance.single_source:
            work += self.packed * (0.03 + 1e-4 * points) * (1 + self.restarts / 3)
        if self.clusters and lists_clusters(instance):
            size = (points / (110 if instance.limited else 600)) ** 2
            work += (self.dives * 0.006 + 0.3 * bool(self.nodes)) * max(size, 0.5)
        return work if instance.limited else work / 2


def lists_clusters(instance: Instance) -> bool:
    """Clusters are small enough for set partitioning, or for a program on a kernel, to help."""
    factor = 2 if instance.single_source or not instance.limited else 1
    return instance.n <= factor * SMALL_CLUSTER * instance.k


def one_pass(
    best: Solution, relaxation: Relaxation, run: Run, params: PassParams, pool: Pool
) -> Solution:
    """The best solution after the pass. The clusters of all solutions on the way go to the pool."""
    instance = best.instance
    seeds: dict[bytes, Solution] = {}
    tried: set[bytes] = set()
    openness = relaxation.feasible_openness(instance)
    for number in range(params.seeds):
        if relaxation.closes(best) or run.expired():
            break
        run.advance(number / params.seeds)
        sites = round_sites(instance, openness, run, min(1.0, 0.25 * number))
        if _key(sites) not in tried:
            tried.add(_key(sites))
            solution = settle(best, sites, relaxation.sites, run, relaxation.prices_at(sites))
            seeds.setdefault(_key(solution.sites), solution)
            best = best if instance.single_source else better(best, solution)
    if instance.single_source:
        for solution in sorted(seeds.values(), key=lambda seed: seed.value)[: params.packed]:
            if relaxation.closes(best) or run.expired():
                break
            pool.add(solution)
            if lists_clusters(instance) or solution.value < best.value:
                whole = descend_whole(solution, run, params.restarts, pool.add)
                pool.add(whole)
                best = better(best, whole)
    if relaxation.closes(best) or not params.clusters or not lists_clusters(instance):
        return best
    if not instance.single_source:
        best = solve_core(best, relaxation, run, params.dives)
        open_gap = params.nodes and not relaxation.closes(best) and not instance.limited
        return solve_core(best, relaxation, run, 0, params.nodes) if open_gap else best
    count, wider = min(params.clusters * instance.n, 6 * params.clusters * instance.k), pool.copy()
    wider.add_promising(relaxation, best.value - relaxation.bound, count, TIED_POINTS)
    found = recombine(wider, best, run, params.dives, params.nodes)
    if found is best:
        return best
    return better(found, descend_whole(allocate(instance, found.sites, run, found), run))


def _key(sites: Ints) -> bytes:
    return np.sort(sites).tobytes()


def neighbourhood_job(
    solution: Solution, sites: Ints, multipliers: Floats | None, params: PassParams
) -> Arrays:
    """The request that `solve_neighbourhood` answers. The bound works on the `sites` at first."""
    return {
        **solution.instance.to_arrays(),
        **solution.to_arrays(),
        **({} if multipliers is None else {"multipliers": multipliers}),
        "working": sites,
        "pass": np.array(astuple(params)),
    }


def solve_neighbourhood(request: Arrays, run: Run) -> Arrays:
    """One pass on a small instance. The answer holds its pool, and any better solution."""
    params = PassParams(*request["pass"].tolist())
    start = Solution.from_arrays(Instance.from_arrays(request), request)
    instance, aim = start.instance, with_penalty(start, mild_penalty(start))
    core = params.core if instance.n <= SMALL_CLUSTER * instance.k else 0
    sites = working_sites(instance, request["working"])
    begin = WarmStart(request.get("multipliers"), sites)
    if len(sites) < instance.m:
        first = relax(aim, run, params.steps // 2, 0, begin)
        sites = working_sites(instance, sites, promising_sites(instance, first))
        begin = WarmStart(first.multipliers, sites, None, first.target, first)
    relaxation = relax(aim, run, params.steps, core, begin)
    pool = Pool(instance)
    best = one_pass(start, relaxation, run, params, pool)
    return {**pool.to_arrays(), **(best.to_arrays() if best.beats(start) else {})}
