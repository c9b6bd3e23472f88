import itertools

import numpy as np
import pytest
from support.problems import PAPER_OPTIONS, city, random_problem

from pack_qgis.core import (
    Coordinates,
    Effort,
    InfeasibleError,
    Matrix,
    Method,
    Plan,
    Problem,
    Settings,
    Solver,
    answer,
    solve,
)
from pack_qgis.core.programs.diving import Relaxed
from pack_qgis.core.questions.distance.bound.ascent import relax
from pack_qgis.core.questions.distance.bound.gathering import floors_for, gather_pairs
from pack_qgis.core.questions.distance.bound.knapsack import pack
from pack_qgis.core.questions.distance.search import driver
from pack_qgis.core.questions.distance.starts import spread_sites
from pack_qgis.core.search.allocation import allocate
from pack_qgis.core.search.formulation import formulate
from pack_qgis.core.search.instance import build_instance
from pack_qgis.core.search.run import Run


@pytest.mark.parametrize("seed", range(0, len(PAPER_OPTIONS), 3))
def test_the_bound_is_true_after_any_number_of_steps_from_a_poor_plan(seed, workers):
    problem, _ = random_problem(seed, PAPER_OPTIONS[seed], ground=seed % 2 == 1, n=16, m=9, k=4)
    try:
        optimum = solve(problem, Settings(Method.EXACT, solver=Solver.SCIPY_HIGHS), workers=workers)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            solve(problem, Settings(effort=Effort.QUICK), workers=workers)
        return
    quick = solve(problem, Settings(effort=Effort.QUICK, seed=seed), workers=workers)
    assert (quick.lower_bound or 0) <= optimum.objective * (1 + 1e-6)
    if optimum.share.sum() < problem.servable_copies.sum() - 1e-6:
        assert quick.lower_bound is None or quick.objective == pytest.approx(optimum.objective)
        return
    instance, scale = build_instance(problem)
    poor = allocate(instance, spread_sites(instance, Run(seed)), Run())
    for steps, core in ((1, 0), (25, 4), (120, 8)):
        bound = (relax(poor, Run(), steps, core).bound - scale.noise) * scale.cost
        assert bound <= optimum.objective * (1 + 1e-6) + 1e-6


@pytest.mark.parametrize("seed", range(40))
def test_a_knapsack_is_never_above_its_best_subset_and_exact_when_all_are_tried(seed):
    rng = np.random.default_rng(seed)
    workload = rng.integers(0, 9, 10) * rng.uniform(0.9, 1.1, 10)
    limits = {"min_load": rng.choice([0, 0.25]) * workload.sum(), "max_load": 0.45 * workload.sum()}
    instance, _ = build_instance(
        Problem(Coordinates(rng.random((10, 2))), 3, workload, priority=1, **limits)
    )
    multipliers = rng.random(10) * instance.dense.mean() * rng.choice([0.3, 2])
    subsets = np.array(list(itertools.product([0, 1], repeat=10)))
    loads = subsets @ instance.workload
    subsets = subsets[(loads >= instance.lower[0]) & (loads <= instance.upper[0])]
    truth = (subsets @ (instance.dense - multipliers[:, None])).min(axis=0)
    few = gather_pairs(instance, multipliers, floors_for(instance, multipliers, Run()), Run())
    for core in (0, 3, 6):
        assert (pack(instance, few, multipliers, core).value <= truth + 1e-9).all()
    every = gather_pairs(instance, multipliers, np.full(10, 1e30), Run())
    assert pack(instance, every, multipliers, 10).value == pytest.approx(truth, abs=1e-6)


@pytest.mark.parametrize("fractional", [False, True])
def test_the_search_finds_the_optimum_and_the_bound_reaches_the_linear_one(fractional, workers):
    points, workload = city(36, seed=3)
    problem = Problem(Coordinates(points), 5, workload, balance=25, fractional=fractional)
    optimum = solve(problem, Settings(Method.EXACT), workers=workers).objective
    plan = solve(problem, workers=workers)
    assert optimum * (1 - 1e-6) <= plan.objective <= optimum * 1.003
    instance, scale = build_instance(problem)
    whole = formulate(instance, np.arange(36), instance.fixed, *np.divmod(np.arange(36**2), 36))
    program = whole.builder.program()
    linear = Relaxed(program).solve(np.zeros(len(program.cost)), program.upper).objective
    assert 0.99 * linear * whole.scale * scale.cost <= plan.lower_bound <= optimum * (1 + 1e-6)


def test_a_time_limit_leaves_a_valid_plan_and_no_false_bound(workers):
    points, workload = city(400)
    problem = Problem(Coordinates(points), 20, workload, balance=20)
    good = solve(problem, Settings(effort=Effort.QUICK), workers=workers)
    for seconds in (1e-6, 0.3):
        plan = solve(problem, Settings(effort=Effort.THOROUGH, time_limit=seconds), workers=workers)
        assert plan.timed_out
        assert (plan.lower_bound or 0) <= good.objective
        assert good.lower_bound <= plan.objective


def test_a_large_input_has_a_bound_at_every_effort(
    workers,
):
    points, workload = city(6000)
    problem = Problem(Coordinates(points), 12, workload, balance=10)
    free, normal = solve(problem, Settings(effort=Effort.QUICK)), solve(problem, workers=workers)
    assert 0.5 * free.objective < free.lower_bound < normal.objective
    assert 0.85 * free.objective < normal.lower_bound < normal.objective
    fixed = Problem(
        Coordinates(points, points[free.sites]), 12, workload, balance=10, existing=range(12)
    )
    plan = solve(fixed, Settings(effort=Effort.QUICK))
    assert plan.lower_bound <= free.objective
    assert plan.gap < 0.003


def test_without_limits_the_gap_closes_on_a_table_too_large_to_keep_all_sites_working():
    points, workload = city(1300)
    blocks = np.abs(points[:, None] - points).sum(axis=2)
    assert solve(Problem(Matrix(blocks), 4, workload)).gap < 0.002


def test_the_search_descends_from_an_initial_plan(monkeypatch):
    """The search's own start is spoilt, and its loop does nothing."""
    points, workload = city(120)
    problem = Problem(Coordinates(points), 6, workload, balance=20, fractional=True)
    good = solve(problem, Settings(effort=Effort.QUICK))
    instance, scale = build_instance(problem)
    poor = allocate(instance, np.arange(6), Run())
    monkeypatch.setattr(driver._Search, "_constructed", lambda *_: poor)
    monkeypatch.setattr(driver._Search, "phase", lambda *_: None)
    sites = good.sites.copy()
    sites[0] = np.argsort(np.linalg.norm(points - points[sites[0]], axis=1))[3]
    moved = Plan.of(problem, sites, good.point, good.server, good.share)
    found = answer(problem, Settings(effort=Effort.QUICK), initial=moved)
    assert found.objective <= good.objective * 1.0001 < moved.objective < poor.cost * scale.cost
