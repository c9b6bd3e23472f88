"""The steps that only large problems take, forced on problems that the exact method can solve."""

from dataclasses import replace

import numpy as np
import pytest
from support import enumeration
from support.problems import PAPER_OPTIONS, city, random_problem, unserved

from pack_qgis.core import (
    Coordinates,
    Effort,
    InfeasibleError,
    Matrix,
    Method,
    NoPlanError,
    Problem,
    Settings,
    Solver,
    solve,
)
from pack_qgis.core.questions.distance import levels
from pack_qgis.core.questions.distance.bound import multilevel, oracle, proof, scan, tree, working
from pack_qgis.core.questions.distance.bound.cuts import Cuts
from pack_qgis.core.questions.distance.bound.multipliers import first_multipliers
from pack_qgis.core.questions.distance.starts import spread_sites
from pack_qgis.core.search import instance as instances
from pack_qgis.core.search.allocation import allocate
from pack_qgis.core.search.budget import Budget
from pack_qgis.core.search.instance import build_instance
from pack_qgis.core.search.run import Run

EXACT = Settings(Method.EXACT, solver=Solver.SCIPY_HIGHS)


@pytest.fixture(autouse=True)
def _everything_is_large(monkeypatch):
    for module, values in {
        levels: {"GROUPS_PER_SERVER": 1, "LEAST_GROUPS": 4, "LEAST_TABLED_GROUPS": 4, "RATIO": 2},
        working: {"SITES_PER_SERVER": 1, "LEAST_SITES": 1, "LEAST_CENTRED": 1},
        multilevel: {"LEAST_SITES": 1, "MOST_SITES": 2, "FEW_SERVERS": 1},
        oracle: {"LEAST_LAZY_PAIRS": 0, "LEAST_LAZY_SITES": 0},
        scan: {"PACKED_CLUSTER": 0, "PACKED_PAIRS": 0, "LEAF_SITES": 3},
    }.items():
        for name, value in values.items():
            monkeypatch.setattr(module, name, value)


@pytest.mark.parametrize("seed", range(1, len(PAPER_OPTIONS), 7))
def test_bounds_from_merged_points_and_few_sites_are_true(seed, workers):
    problem, case = random_problem(seed, PAPER_OPTIONS[seed], seed % 2 == 0, n=20, m=12, k=3)
    try:
        # A few of these would take many minutes to prove. No bound may be above any plan.
        optimum = solve(problem, replace(EXACT, time_limit=2), workers=workers)
    except NoPlanError:
        pytest.skip("the exact method found no plan in its time")
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            solve(problem, Settings(effort=Effort.QUICK), workers=workers)
        return
    plan = solve(problem, Settings(effort=Effort.QUICK, seed=seed), workers=workers)
    assert plan.unserved_bound <= unserved(case, optimum)[0] + 1e-5
    assert (plan.lower_bound or 0) <= optimum.objective * (1 + 1e-6) + 1e-6
    instance, scale = build_instance(problem)
    assert len(levels.Levels(instance, Run()).sizes) > 1 or instance.n <= 8
    if optimum.share.sum() >= problem.servable_copies.sum() - 1e-6:
        poor = allocate(instance, spread_sites(instance, Run(seed)), Run())
        bound = proof.prove(poor, Run(), multilevel.BoundParams(6, 30, 1.0, 0.0)).bound
        assert (bound - scale.noise) * scale.cost <= optimum.objective * (1 + 1e-6) + 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_cuts_lift_the_bound_towards_the_optimum_and_never_past_it(seed, workers, monkeypatch):
    """Two towns that each need a server and a half, which the plain relaxation grants."""
    monkeypatch.setattr(working, "LEAST_SITES", 24)
    rng = np.random.default_rng(seed)
    points = rng.normal(0, 1, (24, 2)) + np.repeat([[0, 0], [12, 0]], 12, axis=0)
    problem = Problem(Coordinates(points), 3, rng.integers(4, 7, 24), balance=5, fractional=True)
    optimum = solve(problem, EXACT, workers=workers)
    instance, scale = build_instance(problem)
    solution = allocate(instance, np.array(optimum.sites), Run())
    plain, cut = (
        proof.prove(solution, Run(), multilevel.BoundParams(rounds, 60, 9.0, 0.0)).bound
        * scale.cost
        for rounds in (0, 24)
    )
    assert plain < 0.5 * optimum.objective
    assert 1.5 * plain < cut <= optimum.objective * (1 + 1e-6)


BRANCHING = multilevel.BoundParams(0, 20, work=1.0, enough=0.0, tree_work=9.0, leaves_work=0.6)


@pytest.mark.parametrize("first", range(4))
def test_the_least_bound_of_the_leaves_is_never_above_the_enumerated_optimum(first, monkeypatch):
    monkeypatch.setattr(tree, "EVALUATIONS", 12)
    trees, bound_leaves = [], proof.Proof._bound_leaves
    monkeypatch.setattr(
        proof.Proof, "_bound_leaves", lambda *given: trees.append(1) or bound_leaves(*given)
    )
    for seed in range(first, len(PAPER_OPTIONS), 20):
        problem, case = random_problem(seed, PAPER_OPTIONS[seed], seed % 3 == 0, n=7, m=6, k=3)
        optimum = enumeration.best(case)
        if optimum is None or optimum[0] or optimum[1]:
            continue
        instance, scale = build_instance(problem)
        poor = allocate(instance, spread_sites(instance, Run(seed)), Run())
        bound = proof.prove(poor, Run(), replace(BRANCHING, tree_gap=-0.2)).bound
        assert (bound - scale.noise) * scale.cost <= optimum[2] * (1 + 1e-6) + 1e-6, seed
    assert len(trees) >= 3


@pytest.mark.parametrize("seed", range(3))
def test_branching_closes_the_gap_of_towns_that_each_need_a_server_and_a_half(
    seed, workers, monkeypatch
):
    monkeypatch.setattr(levels, "LEAST_GROUPS", 14)
    monkeypatch.setattr(working, "LEAST_SITES", 24)
    rng = np.random.default_rng(seed)
    points = rng.normal(0, 1, (24, 2)) + np.repeat([[0, 0], [12, 0]], 12, axis=0)
    problem = Problem(Coordinates(points), 3, rng.integers(4, 7, 24), balance=5, fractional=True)
    optimum = solve(problem, EXACT, workers=workers)
    instance, scale = build_instance(problem)
    solution = allocate(instance, np.array(optimum.sites), Run())
    bound = proof.prove(solution, Run(), BRANCHING).bound * scale.cost
    assert 0.93 * optimum.objective < bound <= optimum.objective * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_a_scan_never_puts_a_site_above_its_best_cluster(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    points, workload = city(90, seed)
    costs = Coordinates(points)
    if seed % 3 == 0:
        costs = Matrix(costs.block(np.arange(90), np.arange(90)))
    if seed % 3 == 1:
        monkeypatch.setattr(costs, "search_work", 1e-4)
        monkeypatch.setattr(instances, "_at_hand", lambda costs, sites: costs)
    instance, _ = build_instance(Problem(costs, 4, workload, balance=10, squared=seed % 2 == 0))
    solution = allocate(instance, spread_sites(instance, Run(seed)), Run())
    multipliers = first_multipliers(solution) * rng.uniform(0.7, 1.3, 90)
    truth = []
    for reduced in (instance.dense - multipliers[:, None]).T:
        order = np.argsort(reduced / instance.workload)
        load = np.append(0, np.cumsum(instance.workload[order]))
        taken = np.clip(instance.workload[reduced < 0].sum(), instance.lower[0], instance.upper[0])
        truth.append(np.interp(taken, load, np.append(0, np.cumsum(reduced[order]))))
    cell = (points > points.mean(axis=0)) @ [1, 2]
    for work in (-1.0, 9.0):
        bound, found = scan.scan(
            instance, multipliers, Cuts.none(cell, cell), 0, Budget(Run(), work)
        )
        assert (found <= np.array(truth) + 1e-6).all()
    exact = multipliers.sum() + np.sort(truth)[:4].sum()
    assert bound == pytest.approx(exact, abs=2e-3 * solution.cost)
