"""The model solved by brute force, straight from its statement. It shares no code with `core`."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog


@dataclass
class Case:
    """A small problem as plain arrays. `lower` and `upper` are the limits in force."""

    cost: np.ndarray
    place: list
    k: int
    workload: np.ndarray
    priority: np.ndarray
    weight: np.ndarray
    copies: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    room: list
    existing: list
    fractional: bool
    allow_unserved: bool

    @property
    def worth(self):
        """Serving a point with nothing but an objective weight comes last, but before distance."""
        worth = self.workload + self.priority
        return np.where((worth == 0) & (self.weight > 0), 1e-4 * worth.mean(), worth)


def best(case):
    """The least (unserved first copies, unserved backups, objective), or None without a plan."""
    free = [s for s, room in enumerate(case.room) if s not in case.existing for _ in range(room)]
    found = []
    for new in set(itertools.combinations(free, case.k - len(case.existing))):
        sites = [*case.existing, *new]
        found += (_fractional if case.fractional else _hard)(case, sites)
    return min(found, key=lambda v: (round(v[0], 6), round(v[1], 6), v[2]), default=None)


def _hard(case, sites):
    k, worth = len(sites), case.worth
    totals, loads = np.zeros((1, 3)), np.zeros((1, k))
    for i, copies in enumerate(case.copies.astype(int)):
        options = [
            chosen
            for size in (range(copies + 1) if case.allow_unserved else [copies])
            for chosen in itertools.combinations(range(k), size)
            if len({case.place[sites[s]] for s in chosen}) == size
            and all(math.isfinite(case.cost[i, sites[s]]) for s in chosen)
        ]
        if not options:
            return []
        values = [
            (
                worth[i] * (not chosen),
                worth[i] * (copies - max(len(chosen), 1)),
                case.weight[i] * sum(case.cost[i, sites[s]] for s in chosen),
            )
            for chosen in options
        ]
        added = [[case.workload[i] * (s in chosen) for s in range(k)] for chosen in options]
        totals = (totals[:, None] + np.array(values)).reshape(-1, 3)
        loads = (loads[:, None] + np.array(added)).reshape(-1, k)
    fits = ((loads >= case.lower[sites] - 1e-9) & (loads <= case.upper[sites] + 1e-9)).all(axis=1)
    totals = totals[fits]
    order = np.lexsort((totals[:, 2], totals[:, 1].round(6), totals[:, 0].round(6)))
    return [tuple(totals[order[0]])] if len(totals) else []


def _fractional(case, sites):
    n, k, cost = len(case.workload), len(sites), case.cost[:, sites]
    allowed, worth = np.isfinite(cost), case.worth
    load = np.hstack([np.kron(case.workload, np.eye(k)), np.zeros((k, 2 * n))])
    rows, limits = [*-load, *load], [*-case.lower[sites], *np.minimum(case.upper[sites], 1e6)]
    for i, place in itertools.product(range(n), {case.place[s] for s in sites}):
        rows.append(np.zeros(n * k + 2 * n))
        rows[-1][i * k : (i + 1) * k] = [case.place[s] == place for s in sites]
        limits.append(1)
    served = np.hstack([np.kron(np.eye(n), np.ones(k)), np.eye(n), np.eye(n)])
    most = [
        *allowed.ravel(),
        *np.ones(n) * case.allow_unserved,
        *(case.copies - 1) * case.allow_unserved,
    ]
    objectives = np.zeros((3, n * k + 2 * n))
    objectives[0, n * k : n * k + n] = objectives[1, n * k + n :] = worth
    objectives[2, : n * k] = (case.weight[:, None] * np.where(allowed, cost, 0)).ravel()
    values = []
    for objective in objectives[0 if case.allow_unserved else 2 :]:
        result = linprog(
            objective, rows, limits, served, case.copies, [(0, float(m)) for m in most]
        )
        if result.status:
            return []
        values.append(result.fun)
        rows, limits = [*rows, objective], [*limits, result.fun + 1e-9]
    return [(0.0, 0.0, *values)[-3:]]
