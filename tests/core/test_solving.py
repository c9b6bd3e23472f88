import dataclasses

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from support.problems import city

from pack_qgis.core import (
    Coordinates,
    Effort,
    Matrix,
    Method,
    Monitor,
    PairList,
    Plan,
    Problem,
    Settings,
    SolverError,
    Workers,
    check,
    solve,
)
from pack_qgis.core.questions.distance import planning
from pack_qgis.core.search.instance import build_instance
from pack_qgis.core.search.nearby import cheapest, pairs_below

QUICK = Settings(effort=Effort.QUICK)
LINE = [[0, 0], [1, 0], [2, 0], [10, 0]]


def same(first, second):
    return all(
        np.array_equal(getattr(first, a), getattr(second, a)) for a in ("sites", "point", "server")
    )


def test_a_seed_gives_one_plan_on_any_number_of_processes():
    points, workload = city(90)
    problem, plans = Problem(Coordinates(points), 9, workload, balance=15), []
    for count in (1, 3):
        with Workers(count) as workers:
            plans.append(solve(problem, Settings(seed=5), workers=workers))
    assert same(*plans)


@pytest.mark.parametrize("fractional", [False, True])
@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_the_unit_of_workload_does_not_change_the_plan(factor, fractional):
    points, workload = city(120)

    def plan(unit):
        limits = {"min_load": 70 * unit, "max_load": 105 * unit}
        return solve(
            Problem(Coordinates(points), 8, workload * unit, fractional=fractional, **limits), QUICK
        )

    assert same(plan(1), plan(factor))


def test_balance_zero_shares_1603_addresses_among_8_depots():
    points, _ = city(1603)
    plan = solve(Problem(Coordinates(points, points[:8]), 8, balance=0, existing=range(8)), QUICK)
    assert sorted(plan.loads) == [200] * 5 + [201] * 3


def test_balance_zero_is_met_with_uneven_whole_workloads(workers):
    points, workload = city(300)
    plan = solve(Problem(Coordinates(points), 9, workload, balance=0), QUICK, workers=workers)
    assert np.ptp(plan.loads) <= 1


def test_sparse_allocation_equals_the_full_linear_program():
    points, workload = city(300)
    problem = Problem(
        Coordinates(points, points[:12]),
        12,
        workload,
        balance=5,
        fractional=True,
        existing=range(12),
    )
    cost, load = (
        workload[:, None] * cdist(points, points[:12], "sqeuclidean"),
        np.kron(workload, np.eye(12)),
    )
    low, high = problem.general_limits
    full = linprog(
        cost.ravel(),
        np.vstack([load, -load]),
        [high] * 12 + [-low] * 12,
        np.kron(np.eye(300), np.ones(12)),
        np.ones(300),
    )
    assert solve(problem).objective == pytest.approx(full.fun, rel=1e-6)


@pytest.mark.parametrize("squared", [False, True])
def test_pruning_by_tiles_loses_no_cheap_pair(squared):
    points, workload = city(3000)
    rng = np.random.default_rng(0)
    problem = Problem(
        Coordinates(points),
        100,
        workload,
        rng.choice([0, 30], 3000),
        squared=squared,
        max_distance=4000,
    )
    instance, sites = build_instance(problem)[0], rng.choice(3000, 100, replace=False)
    cost, prices = instance.block(np.arange(3000), sites), rng.normal(0, 1, 100)
    priced = cost + instance.workload[:, None] * prices
    assert cheapest(instance, sites, prices, 3)[1] == pytest.approx(np.sort(priced)[:, :3])
    ceiling = np.sort(cost)[:, 2] * 1.01
    point, site, _ = pairs_below(instance, sites, ceiling, np.abs(prices))
    truth = np.nonzero(cost < ceiling[:, None] + instance.workload[:, None] * np.abs(prices))
    assert set(zip(point, site)) == set(zip(*truth))


LARGE = {
    "backups": {"balance": 15, "copies": 1 + (np.arange(5000) % 7 == 0)},
    "plain distance": {"balance": 15, "squared": False},
    "existing": {"balance": 15, "existing": [3, 4, 5]},
    "reach": {"max_distance": 3600},
    "unserved": {"max_load": 1200, "max_distance": 1500, "allow_unserved": True},
    "shared sites": {"balance": 15, "servers_per_site": 0, "fractional": True},
}


@pytest.mark.parametrize("name", LARGE)
def test_a_large_input_gets_a_better_plan_than_a_start_of_the_papers_method(name, workers):
    points, workload = city(5000)
    problem = Problem(Coordinates(points), 20, workload, **LARGE[name])
    plan = solve(problem, QUICK, workers=workers)
    assert check(problem, plan) == []
    if name == "unserved":
        assert plan.loads.sum() > 0.97 * 20 * 1200
    elif name != "reach":
        relaxed = dataclasses.replace(problem, fractional=True)
        assert (
            plan.objective
            < solve(relaxed, Settings(Method.PAPER, Effort.QUICK, starts=1)).objective
        )


def test_a_list_of_pairs_gives_the_plan_of_the_full_matrix():
    points, workload = city(90)
    cost = np.where(cdist(points, points) < 4000, cdist(points, points), np.inf)
    point, site = np.nonzero(np.isfinite(cost))
    listed = PairList(cost.shape, point, site, cost[point, site])
    assert same(
        *(solve(Problem(c, 9, workload, balance=50), QUICK) for c in (Matrix(cost), listed))
    )


def test_a_large_matrix_without_positions_is_solved_as_well_as_coordinates():
    points, workload = city(6000)
    tabled, located = (
        solve(Problem(costs, 5, workload, balance=20), QUICK)
        for costs in (Matrix(cdist(points, points[:400])), Coordinates(points, points[:400]))
    )
    assert tabled.objective == pytest.approx(located.objective, rel=0.02)


def test_a_weightless_point_takes_the_nearest_server_with_room():
    points = [[0, 0], [10, 0], [30, 0], [1, 0], [2, 0]]
    problem = Problem(
        Coordinates(points, points[:3]),
        3,
        [2, 1, 1, 1, 0],
        objective_weight=[1, 1, 1, 0, 0],
        max_load=2,
        existing=range(3),
    )
    assert solve(problem, QUICK).server.tolist() == [0, 1, 2, 1, 0]


def test_progress_rises_and_each_announced_objective_is_better():
    class Recorder(Monitor):
        def __init__(self):
            self.fractions, self.objectives = [], []
            self.progress, self.improved = self.fractions.append, self.objectives.append

    points, workload = city(200)
    recorder = Recorder()
    plan = solve(Problem(Coordinates(points), 10, workload, balance=20), QUICK, recorder)
    assert recorder.fractions == sorted(recorder.fractions)
    assert recorder.fractions[-1] == 1
    assert recorder.objectives == sorted(set(recorder.objectives), reverse=True)
    assert recorder.objectives[-1] == pytest.approx(plan.objective)


@pytest.mark.parametrize(
    ("options", "sites", "rows", "fault"),
    [
        ({}, [1], [(0, 0), (1, 0), (2, 0), (3, 0)], "number of servers"),
        ({}, [1, 1], [(0, 0), (1, 0), (2, 0), (3, 1)], "too many servers"),
        ({"existing": [0]}, [1, 3], [(0, 0), (1, 0), (2, 0), (3, 1)], "existing server"),
        ({}, [1, 3], [(0, 0), (1, 0), (3, 1)], "not fully served"),
        ({}, [1, 3], [(0, 0), (1, 0), (2, 0), (2, 1), (3, 1)], "too often"),
        ({"max_load": 2}, [1, 3], [(0, 0), (1, 0), (2, 0), (3, 1)], "upper limit"),
        ({"min_load": 2}, [1, 3], [(0, 0), (1, 0), (2, 0), (3, 1)], "lower limit"),
        ({"max_distance": 5}, [1, 3], [(0, 0), (1, 0), (2, 1), (3, 1)], "forbidden"),
        (
            {"copies": [2, 1, 1, 1], "servers_per_site": 2},
            [1, 1],
            [(0, 0), (0, 1), (1, 0), (2, 0), (3, 1)],
            "one place",
        ),
    ],
)
def test_the_check_finds_each_kind_of_fault(options, sites, rows, fault):
    problem = Problem(Coordinates(LINE), 2, **options)
    point, server = np.array(rows).T
    (found,) = check(problem, Plan.of(problem, np.array(sites), point, server, np.ones(len(rows))))
    assert fault in found


def test_no_plan_leaves_unchecked(monkeypatch):
    honest = planning.to_plan
    monkeypatch.setattr(
        planning, "to_plan", lambda *a: dataclasses.replace(honest(*a), loads=[1, 1])
    )
    with pytest.raises(SolverError, match="rejected"):
        solve(Problem(Coordinates(LINE), 2), QUICK)


def test_problems_and_plans_cannot_be_changed():
    workload = np.ones(4)
    problem = Problem(Coordinates(LINE), 2, workload)
    workload[0] = 9
    assert problem.workload[0] == 1
    for array in (problem.workload, solve(problem, QUICK).sites):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize("options", [{"balance": 5}, {}])
def test_more_effort_never_gives_a_worse_plan(options, workers):
    points, workload = city(200, seed=2)
    problem = Problem(Coordinates(points), 8, workload, **options)
    # Each effort repeats the work of the one below, so even a stop just after that is no worse.
    plans = [
        solve(problem, Settings(effort=effort, seed=4), workers=workers)
        for effort in list(Effort)[:2]
    ]
    watch, fractions = Monitor(), [0.0]
    watch.progress, watch.stopped = fractions.append, lambda: fractions[-1] > 0.26
    plans.append(solve(problem, Settings(effort=Effort.THOROUGH, seed=4), watch, workers))
    assert plans[0].objective >= plans[1].objective >= plans[2].objective


@pytest.mark.parametrize("balance", [0, 3])
def test_whole_points_in_large_clusters_cost_hardly_more_than_shares(balance):
    points, workload = city(7000)
    problem = Problem(Coordinates(points, points[:4]), 4, workload, balance=balance)
    plan = solve(problem, QUICK)
    assert plan.loads == pytest.approx(workload.sum() / 4, abs=1 + balance * workload.sum() / 400)
    shared = solve(dataclasses.replace(problem, fractional=True), QUICK)
    assert shared.objective * (1 - 1e-6) <= plan.objective <= 1.001 * shared.objective
