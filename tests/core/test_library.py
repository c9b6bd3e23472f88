"""The library's entry points, as a program uses them."""

import inspect
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pytest

from pack_qgis import core
from pack_qgis.core import (
    Anywhere,
    Coordinates,
    Coverage,
    Effort,
    InputError,
    LeastCost,
    Matrix,
    Method,
    Minimax,
    Plan,
    Problem,
    Question,
    Settings,
    Size,
    TerritoryRules,
    WithSizes,
    answer,
    solve,
)
from pack_qgis.core.model import Option, declared

XY = np.random.default_rng(3).uniform(0, 100, (12, 2))
APART = np.linalg.norm(XY[:, None] - XY, axis=2)
WORKLOAD = np.arange(1.0, 13)
PROBLEM = Problem(Coordinates(XY), 3, WORKLOAD)
QUICK = Settings(effort=Effort.QUICK)


def nearest_plan(problem, sites):
    sites = np.array(sites)
    server = APART[:, sites].argmin(axis=1)
    return Plan.of(problem, sites, np.arange(12), server, np.ones(12))


def trips():
    return [APART[:, sites].min(axis=1) for sites in combinations(range(12), 3)]


def test_answer_takes_a_problem():
    best = min(WORKLOAD @ each**2 for each in trips())
    assert answer(PROBLEM, QUICK).objective == pytest.approx(best)


def test_solve_says_what_to_call_for_a_question():
    with pytest.raises(InputError, match=r"answer\(question\)"):
        solve(Minimax(PROBLEM))


def test_a_subclass_is_answered_as_its_base():
    @dataclass(frozen=True, eq=False)
    class Named(Minimax):
        name: str = "mine"

    assert answer(Named(PROBLEM), QUICK).objective == pytest.approx(min(map(max, trips())))


def test_least_cost_takes_a_problem_with_default_settings():
    plans = (sites for k in (1, 2, 3) for sites in combinations(range(12), k))
    best = min(400 * len(sites) + WORKLOAD @ APART[:, sites].min(axis=1) for sites in plans)
    assert answer(LeastCost(PROBLEM, 400), QUICK).objective == pytest.approx(best)


def test_default_weights_follow_a_new_workload_and_given_ones_stay():
    other = WORKLOAD[::-1]
    assert (replace(PROBLEM, workload=other).weight == other).all()
    given = replace(PROBLEM, objective_weight=2.0)
    assert (replace(given, workload=other).weight == 2).all()
    assert (replace(given, workload=other, objective_weight=None).weight == other).all()
    kept = replace(PROBLEM, workload=other, objective_weight=PROBLEM.objective_weight)
    assert (kept.weight == WORKLOAD).all()


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: replace(PROBLEM, existing=[2.7]), "existing"),
        (lambda: replace(PROBLEM, existing=[True, False]), "existing"),
        (lambda: replace(PROBLEM, existing=[[1, 2]]), "existing"),
        (lambda: replace(PROBLEM, existing=[np.nan]), "existing"),
        (lambda: replace(PROBLEM, existing=[12]), "Existing"),
        (lambda: replace(PROBLEM, server_count="3"), "server_count"),
        (lambda: replace(PROBLEM, max_load=[1, 2]), "upper limit"),
        (lambda: replace(PROBLEM, point_names=["a"]), "point_names"),
        (lambda: replace(PROBLEM, rules=[(0, 1)]), "rules"),
        (lambda: replace(PROBLEM, rules=TerritoryRules(groups=[0.5] * 12)), "groups"),
        (lambda: Settings(seed=1.5), "seed"),
        (lambda: Settings(time_limit="soon"), "time_limit"),
        (lambda: Minimax(XY), "Problem"),
        (lambda: Coverage(replace(PROBLEM, max_distance=9), "all"), "target_percent"),
        (lambda: WithSizes(PROBLEM, [("small", 5)]), "sizes"),
        (lambda: Size("small", "5"), "max_load"),
        (lambda: answer(XY), "question"),
        (lambda: answer(PROBLEM, Effort.THOROUGH), "settings"),
        (lambda: answer(PROBLEM, initial=[0, 1, 2]), "initial"),
        (lambda: solve(Problem(Coordinates(XY[:5]), 3), initial=solve(PROBLEM, QUICK)), "initial"),
    ],
)
def test_a_bad_argument_is_named(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_the_answer_is_no_worse_than_a_valid_initial_plan():
    sites = list(combinations(range(12), 3))[np.argmin([WORKLOAD @ t**2 for t in trips()])]
    best = nearest_plan(PROBLEM, sites)
    weak = [Settings(Method.PAPER, starts=1, seed=seed) for seed in range(4)]
    assert max(solve(PROBLEM, settings).objective for settings in weak) > best.objective * 1.01
    for settings in weak:
        assert solve(PROBLEM, settings, initial=best).objective == pytest.approx(best.objective)


@pytest.mark.parametrize("changes", [{"server_count": 2}, {"existing": [7]}, {"balance": 5}])
def test_an_initial_plan_that_breaks_the_problem_is_not_returned(changes):
    problem = replace(PROBLEM, **changes)
    free = solve(PROBLEM, QUICK)
    plan = solve(problem, QUICK, initial=free)
    assert core.check(problem, free)
    assert not core.check(problem, plan)


def test_coverage_has_a_gap_for_what_it_asks():
    reach = replace(PROBLEM, max_distance=20)
    most = answer(Coverage(reach), QUICK)
    best = max(WORKLOAD[each <= 20].sum() for each in trips())
    assert most.covered_percent == pytest.approx(100 * best / WORKLOAD.sum())
    assert most.coverage_gap == pytest.approx(0, abs=1e-6)
    unserved = WORKLOAD.sum() - best
    loose = replace(most, plan=replace(most.plan, unserved_bound=unserved - 2))
    assert loose.coverage_gap == pytest.approx(2 / (best + 2))


def test_what_locked_servers_serve_counts_towards_the_target():
    question = Coverage(replace(PROBLEM, max_distance=20, server_count=12), 50)
    rest = replace(question.problem, existing=[11], workload=np.append(WORKLOAD[:11], 0))
    assert question.around(rest, np.array([11]), 12.0).target_percent == pytest.approx(
        100 * (39 - 12) / 66
    )


USES = {
    Option.SITE_LIMITS: {"site_max_load": 50},
    Option.STACKING: {"servers_per_site": 2},
    Option.TRAVEL: {"costs": Matrix(APART)},
    Option.CONTIGUITY: {"rules": TerritoryRules([(i, i + 1) for i in range(11)])},
    Option.EXTRAS: {"rules": TerritoryRules(extras=np.ones(12), extra_balance=50)},
    Option.GROUPS: {"rules": TerritoryRules(groups=np.arange(12) % 2)},
    Option.CURRENT_MAP: {"rules": TerritoryRules(current=np.arange(12) % 3)},
}
METHODS = {Option.PAPER_METHOD: Method.PAPER, Option.EXACT_METHOD: Method.EXACT}
ASKING = {
    Question: Question,
    Anywhere: Anywhere,
    Minimax: Minimax,
    Coverage: lambda problem: Coverage(replace(problem, max_distance=30)),
    LeastCost: lambda problem: LeastCost(problem, 400),
    WithSizes: lambda problem: WithSizes(problem, [Size("any", 99)]),
}


@pytest.mark.parametrize("option", [*USES, *METHODS], ids=lambda option: option.name)
@pytest.mark.parametrize("kind", ASKING, ids=lambda kind: kind.__name__)
def test_an_option_works_if_it_is_declared_and_is_else_refused_by_name(kind, option, workers):
    def run():
        question = ASKING[kind](replace(PROBLEM, **USES.get(option, {})))
        settings = replace(QUICK, method=METHODS.get(option, Method.SEARCH))
        return answer(question, settings, workers=workers)

    if option in next(each for each in declared() if each.question is kind).supports:
        found = run()
        assert not core.check(found.problem, found.plan)
    else:
        with pytest.raises(InputError, match=option.value):
            run()


def takes_arguments(name):
    thing = getattr(core, name)
    is_result = name.endswith(("Answer", "Error", "Failures", "Fit", "Interim", "Metrics", "Peaks"))
    return callable(thing) and not is_result and not hasattr(thing, "__members__")


@pytest.mark.parametrize("name", list(filter(takes_arguments, core.__all__)))
def test_help_names_every_argument(name):
    thing = getattr(core, name)
    classes = thing.__mro__[:-1] if inspect.isclass(thing) else [thing]
    text = " ".join(f"{each.__doc__} {getattr(each.__init__, '__doc__', '')}" for each in classes)
    assert [each for each in inspect.signature(thing).parameters if each not in text] == []
