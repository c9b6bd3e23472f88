"""Branch and price for territories, against a dynamic program over all subsets of the points."""

from functools import cache

import numpy as np
import pytest

from pack_qgis.core import Coordinates, Problem, TerritoryRules, solve
from pack_qgis.core.questions.territories.columns import branch_and_price as module
from pack_qgis.core.questions.territories.contiguity import connect
from pack_qgis.core.questions.territories.instance import territory_instance
from pack_qgis.core.questions.territories.params import ColumnParams
from pack_qgis.core.questions.territories.partition import Partition
from pack_qgis.core.search.budget import Budget
from pack_qgis.core.search.run import Run

N = 12
SUBSETS = (np.arange(2**N)[:, None] >> np.arange(N)) & 1


def drawn(seed):
    """Towns apart, so that the relaxation is fractional. Some points weigh nothing."""
    random = np.random.default_rng(seed)
    xy = random.normal(size=(N, 2)) + 4 * random.normal(size=(3, 2))[random.integers(3, size=N)]
    distance = np.linalg.norm(xy[:, None] - xy, axis=2)
    pairs = [(at, other) for at in range(1, N) for other in np.argsort(distance[at, :at])[:3]]
    workload, k = random.integers(seed % 4 > 0, 12, N) * 1.0, 2 + seed % 3
    extra = random.uniform(1, 2, N) if seed % 5 == 1 else None
    limits = workload.sum() / k * (1 + np.outer([-1, 1], random.choice([0.05, 0.2], N)))
    return Problem(
        Coordinates(xy),
        k,
        workload,
        site_min_load=limits[0],
        site_max_load=limits[1],
        existing=[0] * (seed % 5 == 2),
        max_distance=np.quantile(distance, 0.85) if seed % 5 == 3 else None,
        rules=TerritoryRules(pairs, extra, 30),
    )


def optimum(problem):
    linked, xy, k = np.eye(N), problem.costs.points, problem.server_count
    linked[tuple(problem.rules.neighbours.T)] = 1
    reached = SUBSETS * (SUBSETS.cumsum(axis=1) == 1)
    for _ in range(N):
        reached = (reached @ (linked + linked.T) > 0) * SUBSETS
    distance, load = np.linalg.norm(xy[:, None] - xy, axis=2), SUBSETS @ problem.workload[:, None]
    fine = (SUBSETS > 0) & (reached == SUBSETS).all(axis=1)[:, None]
    fine &= (load >= problem.site_min_load) & (load <= problem.site_max_load)
    fine &= SUBSETS @ (distance > (problem.max_distance or np.inf)) == 0
    if len(problem.existing):
        fine[1::2, 1:] = False
    if (extra := problem.rules.extras) is not None:
        fine &= np.abs(SUBSETS @ extra / (extra.sum() / k) - 1) <= 0.3
    cost = np.where(fine, SUBSETS @ (problem.workload[:, None] * distance**2), np.inf).min(axis=1)
    columns = np.flatnonzero(np.isfinite(cost))

    @cache
    def least(rest, servers):
        if servers == 1:
            return cost[rest]
        first = columns[(columns & rest == columns) & (columns & rest & -rest > 0)].tolist()
        return min((cost[c] + least(rest - c, servers - 1) for c in first), default=np.inf)

    return least(2**N - 1, k)


@pytest.mark.parametrize("seed", range(10, 26))
def test_the_bound_is_true_at_any_budget_and_width_and_closes_in_the_end(seed, monkeypatch):
    # Without the dive, exact pricing has to find every column itself.
    monkeypatch.setattr(module, "dive", lambda *arguments, **options: None)
    problem, run = drawn(seed), Run(seed)
    truth, sites = optimum(problem), np.arange(problem.server_count)
    instance = territory_instance(problem, sites, False)
    start = connect(Partition.of(instance, sites, np.full(N, -1), -1 + 0 * sites), run)
    assert module.can_prove(start)
    early = module.branch_and_price(start, ColumnParams(pricing_width=8), Budget(run, 0.05))
    assert instance.objective_bound(early.lower_bound) <= truth * (1 + 1e-9)
    found = module.branch_and_price(start, ColumnParams(), Budget(run, 1.5))
    assert found.valid == np.isfinite(truth)
    assert truth * 0.98 <= instance.objective_bound(found.lower_bound) <= truth * (1 + 1e-9)


def test_a_small_map_is_proved_optimal_where_the_relaxation_is_far_off():
    """A hairpin, whose two arms are near each other and meet only at one end."""
    xy = [(x, 0.0) for x in range(10)] + [(x, 0.1) for x in range(9, -1, -1)]
    rules = TerritoryRules([(at, at + 1) for at in range(19)])
    plan = solve(Problem(Coordinates(xy), 2, balance=0, rules=rules))
    assert (plan.objective, plan.gap) == (pytest.approx(2 * (30 + 55)), 0)
