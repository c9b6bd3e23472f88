"""A population of choices that anneal and then swap their best parts, for a plain cover."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Ints
from ...search.covering.allowance import Allowance
from ...search.covering.cover import Cover
from ...search.covering.program import CoverProgram
from ...search.run import Run
from .replicas import Replicas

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


def bred(
    cover: Cover,
    start: Ints,
    worth: float,
    settled: Callable[[float], bool],
    allowance: Allowance,
    run: Run,
) -> Ints:
    """Chosen sites that serve at least as much as `start`, where a usual server has this worth.

    It ends early when what is served is `settled`.
    """
    replicas, rounds = Replicas(cover, start, run), allowance.generations + 2
    steps = STEPS * min(1.0, math.sqrt(len(start) / MANY_SERVERS))
    count = allowance.replicas
    while count > 1 and replicas.step_work(count) * steps * rounds > allowance.breeding:
        count -= 1
    steps = min(steps, allowance.breeding / rounds / replicas.step_work(count))
    with run.stage(0.0, 2 / rounds):
        family = replicas.annealed([start] * count, HOT * worth, COLD * worth, int(2 * steps))
    best, stale = max([start, *family], key=cover.served_by), 0
    for number in range(allowance.generations):
        if settled(cover.served_by(best)) or stale >= PATIENCE or run.expired():
            break
        with run.stage((number + 2) / rounds, (number + 3) / rounds):
            young = replicas.annealed(family, WARM * worth, COLD * worth, int(steps))
        mates = np.roll(young, 1 + number % max(count - 1, 1), axis=0)
        family = [_crossed(cover, parents, run) for parents in zip(family, young, mates)]
        before = cover.served_by(best)
        for other in family:
            best = _crossed(cover, [best, other], run)
        stale = 0 if cover.served_by(best) > before else stale + 1
    return best


def _crossed(cover: Cover, parents: Sequence[Ints], run: Run) -> Ints:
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
