"""NumPy 1's integers have 32 bits on Windows, and SciPy's indices have everywhere."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from pack_qgis.core import Coordinates, PairList, Plan, Problem
from pack_qgis.core.arrays import pair_keys
from pack_qgis.core.model.checks.validity import check
from pack_qgis.core.travel.roads.contraction import contract, graph_of
from pack_qgis.core.travel.roads.searches import restricted

# In 32 bits, `point * SIZE + site` is the same for points that are HALF apart.
HALF, SIZE = 2**15, 2**17
ALL = np.arange(SIZE, dtype=np.int32)


@pytest.fixture(autouse=True)
def as_on_windows(monkeypatch):
    """New arrays of integers have 32 bits, unless they ask for more by name."""

    def narrowed(make):
        def made(*arguments, **options):
            array = make(*arguments, **options)
            asked = any(x is np.int64 or x is np.intp for x in (*arguments, *options.values()))
            return array if asked or array.dtype != np.int64 else array.astype(np.int32)

        return made

    for name in ("arange", "array", "empty", "full", "zeros"):
        monkeypatch.setattr(np, name, narrowed(getattr(np, name)))


def test_keys_are_those_of_pythons_own_integers():
    first, second = ALL[::997], ALL[::-997]
    expected = [a * SIZE + b for a, b in zip(first.tolist(), second.tolist())]
    assert pair_keys(first, second, np.int32(SIZE)).tolist() == expected


def test_a_list_of_pairs_finds_its_costs_and_no_others():
    costs = PairList((SIZE, SIZE), ALL, ALL[::-1], ALL + 0.5)
    assert (costs.pairs(ALL, ALL[::-1]) == ALL + 0.5).all()
    assert np.isinf(costs.pairs(ALL, np.roll(ALL[::-1], HALF))).all()


def test_a_long_road_keeps_its_length_when_contracted():
    graph = graph_of(ALL[:-1], ALL[1:], np.full(SIZE - 1, 2.0), SIZE)
    small, ends = restricted(contract(graph), ALL[[0, HALF, -1]])
    assert len(small.level) < 200
    assert dijkstra(small.graph, indices=ends[0])[ends].tolist() == [0, 2 * HALF, 2 * (SIZE - 1)]


@pytest.fixture
def problem():
    return Problem(Coordinates(np.column_stack([ALL, ALL]).astype(float)), 1)


def test_points_far_apart_are_not_taken_for_copies_of_one(problem):
    plan = Plan.of(problem, ALL[:1], ALL, np.zeros(SIZE, int), np.ones(SIZE))
    assert plan.point.dtype == np.int32
    assert check(problem, plan) == []


def test_the_room_on_all_sites_adds_up(problem):
    slots = replace(problem, server_count=HALF, servers_per_site=0).slots
    # Only on Windows does `sum` keep the width of its input unasked.
    assert slots.sum(dtype=slots.dtype) == SIZE * HALF
