"""Market share, access and fair distance, against enumeration with the textbook formulas."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import minimize

from pack_qgis.core import (
    Access,
    Coordinates,
    Decay,
    DecayKind,
    Effort,
    FairDistance,
    InfeasibleError,
    InputError,
    Market,
    Matrix,
    Monitor,
    Problem,
    Settings,
    answer,
    fit_market,
)
from pack_qgis.core.questions.access.inequality import gini, palma
from pack_qgis.core.serialisation import plain, rebuilt

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
N, M = 25, 9
DECAYS = [
    (Decay(), lambda d: d**-2.0),
    (Decay(DecayKind.POWER, 1, least_distance=15), lambda d: 1 / np.maximum(d, 15)),
    (Decay(DecayKind.EXPONENTIAL, 0.2), lambda d: np.exp(-0.2 * d)),
    (Decay(DecayKind.LINEAR), lambda d: 1 - d / 45),
    (Decay(DecayKind.NONE), np.ones_like),
    (Decay(DecayKind.GAUSSIAN, 20), lambda d: np.exp(-(d**2) / 800)),
]


class Case:
    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        self.decay, f = DECAYS[seed % len(DECAYS)]
        self.reach = 45 if self.decay.kind in (2, 3) or rng.random() < 0.3 else None
        points, sites, rivals = (rng.uniform(0, 100, (size, 2)) for size in (N, M, 3))
        self.rivals, self.workload = Coordinates(points, rivals), rng.integers(0, 20, N) * 1.0
        self.existing = list(range(rng.integers(3)))
        self.problem = Problem(Coordinates(points, sites), 4, self.workload, existing=self.existing)
        self.problem = replace(self.problem, max_distance=self.reach)
        self.ours, self.theirs = (
            np.where(d <= (self.reach or np.inf), f(d), 0.0)
            for d in (np.linalg.norm(points[:, None] - each, axis=2) for each in (sites, rivals))
        )

    def plans(self, counts):
        free = range(len(self.existing), M)
        sizes = (count - len(self.existing) for count in counts if count >= len(self.existing))
        return [[*self.existing, *new] for size in sizes for new in combinations(free, size)]


@pytest.mark.parametrize("seed", range(48))
def test_markets_reach_the_best_of_all_plans_with_a_true_bound(seed, workers):
    case = Case(seed)
    rng, choices = case.rng, [None, None, 1, 2][seed // 6 % 4]
    size, rival_size = rng.uniform(1, 4, M), rng.uniform(1, 4, 3)
    outside, cost = 0.01 * rng.integers(2), rng.uniform(5, 15, M)

    def captured(sites):
        ours, theirs = (
            np.sort(utility)[:, ::-1][:, :choices].sum(axis=1)
            for utility in ((case.ours * size**1.5)[:, sites], case.theirs * rival_size**1.5)
        )
        return case.workload @ (ours / (ours + theirs + outside + 1e-300))

    def spent(sites):
        return cost[sites[len(case.existing) :]].sum()

    market = Market(
        case.problem, case.rivals, case.decay, size, rival_size, 1.5, outside, choices, False, cost
    )
    every, aim = case.plans(range(1, M + 1)), rng.integers(4)
    open_market = replace(market, problem=replace(case.problem, server_count=M))
    if aim == 0:
        question, best = market, max(map(captured, case.plans([4])))
    elif aim == 1:
        question = replace(open_market, budget=28)
        best = max(captured(sites) for sites in every if spent(sites) <= 28)
    elif aim == 2:
        question = replace(open_market, margin=0.8)
        best = max(0.8 * captured(sites) - spent(sites) for sites in every)
    else:
        target = 0.8 * captured(list(range(M)))
        question = replace(open_market, target_percent=100 * target / case.workload.sum())
        best = min(len(sites) for sites in every if captured(sites) >= target)
    found = answer(question, workers=workers)
    assert found.objective == pytest.approx(best, rel=1e-6)
    assert found.captured == pytest.approx(captured(found.plan.sites.tolist()))
    assert found.captured_today == pytest.approx(captured(case.existing))
    assert found.lower_bound <= best if aim == 3 else found.upper_bound >= best - 1e-9 * abs(best)


def test_sales_of_stores_and_rivals_by_hand():
    # Utilities 1/4 and 1 for us, and 1/4 for the rival.
    found = answer(Market(Problem(Matrix([[2, 1]]), 2, 60, existing=[0]), Matrix([[2]])))
    assert found.plan.loads == pytest.approx([10, 40])
    assert found.today == pytest.approx([30, 0])
    assert (found.rival_today[0], found.rival_loads[0]) == pytest.approx((30, 10))
    assert (found.cannibalised, found.captured - found.captured_today) == pytest.approx((20, 20))


@pytest.mark.parametrize("seed", [2, 3, 5, 8, 9])
def test_attendance_takes_the_nearest_store(seed):
    case = Case(seed)
    best = max(case.workload @ case.ours[:, sites].max(axis=1) for sites in case.plans([4]))
    found = answer(Market(case.problem, decay=case.decay, attendance=True))
    assert found.captured == pytest.approx(best)
    assert found.captured_bound >= best * (1 - 1e-9)


@pytest.mark.parametrize("rate", [1, 400, 1e6])
def test_extreme_rates_keep_their_precision(rate):
    costs = Matrix([[1000 + 1 / rate, 1000 + 2 / rate, 1001]])
    market = Market(Problem(costs, 1), Matrix([[1000]]), Decay(DecayKind.EXPONENTIAL, rate))
    assert answer(market).captured == pytest.approx(1 / (1 + math.e), rel=1e-6)


def test_minute_shares_are_still_told_apart():
    market = Market(Problem(Matrix([[302, 301, 303]]), 1), Matrix([[1]]), Decay(1, 1.0))
    assert answer(market).captured == pytest.approx(math.exp(-300), rel=1e-9, abs=0)


def test_a_store_on_a_point_takes_it_whole_and_two_share_by_attraction():
    problem = Problem(Matrix([[0, 5], [0, 5]]), 1, existing=[0])
    found = answer(Market(problem, Matrix([[1e-9], [0]]), attraction=3))
    assert found.share == pytest.approx([1, 0.75])


def test_a_point_out_of_all_reach_is_named():
    class Listener(Monitor):
        def warn(self, message):
            warnings.append(message)

    warnings, names = [], ["near", "far"]
    problem = Problem(Matrix([[1], [9]]), 1, max_distance=5, point_names=names)
    assert answer(Market(problem, Matrix([[1], [9]])), monitor=Listener()).captured == 0.5
    assert warnings == ["No store is within reach of 1 point, whose workload nobody captures: far."]


@pytest.mark.parametrize(
    "changes, error, words",
    [
        ({"attraction": [1, 0]}, InputError, "above 0"),
        ({"rival_attraction": np.nan}, InputError, "rival_attraction"),
        ({"choices": 1.5}, InputError, "whole number"),
        ({"attendance": True}, InputError, "no rivals"),
        ({"decay": Decay(DecayKind.LINEAR)}, InputError, "maximum distance"),
        ({"site_cost": 5, "budget": 4}, InfeasibleError, "buys no store"),
        ({"target_percent": 90}, InfeasibleError, "captures 55.555%"),
    ],
)
def test_what_a_market_refuses(changes, error, words):
    with pytest.raises(error, match=words):
        answer(Market(Problem(Matrix([[1, 2]]), 2), Matrix([[1]]), **changes))


@pytest.mark.parametrize("seed", range(18))
def test_access_has_the_least_shortfall_of_all_plans(seed, workers):
    case = Case(seed)
    supply, w, f = case.rng.uniform(1, 5, M), case.workload, case.ours

    def access(sites):
        return sum((f[:, j] * supply[j] / (w @ f[:, j] or np.inf) for j in sites), 0 * w)

    given = None if case.existing else 0.03
    target = given or w @ access(case.existing) / w.sum()
    best = min(w @ np.maximum(target - access(sites), 0) for sites in case.plans([4]))
    found = answer(Access(case.problem, supply, case.decay, given), workers=workers)
    assert found.objective == pytest.approx(best, abs=1e-9)
    assert found.lower_bound <= best + 1e-9
    assert found.access == pytest.approx(access(found.plan.sites))
    assert found.in_reach == pytest.approx(f[:, found.plan.sites] @ supply[found.plan.sites])


def test_gini_is_half_the_mean_difference_over_the_mean():
    values, weight = [0, 1, 4, 4, 9], [2, 3, 1, 0, 5]
    people = np.repeat(values, weight)
    wanted = Fraction(int(np.abs(people[:, None] - people).sum()), 2 * 11 * int(people.sum()))
    assert gini(np.array(values, float), np.array(weight, float)) == pytest.approx(float(wanted))


def test_palma_sets_the_richest_tenth_against_the_poorest_four():
    values, income = np.array([1, 1, 3, 3, 5, 5, 5, 5, 5, 8, 99.0]), np.append(range(10), np.nan)
    assert palma(values, np.ones(11), income) == 4


@pytest.mark.parametrize("seed", range(8))
def test_fair_distance_is_the_best_of_all_plans_with_limits(seed, workers):
    rng, aversion = np.random.default_rng(seed), [0.01, 1, 3, 40][seed % 4]
    costs, w = rng.exponential(10, (7, 4)), rng.integers(1, 9, 7)
    most = 0.62 * w.sum() if seed < 4 else None
    trips = [
        costs[range(7), np.array(sites)[list(server)]]
        for sites in combinations(range(4), 2)
        for server in product(range(2), repeat=7)
        if np.bincount(server, w).max() <= (most or np.inf)
    ]
    z = min(trips, key=lambda each: w @ each)
    c = aversion * (w @ z) / (w @ z**2)
    best = min(np.log(w @ np.exp(c * each) / w.sum()) / c for each in trips)
    found = answer(FairDistance(Problem(Matrix(costs), 2, w, max_load=most), aversion))
    assert found.objective == pytest.approx(best, rel=1e-6)
    assert found.lower_bound <= best * (1 + 1e-9)
    assert found.plain_mean == pytest.approx(w @ z / w.sum())


def test_markets_and_access_travel_to_another_process():
    case = Case(1)
    for question in (Market(case.problem, case.rivals), Access(case.problem, target=0.1)):
        found = answer(question, Settings(effort=Effort.QUICK))
        there = answer(rebuilt(plain(question)), Settings(effort=Effort.QUICK))
        assert rebuilt(plain(there)).figures == found.figures


@pytest.mark.parametrize("kind", [DecayKind.POWER, DecayKind.EXPONENTIAL, DecayKind.GAUSSIAN])
def test_the_fit_is_the_maximum_of_the_likelihood(kind):
    rng = np.random.default_rng(0)
    cost, size = rng.uniform(1, 9, (12, 4)), rng.uniform(1, 5, 4)
    forms = {0: lambda b: cost**-b, 1: lambda b: np.exp(-b * cost)}
    form = forms.get(kind, lambda b: np.exp(-(cost**2) / (2 * b**2)))

    def shares(b, power):
        return (utility := form(b) * size**power) / utility.sum(axis=1, keepdims=True)

    count = np.array([rng.multinomial(50, row) for row in shares(2 if kind != 1 else 0.4, 0.8)])

    def loss(x):
        return -(count * np.log(shares(*x))).sum()

    best = minimize(loss, [1.5, 1], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12}).x
    steps = 1e-4 * np.eye(2)
    curvature = [
        [
            (loss(best + a + b) - loss(best + a - b) - loss(best - a + b) + loss(best - a - b))
            / 4e-8
            for a in steps
        ]
        for b in steps
    ]
    fit = fit_market(
        np.repeat(range(12), 4), count.ravel(), cost.ravel(), np.tile(size, 12), decay=kind
    )
    assert (fit.decay_rate, fit.attraction_power) == pytest.approx(best, rel=1e-5)
    errors = np.sqrt(np.diag(np.linalg.inv(curvature)))
    assert (fit.decay_rate_error, fit.attraction_power_error) == pytest.approx(errors, rel=1e-3)


@pytest.mark.parametrize(
    "count, cost, attraction, words",
    [
        ([5, 2, 3, 1], [1, 2, 1, 3], [4, 4, 4, 4], "cannot determine the attraction power"),
        ([5, 2, 3, 1], [1, 2, 2, 4], [1, 2, 1, 2], "cannot tell the decay rate from"),
        ([5, 0, 3, 0], [1, 2, 1, 3], None, "cannot determine the decay rate"),
        ([1, 5, 1, 7], [1, 2, 1, 3], None, "more at far stores"),
        ([0, 0, 0, 0], [1, 2, 1, 3], None, "no purchase"),
    ],
)
def test_a_survey_that_cannot_determine_a_power_is_refused(count, cost, attraction, words):
    with pytest.raises(InputError, match=words):
        fit_market(list("aabb"), count, cost, attraction)
