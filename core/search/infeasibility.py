"""Says what it means that a method ended without a valid plan: impossible, or only not found."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ..errors import InfeasibleError, NoPlanError, PackError, counted, figure
from ..model.problem import Problem
from .allocation import allocate, dual_bound
from .instance import Instance, Scale
from .nearby import pairs_below
from .run import Run
from .solution import Solution

# The covering program runs in this process, so it has to stay at about a second.
MOST_COVER_CELLS, MOST_COVER_PAIRS = 10_000_000, 150_000


def failure(
    problem: Problem,
    instance: Instance,
    scale: Scale,
    solution: Solution | None,
    proved: bool,
    run: Run,
) -> PackError:
    """The error to raise. `solution` is the closest that the method came."""
    if not instance.complete and not instance.allow_unserved:
        fewest = _fewest_to_cover(instance)
        if fewest > instance.k:
            return InfeasibleError(
                f"{counted(instance.k, 'server')} cannot reach every point: at least {fewest} are "
                f"needed. {_shortfall(problem, scale, solution)}Use more servers, widen the reach, "
                "or allow unserved points."
            )
    if solution is not None and instance.slots.sum() == instance.k:
        relaxed = allocate(instance, solution.sites, run, solution)
        if not relaxed.valid and dual_bound(relaxed) > relaxed.cost + 0.5 * (
            relaxed.value - relaxed.cost
        ):
            solution, proved = relaxed, True
    remedies = ["Widen the limits", "change the number of servers"]
    remedies += ["widen the reach"] * (not instance.complete)
    remedies += ["use fractional membership"] * instance.single_source
    remedies += ["allow unserved points"] * (not instance.allow_unserved)
    advice = f"{_shortfall(problem, scale, solution)}{', '.join(remedies[:-1])} or {remedies[-1]}."
    if proved:
        return InfeasibleError(f"No plan can meet all the constraints. {advice}")
    return none_found(advice, run)


def none_found(advice: str, run: Run) -> NoPlanError:
    """For a search that ends without a plan, and without a proof that there is none."""
    if run.timed_out:
        return NoPlanError(
            "No plan was found in the time limit. One may still exist: allow more time.", True
        )
    return NoPlanError(f"No plan was found, though one may exist: try more effort. {advice}")


def _shortfall(problem: Problem, scale: Scale, solution: Solution | None) -> str:
    if solution is None:
        return ""
    instance, faults = solution.instance, []
    if solution.missing.any() and not instance.allow_unserved:
        short = np.isin(np.arange(len(problem.workload)), instance.rows[solution.missing > 0])
        load = float((problem.workload[instance.rows] * solution.missing).sum())
        names = problem.name_points(short)
        faults.append(f"has a shortfall of {load:.6g} in workload, at the points {names}")
    if solution.breaches.any():
        sites = instance.columns[solution.sites[solution.breaches > 0]]
        names = problem.name_sites(np.isin(np.arange(problem.costs.shape[1]), sites))
        amount = figure(float(f"{solution.breaches.sum() * scale.load:.6g}"))
        faults.append(f"misses the limits by {amount} in all, at the sites {names}")
    return f"The closest plan found {' and '.join(faults)}. " if faults else ""


def _fewest_to_cover(instance: Instance) -> int:
    """A lower bound on the number of servers that have every copy within reach."""
    if instance.n * instance.m > MOST_COVER_CELLS:
        return 0
    point, site, _ = pairs_below(instance, np.arange(instance.m), instance.first_penalty * 1e6)
    # A sample of the points is easier to cover than all of them, so the bound stays true.
    stride = 1 + len(point) // MOST_COVER_PAIRS
    reach = sparse.csr_matrix((np.ones(len(point)), (point, site)), (instance.n, instance.m))
    result = linprog(
        np.ones(instance.m),
        -reach[::stride],
        -np.ceil(instance.copies[::stride]),
        bounds=np.column_stack([instance.fixed, np.ones(instance.m)]),
        method="highs",
    )
    return math.ceil(result.fun - 1e-6) if result.status == 0 else 0
