import dataclasses
import statistics

import numpy as np
import pytest
from support.problems import city

from pack_qgis.core import (
    Coordinates,
    Effort,
    Plan,
    Problem,
    Settings,
    failures,
    given_plan,
    limit_prices,
    measure,
    peak_workloads,
    solve,
)
from pack_qgis.core.analysis.tables import point_table, roles
from pack_qgis.core.analysis.territory_figures import colour_numbers, territories


@pytest.mark.parametrize("seed", range(4))
def test_metrics_equal_a_count_of_every_single_user(seed):
    points, workload = city(50, seed)
    copies = 1 + (np.arange(50) % 9 == 0)
    problem = Problem(Coordinates(points), 5, workload, priority=7, copies=copies, balance=40)
    plan = solve(problem, Settings(effort=Effort.QUICK))
    users, loads = [], [0.0] * 5
    for point, server in zip(plan.point, plan.server):
        users += [float(np.hypot(*(points[point] - points[plan.sites[server]])))] * int(
            workload[point]
        )
        loads[server] += workload[point]
    users.sort()
    found = measure(problem, plan)
    assert found.mean_distance == pytest.approx(statistics.mean(users))
    for share in (25, 50, 75, 95):
        assert getattr(found, f"q{share}_distance") == pytest.approx(
            users[-(-share * len(users) // 100) - 1]
        )
    assert found.longest_distance == pytest.approx(users[-1])
    assert found.load_sd == pytest.approx(statistics.stdev(loads))
    assert (found.lightest_load, found.heaviest_load, found.unserved_load) == (
        min(loads),
        max(loads),
        0,
    )


def hand_made():
    """Servers at 0, 10 and 20. The points are shared, backed up, partial, far away and left out."""
    points = [[1, 0], [9, 0], [19, 0], [90, 0], [11, 0]]
    problem = Problem(
        Coordinates(points, [[0, 0], [10, 0], [20, 0]]),
        *(3, [10, 4, 8, 1, 2]),
        copies=[1, 2, 1, 1, 1],
        max_load=12,
        fractional=True,
        existing=range(3),
        max_distance=9.5,
        allow_unserved=True,
    )
    point, server, share = np.array([(0, 0, 0.4), (0, 1, 0.6), (1, 0, 1), (1, 1, 1), (2, 2, 0.5)]).T
    return problem, Plan.of(problem, np.arange(3), point.astype(int), server.astype(int), share)


def test_roles_statuses_and_detours():
    problem, plan = hand_made()
    assert roles(plan).tolist() == ["primary", "shared", "primary", "backup", "primary"]
    table = point_table(problem, plan)
    assert table.status.tolist() == ["served", "served", "partial", "no_reach", "no_room"]
    assert table.primary.tolist() == [1, 1, 2, -1, -1]
    assert table.nearest.tolist() == [0, 1, 2, 2, 1]
    assert table.detour[:3].tolist() == [8, 0, 0]
    assert measure(problem, plan).unserved_load == 4 + 1 + 2


def test_a_failure_counts_backups_and_the_room_in_reach():
    found = failures(*hand_made())
    assert found.backed.tolist() == [4, 4, 0]
    assert found.unbacked.tolist() == pytest.approx([4, 6, 4])
    assert found.room.tolist() == [2, 4, 2]
    assert not found.absorbed.any()
    problem, plan = hand_made()
    assert failures(dataclasses.replace(problem, max_load=16), plan).absorbed.all()
    assert failures(dataclasses.replace(problem, max_distance=8), plan).stranded.tolist() == [
        4,
        0,
        4,
    ]


def test_limit_prices_predict_what_a_looser_limit_saves():
    points, workload = city(200)
    problem = Problem(
        Coordinates(points, points[:6]),
        6,
        workload,
        balance=10.3,
        fractional=True,
        existing=range(6),
    )
    plan = solve(problem)
    prices = limit_prices(problem, plan)
    assert prices.min() < 0 < prices.max()
    for server, side, limit in (
        (prices.argmax(), "site_max_load", 1),
        (prices.argmin(), "site_min_load", 0),
    ):
        own = np.full(6, np.nan)
        own[server] = problem.general_limits[limit] + (0.01 if limit else -0.01)
        saved = plan.objective - solve(dataclasses.replace(problem, **{side: own})).objective
        assert saved == pytest.approx(0.01 * abs(prices[server]), rel=0.02)


def test_a_given_plan_backs_up_at_another_place():
    sites = [[0, 0], [0, 0], [5, 0]]
    problem = Problem(Coordinates([[1, 0], [4, 0]], sites), 3, copies=[2, 1], existing=range(3))
    plan = given_plan(problem)
    assert list(zip(plan.point, plan.server)) == [(0, 0), (0, 2), (1, 2)]


def test_neighbours_differ_in_colour_among_500_servers():
    points = np.random.default_rng(0).random((6000, 2))
    server = Coordinates(points).nearest(np.arange(500))[0]
    touching = territories(points, server, np.ones(6000), 2.0).neighbours
    colours = colour_numbers(points[:500], touching, 12)
    assert len(touching) > 1200
    assert (colours[touching[:, 0]] != colours[touching[:, 1]]).all()


@pytest.mark.parametrize("seed", range(10))
def test_peaks_equal_a_count_at_every_second(seed):
    rng = np.random.default_rng(seed)
    point, start = rng.integers(0, 5, 60), rng.integers(0, 30, 60)
    end = start + rng.integers(0, 8, 60)
    seconds = np.arange(start.min(), end.max())[:, None]
    counts = np.array(
        [((start <= seconds) & (seconds < end) & (point == p)).sum(axis=1) for p in range(6)]
    )
    peaks = peak_workloads(point, start * 1.0, end * 1.0, 6)
    assert peaks.peak.tolist() == counts.max(axis=1).tolist()
    assert peaks.mean == pytest.approx(counts.mean(axis=1))
