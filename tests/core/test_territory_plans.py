"""The method for territories, against enumeration and on maps whose answer can be seen."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support.territory_enumeration import best, random_case, scores

from pack_qgis.core import (
    CancelledError,
    Coordinates,
    Effort,
    InfeasibleError,
    Monitor,
    NoPlanError,
    Plan,
    Problem,
    Settings,
    TerritoryRules,
    check,
    measure,
    solve,
)

OPTIONS = [
    {*first.split(), *second.split()}
    for first, second in itertools.product(
        ["", "extra", "groups", "today", "cap", "locks", "loose extra", "loose locks", "reach"],
        ["", "existing", "soft", "existing detached"],
    )
    if not ("extra" in first and second == "soft")
]
QUICK = Settings(effort=Effort.QUICK)


@pytest.mark.parametrize(("seed", "options"), list(enumerate([*OPTIONS, *OPTIONS[:22]])))
def test_small_problems_agree_with_enumeration(seed, options, workers):
    case = random_case(seed, options)
    truth = best(case)
    if truth is None:
        with pytest.raises(InfeasibleError if case.home_inside else (InfeasibleError, NoPlanError)):
            solve(case.problem(), workers=workers)
        return
    plan = solve(case.problem(), workers=workers)
    (found,) = scores(case, plan.sites, plan.server[None])
    # The order among plans that breach the limits also asks how evenly they do.
    compared = 1 if truth[0] else 3
    assert found[:compared] == pytest.approx(truth[:compared], rel=1e-6, abs=1e-6)


def comb(side=12, **options):
    """A grid with walls between its columns, open only along the first row."""
    xy = np.array(list(itertools.product(range(side), repeat=2)), float)
    pairs = [(at, at + 1) for at in range(side**2) if (at + 1) % side]
    pairs += [(at, at + side) for at in range(0, side**2 - side, side)]
    return Problem(Coordinates(xy), 4, balance=0, rules=TerritoryRules(pairs), **options)


def test_the_only_even_cut_of_a_comb_is_found():
    plan = solve(comb(), QUICK)
    assert sorted(map(list, plan.server.reshape(4, -1))) == [[s] * 36 for s in range(4)]


def test_the_check_sees_a_split_territory_and_a_lost_home():
    xy = [(0, 0), (1, 0), (2, 0)]
    problem = Problem(Coordinates(xy), 2, rules=TerritoryRules([(0, 1), (1, 2)]))

    def faults(*server):
        return check(
            problem, Plan.of(problem, np.arange(2), np.arange(3), np.array(server), np.ones(3))
        )

    assert faults(0, 1, 1) == []
    assert faults(0, 1, 0) == ["a territory is in several pieces"]
    assert faults(0, 0, 1) == ["a territory lacks the point nearest to its site"]


def town(n=300, k=7, **options):
    from scipy.spatial import Delaunay

    random = np.random.default_rng(3)
    xy = random.normal(size=(n, 2)) * random.choice([0.3, 1], (n, 1))
    triangles = Delaunay(xy).simplices
    rules = TerritoryRules(np.vstack([triangles[:, [at, at - 1]] for at in range(3)]))
    workload = np.round(random.lognormal(3, 1, n))
    return Problem(Coordinates(xy), k, workload, rules=rules, **{"balance": 1, **options})


@pytest.mark.parametrize("make", [town, comb])
def test_a_seed_repeats_and_interim_plans_keep_the_rules(make):
    problem, seen = make(), []
    monitor = Monitor()
    monitor.found = seen.append
    plan = solve(problem, QUICK, monitor)
    assert seen
    assert all(check(problem, interim.plan()) == [] for interim in seen)
    assert plan.objective <= min(interim.objective for interim in seen)
    assert (solve(problem, QUICK).server == plan.server).all()


@pytest.mark.parametrize("time_limit", [None, 1e-3])
def test_a_stop_or_a_time_limit_gives_a_plan_in_one_piece(time_limit):
    monitor = Monitor()
    monitor.stopped = lambda: time_limit is None
    problem = town(balance=5)
    plan = solve(problem, Settings(effort=Effort.THOROUGH, time_limit=time_limit), monitor)
    assert plan.timed_out
    assert (measure(problem, plan).parts, measure(problem, plan).breach) == (7, 0)


def test_cancelling_ends_the_search():
    monitor, done = Monitor(), [0.0]
    monitor.progress, monitor.cancelled = done.append, lambda: 0.5 <= done[-1] < 1
    with pytest.raises(CancelledError):
        solve(replace(comb(), balance=1), Settings(), monitor)


@pytest.mark.parametrize(
    "options",
    [
        {"copies": [2] * 10 + [1] * 110, "balance": 10},
        {"allow_unserved": True, "max_distance": 0.8, "balance": None, "max_load": 700},
        {"soft_limits": True, "balance": 0},
    ],
)
def test_backups_unserved_points_and_soft_limits_leave_territories_whole(options):
    problem = town(120, 4, **options)
    plan = solve(problem, QUICK)
    metrics = measure(problem, plan)
    assert metrics.parts == 4
    assert metrics.breach <= 0.004 * plan.loads.mean()
    loose = measure(problem, solve(replace(problem, rules=None), QUICK))
    assert metrics.unserved_load <= 1.1 * loose.unserved_load


def test_soft_limits_of_the_workload_come_before_those_of_an_extra_quantity():
    """All of the quantity lies in a corner that holds too little workload to share it out."""
    problem = town(150, 4, balance=5, soft_limits=True)
    corner = problem.costs.points[:, 0] >= np.sort(problem.costs.points[:, 0])[-3]
    rules = replace(problem.rules, extras=corner * 100.0)
    assert measure(problem, solve(replace(problem, rules=rules), QUICK)).breach == 0


def test_a_slack_moves_at_most_that_much_more_for_shorter_distances():
    problem = town(200, 5, balance=5)
    today = solve(problem, QUICK).server
    grown = problem.workload * np.where(today == 0, 2, 1)
    moved, objective = [], []
    for slack in (0, 25):
        rules = replace(problem.rules, current=today, move_slack=slack)
        later = replace(problem, workload=grown, rules=rules)
        plan = solve(later, QUICK)
        moved.append(measure(later, plan).moved_load)
        objective.append(plan.objective)
    assert moved[0] < moved[1] <= 1.25 * moved[0]
    assert objective[1] < objective[0]


def test_backups_under_soft_limits_breach_nothing_where_a_plan_keeps_them():
    problem = town(100, 6, copies=2, balance=2, soft_limits=True)
    assert measure(problem, solve(problem, QUICK)).breach == 0
