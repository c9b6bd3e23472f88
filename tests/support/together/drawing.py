"""Draws a case from a seed. Options that the manual says do not go together are kept apart."""

from dataclasses import replace

import numpy as np
from support.together.case import Case, Size

QUESTIONS = (
    *("distance", "territories", "cost", "cover", "longest"),
    *("territories", "sizes", "fewest", "anywhere", "territories"),
)
COVERING = ("cover", "fewest")


def draw(seed, large=False):
    """A small case can be enumerated. A large one is past what the exact programs finish."""
    rng = np.random.default_rng([seed, large])
    while True:
        case = _ground(rng, QUESTIONS[seed % len(QUESTIONS)], large)
        for step in (_limits, _rules, _money):
            case = replace(case, **step(rng, case))
        # How a tie between groups is settled is left open.
        if case.group_load.all() and len(case.deals) < 2:
            return case


def with_crossed_limits(case, rng):
    """The balance contradicts a general limit, but most sites have wide limits of their own."""
    even = case.workload @ case.copies / case.k
    own = case.is_existing | (rng.random(len(case.sites)) < 0.7 * (case.question != "anywhere"))
    least, most = ((1.5 * even, None), (None, even / 2))[rng.integers(2)]
    return replace(
        case,
        question="cover" if case.question == "fewest" else case.question,
        open_count=False,
        target=None,
        min_load=least,
        max_load=most,
        balance=20.0,
        own_min=np.where(own, 0.1 * even, np.nan),
        own_max=np.where(own, 2.1 * even, np.nan),
    )


def _ground(rng, question, large):
    def chance(probability):
        return bool(rng.random() < probability)

    ruled = question == "territories"
    n = int(rng.integers(50, 90) if large else rng.integers(4, 8 if ruled else 7))
    m = n if chance(0.4) and (large or n < 7) else n // 2 if large else int(rng.integers(3, 5))
    k = int(rng.integers(3, 7) if large else rng.choice([1, 2, 2, 2, 3, 3, 3]))
    travel = str(rng.choice(["plane", "plane", "matrix", "pairs", "roads"]))
    travel = "plane" if question == "anywhere" else travel
    # On a lattice many distances tie.
    side, lattice = int(np.sqrt(n + m)) + 2, chance(0.3) and not ruled
    cells = rng.choice(side**2, n + m, replace=False)
    nodes = np.column_stack(np.divmod(cells, side)) * 1.0
    if not lattice or travel == "roads":
        nodes += rng.uniform(-0.3, 0.3, nodes.shape)
    point = np.arange(n)
    if chance(0.2):
        point[1] = 0
    site = point if m == n else n + np.arange(m)
    if m != n and chance(0.3):
        site[:2] = rng.choice([site[0], 2])
    cost, roads = _travel(rng, travel, nodes, lattice)
    cost = cost[point][:, site]
    if travel in ("matrix", "pairs"):
        forbidden = rng.random(cost.shape) < rng.choice([0, 0.1, 0.25])
        cost = np.where(forbidden & (cost > cost.min(axis=0)), np.inf, cost)

    workload = np.floor(rng.lognormal(1.3, rng.choice([0.4, 1.0]), n)) * (rng.random(n) > 0.1)
    workload[-1] += 1
    workload *= rng.uniform(0.8, 1.2, n) if chance(0.35) else 1
    fractional = chance(0.12 if ruled else 0.25)
    more = rng.choice([1, 1, 0.5 if fractional and not ruled else 1, 2 if large else 1], n)
    critical = np.isin(np.arange(n), rng.choice(n, n // 8 + 2)) & (k > 1 and chance(0.25))
    existing = rng.choice(m, rng.integers(1, k + 1), replace=False) if chance(0.4) else []
    reach = float(np.quantile(cost[np.isfinite(cost)], rng.uniform(0.2 if large else 0.4, 0.9)))
    return Case(
        question,
        travel,
        nodes[point],
        nodes[site],
        cost,
        k,
        workload,
        priority=rng.choice([0.0, 0.0, 12.0], n) * chance(0.25),
        weight=rng.integers(1, 4, n) * (workload > 0) * 1.0 if chance(0.1) else workload,
        copies=1.0 + critical * more,
        own_min=np.full(m, np.nan),
        own_max=np.full(m, np.nan),
        existing=tuple(map(int, existing)),
        roads=roads,
        fractional=fractional,
        squared=question not in ("cost", "longest", *COVERING) and chance(0.5),
        per_site=int(rng.choice([0, 2])) if chance(0.15) and question != "sizes" else 1,
        reach=max(reach, 0.5) if chance(0.3) or question in COVERING else None,
        unserved=chance(0.3) or question in COVERING,
        soft=chance(0.3),
    )


def _travel(rng, travel, nodes, whole):
    """The costs between all nodes, and the roads if those give them."""
    size = len(nodes)
    straight = np.linalg.norm(nodes[:, None] - nodes, axis=2)
    if travel == "plane":
        return straight, None
    if travel != "roads":
        cost = straight * rng.uniform(1, 2, straight.shape)
        return np.round(cost) if whole else cost, None
    # Each node has roads to its nearest few, which may leave islands.
    start = np.repeat(np.arange(size), 3)
    end = np.argsort(straight, axis=1)[:, 1:4].ravel()
    kept = (np.arange(len(start)) % 3 == 0) | (rng.random(len(start)) < 0.85)
    start, end = start[kept], end[kept]
    one_way = rng.random(len(start)) < 0.15
    cost = np.where(np.eye(size), 0, np.inf)
    cost[start, end] = straight[start, end]
    cost[end[~one_way], start[~one_way]] = straight[start, end][~one_way]
    for via in range(size):
        cost = np.minimum(cost, cost[:, [via]] + cost[via])
    return cost, np.column_stack([nodes[start], nodes[end], one_way])


def _limits(rng, case):
    even, m = case.workload @ case.copies / case.k, len(case.sites)
    tight = case.unserved or case.soft
    least = round(even * rng.uniform(0.3, 1.1 if case.soft else 0.9), 1)
    most = max(least, round(even * rng.uniform(0.7 if tight else 1.0, 1.3 if tight else 1.7), 1))
    own = np.round(even * np.array([rng.uniform(0, 0.8, m), rng.uniform(0.8, 2, m)]))
    own = np.where((rng.random((2, m)) < 0.3) & (rng.random() < 0.3), own, np.nan)
    if case.question == "anywhere":
        own[:, ~case.is_existing] = np.nan
    return {
        "min_load": least if rng.random() < 0.3 else None,
        "max_load": most if rng.random() < 0.45 else None,
        "balance": float(rng.choice([0, 5, 20, 50])) if rng.random() < 0.3 else None,
        "own_min": own[0],
        "own_max": own[1],
    }


def _rules(rng, case):
    n, rules = len(case.points), {}
    ruled = case.question == "territories"
    apart = np.linalg.norm(case.points[:, None] - case.points, axis=2)
    contiguous = {"territories": 0.75, "cost": 0.2, "sizes": 0.2}.get(case.question, 0)
    if not case.fractional and rng.random() < contiguous:
        # The Gabriel graph, which is connected until a barrier cuts it.
        squares = apart**2
        touching = (squares[:, :, None] <= squares[:, None] + squares + 1e-9).all(axis=2)
        cut = np.triu(rng.random((n, n)) < rng.choice([0, 0, 0.15]), 1) & (apart > 0)
        rules["touching"] = touching & ~cut & ~cut.T
    if not ruled:
        return rules

    def cells(count):
        """The points of each of a few centres."""
        return np.unique(apart[rng.choice(n, count)].argmin(axis=0), return_inverse=True)[1]

    if rng.random() < 0.25:
        rules["extra"] = rng.integers(1, 4, n) * (
            1.0 if rng.random() < 0.7 else rng.uniform(1, 2, n)
        )
        rules["extra_balance"] = float(rng.choice([10, 40]))
    if rng.random() < 0.3 and case.k > 1:
        rules["groups"] = cells(rng.integers(2, min(case.k, 3) + 1))
    if rng.random() < 0.45:
        current = cells(max(1, min(case.k + rng.integers(-1, 2), 6)))
        if case.existing and rng.random() < 0.7:
            current = case.cost[:, case.existing].argmin(axis=1)
        strays = rng.random(n) < rng.choice([0, 0.15])
        rules["current"] = np.where(strays, rng.integers(-1, current.max() + 1, n), current)
        if rng.random() < 0.5:
            rules["locked"] = rng.random(n) < 2 / n
        if rng.random() < 0.4:
            rules["max_moved"] = float(rng.choice([0, 20, 50]))
    return rules


def _money(rng, case):
    even, m, changes = case.workload @ case.copies / case.k, len(case.sites), {}
    usual = even * np.median(case.cost[np.isfinite(case.cost)])
    if case.question == "sizes" or (case.question == "cost" and rng.random() < 0.35):
        changes["per_site"] = 1
        changes["sizes"] = tuple(
            Size(
                float(np.ceil(even * rng.uniform(*span))),
                float(np.floor(even * span[0] * rng.choice([0, 0, 0.9]))),
                round(usual * rng.uniform(0, span[0]), 1),
                int(rng.integers(0, case.k + 1)) if rng.random() < 0.4 else None,
            )
            for span in ((0.5, 1.1), (1.1, 2.2))
        )
    if case.question == "cost":
        cost = np.round(usual * rng.uniform(0, 1, m) * rng.choice([0, 0.3, 1, 1, 3]), 1)
        changes["open_cost"] = np.where(case.is_existing & (rng.random(m) < 0.5), np.nan, cost)
        changes["travel_cost"] = float(rng.choice([0, 0.2, 1, 1, 1]))
        if rng.random() < 0.3:
            changes["budget"] = float(cost.mean() * case.k * rng.uniform(0.6, 1.5))
        if rng.random() < 0.6:
            changes.update(open_count=True, balance=None)
    if case.question == "fewest":
        changes.update(open_count=True, balance=None, target=float(rng.choice([40, 75, 100])))
    # A target of 100 gives way to a budget, which is the question "cover" again.
    if case.question in COVERING and changes.get("target") != 100 and rng.random() < 0.3:
        changes["open_cost"] = rng.integers(1, 6, m) * ~case.is_existing * 1.0
        changes["budget"] = float(rng.integers(1, 3 * case.k + 2))
    return changes
