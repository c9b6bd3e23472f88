"""Servers that may stand anywhere, against every assignment with a general minimiser for each."""

import itertools
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize
from support.problems import PAPER_OPTIONS, city, random_problem

from pack_qgis.core import (
    Anywhere,
    AnywhereAnswer,
    CancelledError,
    Coordinates,
    Effort,
    InfeasibleError,
    InputError,
    Matrix,
    Method,
    Monitor,
    NoPlanError,
    Plan,
    Problem,
    Settings,
    TerritoryRules,
    answer,
    solve,
)
from pack_qgis.core.model.area import Polygons
from pack_qgis.core.questions.anywhere.check import misplaced
from pack_qgis.core.serialisation import plain, rebuilt

QUICK = Settings(effort=Effort.QUICK)
SQUARE = np.array([(0.0, 0), (10, 0), (10, 10), (0, 10)])
TWISTS = ("none", "upper", "both", "existing", "backup", "box", "reach")


def anywhere(points, count, boundary=None, settings=QUICK, monitor=None, **options):
    costs = points if isinstance(points, Coordinates) else Coordinates(points)
    return answer(Anywhere(Problem(costs, count, **options), boundary), settings, monitor)


def least_total(points, workload, copies, k, power, lower, upper, fixed, box, reach):
    @cache
    def cost(members, is_fixed):
        if not lower <= workload[list(members)].sum() <= upper:
            return math.inf
        if not members:
            return 0.0
        own, weight = points[list(members)], workload[list(members)]

        def away(place):
            return np.sqrt(((own - place) ** 2).sum(axis=1) + 1e-14)

        def total(place):
            return weight @ away(place) ** power

        if is_fixed:
            return total(fixed)
        within = [{"type": "ineq", "fun": lambda place: reach - away(place)}] * (reach < math.inf)
        start, scale = own.mean(axis=0) + 0.01, weight.sum() * 10**power
        found = minimize(
            lambda place: total(place) / scale, start, bounds=box, constraints=within, tol=1e-11
        ).x
        places = [found, *(own if box is None else np.clip(own, *np.transpose(box)))]
        return min((total(p) for p in places if away(p).max() <= reach + 1e-6), default=math.inf)

    choices = [list(itertools.combinations(range(k), int(q))) for q in copies]
    return min(
        sum(
            cost(tuple(i for i, held in enumerate(taken) if s in held), fixed is not None and not s)
            for s in range(k)
        )
        for taken in itertools.product(*choices)
    )


@pytest.mark.parametrize(("seed", "case"), list(enumerate(itertools.product(TWISTS, (1, 2)))))
def test_the_plan_is_as_good_as_the_best_of_all_assignments(seed, case, workers):
    (twist, power), rng = case, np.random.default_rng(seed)
    n, k = (6, 3) if seed % 3 == 0 else (6, 2)
    points, workload = rng.uniform(0, 30, (n, 2)), rng.integers(1, 6, n) * 1.0
    copies = 1 + (twist == "backup") * (np.arange(n) < 2)
    even = workload @ copies / k
    lower = math.floor(0.8 * even) if twist == "both" else 0
    upper = max(math.ceil(1.15 * even), 5) if twist in ("upper", "both") else math.inf
    fixed = rng.uniform(0, 30, 2) if twist == "existing" else None
    box = [(10, 20), (10, 20)] if twist == "box" else None
    reach = 22 / k if twist == "reach" else math.inf
    truth = least_total(points, workload, copies, k, power, lower, upper, fixed, box, reach)
    problem = Problem(
        Coordinates(points, points if fixed is None else [*points, fixed]),
        k,
        workload,
        copies=copies,
        min_load=lower,
        max_load=upper if upper < math.inf else None,
        squared=power == 2,
        existing=[n] * (fixed is not None),
        max_distance=reach if twist == "reach" else None,
    )
    question = Anywhere(problem, box and [SQUARE + 10])
    if truth == math.inf:
        with pytest.raises((InfeasibleError, NoPlanError)):
            answer(question, workers=workers)
        return
    found = answer(question, workers=workers)
    away = np.linalg.norm(points[found.plan.point] - found.places[found.plan.server], axis=1)
    assert workload[found.plan.point] @ away**power == pytest.approx(truth, rel=2e-4)
    assert found.objective == pytest.approx(truth, rel=2e-4)
    assert found.lower_bound is None


@pytest.mark.parametrize("seed", range(0, len(PAPER_OPTIONS), 10))
def test_any_options_give_a_plan_at_least_as_good_as_on_sites(seed, workers):
    options = (*PAPER_OPTIONS[(seed * 37 + seed // 5) % len(PAPER_OPTIONS)][:-1], False)
    problem = random_problem(seed, options, ground=True, n=9, m=6)[0]
    own = {name: getattr(problem, name) for name in ("site_min_load", "site_max_load")}
    problem = replace(
        problem, **{name: np.where(problem.is_existing, v, np.nan) for name, v in own.items()}
    )
    try:
        on_sites = solve(problem, QUICK, workers=workers)
    except InfeasibleError:
        on_sites = None
    try:
        found = answer(Anywhere(problem), QUICK, workers=workers)
    except (InfeasibleError, NoPlanError):
        assert on_sites is None or (problem.allow_unserved and problem.balance is not None)
        return
    assert np.array_equal(
        found.places[: len(problem.existing)], problem.costs.sites[problem.existing]
    )
    if on_sites is not None and not problem.allow_unserved:
        assert found.objective <= on_sites.objective * (1 + 1e-6) + 1e-9


def test_one_server_stands_at_the_centre_of_gravity_or_the_median():
    found = anywhere([(0, 0), (10, 0), (0, 30)], 1, workload=[1, 2, 1])
    assert found.places[0] == pytest.approx([5, 7.5])
    # Fermat's point sees each side of a triangle at 120 degrees.
    found = anywhere([(-1, 0), (1, 0), (0, 5)], 1, squared=False)
    assert found.places[0] == pytest.approx([0, 1 / math.sqrt(3)], abs=1e-5)
    # A point with half of all weight holds the median.
    found = anywhere(SQUARE, 1, workload=[1, 1, 3, 1], squared=False)
    assert found.places[0].tolist() == [10, 10]


@pytest.mark.parametrize("squared", [True, False])
@pytest.mark.parametrize(
    ("corners", "centre"),
    [
        ([(179, 1), (-179, 1), (179, -1), (-179, -1)], (180, 0)),
        ([(0, 60), (90, 60), (180, 60), (-90, 60)], (0, 90)),
    ],
)
def test_on_the_earth_a_server_stands_on_the_surface(corners, centre, squared):
    found = anywhere(Coordinates.from_lonlat(corners), 1, squared=squared)
    miss = Coordinates.from_lonlat(found.places, [centre]).pairs(np.array([0]), np.array([0]))
    assert miss[0] < 1e-4 * found.plan.distance[0]


def test_a_server_keeps_out_of_a_hole_in_the_boundary():
    lake = np.array([(2.0, 1), (9, 1), (9, 9), (2, 9)])
    assert anywhere(SQUARE, 1, [SQUARE, lake]).places[0] == pytest.approx([2, 5])


def test_the_area_agrees_with_shapely():
    geometry, rng = pytest.importorskip("shapely.geometry"), np.random.default_rng(0)
    angle = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    star = np.round(
        rng.uniform(20, 50, (200, 1)) * np.column_stack([np.cos(angle), np.sin(angle)]), 1
    )
    shape, probes = geometry.Polygon(star, [SQUARE]), np.round(rng.uniform(-60, 60, (300, 2)), 1)
    area, spots = (
        Polygons(Coordinates(probes), [star, SQUARE]),
        [geometry.Point(*p) for p in probes],
    )
    away = np.array([shape.distance(spot) for spot in spots])
    assert area.contains(probes).tolist() == (away < 1e-9).tolist()
    assert np.linalg.norm(area.nearest(probes) - probes, axis=1) == pytest.approx(away, abs=1e-2)


def test_a_reach_that_no_site_has_is_met_between_the_points():
    assert anywhere(SQUARE, 1, max_distance=7.1, workload=[9, 1, 1, 1]).plan.distance.max() <= 7.1
    assert anywhere(SQUARE, 2, max_distance=5).objective == pytest.approx(100)
    some = anywhere(SQUARE, 1, max_distance=6, allow_unserved=True, workload=[1, 1, 2, 2])
    assert (some.plan.point.tolist(), some.plan.unserved_bound) == ([2, 3], None)


def test_only_what_holds_everywhere_is_called_impossible():
    with pytest.raises(InfeasibleError, match=r"at least 7\.0711"):
        anywhere(SQUARE, 1, max_distance=7)
    with pytest.raises(InfeasibleError, match="Too few servers"):
        anywhere(SQUARE, 1, max_distance=8, max_load=3)
    with pytest.raises(InfeasibleError, match="boundary is more than 5 from 3 points"):
        anywhere(SQUARE, 2, [SQUARE / 10], max_distance=5)
    with pytest.raises(NoPlanError, match="may still exist"):
        anywhere([(0, 0), (10, 0), (5, 8.66)], 1, max_distance=5.5)


def test_backups_stay_at_different_places_and_a_warning_says_how_near():
    warnings, monitor = [], Monitor()
    monitor.warn = warnings.append
    found = anywhere(SQUARE, 2, copies=2, monitor=monitor)
    assert found.objective == pytest.approx(400)
    assert 1e-4 < np.linalg.norm(found.places[0] - found.places[1]) < 1e-2
    assert "side by side: 1 and 2" in warnings[0]
    assert len(np.unique(anywhere([(3, 4)], 3, copies=3).places, axis=0)) == 3


def test_servers_share_a_place_where_a_point_is_too_heavy_for_one():
    found = anywhere([(0, 0), (9, 0)], 4, workload=[3, 1], max_load=1, fractional=True)
    assert found.objective == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("fractional", [False, True])
def test_a_balanced_city_gains_on_its_sites(fractional):
    points, workload = city(60)
    problem = Problem(Coordinates(points), 4, workload, balance=5, fractional=fractional)
    found = answer(Anywhere(problem), QUICK)
    assert found.objective < 0.995 * solve(problem, QUICK).objective
    plan = found.plan
    for server, place in enumerate(found.places):
        own = plan.server == server
        weights = workload[plan.point[own]] * plan.share[own]
        assert place == pytest.approx(np.average(points[plan.point[own]], 0, weights))


def test_a_question_and_its_answer_travel_and_a_seed_repeats():
    question = Anywhere(Problem(Coordinates(city(60)[0]), 4, squared=False), [SQUARE * 500])
    travelled = rebuilt(plain(answer(rebuilt(plain(question)), QUICK)))
    assert np.array_equal(travelled.places, answer(question, QUICK).places)


def test_stop_keeps_a_plan_off_the_sites_and_cancel_ends_the_run():
    (points, workload), seen, monitor = city(150), [], Monitor()
    monitor.found, monitor.stopped = seen.append, lambda: True
    found = anywhere(points, 5, settings=Settings(), monitor=monitor, workload=workload, balance=20)
    assert found.plan.timed_out and not np.isin(found.places, points).any()
    assert seen[-1].objective == found.objective and seen[-1].lower_bound is None
    monitor.stopped, monitor.cancelled = lambda: False, lambda: True
    with pytest.raises(CancelledError):
        anywhere(points, 5, monitor=monitor)


def test_what_has_no_meaning_is_refused():
    for problem, words in (
        (Problem(Matrix(np.ones((4, 4)), SQUARE, SQUARE), 1), "straight lines"),
        (Problem(Coordinates(SQUARE), 1, site_max_load=9), "own limits"),
        (Problem(Coordinates(SQUARE), 1, rules=TerritoryRules([(0, 1)])), "contiguity"),
    ):
        with pytest.raises(InputError, match=words):
            Anywhere(problem)
    with pytest.raises(InputError, match="exact method"):
        anywhere(SQUARE, 1, settings=Settings(Method.EXACT))
    with pytest.raises(InputError, match="rings"):
        anywhere(SQUARE, 1, [SQUARE[:2]])


def test_the_rule_finds_each_fault():
    question = Anywhere(Problem(Coordinates(SQUARE), 1, max_distance=9), [SQUARE / 2])

    def faults(place, asked=question, **changes):
        problem = asked.at(np.array([place]))
        plan = Plan.of(problem, np.array([4]), np.arange(4), np.zeros(4, int), np.ones(4))
        return misplaced(question, AnywhereAnswer(problem, replace(plan, **changes)))

    assert faults((5, 5)) == []
    assert faults((5.01, 5)) == ["a new server is outside the boundary"]
    assert faults((1, 1)) == ["a forbidden pair is used"]
    assert faults((5, 5), lower_bound=1.0) == ["it claims a bound that holds only on sites"]
    assert "has moved" in faults((5, 5), Anywhere(Problem(Coordinates(SQUARE + 1), 1)))[0]
