"""Periods and failures, against enumeration of all sites, assignments and standbys."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from pack_qgis.core import (
    Coordinates,
    Effort,
    InfeasibleError,
    InputError,
    Matrix,
    Plan,
    Problem,
    Settings,
    answer,
)
from pack_qgis.core.model.question import faults_of
from pack_qgis.core.questions.resilience import Resilient
from pack_qgis.core.serialisation import plain, rebuilt

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
QUICK = Settings(effort=Effort.QUICK)


def survives(loads, server, near, most):
    """Each failed server's points can be given to others, one standby each."""
    normal = np.array([loads[server == j].sum(axis=0) for j in range(near.shape[1])])
    for failed in range(near.shape[1]):
        own = np.flatnonzero(server == failed)
        choices = [[j for j in np.flatnonzero(near[i]) if j != failed] for i in own]
        for standbys in product(*choices):
            after = normal.copy()
            np.add.at(after, np.array(standbys, int), loads[own])
            if (after <= most).all():
                break
        else:
            return False
    return True


def best_of_all(costs, loads, k, most, fails, reach, least=0):
    n, weight, plans = len(costs), loads.mean(axis=1), []
    for sites in combinations(range(costs.shape[1]), k):
        for server in map(np.array, product(range(k), repeat=n)):
            own = server == np.arange(k)[:, None]
            if (own @ loads <= most).all() and (own @ weight >= least).all():
                plans.append((weight @ costs[range(n), np.array(sites)[server]], sites, server))
    for value, sites, server in sorted(plans, key=lambda plan: plan[0]):
        if not fails or survives(loads, server, costs[:, sites] <= reach, most):
            return value
    return None


@pytest.mark.parametrize("seed", range(18))
def test_the_plan_is_the_best_of_all_and_impossible_is_true(seed, workers):
    rng, fails = np.random.default_rng(seed), seed % 3 > 0
    costs = np.linalg.norm(rng.uniform(0, 9, (6, 1, 2)) - rng.uniform(0, 9, (4, 2)), axis=2)
    loads = rng.integers(1, 10, (6, 1 if seed % 3 == 1 else 3)).astype(float)
    most = np.ceil(loads.sum(axis=0).max() / (3 - fails) * rng.uniform(1, 1.3))
    reach, least = rng.choice([7, 99]), 4 * (seed % 2)
    problem = Problem(Matrix(costs), 3, loads.mean(axis=1), max_load=most, squared=False)
    question = Resilient(replace(problem, min_load=least), loads, None, fails, reach)
    best = best_of_all(costs, loads, 3, most, fails, reach, least)
    if best is None:
        with pytest.raises(InfeasibleError):
            answer(question, workers=workers)
        return
    found = answer(question, workers=workers)
    assert found.objective == pytest.approx(best, rel=0.01)
    assert found.lower_bound <= best * (1 + 1e-9)
    near = costs[:, found.plan.sites] <= reach
    assert not fails or survives(loads, found.plan.server, near, most)


def town(count=150):
    """Offices in the west peak by day, and homes in the east by night."""
    rng = np.random.default_rng(1)
    xy, size = rng.uniform(0, 10, (count, 2)), rng.integers(1, 9, count)
    day = np.where(xy[:, 0] + rng.normal(0, 3, count) < 5, 3.0, 1.0)
    return Coordinates(xy), size[:, None] * np.column_stack([day, 4 - day, 0 * day + 1.5])


@pytest.mark.parametrize("fractional", [False, True])
@pytest.mark.parametrize("fails", [False, True])
def test_a_town_too_large_to_enumerate_holds_in_every_period_and_failure(
    fractional, fails, workers
):
    costs, loads = town()
    most = (1.45 if fails else 1.1) * loads.sum(axis=0).max() / 6
    problem = Problem(costs, 6, loads.mean(axis=1), max_load=most, fractional=fractional)
    found = answer(Resilient(problem, loads, None, fails, 6.5), QUICK, workers=workers)
    plan, moves = found.plan, found.failover
    table = np.zeros((6, len(loads)))
    table[plan.server, plan.point] = plan.share
    assert (table @ loads).max() <= most * (1 + 1e-6)
    assert found.figures["peak_load"] == pytest.approx((table @ loads).max())
    for failed in range(6 * fails):
        after, own = table.copy(), moves.failed == failed
        np.add.at(after, (moves.standby[own], moves.point[own]), moves.share[own])
        after[failed] = 0
        assert after.sum(axis=0) == pytest.approx(1)
        assert (after @ loads).max() <= most * (1 + 1e-6)
        assert moves.distance.max() <= 6.5


def test_opposite_peaks_share_a_server_and_a_failure_takes_one_more(workers):
    loads, costs = [[9, 1], [1, 9], [9, 1], [1, 9]], Coordinates([[0, 0], [1, 0], [8, 0], [9, 0]])
    question = Resilient(Problem(costs, 4, 5, max_load=10), loads, fewest=True)
    for fails, count in ((False, 2), (True, 3)):
        found = answer(replace(question, survive_failure=fails), QUICK, workers=workers)
        assert len(found.plan.sites) == found.servers_bound == count


def test_standbys_are_the_nearest_that_have_room():
    costs = Coordinates([[0, 0], [1, 0], [5, 0]])
    problem = Problem(costs, 3, [4, 7, 2], max_load=10, existing=[0, 1, 2])
    found = answer(Resilient(problem, survive_failure=True))
    assert found.failover.standby[np.argsort(found.failover.point)].tolist() == [2, 2, 1]
    assert found.figures["failover_mean_distance"] == pytest.approx((4 * 5 + 7 * 4 + 2 * 4) / 13)
    assert rebuilt(plain(found)).figures == found.figures


def test_the_check_finds_each_fault():
    costs, every = Coordinates([[0, 0], [1, 0], [5, 0]]), np.arange(3)
    problem = Problem(costs, 3, [4, 7, 2], max_load=10)
    question = Resilient(problem, survive_failure=True)
    found = question.judge(Plan.of(problem, every, every, every, np.ones(3)))
    assert faults_of(question, found) == []
    for changes, fault in (
        ({"standby": np.array([1, 2, 1])}, "a failure overloads a standby"),
        (
            {"standby": np.array([2, 2, 2])},
            "a standby is at the place of its server, or out of reach",
        ),
        ({"share": np.array([1, 0.5, 1])}, "a point has no standby"),
    ):
        assert fault in faults_of(
            question, replace(found, failover=replace(found.failover, **changes))
        )
    peaked = Resilient(problem, [[4, 4], [3, 11], [2, 2]])
    assert faults_of(peaked, peaked.judge(found.plan)) == [
        "a load is above its upper limit in some period"
    ]


@pytest.mark.parametrize(
    "changes, error, words",
    [
        ({"periods": [[1, 2]]}, InputError, "must have 3 rows"),
        ({"periods": [[1], [-1], [1]]}, InputError, "negative or missing at these points: 1"),
        (
            {"periods": [[1, 8], [1, 8], [1, 8]]},
            InfeasibleError,
            r"\(1\) is 24.*at least 3 servers",
        ),
        (
            {"survive_failure": True},
            InfeasibleError,
            "once the largest fails.*to 13, or use at least 3",
        ),
        ({"survive_failure": True, "periods": [[1], [11], [1]]}, InfeasibleError, "1 point: 1"),
    ],
)
def test_a_refusal_names_the_cause(changes, error, words):
    problem = Problem(Coordinates([[0, 0], [1, 0], [5, 0]]), 2, [4, 7, 2], max_load=10)
    with pytest.raises(error, match=words):
        answer(Resilient(problem, **changes))
