"""Small territory problems, and all their plans by brute force. It shares no logic with `core`."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from pack_qgis.core import Coordinates, Problem, TerritoryRules


@dataclass
class Case:
    """The points are the sites. The first `fixed` of them hold existing servers."""

    xy: np.ndarray
    k: int
    workload: np.ndarray
    balance: float
    soft: bool
    fixed: int
    reach: float
    pairs: list
    extra: np.ndarray
    group: np.ndarray
    current: np.ndarray
    locked: np.ndarray
    max_moved: float
    home_inside: bool

    def problem(self):
        rules = TerritoryRules(
            self.pairs,
            self.extra,
            30,
            self.group,
            self.current,
            self.locked,
            self.max_moved,
            home_inside=self.home_inside,
        )
        return Problem(
            Coordinates(self.xy),
            self.k,
            self.workload,
            balance=self.balance,
            soft_limits=self.soft,
            existing=range(self.fixed),
            max_distance=self.reach,
            rules=rules,
        )


def random_case(seed, options, n=7):
    random = np.random.default_rng(seed)
    xy, k = random.uniform(0, 10, (n, 2)), 2 + seed % 2
    distance = np.linalg.norm(xy[:, None] - xy, axis=2)
    # A tree that follows the map only loosely, and two more links.
    pairs = [
        (at, int((distance[at, :at] * random.uniform(1, 3, at)).argmin())) for at in range(1, n)
    ]
    pairs += [tuple(random.choice(n, 2, replace=False).tolist()) for _ in range(2)]
    today = {"today", "cap", "locks"} & options
    return Case(
        xy,
        k,
        random.integers(1, 7, n).astype(float),
        float(random.choice([10, 25, 40])),
        "soft" in options,
        int("existing" in options),
        8.0 if "reach" in options else None,
        None if "loose" in options else pairs,
        random.integers(1, 7, n).astype(float) if "extra" in options else None,
        (xy[:, 0] > np.median(xy[:, 0])).astype(int) if "groups" in options else None,
        distance[:, : 2 + seed // 2 % 2].argmin(axis=1) if today else None,
        random.random(n) < 0.3 if "locks" in options else None,
        30.0 if "cap" in options else None,
        "detached" not in options,
    )


def best(case):
    """The least (breach, moved load where that counts, objective), or None without a plan."""
    n = len(case.xy)
    owners = np.array(list(itertools.product(range(case.k), repeat=n)))
    others = itertools.combinations(range(case.fixed, n), case.k - case.fixed)
    rows = np.vstack([scores(case, [*range(case.fixed), *new], owners) for new in others])
    return tuple(rows[np.lexsort(rows.round(7).T[::-1])[0]]) if len(rows) else None


def scores(case, sites, owners):
    """A row as in `best` for each of the (plans, n) assignments that keeps the hard rules."""
    sites, n = np.array(sites), len(case.xy)
    distance = np.linalg.norm(case.xy[:, None] - case.xy[sites], axis=2)[np.arange(n), owners]
    member = owners[:, None] == np.arange(case.k)[:, None]
    group = np.zeros(n, int) if case.group is None else case.group
    servers = _dealt(case, group)
    fine = (group[sites][owners] == group).all(axis=1) & (distance <= (case.reach or 99)).all(
        axis=1
    )
    fine &= (np.bincount(group[sites], minlength=len(servers)) == servers).all()
    if case.pairs is not None:
        linked = np.eye(n)
        for one, other in case.pairs:
            linked[one, other] = linked[other, one] = 1
        reached = member & (np.arange(n) == sites[:, None])
        if not case.home_inside:
            reached[:, 0] = member[:, 0] & (member[:, 0].cumsum(axis=1) == 1)
        fine &= reached[:, 1 - case.home_inside :].any(axis=2).all(axis=1)
        for _ in range(n):
            reached[fine] = (reached[fine] @ linked > 0) & member[fine]
        fine &= (reached == member).all(axis=(1, 2))

    def beyond(values, percent):
        even = (np.bincount(group, values) / servers)[group[sites]]
        low = np.minimum(even * (1 - percent / 100), np.floor(even))
        high = np.maximum(even * (1 + percent / 100), np.ceil(even))
        loads = member @ values
        return np.abs(loads - np.clip(loads, low, high)).sum(axis=1)

    breach = beyond(case.workload, case.balance)
    fine &= (breach < 1e-9) | case.soft
    if case.extra is not None:
        fine &= beyond(case.extra, 30) < 1e-9
    moved = np.zeros(len(owners))
    if case.current is not None:
        moved = _least_moved(case, owners)
        fine &= moved <= case.workload.sum() * (case.max_moved or 100) / 100 + 1e-9
        moved = moved if case.max_moved is None else np.zeros(len(owners))
    return np.column_stack([breach, moved, distance**2 @ case.workload])[fine]


def _dealt(case, group):
    """One server for each of two groups, and a third for the heavier."""
    load = np.bincount(group, case.workload)
    return (
        np.array([case.k])
        if len(load) == 1
        else 1 + (case.k - 2) * np.eye(2, dtype=int)[load.argmax()]
    )


def _least_moved(case, owners):
    """Over all ways to name the servers after today's territories."""
    names = [*range(case.fixed, case.current.max() + 1), *[-1] * case.k]
    least = np.full(len(owners), math.inf)
    for named in set(itertools.permutations(names, case.k - case.fixed)):
        moves = np.array([*range(case.fixed), *named])[owners] != case.current
        held = False if case.locked is None else (moves & case.locked).any(axis=1)
        least = np.minimum(least, np.where(held, math.inf, moves @ case.workload))
    return least
