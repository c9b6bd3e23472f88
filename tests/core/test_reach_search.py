"""The searches for coverage and the longest trip, on problems too large for their own programs."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.spatial.distance import cdist
from support.problems import city

from pack_qgis.core import (
    CancelledError,
    Coordinates,
    Coverage,
    Effort,
    InfeasibleError,
    Minimax,
    Monitor,
    Problem,
    Question,
    Settings,
    answer,
)
from pack_qgis.core.questions.minimax import planning, radius_search
from pack_qgis.core.search.covering import params, state
from pack_qgis.core.search.exact import ExactParams
from pack_qgis.core.serialisation import plain, rebuilt

POINTS, WORKLOAD = city(300, seed=3)
APART = cdist(POINTS, POINTS)
PROBLEM = Problem(Coordinates(POINTS), 8, WORKLOAD, max_distance=700)
OPEN, FAR = replace(PROBLEM, server_count=300), replace(PROBLEM, max_distance=None)
QUICK = Settings(effort=Effort.QUICK)


def most_within(count):
    n, reach = len(POINTS), sparse.csr_matrix(APART <= 700, dtype=float)
    rows = sparse.bmat([[reach, -sparse.eye(n)], [np.ones((1, n)), None]])
    limits = optimize.LinearConstraint(rows, 0, [*[np.inf] * n, count])
    cost, whole = np.append(np.zeros(n), -WORKLOAD), np.arange(2 * n) < n
    result = optimize.milp(cost, integrality=whole, bounds=(0, 1), constraints=limits)
    return -100 * result.fun / WORKLOAD.sum()


def fewest_within(radius):
    ones, reach = np.ones(len(POINTS)), sparse.csr_matrix(radius >= APART, dtype=float)
    limits = optimize.LinearConstraint(reach, 1)
    return round(optimize.milp(ones, integrality=ones, bounds=(0, 1), constraints=limits).fun)


@pytest.fixture(params=[False, True], ids=["whole", "aggregated"])
def slack(request, monkeypatch):
    """How much worse than the best a plan may be. No integer program helps."""
    own = replace(params.CoveringParams.of(QUICK), exact=ExactParams(finish_pairs=-1))
    own = replace(own, pairs=1500) if request.param else own
    monkeypatch.setitem(params.PARAMS, Effort.QUICK, own)
    return 0.12 if request.param else 0.005


def test_the_most_within_reach_is_between_the_plan_and_its_bound(slack):
    found, best = answer(Coverage(PROBLEM), QUICK), most_within(8)
    bound = 100 * (1 - found.plan.unserved_bound / WORKLOAD.sum())
    assert best * (1 - slack) <= found.covered_percent <= best + 1e-6 <= bound + 2e-6
    assert bound <= best * (1.02 + 4 * slack)


def test_just_enough_servers_reach_everyone_however_light(monkeypatch):
    own = replace(
        params.CoveringParams.of(Settings()),
        exact=ExactParams(finish_pairs=-1),
        generations=0,
        population=1,
    )
    monkeypatch.setitem(params.PARAMS, Effort.NORMAL, own)
    # The last point is out of every site's reach.
    costs = Coordinates(np.vstack([POINTS, POINTS.max(axis=0) + 5000]), POINTS)
    workload = np.append(np.random.default_rng(1).permutation(np.geomspace(1, 1e5, 300)), 7)
    plan = answer(Coverage(Problem(costs, fewest_within(500), workload, max_distance=500))).plan
    assert sorted(plan.point) == list(range(300))
    assert plan.unserved_bound == pytest.approx(7)


def test_the_fewest_servers_are_between_the_plan_and_its_bound(slack):
    everyone, fewest = answer(Coverage(OPEN, 100), QUICK), fewest_within(700)
    assert everyone.servers_bound <= fewest <= len(everyone.plan.sites) <= fewest * (1 + slack)
    most = answer(Coverage(OPEN, most_within(8) - 0.5), QUICK)
    assert most_within(7) < most.target_percent
    assert most.servers_bound <= 8 <= len(most.plan.sites) <= 8 * (1 + 3 * slack)


@pytest.mark.parametrize("from_a_grid", [False, True])
def test_no_shorter_longest_trip_exists(from_a_grid, monkeypatch):
    for module in (planning, radius_search) * from_a_grid:
        monkeypatch.setattr(module, "MANY_POINTS", len(POINTS) - 1)
    found = answer(Minimax(FAR), QUICK)
    assert fewest_within(found.objective * 0.99) > 8
    assert fewest_within(found.lower_bound * (1 - 1e-9)) > 8
    assert found.lower_bound > 0.9 * found.objective


def test_under_a_balance_the_longest_trip_is_shorter_than_that_of_squared_distances():
    problem = replace(FAR, balance=20)
    found = answer(Minimax(problem), QUICK)
    assert found.objective < answer(Question(problem), QUICK).plan.distance.max()


QUESTIONS = [
    Coverage(PROBLEM, None, 2.0, 16),
    Coverage(replace(OPEN, max_load=90), 80),
    Minimax(FAR),
]


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_seed_repeats_on_another_machine_and_a_run_can_be_ended(question):
    found = answer(question, QUICK)
    again = answer(rebuilt(pickle.loads(pickle.dumps(plain(question)))), QUICK)
    assert np.array_equal(found.plan.sites, again.plan.sites)
    assert rebuilt(plain(again)).figures == found.figures
    assert answer(question, Settings(time_limit=1e-6)).plan.timed_out

    class Cancelling(Monitor):
        def cancelled(self):
            return True

    with pytest.raises(CancelledError):
        answer(question, QUICK, Cancelling())


@pytest.mark.parametrize("limits", [{}, {"max_load": 90, "fractional": True}])
def test_once_the_time_is_up_servers_are_added_in_batches(limits, monkeypatch):
    updates, scores = [], state.CoverState._scores
    monkeypatch.setattr(state.CoverState, "_scores", lambda *a: updates.append(a) or scores(*a))
    problem, late = replace(OPEN, max_distance=60, **limits), Settings(time_limit=1e-6)
    found = answer(Coverage(problem, 100), late)
    assert found.covered_percent == pytest.approx(100)
    assert len(updates) < 20 < 150 < len(found.plan.sites) <= 1.05 * fewest_within(60) + len(limits)
    with pytest.raises(InfeasibleError, match="within 100 servers"):
        answer(Coverage(replace(problem, server_count=100), 100), late)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_under_upper_limits_holds_and_counts_them(seed, monkeypatch):
    points, workload = city(60, seed)
    upper, slots = workload.sum() / (6 + seed % 4), 1 + seed % 2
    options = {"max_distance": 900, "max_load": upper, "servers_per_site": slots}
    problem = Problem(Coordinates(points, points[:10]), 4, workload, fractional=True, **options)
    point, site = np.nonzero(cdist(points, points[:10]) <= 900)
    at = site == np.arange(10)[:, None]
    rows = [
        [point == np.arange(60)[:, None], np.zeros((60, 10))],
        [at, -upper * np.eye(10)],
        [np.eye(len(site)), -workload[point, None] * at.T],
        [np.zeros((1, len(site))), np.ones((1, 10))],
    ]
    most = [*workload, *[0] * (10 + len(site)), 4]
    limits = optimize.LinearConstraint(np.block(rows), -np.inf, most)
    server = np.arange(len(site) + 10) >= len(site)
    bounds = (0, np.where(server, slots, np.inf))
    best, linear = (
        -optimize.milp(server - 1.0, integrality=whole, bounds=bounds, constraints=limits).fun
        for whole in (server, 0)
    )
    own = replace(params.PARAMS[Effort.QUICK], exact=ExactParams(finish_pairs=-1))
    monkeypatch.setitem(params.PARAMS, Effort.QUICK, own)
    bound = workload.sum() - answer(Coverage(problem), QUICK).plan.unserved_bound
    assert best * (1 - 1e-6) <= bound <= linear * (1.03 if slots == 1 else 1.3)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_of_fractional_covers_is_below_the_shortest_longest_trip(seed, monkeypatch):
    points, count, copies = city(40, seed)[0], 2 + seed % 3, 1 + (np.arange(40) < seed % 2 * 3)
    apart = cdist(points, points[:14])
    best = min(
        np.sort(apart[:, sites], axis=1)[np.arange(40), copies - 1].max()
        for sites in itertools.combinations(range(14), count)
    )
    own = replace(params.PARAMS[Effort.QUICK], exact=ExactParams(finish_pairs=-1))
    monkeypatch.setitem(params.PARAMS, Effort.QUICK, own)
    found = answer(Minimax(Problem(Coordinates(points, points[:14]), count, copies=copies)), QUICK)
    assert 0.85 * best <= found.lower_bound <= best * (1 + 1e-9) <= found.objective * (1 + 2e-9)


@pytest.mark.parametrize("question", [Coverage(PROBLEM), Minimax(FAR)])
def test_the_search_starts_from_an_initial_plan_that_lacks_a_server(question):
    seven = answer(replace(question, problem=replace(question.problem, server_count=7)), QUICK).plan
    eight = answer(question, Settings(time_limit=1e-6), initial=seven).plan
    assert len(eight.sites) == 8
    assert np.isin(seven.sites, eight.sites).all()
