"""A memetic algorithm for maximal covering without limits or backups.

A population anneals side by side. The crossover is optimised: a dive in the integer program on the
parents' sites.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Ints
from ...search.covering.instance import CoveringInstance
from ...search.covering.params import CoveringParams
from ...search.covering.program import CoverProgram
from ...search.run import Run
from .parallel_annealing import ParallelAnnealing

# Temperatures, as shares of what a usual server is worth: the first, each later one, the last.
HOT, WARM, COLD = 0.07, 0.025, 0.007
# Steps of each later annealing. The first has twice as many.
STEPS = 600
# With fewer servers than this, fewer steps do.
MANY_SERVERS = 50
# Linear programs for one crossing. Few parents give a program that is nearly whole.
CROSSING_PROGRAMS = 8
# The search ends after this many generations without a better choice.
PATIENCE = 4


def evolve(
    cover: CoveringInstance,
    start: Ints,
    worth: float,
    settled: Callable[[float], bool],
    params: CoveringParams,
    run: Run,
) -> Ints:
    """Chosen sites that serve at least as much as `start`, where a usual server has this worth.

    It ends early when what is served is `settled`.
    """
    replicas, rounds = ParallelAnnealing(cover, start, run), params.generations + 2
    steps = STEPS * min(1.0, math.sqrt(len(start) / MANY_SERVERS))
    count = params.population
    while count > 1 and replicas.step_work(count) * steps * rounds > params.population_work:
        count -= 1
    steps = min(steps, params.population_work / rounds / replicas.step_work(count))
    with run.stage(0.0, 2 / rounds):
        population = replicas.annealed([start] * count, HOT * worth, COLD * worth, int(2 * steps))
    best, stale = max([start, *population], key=cover.served_by), 0
    for number in range(params.generations):
        if settled(cover.served_by(best)) or stale >= PATIENCE or run.expired():
            break
        with run.stage((number + 2) / rounds, (number + 3) / rounds):
            annealed = replicas.annealed(population, WARM * worth, COLD * worth, int(steps))
        mates = np.roll(annealed, 1 + number % max(count - 1, 1), axis=0)
        population = [_crossed(cover, parents, run) for parents in zip(population, annealed, mates)]
        before = cover.served_by(best)
        for other in population:
            best = _crossed(cover, [best, other], run)
        stale = 0 if cover.served_by(best) > before else stale + 1
    return best


def _crossed(cover: CoveringInstance, parents: Sequence[Ints], run: Run) -> Ints:
    """A good choice among the parents' sites, and no worse than any of them."""
    best = max(parents, key=cover.served_by)
    union = cover.on_sites(np.unique(parents))
    if union.m <= len(np.unique(best)) or run.expired():
        return best
    union = union.condensed()
    builder = CoverProgram(union, 0, len(best))
    program = builder.of(builder.first)
    unserved = 1 - cover.served_by(best) / union.points.first.sum()
    values = run.dive(program, unserved * program.cost.sum() - 1e-6, CROSSING_PROGRAMS)
    if values is None:
        return best
    child = cover.find(builder.choice(values).sites)
    return np.concatenate([child, best[len(child) :]])
