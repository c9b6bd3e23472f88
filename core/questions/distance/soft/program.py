"""The nearest plan of a small problem, from one integer program with a breach for each server."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....arrays import Floats, Ints
from ....search.allocation import allocate
from ....search.exact import solve_lexicographic
from ....search.instance import Instance
from ....search.run import Run
from ....search.solution import Solution
from ..exact import all_pairs, objectives_of


def least_breach(
    instance: Instance, lower: Floats, upper: Floats, run: Run, nodes: int
) -> Solution | None:
    """The least breach of these (m,) limits, the least at one server, and the least distance."""
    total = float((instance.workload * instance.copies).sum())
    most = (
        np.minimum(instance.upper, total) if instance.allow_unserved else np.full(instance.m, total)
    )
    form = all_pairs(instance.variant(lower=np.zeros(instance.m), upper=most))
    builder, count = form.builder, len(form.sites)
    breach = builder.variables(np.zeros(count), math.inf, False)
    worst = builder.variables(np.zeros(1), math.inf, False)
    for sign, limit in ((1.0, np.minimum(upper, total)), (-1.0, lower)):
        rows = builder.rows(count, -math.inf, 0.0)
        builder.put(rows[form.server], form.shares, sign * instance.workload[form.point])
        builder.put(rows, form.opened, -sign * limit[form.sites])
        builder.put(rows, breach, -1.0)
    rows = builder.rows(count, -math.inf, 0.0)
    builder.put(rows, breach, 1.0)
    builder.put(rows, np.repeat(worst, count), -1.0)
    program = builder.program(nodes)

    def sum_of(variables: Ints) -> Floats:
        return np.bincount(variables, minlength=len(program.cost)).astype(float)

    *unserved, distance = objectives_of(form, program)
    objectives = [sum_of(breach), *unserved, sum_of(worst), distance]
    values = solve_lexicographic(program, objectives, run).values
    if values is None:
        return None
    solution = replace(form.solution(values, run), instance=instance)
    return allocate(instance, solution.sites, run) if instance.fractional else solution
