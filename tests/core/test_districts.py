"""Problems with very many servers are cut into districts. Here a few count as very many."""

import numpy as np
import pytest
from support.problems import city

from pack_qgis.core import Coordinates, Effort, Problem, Settings, solve
from pack_qgis.core.questions.distance.search import districts
from pack_qgis.core.search.instance import build_instance
from pack_qgis.core.search.run import Run

QUICK = Settings(effort=Effort.QUICK)
POINTS, WORKLOAD = city(900)


def cut_small(monkeypatch):
    monkeypatch.setattr(districts, "MOST_SERVERS", 20)
    monkeypatch.setattr(districts, "DISTRICT_SERVERS", 8)


@pytest.mark.parametrize(
    "limits",
    [{"balance": 10}, {"max_load": WORKLOAD.sum() / 25}, {"min_load": WORKLOAD.sum() / 35}],
)
def test_districts_share_out_everything_and_can_keep_the_limits(monkeypatch, limits):
    cut_small(monkeypatch)
    instance = build_instance(Problem(Coordinates(POINTS), 30, WORKLOAD, **limits))[0]
    found = districts.cut_districts(instance, Run())
    assert sorted(district.k for district in found) == [7, 7, 8, 8]
    for name in ("points", "sites"):
        assert sorted(np.concatenate([getattr(one, name) for one in found])) == list(range(900))
    for district in found:
        assert (
            instance.lower[0]
            < instance.workload[district.points].sum() / district.k
            < instance.upper[0]
        )


def test_a_joined_plan_is_near_the_undivided_one_and_has_a_true_bound(monkeypatch, workers):
    problem = Problem(Coordinates(POINTS), 30, WORKLOAD, balance=20, existing=[3, 500])
    undivided = solve(problem, QUICK, workers=workers)
    cut_small(monkeypatch)
    joined = solve(problem, QUICK, workers=workers)
    assert joined.objective != undivided.objective
    assert 0.7 * undivided.objective < joined.lower_bound <= undivided.objective
    assert joined.objective < 1.15 * undivided.objective


def test_districts_give_a_plan_when_the_time_is_up_at_once(monkeypatch, workers):
    cut_small(monkeypatch)
    problem = Problem(Coordinates(POINTS), 30, WORKLOAD, balance=20)
    assert solve(problem, Settings(time_limit=1e-3), workers=workers).timed_out


def test_candidates_that_all_lie_at_one_end_are_not_cut(monkeypatch):
    cut_small(monkeypatch)
    west = POINTS[np.argsort(POINTS[:, 0])[:40]]
    instance = build_instance(Problem(Coordinates(POINTS, west), 30, WORKLOAD, balance=20))[0]
    assert districts.cut_districts(instance, Run()) == []


def test_limits_that_no_straight_cut_can_meet_are_not_cut(monkeypatch):
    cut_small(monkeypatch)
    problem = Problem(Coordinates(POINTS), 30, WORKLOAD, balance=0, fractional=True)
    assert districts.cut_districts(build_instance(problem)[0], Run()) == []
