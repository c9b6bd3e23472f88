"""Seeded random problems over every option."""

import itertools
import math

import numpy as np
from support.enumeration import Case

from pack_qgis.core import Coordinates, Matrix, Problem

LIMITS = ("none", "upper", "lower", "both", "balance")
#: Limits, fractional, squared, priority, copies, shared sites, matrix.
PAPER_OPTIONS = list(itertools.product(LIMITS, *[(False, True)] * 6))


def random_problem(seed, options, ground=False, n=6, m=4, k=None):
    """The same problem twice: for `solve`, and for the enumeration.

    `ground` adds candidates, existing servers, limits per site, reach and unserved load at random.
    """
    limits, fractional, squared, has_priority, has_copies, shared, matrix = options
    rng = np.random.default_rng([seed, n])
    k = k or int(rng.integers(2, 4))
    side = 4 if rng.random() < 0.3 else 30  # on the small grid, points coincide
    points = rng.integers(0, side, (n, 2)).astype(float)
    sites = rng.integers(0, side, (m, 2)).astype(float) if ground else points
    cost = np.linalg.norm(points[:, None] - sites, axis=2)
    if matrix:
        cost = np.where(rng.random(cost.shape) < 0.15, np.inf, rng.integers(0, 30, cost.shape))
    workload = rng.integers(0, 10, n) * (1.0 if rng.random() < 0.7 else rng.uniform(0.5, 1.5, n))
    workload[0] += 1
    priority = has_priority * rng.choice([0.0, 0.0, 15.0], n)
    copies = 1 + has_copies * rng.choice([0, 0, 0, 0.5 if fractional else 1, 1], n) * 1.0
    weight = rng.integers(0, 4, n) * 1.0 if rng.random() < 0.15 else workload
    existing = (
        sorted(rng.choice(m, rng.integers(0, k + 1), replace=False).tolist()) if ground else []
    )
    reach = (
        float(np.quantile(cost[np.isfinite(cost)], 0.7)) if ground and rng.random() < 0.4 else None
    )
    allow_unserved = bool(ground and rng.random() < 0.5)
    even = (workload * copies).sum() / k
    given = {
        "min_load": round(even * rng.uniform(0.4, 0.95), 1)
        if limits in ("lower", "both")
        else None,
        "max_load": round(even * rng.uniform(0.8 if allow_unserved else 1.05, 1.5), 1)
        if limits in ("upper", "both")
        else None,
        "balance": float(rng.choice([0, 10, 30])) if limits == "balance" else None,
    }
    if limits == "both":
        given["min_load"] = min(given["min_load"], given["max_load"])
    own = np.full((2, len(sites)), np.nan)
    if ground:
        drawn = np.round(even * np.array([rng.uniform(0, 0.8, m), rng.uniform(0.8, 2, m)]))
        own = np.where(rng.random((2, m)) < 0.3, drawn, np.nan)
    problem = Problem(
        Matrix(cost, points, sites) if matrix else Coordinates(points, sites),
        k,
        workload,
        priority,
        copies,
        weight,
        **given,
        site_min_load=own[0],
        site_max_load=own[1],
        fractional=fractional,
        squared=squared,
        servers_per_site=int(rng.choice([0, 2])) if shared else 1,
        existing=existing,
        max_distance=reach,
        allow_unserved=allow_unserved,
    )
    place = [tuple(site) for site in sites]
    room = [1 if s in existing else problem.servers_per_site or k for s in range(len(sites))]
    for site in existing:
        under = [
            s for s, at in enumerate(place) if at == place[site] and s not in existing and room[s]
        ]
        if under:
            room[under[0]] -= 1
    if reach is not None:
        cost = np.where(cost <= reach * (1 + 1e-12), cost, np.inf)
    usable = [s for s in range(len(sites)) if s in existing or (room[s] and k > len(existing))]
    places = [len({place[s] for s in usable if math.isfinite(row[s])}) for row in cost]
    load = (workload * (np.minimum(copies, places) if allow_unserved else copies)).sum()
    lower, upper = _limits(given, own, load / k, bool((workload % 1 == 0).all()))
    return problem, Case(
        cost ** (2 if squared else 1),
        *(place, k, workload, priority, weight + priority, copies, lower, upper, room, existing),
        *(fractional, allow_unserved),
    )


def _limits(given, own, even, whole):
    low, high = given["min_load"] or 0, math.inf if given["max_load"] is None else given["max_load"]
    if given["balance"] is not None:
        low, high = even * (1 - given["balance"] / 100), even * (1 + given["balance"] / 100)
        if whole:
            low, high = min(low, math.floor(even)), max(high, math.ceil(even))
    lower = np.where(np.isnan(own[0]), np.where(own[1] < low, 0, low), own[0])
    return lower, np.where(np.isnan(own[1]), np.where(own[0] > high, np.inf, high), own[1])


def unserved(case, plan):
    """The worth of the first copies, and of the backups, that the plan leaves out."""
    held = np.bincount(plan.point, plan.share, len(case.workload))
    worth = case.worth
    return worth @ np.maximum(1 - held, 0), worth @ (case.copies - np.maximum(held, 1))


def city(n, seed=0):
    """Clustered points in metres, and skewed whole workloads."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, 10_000, (6, 2))
    points = centres[rng.integers(0, 6, n)] + rng.normal(0, 1, (n, 2)) * rng.choice(
        [300, 1200], (n, 1)
    )
    return points, np.ceil(rng.lognormal(1.5, 0.8, n))
