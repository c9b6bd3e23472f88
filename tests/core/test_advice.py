"""Every advised number is typed back in, as a user would."""

import itertools
import re

import numpy as np
import pytest

from pack_qgis.core import Coordinates, InfeasibleError, Problem
from pack_qgis.core.errors import rounded_down, rounded_up
from pack_qgis.core.model.checks.diagnosis import refuse_if_impossible
from pack_qgis.core.model.checks.packing import Packing

NUMBER = r"([\d,]+(?:\.\d+)?)"
ADVICE = {
    "max_load": rf"raise the (?:upper )?limit to at least {NUMBER}",
    "min_load": rf"reduce the lower limit to at most {NUMBER}",
    "balance": rf"widen the balance to at least {NUMBER}%",
    "server_count": rf"use at (?:least|most) {NUMBER} server",
    "max_distance": rf"maximum distance to at least {NUMBER}",
}


def refusal(costs, **options):
    try:
        refuse_if_impossible(Problem(costs, **options))
    except InfeasibleError as error:
        return str(error)
    return ""


def advised(message):
    found = {name: re.search(pattern, message) for name, pattern in ADVICE.items()}
    return {name: float(match[1].replace(",", "")) for name, match in found.items() if match}


def line(count):
    return Coordinates(np.arange(count, dtype=float)[:, None])


@pytest.mark.parametrize(
    ("value", "down", "up"),
    [
        (600001 / 3, "200,000", "200,001"),
        (30.0, "30", "30"),
        (0.1, "0.1", "0.1"),
        (2 / 3, "0.66666", "0.66667"),
        (1e-7 / 3, "0.000000033333", "0.000000033334"),
        (4e12, "4,000,000,000,000", "4,000,000,000,000"),
        (0.0, "0", "0"),
    ],
)
def test_numbers_are_rounded_the_safe_way(value, down, up):
    assert (rounded_down(value), rounded_up(value)) == (down, up)


def test_whole_people_get_a_whole_limit():
    workload = [100001] + [100000] * 5
    message = refusal(line(6), server_count=3, workload=workload, max_load=150000)
    assert "use at least 6 servers, raise the upper limit to at least 200,001," in message


@pytest.mark.parametrize("fractional", [False, True])
@pytest.mark.parametrize("side", ["max_load", "min_load"])
def test_an_advised_limit_or_count_is_not_refused(side, fractional):
    random, tried = np.random.default_rng(0), 0
    for _ in range(150):
        n, k = int(random.integers(5, 14)), int(random.integers(2, 5))
        workload = random.choice([1, 0.1, 1e5, np.pi]) * random.integers(1, 9, n)
        workload += random.choice([0, 1]) * random.random(n)
        factor = random.uniform(0.5, 0.99) if side == "max_load" else random.uniform(1.01, 2)
        options = {"server_count": k, "workload": workload, "fractional": fractional}
        options[side] = factor * workload.sum() / k
        for name, value in advised(refusal(line(n), **options)).items():
            assert refusal(line(n), **{**options, name: value}) == ""
            tried += 1
    assert tried > 200


def test_no_split_of_whole_points_beats_the_advised_limits():
    random = np.random.default_rng(1)
    for _ in range(40):
        workload, k = random.integers(1, 30, 6).astype(float), int(random.integers(2, 4))
        splits = itertools.product(range(k), repeat=6)
        loads = np.array([np.bincount(split, workload, k) for split in splits])
        packing = Packing(Problem(line(6), k, workload))
        assert workload.sum() / k - 1e-9 <= packing.least_upper(k) <= loads.max(axis=1).min()
        assert workload.sum() / k + 1e-9 >= packing.greatest_lower(k) >= loads.min(axis=1).max()


@pytest.mark.parametrize(
    ("limits", "names"),
    [({"balance": 10}, {"balance"}), ({"balance": 10, "max_load": 9}, {"balance", "max_load"})],
)
def test_a_heavy_point_names_every_setting_that_stands_in_its_way(limits, names):
    options = {"server_count": 3, "workload": [10, 1, 1, 1, 1, 1], **limits}
    changes = advised(refusal(line(6), **options))
    assert set(changes) == names
    assert refusal(line(6), **{**options, **changes}) == ""


def test_a_lower_limit_above_the_whole_load_never_advises_no_servers():
    assert advised(refusal(line(6), server_count=2, balance=0, min_load=7)) == {"min_load": 3}


@pytest.mark.parametrize("copies", [1, 2])
def test_an_advised_distance_has_its_unit_and_reaches_the_backups_too(copies):
    costs = Coordinates.from_lonlat([[10, 50], [10.1, 50]], [[10, 50.01], [10.3, 50]])
    options = {"server_count": 2, "copies": copies}
    message = refusal(costs, **options, max_distance=100)
    assert re.search(rf"at least {NUMBER} m, add sites", message)
    distance = advised(message)["max_distance"]
    assert refusal(costs, **options, max_distance=distance) == ""
    assert refusal(costs, **options, max_distance=distance - 1) != ""
