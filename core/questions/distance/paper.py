"""Algorithm 1 of Lähderanta et al. (2021): the best of N descents from k-means++ starts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...search.allocation import allocate
from ...search.descent import MOST_ROUNDS, whole_solution
from ...search.formulation import allocate_whole
from ...search.instance import Instance
from ...search.location import relocate
from ...search.run import Run
from ...search.solution import Solution, better
from .starts import spread_sites

# The allocation step's integer program: its nodes, and its spare pairs for each server.
NODES, PAIRS_PER_SERVER = 200, 20


def best_of_starts(instance: Instance, run: Run, starts: int) -> Solution:
    best = _descent(instance, run)
    for start in range(1, starts):
        run.report_solution(best)
        run.advance(start / starts)
        if run.expired():
            break
        best = better(best, _descent(instance, run))
    run.report_solution(best)
    return best


def _descent(instance: Instance, run: Run) -> Solution:
    relaxed = allocate(instance, spread_sites(instance, run), run)
    solution = whole_solution(relaxed, run)
    for _ in range(MOST_ROUNDS):
        sites = relocate(solution)
        if np.array_equal(sites, solution.sites) and instance.single_source and relaxed.valid:
            # Rounding is enough while servers still move. The integer program has the last word.
            solution = allocate_whole(
                solution, run, NODES, PAIRS_PER_SERVER * (1 if solution.valid else 6)
            )
            sites = relocate(solution)
        if np.array_equal(sites, solution.sites) or run.expired():
            break
        moved = replace(solution, sites=sites)
        relaxed = allocate(instance, sites, run, moved)
        solution = better(moved, whole_solution(relaxed, run))
    return solution
