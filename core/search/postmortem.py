"""Says what it means that a method ended without a valid plan: impossible, or only not found."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ..errors import InfeasibleError, NoPlanError, PackError, counted, figure
from ..model.problem import Problem
from .allocation import allocate, dual_bound
from .draft import Draft
from .model import Model, Scale
from .nearby import pairs_below
from .run import Run

# The covering program runs in this process, so it has to stay at about a second.
MOST_COVER_CELLS, MOST_COVER_PAIRS = 10_000_000, 150_000


def failure(
    problem: Problem, model: Model, scale: Scale, draft: Draft | None, proved: bool, run: Run
) -> PackError:
    """The error to raise. `draft` is the closest that the method came."""
    if not model.complete and not model.allow_unserved:
        fewest = _fewest_to_cover(model)
        if fewest > model.k:
            return InfeasibleError(
                f"{counted(model.k, 'server')} cannot reach every point: at least {fewest} are "
                f"needed. {_shortfall(problem, scale, draft)}Use more servers, widen the reach, "
                "or allow unserved points."
            )
    if draft is not None and model.slots.sum() == model.k:
        relaxed = allocate(model, draft.sites, run, draft)
        if not relaxed.valid and dual_bound(relaxed) > relaxed.cost + 0.5 * (
            relaxed.value - relaxed.cost
        ):
            draft, proved = relaxed, True
    remedies = ["Widen the limits", "change the number of servers"]
    remedies += ["widen the reach"] * (not model.complete)
    remedies += ["use fractional membership"] * model.whole
    remedies += ["allow unserved points"] * (not model.allow_unserved)
    advice = f"{_shortfall(problem, scale, draft)}{', '.join(remedies[:-1])} or {remedies[-1]}."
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


def _shortfall(problem: Problem, scale: Scale, draft: Draft | None) -> str:
    if draft is None:
        return ""
    model, faults = draft.model, []
    if draft.missing.any() and not model.allow_unserved:
        short = np.isin(np.arange(len(problem.workload)), model.rows[draft.missing > 0])
        load = float((problem.workload[model.rows] * draft.missing).sum())
        names = problem.name_points(short)
        faults.append(f"has a shortfall of {load:.6g} in workload, at the points {names}")
    if draft.breaches.any():
        sites = model.columns[draft.sites[draft.breaches > 0]]
        names = problem.name_sites(np.isin(np.arange(problem.costs.shape[1]), sites))
        amount = figure(float(f"{draft.breaches.sum() * scale.load:.6g}"))
        faults.append(f"misses the limits by {amount} in all, at the sites {names}")
    return f"The closest plan found {' and '.join(faults)}. " if faults else ""


def _fewest_to_cover(model: Model) -> int:
    """A lower bound on the number of servers that have every copy within reach."""
    if model.n * model.m > MOST_COVER_CELLS:
        return 0
    point, site, _ = pairs_below(model, np.arange(model.m), model.first_penalty * 1e6)
    # A sample of the points is easier to cover than all of them, so the bound stays true.
    stride = 1 + len(point) // MOST_COVER_PAIRS
    reach = sparse.csr_matrix((np.ones(len(point)), (point, site)), (model.n, model.m))
    result = linprog(
        np.ones(model.m),
        -reach[::stride],
        -np.ceil(model.copies[::stride]),
        bounds=np.column_stack([model.fixed, np.ones(model.m)]),
        method="highs",
    )
    return math.ceil(result.fun - 1e-6) if result.status == 0 else 0
