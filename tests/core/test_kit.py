"""The pieces that all questions share, each against enumeration or a known optimum."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import linprog

from pack_qgis.core.search.branching import CountLimit, EmptyBranchError, Regions, choose_sites
from pack_qgis.core.search.budget import Budget
from pack_qgis.core.search.forest import Exchanges, ForestParams, best_exchanges
from pack_qgis.core.search.operators import LoopParams, Operator, improve
from pack_qgis.core.search.run import Run
from pack_qgis.core.search.volume import Oracle, VolumeParams, volume_algorithm


def test_the_greedy_choice_under_nested_limits_is_the_enumerated_best():
    empty = 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        values, cell, most = rng.normal(size=6), rng.integers(0, 5, 6), rng.integers(1, 3, 6)
        least, regions = rng.random(6) < 0.15, Regions(rng.random((5, 2))).inside
        limits = [
            CountLimit(regions[region], *np.sort(rng.integers(0, 3 + region // 2, 2)))
            for region in np.sort(rng.integers(0, 9, 3))
        ]
        counts = np.array(list(itertools.product(*map(range, least * 1, most + 1))))
        for limit in limits:
            inside = counts @ limit.inside[cell]
            counts = counts[(limit.fewest <= inside) & (inside <= limit.most)]
        if not len(counts):
            empty += 1
            with pytest.raises(EmptyBranchError):
                choose_sites(values, least, most, cell, tuple(limits))
            continue
        opened, threshold = choose_sites(values, least, most, cell, tuple(limits))
        assert opened.tolist() == counts[(counts @ values).argmin()].tolist()
        assert (values <= threshold)[opened > least].all()
        assert (values >= threshold)[opened < most].all()
    assert 20 < empty < 200


def test_two_branches_hold_every_whole_count_once_and_not_the_fractional_one():
    regions = Regions(np.array([[0.0], [1], [50], [51]]))
    servers = np.array([1, 0.5, 0.5, 1])
    (fewer,), (more,) = regions.branches((), servers)
    assert servers[fewer.inside].sum() == 1.5
    assert (fewer.fewest, fewer.most, more.fewest, more.most) == (0, 1, 2, np.inf)
    assert regions.branches((), np.array([1.0, 0, 2, 0])) == []


@pytest.mark.parametrize("seed", range(10))
def test_exchanges_along_a_forest_are_the_enumerated_best_if_all_states_are_kept(seed):
    rng = np.random.default_rng(seed)
    ends = np.array([[0, 1], [1, 2], [1, 3], [4, 5]])
    flow, cost = rng.normal(size=(4, 3, 2)), rng.normal(size=(4, 3))
    flow[:, 0] = cost[:, 0] = 0

    def penalty(server, change):
        return np.abs(change - 0.1 * server).sum(axis=-1)

    def total(choice):
        change = np.zeros((6, 2))
        np.add.at(change, ends[:, 1], flow[range(4), choice])
        np.add.at(change, ends[:, 0], -flow[range(4), choice])
        return cost[range(4), choice].sum() + sum(penalty(s, change[s]) for s in range(6))

    found = best_exchanges(Exchanges(ends, flow, cost), penalty, ForestParams(0, 64, 64), Run())
    assert total(found) == pytest.approx(min(map(total, itertools.product(range(3), repeat=4))))


@dataclass
class _Cover:
    value: float
    subgradient: np.ndarray
    chosen: np.ndarray


class _SetCover(Oracle):
    def __init__(self, matrix, cost):
        self.matrix, self.cost, self.primal = matrix, cost, 0 * cost
        self.lower, self.upper, self.least_scale = np.outer([0, np.inf, 0.1], np.ones(len(matrix)))

    def evaluate(self, multipliers):
        reduced = self.cost - multipliers @ self.matrix
        chosen = 1.0 * (reduced < 0)
        return _Cover(multipliers.sum() + reduced @ chosen, 1 - self.matrix @ chosen, chosen)

    def average(self, found, weight):
        self.primal += weight * (found.chosen - self.primal)


def test_the_volume_algorithm_approaches_a_linear_program_from_both_sides():
    rng = np.random.default_rng(0)
    matrix, cost = 1.0 * (rng.random((30, 60)) < 0.15), rng.uniform(1, 2, 60)
    optimum = linprog(cost, -matrix, -np.ones(30), bounds=(0, 1), method="highs").fun
    oracle = _SetCover(matrix, cost)
    found = volume_algorithm(oracle, np.zeros(30), 1.3 * optimum, VolumeParams(600), Budget(Run()))
    assert 0.99 * optimum < found.best.value <= optimum + 1e-9
    assert cost @ oracle.primal == pytest.approx(optimum, rel=0.05)


class _Cost(float):
    def beats(self, other):
        return self < other

    def gain_over(self, other):
        return 1 - self / other


class _Scaling(Operator):
    def __init__(self, factor):
        super().__init__(expected_gain=0.01, expected_work=0.1)
        self.factor, self.attempts = factor, 0

    def apply(self, incumbent, run):
        run.work, self.attempts = run.work + 0.1, self.attempts + 1
        return _Cost(max(incumbent * self.factor, 0.5))


def test_the_loop_prefers_the_operator_that_gains_and_ends_by_itself_or_with_its_budget():
    useless, useful, params = _Scaling(1.1), _Scaling(0.98), LoopParams(min_gain_rate=0.01)
    assert improve(_Cost(1), [useless, useful], params, Budget(Run())) == 0.5
    assert useless.attempts < 5 < useful.attempts
    assert improve(_Cost(1), [_Scaling(0.98)], params, Budget(Run(), 0.25)) == pytest.approx(
        0.98**3
    )
