"""The search by cost on problems too large to enumerate, against SciPy's integer programming."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp
from scipy.spatial.distance import cdist
from support.problems import city

from pack_qgis.core import (
    CancelledError,
    Coordinates,
    Effort,
    InfeasibleError,
    LeastCost,
    Matrix,
    Monitor,
    NoPlanError,
    Problem,
    Settings,
    Size,
    answer,
)
from pack_qgis.core.questions.costs import (
    column_generation,
    params,
    pricing,
    regions,
    search,
    shortlists,
)
from pack_qgis.core.questions.costs.check import cost_faults
from pack_qgis.core.search import instance, nearby

QUICK = Settings(effort=Effort.QUICK)


def depots(seed, n=70, m=25, **options):
    points, workload = city(n, seed)
    rng = np.random.default_rng(seed)
    room = np.round(workload.sum() / 10 * rng.uniform(0.6, 2, m))
    options = {"site_max_load": room, "fractional": True, **options}
    problem = Problem(Coordinates(points, points[:m]), m, workload, squared=False, **options)
    return LeastCost(problem, np.round(5 * np.sqrt(room) * rng.uniform(0.7, 1.3, m)), 1e-3)


def optimum(question):
    problem, (n, m) = question.problem, question.problem.costs.shape
    distance = np.linalg.norm(problem.costs.points[:, None] - problem.costs.sites, axis=2)
    trips = question.travel_cost * problem.workload[:, None] * distance
    eye = sparse.identity(m)
    rows = sparse.bmat(
        [
            [None, sparse.kron(sparse.identity(n), np.ones((1, m)))],
            [-sparse.diags(problem.site_max_load), sparse.kron(problem.workload[None], eye)],
            [-sparse.kron(np.ones((n, 1)), eye), sparse.identity(n * m)],
        ]
    )
    high = np.append(np.ones(n), np.zeros(m + n * m))
    return milp(
        np.append(question.open_cost, trips),
        integrality=np.arange(m + n * m) < m,
        bounds=(0, 1),
        constraints=LinearConstraint(rows, np.where(high, 1, -np.inf), high),
        options={"mip_rel_gap": 1e-7},
    ).fun


@pytest.mark.parametrize("by_region", [False, True])
def test_plan_and_bound_enclose_the_optimum(by_region, workers, monkeypatch):
    if by_region:
        monkeypatch.setattr(search, "MOST_WHOLE", 2)
        monkeypatch.setattr(regions, "REGION", 4)
    question = depots(1)
    found, truth = answer(question, workers=workers), optimum(question)
    assert 0.95 * truth <= found.lower_bound <= truth * (1 + 1e-6)
    assert truth * (1 - 1e-6) <= found.objective <= truth * (1.03 if by_region else 1.002)


def test_free_travel_gives_the_cheapest_servers_that_carry_the_load(workers):
    question = replace(depots(2), travel_cost=0.0)
    found = answer(question, workers=workers)
    room, load = question.problem.site_max_load, question.problem.workload.sum()
    least = milp(
        question.open_cost, integrality=1, bounds=(0, 1), constraints=([room], load, np.inf)
    ).fun
    assert found.transport_cost == 0
    assert found.lower_bound <= least + 1e-6 <= found.objective + 2e-6 <= 1.01 * least


@pytest.mark.parametrize(
    "options", [{"fractional": False}, {"max_distance": 3500.0, "site_max_load": np.nan}]
)
def test_the_advised_budget_works(options, workers):
    question = depots(3, 60, 60, **options)
    with pytest.raises((InfeasibleError, NoPlanError)) as refusal:
        answer(replace(question, budget=40), QUICK, workers=workers)
    budget = float(re.search(r"at least ([\d.]*\d)", str(refusal.value))[1])
    assert answer(replace(question, budget=budget), QUICK, workers=workers).opening_cost <= budget


def test_the_rule_rejects_a_tampered_answer(workers):
    question = replace(depots(4, 30, 20), sizes=(Size("any", 1e3, cost=2),))
    found = answer(question, QUICK, workers=workers)
    assert not cost_faults(question, found)
    for changed, other, fault in (
        (question, replace(found, cost=found.cost - 1), "stated costs"),
        (question, replace(found, bound=found.objective + 1), "bound"),
        (replace(question, budget=found.opening_cost - 1), found, "budget"),
        (replace(question, exact_count=True), found, "number of servers"),
        (replace(question, sizes=(Size("any", 1e3, cost=2, count=1),)), found, "too often"),
        (replace(question, sizes=(Size("any", 1, cost=2),)), found, "limits"),
    ):
        assert fault in " ".join(cost_faults(changed, other))


def test_a_locked_server_stays_and_is_paid_from_the_budget(workers):
    question = replace(depots(5, 30, 20, site_max_load=np.nan), budget=60)
    solved = answer(question, QUICK, workers=workers)
    locked = np.setdiff1d(np.arange(20), solved.plan.sites)[:1]
    rest = question.around(replace(solved.problem, existing=locked), locked, 0.0)
    found = question.judge(answer(rest, QUICK, workers=workers).plan)
    assert locked[0] in found.plan.sites
    assert found.opening_cost <= 60


def test_a_seed_repeats_and_a_run_can_be_cut_short(workers):
    question = depots(6, 200, 60, fractional=False)
    first, second = (answer(question, QUICK, workers=workers) for _ in range(2))
    assert first.objective == second.objective
    assert answer(question, Settings(time_limit=1e-6), workers=workers).plan.timed_out

    class Cancelling(Monitor):
        def cancelled(self):
            return True

    with pytest.raises(CancelledError):
        answer(question, monitor=Cancelling(), workers=workers)


@pytest.mark.parametrize("limits", [(None, None), (None, 0.13), (0.12, 0.3)])
@pytest.mark.parametrize(
    "pricing_by", ["table", "coordinates", "groups", "merged points", "routes", "grouped routes"]
)
def test_the_bound_of_a_shortlist_holds_for_all_sites_and_stays_close(
    limits, pricing_by, workers, monkeypatch
):
    points, workload = city(50, 4)
    low, high = (share and share * workload.sum() for share in limits)
    costs = Coordinates(points)
    if pricing_by == "table" or "routes" in pricing_by:
        costs = Matrix(cdist(points, points), points, points)
    if "routes" in pricing_by:
        costs.cheap_cells, costs.search_work = 0, 1e-6
        monkeypatch.setattr(instance, "DENSE_CELLS", 0)
    problem = Problem(
        costs, 50, workload, min_load=low, max_load=high, fractional=True, squared=False
    )
    question = LeastCost(problem, np.linspace(50, 70, 50), 1e-3)
    monkeypatch.setattr(shortlists, "SITES_EACH", 2)
    monkeypatch.setattr(shortlists, "FEWEST_SITES", 8)
    monkeypatch.setattr(pricing, "TILE_SITES", 6)
    own = replace(params.PARAMS[Effort.QUICK], routing_work=1e-4)
    if "group" in pricing_by:
        pairs = 150 if pricing_by == "groups" else 2_000
        own = replace(own, relaxation=replace(own.relaxation, priced_pairs=pairs))
    monkeypatch.setitem(params.PARAMS, Effort.QUICK, own)
    if pricing_by == "merged points":
        monkeypatch.setattr(column_generation, "row_count", lambda servers: 24)
    truth = linear_bound(question, low or 0.0, high or workload.sum())
    least = 0.5 if "group" in pricing_by else 0.9
    assert least * truth < answer(question, QUICK, workers=workers).lower_bound < truth * (1 + 1e-7)


def linear_bound(question, low, high):
    """The optimum if servers may open in part, which no bound from multipliers can exceed."""
    points, workload = question.problem.costs.points, question.problem.workload
    n = len(points)
    eye, ones = sparse.identity(n), np.ones((1, n))
    loads = sparse.kron(workload[None], eye)
    rows = [
        ([0 * eye, sparse.kron(eye, ones)], 1, 1),
        ([-high * eye, loads], -np.inf, 0),
        ([-low * eye, loads], 0, np.inf),
        ([-sparse.kron(ones.T, eye), sparse.identity(n * n)], -np.inf, 0),
        ([ones, sparse.csr_matrix((1, n * n))], np.ceil(workload.sum() / high), np.inf),
    ]
    trips = question.travel_cost * workload[:, None] * cdist(points, points)
    limits = [LinearConstraint(sparse.hstack(row), *ends) for row, *ends in rows]
    return milp(np.append(question.open_cost, trips), bounds=(0, 1), constraints=limits).fun


@pytest.mark.parametrize("sizes", [(), (Size("small", 0.5), Size("large", 2.0, count=1))])
def test_no_advice_asks_for_more_servers_than_a_run_can_have(sizes):
    line = Coordinates(np.arange(12_000.0)[:, None] * [1, 0])
    problem = Problem(line, 10_000, max_load=1.0, fractional=True, squared=False)
    with pytest.raises(InfeasibleError) as refusal:
        answer(LeastCost(problem, 5.0, sizes=sizes))
    counts = re.findall(r"(?:use at least|” to at least) ([\d,]+)", str(refusal.value))
    assert all(int(count.replace(",", "")) <= 10_000 for count in counts)
    assert counts or "raise the upper limit to at least 1.2" in str(refusal.value)


@pytest.mark.parametrize("lacking", ["time", "memory"])
def test_a_relaxation_that_cannot_start_leaves_a_plan_with_the_servers_that_stay(
    lacking, monkeypatch
):
    points, workload = city(120, 2)
    question = LeastCost(Problem(Coordinates(points), 120, workload, existing=[3, 4]), 1e4, 1e-3)
    if lacking == "memory":
        monkeypatch.setattr(nearby, "MOST_PAIRS", 0)
    found = answer(question, replace(QUICK, time_limit=1e-6 if lacking == "time" else None))
    assert found.plan.sites.tolist() == [3, 4]
