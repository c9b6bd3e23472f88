"""Uses the freedom that a question leaves: places spare servers, and centres the others."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints, smallest
from ..model.plan import Plan
from ..model.problem import Problem
from .covering.pairs import ROUNDING
from .fixed_sites import plan_of
from .run import Run

# A server looks for a better site among this many near the middle of its points.
NEARBY_SITES = 40


def padded(problem: Problem, sites: Ints, priority: Floats, run: Run) -> Ints:
    """The problem's number of servers: these, and more at the farthest points by `priority`."""
    costs, (n, m) = problem.costs, problem.costs.shape
    if len(sites) >= problem.server_count:
        return sites
    free = np.where(problem.starved, 0, problem.slots) - np.bincount(sites, minlength=m)
    far, taken = 4 * costs.longest + 1, np.isin(problem.place, problem.place[sites])
    distance = np.minimum(costs.nearest(sites)[1], far) if len(sites) else np.full(n, far)
    while len(sites) < problem.server_count and (free > 0).any():
        if run.expired():
            # Choosing well takes a pass over all points for each server.
            spare = np.flatnonzero(free > 0)
            spare = spare[np.lexsort((run.random.random(len(spare)), taken[spare]))]
            sites = np.append(sites, spare[: problem.server_count - len(sites)])
            free[spare] -= 1
            continue
        point = int((priority * distance).argmax())
        cost = np.minimum(costs.block(np.array([point]), np.arange(m))[0], far)
        site = int(np.where(free > 0, cost + 2 * far * taken, math.inf).argmin())
        distance = np.minimum(distance, costs.block(np.arange(n), np.array([site]))[:, 0])
        sites, distance[point] = np.append(sites, site), 0.0
        free[site] -= 1
        taken |= problem.place == problem.place[site]
    return sites


def recentred(
    problem: Problem,
    plan: Plan,
    run: Run,
    longest: float = math.inf,
    cost: Floats | None = None,
    for_longest: bool = False,
) -> Plan:
    """The same shares, with each new server on the free site nearby that is best for them.

    That is by the total distance, or else `for_longest` by the longest. No point with weight gets
    further than `longest`, and no server goes to a site of a higher `cost`. A server without any
    point moves to where the plan serves worst.
    """
    costs, limits, sites = problem.costs, problem.limits, plan.sites.copy()
    free = problem.slots - np.bincount(sites, minlength=costs.shape[1])
    movable = np.flatnonzero(~problem.is_existing[sites])
    if not len(movable) or not free.any() or not len(plan.point):
        return plan
    tree = None if costs.points is None or costs.sites is None else cKDTree(costs.sites)
    order = np.argsort(plan.server, kind="stable")
    members = np.split(order, np.searchsorted(plan.server[order], np.arange(1, len(sites))))
    worst = np.argsort(-plan.distance * problem.weight[plan.point] ** (not for_longest))
    for server in movable.tolist():
        if run.expired():
            break
        rows, here, load = members[server], sites[server], plan.loads[server]
        if not len(rows):
            rows, worst = worst[:1], np.roll(worst, -1)
        points = plan.point[rows]
        weight = problem.weight[points] * plan.share[rows]
        near = _near(problem, tree, points, weight, for_longest)
        fits = (free[near] > 0) & (limits.lower[near] <= load) & (load <= limits.upper[near])
        fits &= True if cost is None else cost[near] <= cost[here]
        if (problem.copies[points] > 1).any():
            fits &= ~np.isin(problem.place[near], problem.place[sites])
        near = np.append(here, near[fits])
        ceiling = np.minimum(np.where(weight > 0, longest, math.inf), problem.reach.max_distance)
        block = costs.block_within(points, near, float(ceiling.max()) * ROUNDING)
        allowed = (np.isfinite(block) & (block <= ceiling[:, None] * ROUNDING)).all(axis=0)
        block = np.where(np.isfinite(block), block, 0.0)
        if for_longest:
            score = (block * (weight > 0)[:, None]).max(axis=0)
        else:
            score = (block * weight[:, None]).sum(axis=0)
        sites[server] = near[np.where(allowed, score, math.inf).argmin()]
        free[here] += 1
        free[sites[server]] -= 1
    return plan_of(problem, sites, plan.point, plan.server, plan.share)


def _near(
    problem: Problem, tree: cKDTree | None, points: Ints, weight: Floats, for_longest: bool
) -> Ints:
    costs, m = problem.costs, problem.costs.shape[1]
    if m <= NEARBY_SITES:
        return np.arange(m)
    if tree is None or costs.points is None:
        block = costs.block(points[:: 1 + len(points) // 50], np.arange(m))
        return smallest(block.max(axis=0) if for_longest else block.sum(axis=0), NEARBY_SITES)
    positions = costs.points[points]
    middle = np.average(positions, axis=0, weights=weight + 1e-300)
    if for_longest:
        # The centre of the smallest ball, by the steps of Bădoiu and Clarkson.
        for step in range(2, 30):
            far = positions[((positions - middle) ** 2).sum(axis=1).argmax()]
            middle = middle + (far - middle) / step
    return tree.query(middle, NEARBY_SITES)[1]
