"""The test of a failure, against linear programs and the enumeration of whole points."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from pack_qgis.core import Coordinates, Matrix, Problem, failures, given_plan
from pack_qgis.core.analysis import failover_distance


def placeable(load, reach, spare):
    """The most load that fits, by a linear program."""
    row, column = np.nonzero(reach)
    if not len(row):
        return 0.0
    rows = np.vstack(
        [row == np.arange(len(load))[:, None], column == np.arange(len(spare))[:, None]]
    )
    return -linprog(-np.ones(len(row)), rows, np.append(load, spare)).fun


def test_room_that_only_a_light_point_can_reach_does_not_count():
    points, servers = [[-4, 0], [-4, 1], [-4, -1], [4, 0], [-10, 0]], [[0, 0], [-10, 0], [10, 0]]
    problem = Problem(
        Coordinates(points, servers),
        3,
        [30, 30, 30, 1, 65],
        max_load=100,
        max_distance=7,
        existing=range(3),
    )
    found = failures(problem, given_plan(problem))
    assert (found.room[0], found.shortfall[0], found.absorbed[0]) == (135, 55, False)


def test_whole_points_may_not_fit_where_their_load_does():
    costs = Matrix([[0, 1, 2]] * 3)
    for fractional in (False, True):
        given = {"site_max_load": [90, 45, 45], "existing": range(3), "fractional": fractional}
        problem = Problem(costs, 3, [30, 30, 30], **given)
        found = failures(problem, given_plan(problem))
        assert (found.shortfall[0], found.absorbed[0]) == (0, fractional)


@pytest.mark.parametrize("seed", range(25))
def test_shortfall_distance_and_verdict_are_right(seed):
    rng = np.random.default_rng(seed)
    cost, workload = rng.random((14, 4)), rng.integers(1, 9, 14) * rng.choice([1, 0.37])
    limit, reach = workload.sum() * rng.uniform(0.3, 0.45), rng.choice([0.7, 0.85, 2])
    problem = Problem(
        Matrix(cost), 4, workload, max_load=limit, max_distance=reach, existing=range(4)
    )
    plan = given_plan(problem)
    found = failures(problem, plan)
    for server in np.unique(plan.server):
        own = plan.point[plan.server == server]
        load, spare = workload[own], np.maximum(limit - plan.loads, 0) * (np.arange(4) != server)
        allowed = cost[own] <= reach
        assert found.shortfall[server] == pytest.approx(
            load.sum() - placeable(load, allowed, spare), abs=1e-7
        )
        radii = np.sort(cost[own][allowed])
        enough = (r for r in radii if placeable(load, cost[own] <= r, spare) > load.sum() - 1e-7)
        assert failover_distance(problem, plan, server) == pytest.approx(
            next(enough, np.nan), nan_ok=True
        )
        if found.absorbed[server]:
            ways = product(*map(np.flatnonzero, allowed))
            assert any((np.bincount(way, load, 4) <= spare + 1e-9).all() for way in ways)
