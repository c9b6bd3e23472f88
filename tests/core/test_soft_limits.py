import itertools
from dataclasses import replace

import numpy as np
import pytest
from support.problems import city

from pack_qgis.core import Coordinates, Effort, InfeasibleError, Method, Problem, Settings, solve

QUICK = Settings(effort=Effort.QUICK)


def breaches(problem, plan):
    lower, upper = problem.limits.lower[plan.sites], problem.limits.upper[plan.sites]
    return np.maximum(plan.loads - upper, 0) + np.maximum(lower - plan.loads, 0)


def populations(n, seed=0):
    points, workload = city(n, seed)
    return Coordinates(points), workload * 200 + np.random.default_rng(seed).integers(0, 200, n)


def test_as_even_as_possible_costs_little_more_than_within_one_percent():
    costs, people = populations(500)
    loose = solve(Problem(costs, 8, people, balance=1), QUICK)
    even = solve(Problem(costs, 8, people, balance=0, soft_limits=True), QUICK)
    assert even.loads == pytest.approx(people.sum() / 8, rel=1.01e-3)
    assert even.objective < 1.05 * loose.objective
    assert 0 < even.lower_bound < even.objective


def test_a_point_heavier_than_any_server_spoils_one_server_only():
    costs, people = populations(300)
    limit = people.sum() / 5
    people[7] = 2.5 * limit
    problem = Problem(costs, 7, people, max_load=limit, soft_limits=True)
    assert np.sort(breaches(problem, solve(problem, QUICK))) == pytest.approx(
        [0] * 6 + [1.5 * limit]
    )
    with pytest.raises(InfeasibleError, match="SOFT_LIMITS"):
        solve(replace(problem, soft_limits=False), QUICK)


@pytest.mark.parametrize("fractional", [False, True])
@pytest.mark.parametrize("balance", [None, 5])
@pytest.mark.parametrize(("limit", "factor"), [("max_load", 0.8), ("min_load", 1.2)])
def test_an_excess_or_a_shortfall_is_shared_evenly(limit, factor, balance, fractional):
    costs, people = populations(300)
    even = people.sum() / 6
    options = {limit: factor * even, "balance": balance, "fractional": fractional}
    problem = Problem(costs, 6, people, soft_limits=True, **options)
    plan = solve(problem, QUICK)
    assert breaches(problem, plan) == pytest.approx(0.2 * even, abs=1.01e-3 * even)


@pytest.mark.parametrize("options", [{"balance": 10}, {"balance": 0}, {"max_load": 50}])
def test_limits_that_can_be_met_are_met(options):
    problem = Problem(Coordinates(city(300)[0]), 6, soft_limits=True, **options)
    plan = solve(problem, QUICK)
    assert not breaches(problem, plan).any()
    assert plan.objective == solve(replace(problem, soft_limits=False), QUICK).objective


@pytest.mark.parametrize("fractional", [False, True])
def test_where_reach_divides_the_servers_each_district_shares_its_own_excess(fractional):
    rng = np.random.default_rng(1)
    towns = np.array([[0, 0], [100, 0], [0, 100]])
    points = np.repeat(towns, [120, 50, 20], axis=0) + rng.random((190, 2))
    sites = np.repeat(towns, [3, 2, 2], axis=0) + rng.random((7, 2))
    options = {"max_load": 22, "max_distance": 5, "fractional": fractional, "existing": range(7)}
    plan = solve(Problem(Coordinates(points, sites), 7, soft_limits=True, **options), QUICK)
    assert plan.loads[:5] == pytest.approx([40, 40, 40, 25, 25], abs=1e-3)
    assert plan.loads[5:].sum() == pytest.approx(20)


def test_reach_is_not_soft_and_upper_limits_stay_hard_with_unserved_points():
    points = np.repeat([[0, 0], [100, 0], [0, 100]], 20, axis=0) + city(60)[0] / 1e4
    problem = Problem(Coordinates(points), 2, max_load=15, max_distance=9, soft_limits=True)
    with pytest.raises(InfeasibleError, match="cannot reach every point"):
        solve(problem, QUICK)
    assert solve(replace(problem, allow_unserved=True), QUICK).loads.tolist() == [15, 15]
    short = replace(problem, allow_unserved=True, min_load=25, max_load=30)
    assert solve(short, QUICK).loads.tolist() == [20, 20]


@pytest.mark.parametrize("seed", range(12))
def test_few_heavy_points_get_the_least_breach_and_a_true_bound(seed, workers):
    rng = np.random.default_rng(seed)
    points, workload, k = rng.random((6, 2)), rng.integers(1, 30, 6), 2 + seed % 2
    even = workload.sum() / k
    options = [{"balance": 0}, {"max_load": int(0.8 * even)}, {"min_load": int(1.1 * even)}]
    problem = Problem(Coordinates(points), k, workload, soft_limits=True, **options[seed % 3])
    method = Method.EXACT if seed % 4 == 0 else Method.SEARCH
    plan = solve(problem, Settings(method), workers=workers)

    member = np.array(list(itertools.product(range(k), repeat=6)))[:, :, None] == np.arange(k)
    loads = np.einsum("aik,i->ak", member, workload)
    lower, upper = problem.general_limits
    missed = np.maximum(loads - upper, 0) + np.maximum(lower - loads, 0)
    least = missed.sum(axis=1) == missed.sum(axis=1).min()
    assert breaches(problem, plan).sum() == missed.sum(axis=1).min()
    assert breaches(problem, plan).max() == missed[least].max(axis=1).min()
    cost = workload[:, None] * ((points[:, None] - points) ** 2).sum(axis=2)
    totals = np.min(
        [np.einsum("aik,ik->a", member, cost[:, s]) for s in itertools.combinations(range(6), k)], 0
    )
    within = (loads >= min(lower, plan.loads.min())) & (loads <= max(upper, plan.loads.max()))
    assert (plan.lower_bound or 0) <= totals[within.all(axis=1)].min() * (1 + 1e-6)
