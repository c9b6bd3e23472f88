"""The plan on sites from which the servers set out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, row_labels, spans
from ...errors import InfeasibleError, NoPlanError
from ...model.checks.diagnosis import refuse_if_impossible
from ...model.checks.validity import unserved_worth
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.settings import Settings
from ...search.planner import Planner
from ...search.run import Run
from ...travel import earth
from .check import far_apart, refuse_if_out_of_reach
from .question import Anywhere

# Places between points come from this many pairs, among this many points that lie far apart.
MOST_PAIRS, MOST_ENDS = 700, 400
# Turning by this angle spreads any number of places evenly round a point.
GOLDEN_ANGLE = 2.399963


def first_plan(
    question: Anywhere, spacing: float, settings: Settings, run: Run, planner: Planner
) -> tuple[Problem, Plan]:
    """A problem on sites in the area, and its plan. `InfeasibleError` holds for every place."""
    asked, sites = question.problem, question.costs.sites
    sites = np.where(asked.is_existing[:, None], sites, question.area.nearest(sites))
    sites = np.vstack([sites, _twins(question, sites, spacing)])
    problem = question.on(sites)
    reach_binds = not problem.reach.everywhere
    if reach_binds or problem.slots.sum() < problem.server_count:
        problem = replace(problem, servers_per_site=0)
    if not reach_binds:
        # Whether loads fit then has nothing to do with where the servers stand.
        return problem, planner(problem, settings, run)
    refuse_if_impossible(replace(problem, max_distance=None))
    refuse_if_out_of_reach(question)
    found = []
    for wider in (False, True):
        if wider:
            sites = np.vstack([sites, _between_points(question)])
            problem = replace(question.on(sites), servers_per_site=0)
        try:
            with run.stage(0.6 * wider, 0.6 + 0.4 * wider):
                plan = planner(problem, settings, run)
        except (InfeasibleError, NoPlanError):
            continue
        found.append((problem, plan))
        if not unserved_worth(problem, plan) or run.expired():
            break
    if not found:
        remedy = "allow more time" if run.timed_out else "try more effort"
        raise NoPlanError(
            f"No plan was found that keeps the maximum distance. One may still exist: {remedy}. "
            "Or use more servers, or widen the reach or the limits"
            f"{', or allow unserved points' * (not asked.allow_unserved)}.",
            run.timed_out,
        )
    return min(found, key=lambda pair: (unserved_worth(*pair), pair[1].objective))


def _twins(question: Anywhere, sites: Floats, spacing: float) -> Floats:
    """Places beside the critical points, where the sites alone are too few for their backups."""
    problem, area = question.problem, question.area
    if problem.copies.max() == 1:
        return sites[:0]
    on_sites = question.on(sites)
    wanted = np.ceil(problem.copies) * (on_sites.reachable_copies < problem.copies)
    if row_labels(sites).max() + 1 < problem.server_count:
        wanted[problem.copies.argmax()] = problem.server_count
    # Several times as many, since some fall outside the boundary.
    wanted = np.minimum(wanted, problem.server_count) * (1 if question.boundary is None else 8)
    point, turn = spans(np.ones(len(wanted), int), wanted.astype(int))
    centre = area.nearest(question.costs.points[point])
    east = _across(question, centre, np.ones_like(centre))
    angle, radius = GOLDEN_ANGLE * turn[:, None], 2 * spacing * np.sqrt(turn)[:, None]
    step = np.cos(angle) * east + np.sin(angle) * _across(question, centre, east)
    return area.nearest(area.on_ground(centre + radius * step))


def _between_points(question: Anywhere) -> Floats:
    """Midpoints of pairs, and where their circles of reach cross.

    A server can always move to such a crossing without losing a point (Church 1984).
    """
    costs, reach = question.costs, question.problem.reach.max_distance
    reach *= 1 - 1e-9 - costs.on_earth * min((reach / earth.MEAN_RADIUS) ** 2, 0.5)
    ends = costs.points[far_apart(costs, np.arange(costs.shape[0]), MOST_ENDS)[0]]
    pairs = cKDTree(ends).query_pairs(
        2 * question.problem.reach.max_distance, output_type="ndarray"
    )
    first, second = ends[pairs[np.lexsort(pairs.T)[:MOST_PAIRS]].T]
    middle, half = (first + second) / 2, (second - first) / 2
    height = np.sqrt(np.maximum(reach**2 - (half**2).sum(axis=1, keepdims=True), 0))
    aside = height * _across(question, middle, half)
    places = np.vstack([middle, middle + aside, middle - aside])
    return question.area.nearest(question.area.on_ground(places))


def _across(question: Anywhere, at: Floats, direction: Floats) -> Floats:
    """Unit steps along the ground, at right angles to the directions."""
    step = np.cross(at, direction) if question.costs.on_earth else direction[:, ::-1] * (-1, 1)
    return step / np.maximum(np.linalg.norm(step, axis=1, keepdims=True), 1e-300)
